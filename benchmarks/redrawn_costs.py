"""What a replication costs on new graphs, beside one of `tsls` on random graphs of that size."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from benchmarks.measurement import Row, milliseconds, seconds
from simlab.config import plan_study
from simlab.core.process import keep_freed_memory
from simlab.engine import Fitter, draw_networks, draw_samples


class Workload(NamedTuple):
    """A change to a design of `tsls` on redrawn graphs."""

    design: str
    change: str
    replications: int  # in each turn
    limit: float  # how many times as long as the unchanged design it may take


_ONE_NETWORK = "network.size=240"
_MANY_NETWORKS = "network.size=25 network.density=0.15 network.directed=false sample.networks=30"
WORKLOADS = {
    "`network=tunable`, 240 nodes redrawn": Workload(_ONE_NETWORK, "network=tunable", 100, 8),
    "`qml`, 240 nodes redrawn": Workload(_ONE_NETWORK, "estimator=qml", 100, 10),
    "`potential_iv`, 30 networks of 25 redrawn": Workload(
        _MANY_NETWORKS, "estimator=potential_iv", 3, 150
    ),
}
# This many turns are timed, after a first one that loads and perhaps compiles.
_TURNS = 5
# The unchanged design has this many replications in each turn.
_PLAIN_REPLICATIONS = 100


def _draw_and_fit(words: list[list[str]], turn: int, count: int) -> float:
    """Draw and fit the `count` replications of one turn, and return the seconds that each took."""
    [cell] = plan_study(words).cells
    [fitter] = (Fitter(each.build()) for each in cell.estimators.values())
    numbers = range(turn * count, (turn + 1) * count)

    def work(numbers: range) -> None:
        for run in draw_samples(cell, numbers, draw_networks(cell, numbers)):
            assert not fitter(run.block)["status"].any()

    return seconds(partial(work, numbers)) / count


def measure() -> Iterator[Row]:
    keep_freed_memory()
    for name, workload in WORKLOADS.items():
        base = f"{workload.design} sample.redraw=true sample.distinct=true estimator=tsls".split()
        changed_times, plain_times = [], []
        for turn in range(_TURNS + 1):
            changed = _draw_and_fit([base, [workload.change]], turn, workload.replications)
            changed_times.append(changed)
            plain_times.append(_draw_and_fit([base], turn, _PLAIN_REPLICATIONS))
        ours = sum(changed_times[1:]) / _TURNS
        plain = sum(plain_times[1:]) / _TURNS
        yield Row(
            name,
            milliseconds(ours),
            f"`tsls`: {milliseconds(plain)}",
            f"{ours / plain:.1f}×",
            target=f"at most {workload.limit}×",
            met=ours / plain <= workload.limit,
        )
