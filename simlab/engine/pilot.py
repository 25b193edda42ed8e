"""Estimate a study's time, memory and disk from a few replications of a few cells."""

import sys
import time
from dataclasses import dataclass

import numpy as np
from joblib import cpu_count

from simlab.config import Cell, Plan
from simlab.core.errors import RunError
from simlab.engine.shelf import Shelf
from simlab.engine.tasks import Task, pending
from simlab.engine.work import perform
from simlab.engine.workers.local import Processes, WorkerDied

_MOST_CELLS, _ENOUGH_SECONDS = 12, 0.1
_FILE_SYSTEM_BLOCK = 4096


@dataclass(frozen=True)
class Forecast:
    """`seconds` is the wall time on `jobs` workers. `memory`, of each, and `disk` are in bytes."""

    replications: int
    piloted: int
    jobs: int
    seconds: float
    memory: float
    disk: float


def forecast(plan: Plan, shelf: Shelf) -> Forecast:
    """For what the shelf lacks, if all that it has still holds. Nothing is written."""
    cells = plan.cells
    tasks = pending(cells, {c: cell.settings.replications for c, cell in enumerate(cells)}, shelf)
    chosen = np.unique(np.linspace(0, len(cells) - 1, _MOST_CELLS).round().astype(int))
    workers = Processes(1, cells)
    try:
        measured = [workers.result(workers.call(0, _measure, cells[c])) for c in chosen]
    except WorkerDied as error:
        raise RunError("The pilot's process died, probably for want of memory.") from error
    finally:
        workers.close()
    # A cell that was not tried takes after its neighbours in the sweep.
    setup, each, size, memory = (
        np.interp(range(len(cells)), chosen, v) for v in np.transpose(measured)
    )
    number = {id(cell): c for c, cell in enumerate(cells)}
    seconds, disk, prepared = 0.0, 0.0, {}
    for task in tasks:
        for cell, names in task.work:
            c, fits = number[id(cell)], len(task.replications) / len(cell.estimators)
            seconds += each[c] * fits * len(names)
            disk += len(names) * (size[c] * fits + _FILE_SYSTEM_BLOCK / 2)
            prepared[task.graphs] = setup[c]
    jobs = max(1, min(plan.settings.jobs or cpu_count(), len(tasks)))
    wall = seconds / jobs + sum(prepared.values()) / max(1, min(jobs, len(prepared)))
    return Forecast(sum(task.size for task in tasks), len(chosen), jobs, wall, memory.max(), disk)


def _measure(cell: Cell) -> tuple[float, float, float, float]:
    """Seconds to set up, seconds and bytes for each replication, and the peak memory."""

    def timed(count: int) -> tuple[float, int]:
        work = [(cell, {label: label for label in cell.estimators})]
        start = time.perf_counter()
        made = perform(Task("", range(count), work, run=cell.graphs_key))
        # Numbers are stored in the blocks and in the datasets, and messages in the blocks alone.
        columns = (v for each in made.records.values() for v in each.values())
        widths = (v.itemsize * (1 if v.dtype.kind == "S" else 2) for v in columns)
        return time.perf_counter() - start, sum(widths)

    first, count = timed(1)[0], 1
    seconds, size = timed(1)
    setup = 0 if cell.settings.sample.redraw else max(first - seconds, 0)
    while seconds < _ENOUGH_SECONDS and count < cell.block_size:
        count = min(5 * count, cell.block_size)
        seconds, size = min(timed(count), timed(count))
    return setup, seconds / count, size, _peak_memory()


def _peak_memory() -> float:
    if sys.platform == "win32":
        return np.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
