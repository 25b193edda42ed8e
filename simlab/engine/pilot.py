"""Estimate a study's time, memory and disk from a few replications of a few cells."""

import sys
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import cpu_count

from simlab.config import Cell, Plan
from simlab.core.errors import RunError
from simlab.engine.shelf import Shelf
from simlab.engine.tasks import Task, pending
from simlab.engine.work import perform
from simlab.engine.workers.local import Processes, WorkerDied

# How many cells are tried, spread evenly over the sweep.
_MOST_CELLS = 12
# A timing of this length is steady enough.
_ENOUGH_SECONDS = 0.1
# On average a file wastes half of this many bytes.
_FILE_SYSTEM_BLOCK = 4096


@dataclass(frozen=True)
class Forecast:
    """The cost of the `replications` that are left, judged from `piloted` cells.

    `seconds` is the wall time on `jobs` workers. `memory`, of each worker, and `disk` are in bytes.
    """

    replications: int
    piloted: int
    jobs: int
    seconds: float
    memory: float
    disk: float


class _Cost(NamedTuple):
    """A cell's seconds to set up, its seconds and bytes a replication, and its peak memory."""

    setup: float
    seconds: float
    bytes: float
    memory: float


def forecast(plan: Plan, shelf: Shelf) -> Forecast:
    """Forecast the work that the shelf lacks, if all that it has still holds. Writes nothing."""
    cells = plan.cells
    tasks = pending(cells, {c: cell.settings.replications for c, cell in enumerate(cells)}, shelf)
    piloted = np.unique(np.linspace(0, len(cells) - 1, _MOST_CELLS).round().astype(int))
    workers = Processes(1, cells)
    try:
        measured = [workers.result(workers.call(0, _measure, cells[c])) for c in piloted]
    except WorkerDied as error:
        raise RunError("The pilot's process died, probably for want of memory.") from error
    finally:
        workers.close()
    # A cell that was not tried takes after its neighbours in the sweep.
    columns = [np.interp(range(len(cells)), piloted, column) for column in np.transpose(measured)]
    costs = {id(cell): _Cost(*row) for cell, *row in zip(cells, *columns, strict=True)}

    seconds, disk = 0.0, 0.0
    setups = {}
    for task in tasks:
        for cell, keys in task.work:
            cost = costs[id(cell)]
            samples_a_key = len(task.replications) / len(cell.estimators)
            seconds += cost.seconds * samples_a_key * len(keys)
            disk += len(keys) * (cost.bytes * samples_a_key + _FILE_SYSTEM_BLOCK / 2)
            setups[task.graphs] = cost.setup
    jobs = max(1, min(plan.settings.jobs or cpu_count(), len(tasks)))
    wall_time = seconds / jobs + sum(setups.values()) / max(1, min(jobs, len(setups)))
    memory = max(cost.memory for cost in costs.values())
    return Forecast(sum(task.size for task in tasks), len(piloted), jobs, wall_time, memory, disk)


def _measure(cell: Cell) -> _Cost:
    """Time ever larger blocks of a cell, until one is long enough to trust."""

    def timed(count: int) -> tuple[float, int]:
        """Return the seconds for `count` replications, and the bytes that one of them takes."""
        work = [(cell, {label: label for label in cell.estimators})]
        start = time.perf_counter()
        done = perform(Task("", range(count), work, run=cell.graphs_key))
        # Numbers are stored in the blocks and in the datasets, and messages in the blocks alone.
        columns = (column for record in done.records.values() for column in record.values())
        width = sum(column.itemsize * (1 if column.dtype.kind == "S" else 2) for column in columns)
        return time.perf_counter() - start, width

    with_setup, _ = timed(1)
    seconds, width = timed(1)
    setup = 0 if cell.settings.sample.redraw else max(with_setup - seconds, 0)
    count = 1
    while seconds < _ENOUGH_SECONDS and count < cell.block_size:
        count = min(5 * count, cell.block_size)
        seconds, width = min(timed(count), timed(count))
    return _Cost(setup, seconds / count, width, _peak_memory())


def _peak_memory() -> float:
    """Return the most bytes that this process has held, or NaN on Windows."""
    if sys.platform == "win32":
        return np.nan
    import resource

    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit
