"""What errors in the observed links add to a replication of 2SLS on a redrawn graph."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measurement import Row, run_study, seconds
from benchmarks.redrawn_graph import DESIGN, REPLICATIONS

ERRORS = ("missed=0.25", "spurious=0.005", "unasked=0.25", "cap=3", "surveyed=0.75")
TURNS = 3


def measure() -> Iterator[Row]:
    times = dict.fromkeys(["missed=0", *ERRORS], 0.0)
    for seed in range(TURNS):
        for error in times:
            words = *DESIGN, f"observe.{error}"
            times[error] += seconds(
                partial(run_study, *words, replications=REPLICATIONS, seed=seed)
            )
    worst = max(ERRORS, key=times.__getitem__)
    ours, plain = (f"{1000 * times[k] / TURNS / REPLICATIONS:.3g} ms" for k in (worst, "missed=0"))
    ratio, workload = (
        times[worst] / times["missed=0"],
        f"redrawn `tsls` with `observe.{worst}`, the slowest kind",
    )
    yield Row(workload, ours, f"without errors: {plain}", f"{ratio:.2f}×", "at most 2×", ratio <= 2)
