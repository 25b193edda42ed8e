"""A whole command of over a minute: on two cores, on one, and its numerical kernels alone."""

from collections.abc import Iterator

from benchmarks.measurement import Row, command_cost, seconds
from simlab.config import blocks, plan_study
from simlab.core.process import keep_freed_memory
from simlab.engine import Fitter, draw_networks, draw_samples

DESIGN = ("network.density=0.02,0.05,0.1", "sample.redraw=true", "replications=14000")
# Each time is the least of this many, since a busy machine's slow spells are as long as these runs.
_TURNS = 2
# Two cores should be this many times as fast as one.
_LEAST_SPEED_UP = 1.8
# A whole run may take this many times as long as its kernels.
_MOST_OVERHEAD = 1.2


def kernels() -> None:
    """Draw and fit every block, and keep nothing."""
    keep_freed_memory()
    for cell in plan_study([DESIGN]).cells:
        fitters = [Fitter(each.build()) for each in cell.estimators.values()]
        for numbers in blocks(cell.settings.replications, cell.block_size):
            for run in draw_samples(cell, numbers, draw_networks(cell, numbers)):
                for fitter in fitters:
                    fitter(run.block)


def measure() -> Iterator[Row]:
    bare = one_core = two_cores = float("inf")
    for _ in range(_TURNS):
        bare = min(bare, seconds(kernels))
        one_core = min(one_core, command_cost("run", *DESIGN, "jobs=1").seconds)
        two_cores = min(two_cores, command_cost("run", *DESIGN, "jobs=2").seconds)
    yield Row(
        "two cores, report included",
        f"{two_cores:.0f} s",
        f"one core: {one_core:.0f} s",
        f"{one_core / two_cores:.2f}×",
        target=f"at least {_LEAST_SPEED_UP}×",
        met=one_core / two_cores >= _LEAST_SPEED_UP,
    )
    yield Row(
        "a whole `simlab run`",
        f"{one_core:.0f} s",
        f"its kernels alone: {bare:.0f} s",
        f"{one_core / bare:.2f}×",
        target=f"at most {_MOST_OVERHEAD}×",
        met=one_core / bare <= _MOST_OVERHEAD,
    )
