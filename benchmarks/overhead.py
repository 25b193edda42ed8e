"""A whole command of over a minute: on two cores, on one, and its numerical kernels alone."""

from collections.abc import Iterator
from functools import partial

from benchmarks.large_network import peak_gigabytes
from benchmarks.measurement import Row, seconds
from simlab.config import blocks, plan_study
from simlab.core.process import keep_freed_memory
from simlab.engine import Fitter, draw_networks, draw_samples

DESIGN = ("network.density=0.02,0.05,0.1", "sample.redraw=true", "replications=14000")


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
    steps = [kernels, *(partial(peak_gigabytes, "run", *DESIGN, f"jobs={n}") for n in (1, 2))]
    # The quicker of two turns, since a busy machine's slow spells are as long as these runs.
    bare, one, two = map(min, *([seconds(step) for step in steps] for _ in range(2)))
    times = f"{two:.0f} s", f"one core: {one:.0f} s"
    yield Row("two cores, report included", *times, f"{one / two:.2f}×", "1.8×", one / two >= 1.8)
    times, ratio = (f"{one:.0f} s", f"its kernels alone: {bare:.0f} s"), one / bare
    yield Row("a whole `simlab run`", *times, f"{ratio:.2f}×", "at most 1.2×", ratio <= 1.2)
