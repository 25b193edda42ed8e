"""What errors in the observed links add to a replication of 2SLS on a redrawn graph."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measurement import Row, milliseconds, run_study, seconds
from benchmarks.redrawn_graph import DESIGN, REPLICATIONS

_NO_ERROR = "missed=0"
_ERRORS = ("missed=0.25", "spurious=0.005", "unasked=0.25", "cap=3", "surveyed=0.75")
_TURNS = 3
# The slowest kind of error may multiply the time by this.
_LIMIT = 2


def measure() -> Iterator[Row]:
    times = dict.fromkeys([_NO_ERROR, *_ERRORS], 0.0)  # seconds a replication
    for seed in range(_TURNS):
        for error in times:
            words = *DESIGN, f"observe.{error}"
            run = partial(run_study, *words, replications=REPLICATIONS, seed=seed)
            times[error] += seconds(run) / _TURNS / REPLICATIONS
    slowest = max(_ERRORS, key=lambda error: times[error])
    ratio = times[slowest] / times[_NO_ERROR]
    yield Row(
        f"redrawn `tsls` with `observe.{slowest}`, the slowest kind",
        milliseconds(times[slowest]),
        f"without errors: {milliseconds(times[_NO_ERROR])}",
        f"{ratio:.2f}×",
        target=f"at most {_LIMIT}×",
        met=ratio <= _LIMIT,
    )
