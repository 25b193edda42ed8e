"""The pipeline of one block: networks, outcomes, what is observed, and then each estimator."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from simlab.config import Cell, digest
from simlab.core.errors import Failure, NoData, NotApplicable
from simlab.core.network import Network
from simlab.core.process import keep_freed_memory
from simlab.core.record import SECONDS, Record, join
from simlab.core.sample import Block, networks_of, part
from simlab.core.streams import estimator_stream
from simlab.engine import results
from simlab.engine.fitting import Fitter
from simlab.engine.identified import identified_ends
from simlab.engine.sampling import Run, draw_networks, draw_samples, forget_graphs, see, sums
from simlab.engine.tasks import SAMPLES_ALONE, Done, Task
from simlab.networks.base import Draw
from simlab.networks.description import described, observed_statistics
from simlab.plugins import contained, dismiss_helper, forget_files

_fitters: dict[str, Fitter] = {}
_current_run = [""]


def perform(task: Task) -> Done:
    keep_freed_memory()
    if task.run != _current_run[0]:
        start_afresh()
        _current_run[0] = task.run
    with one_thread():
        return _perform(task)


def one_thread() -> AbstractContextManager[Any]:
    """With more, BLAS would add in another order, and results differ in their last bits."""
    return _threadpools().limit(limits=1)


def start_afresh() -> None:
    """Drop what this process kept from earlier runs, since files and libraries may have changed."""
    _fitters.clear()
    forget_graphs()
    forget_files()
    dismiss_helper()


def with_streams(cell: Cell, label: str, numbers: range, block: Block) -> Block:
    """The block as one estimator sees it, with random streams of its own."""
    return replace(block, _stream=partial(_stream, cell.settings.seed, label, numbers))


def _stream(seed: int, label: str, numbers: range, r: int) -> np.random.Generator:
    return estimator_stream(seed, label, numbers[r])


@cache
def _threadpools() -> ThreadpoolController:
    return ThreadpoolController()


def _perform(task: Task) -> Done:
    suspect, done, networks = task.attempts > 0, Done({}, {}), None
    if task.describe is not None:
        done.survey.update(_survey(task.describe[0], suspect))
    for cell, keys in task.work:
        if networks is None or suspect:
            networks = _networks(cell, task.replications, suspect)
        runs = list(draw_samples(cell, task.replications, networks))
        known_by = sums(runs)
        for label, key in keys.items():
            if label == SAMPLES_ALONE:
                done.records[key] = known_by | {"status": np.zeros(len(task.replications))}
                continue
            fits = [_fit(cell, label, run, task.guarded) | run.columns for run in runs]
            done.records[key] = join(fits) | known_by
    return done


def _survey(cell: Cell, suspect: bool) -> dict[str, Any]:
    """The realised statistics of the true networks, and of those that are observed."""
    statistics: list[list[float]] = []

    def networks() -> Iterator[Network]:
        for r in cell.surveyed:
            if isinstance(draw := _networks(cell, range(r, r + 1), suspect)[0], Draw):
                with suppress(Exception):  # which the replication records
                    for seen, _ in see(cell, range(r, r + 1), [draw.network]) if errs else ():
                        statistics.append([seen.density, seen.intransitivity])
                yield from [draw.network] * (cell.settings.sample.redraw or r == 0)

    errs = cell.sees_with_error
    found = described(networks())
    found["realised"] |= observed_statistics(statistics) if errs else {}
    return found


def _networks(cell: Cell, numbers: range, suspect: bool) -> list[Draw | NoData]:
    """After a worker's death, a user's code that draws the samples is tried apart first."""
    if not (suspect and any(each.target.is_plugin for each in cell.design())):
        return draw_networks(cell, numbers)
    found = contained(partial(_drawing, cell, numbers), len(numbers))
    if not any(found):
        return draw_networks(cell, numbers)
    return [
        NoData(f"The sample could not be drawn: {crash}")
        if crash
        else draw_networks(cell, range(r, r + 1))[0]
        for r, crash in zip(numbers, found, strict=True)
    ]


def _drawing(cell: Cell, numbers: range) -> Callable[[range], None]:
    def trial(positions: range) -> None:
        own = numbers[positions.start : positions.stop]
        list(draw_samples(cell, own, draw_networks(cell, own)))

    return trial


def _fit(cell: Cell, label: str, run: Run, guarded: bool) -> Record:
    numbers, block = run.numbers, run.shown(cell.estimators[label].true_links)
    if isinstance(block, NoData):
        return results.failed(len(numbers), block) | {SECONDS: np.full(len(numbers), np.nan)}
    if label in cell.settings.skip:
        return results.failed(len(numbers), NotApplicable("The cell's `skip` leaves it out."))
    fitter, limit, start = _fitter(cell, label), cell.limit_of(label), time.perf_counter()
    if cell.estimators[label].target.is_plugin and (guarded or limit):
        found = contained(partial(_fitting, cell, label, numbers, block), len(block), limit)
        fitted = join([results.failed(1, e) if isinstance(e, Failure) else e for e in found])
    else:
        fitted = fitter(with_streams(cell, label, numbers, block))
    constants = {SECONDS: (time.perf_counter() - start) / len(numbers)}
    if block is run.whole:
        constants |= identified_ends(cell, label, networks_of(block).first)
    return fitted | {name: np.full(len(numbers), value) for name, value in constants.items()}


def _fitting(cell: Cell, label: str, numbers: range, block: Block) -> Callable[[range], Record]:
    fitter, own = _fitter(cell, label), with_streams(cell, label, numbers, block)
    cell.estimators[label].target.start()
    return lambda positions: fitter(part(own, positions.start, positions.stop))


def _fitter(cell: Cell, label: str) -> Fitter:
    component, effects = cell.estimators[label], cell.settings.effects
    key = digest(component.content(), component.target.code, component.target.instance, effects)
    if key not in _fitters:
        if len(_fitters) > 32:
            _fitters.clear()
        _fitters[key] = Fitter(component.build(), effects)
    return _fitters[key]
