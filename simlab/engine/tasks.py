"""The work that is left to do, in units that a worker can take."""

import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from simlab.core.errors import NoData, NotApplicable
from simlab.core.sample import networks_of
from simlab.engine import record
from simlab.engine.cell import Cell
from simlab.engine.components import digest
from simlab.engine.fitting import Fitter
from simlab.engine.identified import identified_ends
from simlab.engine.record import SECONDS, Record
from simlab.engine.sampling import Run, draw_networks, draw_samples
from simlab.engine.streams import stream
from simlab.engine.survey import survey, surveyed

_CELLS_SHARING_GRAPHS = 4
_fitters: dict[str, Fitter] = {}


def block_name(key: str, replications: range) -> str:
    return f"{key}/{replications.start}-{replications.stop}.npy"


def survey_name(cell: Cell) -> str:
    return f"networks/{cell.graphs_key}-{len(surveyed(cell))}.json"


@dataclass(frozen=True)
class Task:
    """One block of replications, for cells that have the same graphs.

    `work` pairs each cell with the estimators still to be fitted in it. `describe` is a cell
    whose networks are still to be surveyed.
    """

    replications: range
    work: Sequence[tuple[Cell, Sequence[str]]]
    describe: Cell | None = None

    @property
    def size(self) -> int:
        return len(self.replications) * len(self.work)


def pending(cells: Sequence[Cell], stored: Callable[[str], bool]) -> list[Task]:
    """The tasks that would make every part not yet stored, with like graphs side by side."""
    claimed: set[str] = set()

    def claim(name: str) -> bool:
        wanted = name not in claimed and not stored(name)
        claimed.add(name)
        return wanted

    alike = defaultdict(list)
    for cell in cells:
        alike[cell.graphs_key].append(cell)
    tasks = []
    for group in alike.values():
        by_block = defaultdict(list)
        for cell in group:
            keys = {label: cell.results_key(label) for label in cell.estimators}
            for block in cell.blocks():
                if labels := [label for label in keys if claim(block_name(keys[label], block))]:
                    by_block[block].append((cell, labels))
        step = _CELLS_SHARING_GRAPHS if group[0].settings.sample.redraw else 1
        made = [
            Task(block, work[start : start + step])
            for block, work in by_block.items()
            for start in range(0, len(work), step)
        ]
        for cell in group:
            if claim(survey_name(cell)):
                if made and made[0].describe is None:
                    made[0] = replace(made[0], describe=cell)
                else:
                    made.append(Task(range(0), (), cell))
        tasks += made
    return tasks


def perform(task: Task, folder: str, import_path: Sequence[str]) -> tuple[int, dict[str, Any]]:
    """The task's size, and the parts that it made, by name.

    A pool's workers outlive a run, so each task brings the caller's folder and import path.
    """
    if str(Path.cwd()) != folder:
        os.chdir(folder)
    sys.path += [entry for entry in import_path if entry not in sys.path]
    # With more threads, BLAS would add in another order, and results differ in their last bits.
    with _threadpools().limit(limits=1):
        return task.size, dict(_parts(task))


@cache
def _threadpools() -> ThreadpoolController:
    return ThreadpoolController()


def _parts(task: Task) -> Iterator[tuple[str, Any]]:
    if task.describe is not None:
        yield survey_name(task.describe), survey(task.describe)
    if not task.work:
        return
    networks = draw_networks(task.work[0][0], task.replications)
    for cell, labels in task.work:
        runs = list(draw_samples(cell, task.replications, networks))
        for label in labels:
            records = [_fit(cell, label, run) | record.of_facts(run.facts) for run in runs]
            yield block_name(cell.results_key(label), task.replications), record.join(records)


def _fit(cell: Cell, label: str, run: Run) -> Record:
    numbers, block, _ = run
    if isinstance(block, NoData):
        return record.failed(len(numbers), block)
    if label in cell.settings.skip:
        return record.failed(len(numbers), NotApplicable("The cell's `skip` leaves it out."))
    component, seed = cell.estimators[label], cell.settings.seed
    key = digest(component.content(), component.target.code)
    if key not in _fitters:
        if len(_fitters) > 32:
            _fitters.clear()
        _fitters[key] = Fitter(component.build())
    own = replace(block, _stream=lambda r: stream(seed, f"estimator {label}", numbers[r]))
    start = time.perf_counter()
    fitted = _fitters[key](own)
    constants = {SECONDS: (time.perf_counter() - start) / len(numbers)}
    constants |= identified_ends(cell, label, networks_of(block).first)
    return fitted | {name: np.full(len(numbers), value) for name, value in constants.items()}
