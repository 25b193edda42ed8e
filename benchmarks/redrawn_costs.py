"""What a replication costs on new graphs, beside one of `tsls` on random graphs of that size."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measurement import Row, milliseconds, seconds
from simlab.config import plan_study
from simlab.core.process import keep_freed_memory
from simlab.engine import Fitter, draw_networks, draw_samples

ONE = "network.size=240"
MANY = "network.size=25 network.density=0.15 network.directed=false sample.networks=30"
# The words of the design, of the change to it, the replications of a turn, and the limit.
WORKLOADS = {
    "`network=tunable`, 240 nodes redrawn": (ONE, "network=tunable", 100, 8),
    "`qml`, 240 nodes redrawn": (ONE, "estimator=qml", 100, 10),
    "`potential_iv`, 30 networks of 25 redrawn": (MANY, "estimator=potential_iv", 3, 150),
}
_TURNS = 5


def _draw_and_fit(words: list[list[str]], turn: int, count: int) -> float:
    """Seconds a replication."""
    [cell] = plan_study(words).cells
    [fitter] = (Fitter(each.build()) for each in cell.estimators.values())
    numbers = range(turn * count, (turn + 1) * count)

    def work(numbers: range) -> None:
        for run in draw_samples(cell, numbers, draw_networks(cell, numbers)):
            assert not fitter(run.block)["status"].any()

    return seconds(partial(work, numbers)) / count


def measure() -> Iterator[Row]:
    keep_freed_memory()
    for workload, (design, change, count, limit) in WORKLOADS.items():
        base = [*design.split(), "sample.redraw=true", "sample.distinct=true", "estimator=tsls"]
        turns = [
            (_draw_and_fit([base, [change]], turn, count), _draw_and_fit([base], turn, 100))
            for turn in range(_TURNS + 1)
        ]
        # The first turn loads, and perhaps compiles.
        ours, plain = (sum(each) / _TURNS for each in zip(*turns[1:], strict=True))
        times, ratio = (milliseconds(ours), f"`tsls`: {milliseconds(plain)}"), ours / plain
        yield Row(workload, *times, f"{ratio:.1f}×", f"at most {limit}×", ratio <= limit)
