"""The pipeline of one block: networks, outcomes, what is observed, and then each estimator.

A survey, here, is the set of statistics that describe a cell's networks, such as their density.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field, replace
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
from simlab.engine.checksums import checksums
from simlab.engine.fitting import Fitter
from simlab.engine.identified import identified_ends
from simlab.engine.remarks import listening
from simlab.engine.sampling import Run, draw_networks, draw_samples, forget_graphs, see
from simlab.engine.tasks import SAMPLES_ALONE, Done, Task
from simlab.networks.base import Draw
from simlab.networks.description import described, observed_statistics
from simlab.plugins import contained, dismiss_helper, forget_files

# Each fitter may hold the matrices of one network, so a sweep over options must not keep them all.
_MOST_FITTERS = 32


@dataclass
class _Kept:
    """What this process keeps from one task to the next, and the run that it belongs to."""

    run: str = ""
    fitters: dict[str, Fitter] = field(default_factory=dict)


_kept = _Kept()


def perform(task: Task) -> Done:
    """Do one task in this process, and return its records and any survey of its networks."""
    keep_freed_memory()
    if task.run != _kept.run:
        start_afresh()
        _kept.run = task.run
    with one_thread():
        survey = _survey(task.describe[0], task.attempts > 0) if task.describe else {}
        return Done(_records(task), survey)


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread. With more it adds in another order, and the last bits differ."""
    return _threadpools().limit(limits=1)


def start_afresh() -> None:
    """Drop what this process kept from earlier runs, since files and libraries may have changed."""
    _kept.fitters.clear()
    forget_graphs()
    forget_files()
    dismiss_helper()


def with_streams(cell: Cell, label: str, numbers: range, block: Block) -> Block:
    """Give a block of the replications `numbers` the random streams of one estimator."""
    return replace(block, _stream=partial(_stream, cell.settings.seed, label, numbers))


def _stream(seed: int, label: str, numbers: range, r: int) -> np.random.Generator:
    return estimator_stream(seed, label, numbers[r])


@cache
def _threadpools() -> ThreadpoolController:
    return ThreadpoolController()


def _records(task: Task) -> dict[str, Record]:
    """Draw and fit the task's block in each of its cells, and return the records by their keys."""
    after_a_death = task.attempts > 0
    records, networks = {}, None
    with ExitStack() as until_done:
        for cell, keys in task.work:
            if networks is None or after_a_death:
                networks = _networks(cell, task.replications, after_a_death)
            runs = list(draw_samples(cell, task.replications, networks))
            sums = checksums(runs)
            for label, key in keys.items():
                if label == SAMPLES_ALONE:
                    records[key] = sums | {"status": np.zeros(len(task.replications))}
                    continue
                if _is_fitted_again(task, cell, label):
                    until_done.enter_context(_fitter(cell, label).keeping_prepared())
                fits = [_fit(cell, label, run, task.guarded) | run.columns for run in runs]
                records[key] = join(fits) | sums
    return records


def _is_fitted_again(task: Task, cell: Cell, label: str) -> bool:
    """Tell whether another of the task's cells gives this estimator the very same networks."""

    def sees_true_links(each: Cell) -> bool:
        return each.estimators[label].true_links or not each.sees_with_error

    options = cell.estimators[label].options
    return sees_true_links(cell) and any(
        other is not cell
        and label in keys
        and other.estimators[label].options == options
        and sees_true_links(other)
        for other, keys in task.work
    )


def _survey(cell: Cell, after_a_death: bool) -> dict[str, Any]:
    """Return the realised statistics of the true networks, and of those that are observed."""
    observed: list[list[float]] = []

    def true_networks() -> Iterator[Network]:
        for r in cell.surveyed:
            [draw] = _networks(cell, range(r, r + 1), after_a_death)
            if not isinstance(draw, Draw):
                continue
            if cell.sees_with_error:
                with suppress(Exception):  # which the replication itself records
                    [seen] = see(cell, range(r, r + 1), [draw.network])
                    observed.append([seen.network.density, seen.network.intransitivity])
            if cell.settings.sample.redraw or r == 0:
                yield draw.network

    survey = described(true_networks())
    if cell.sees_with_error:
        survey["realised"] |= observed_statistics(observed)
    return survey


def _networks(cell: Cell, numbers: range, after_a_death: bool) -> list[Draw | NoData]:
    """Draw the networks. After a worker's death, a user's drawing code is tried apart first."""
    if not (after_a_death and any(stage.target.is_plugin for stage in cell.design())):
        return draw_networks(cell, numbers)
    crashes = contained(partial(_drawing, cell, numbers), len(numbers))
    if not any(crashes):
        return draw_networks(cell, numbers)
    return [
        NoData(f"The sample could not be drawn: {crash}")
        if crash
        else draw_networks(cell, range(r, r + 1))[0]
        for r, crash in zip(numbers, crashes, strict=True)
    ]


def _drawing(cell: Cell, numbers: range) -> Callable[[range], None]:
    """Return a function that draws the samples at some positions of a block, and keeps nothing."""

    def trial(positions: range) -> None:
        chosen = numbers[positions.start : positions.stop]
        list(draw_samples(cell, chosen, draw_networks(cell, chosen)))

    return trial


def _fit(cell: Cell, label: str, run: Run, guarded: bool) -> Record:
    """Fit one estimator to a run of samples. A plugin that may crash or hang is fitted apart."""
    numbers, block = run.numbers, run.shown(cell.estimators[label].true_links)
    if isinstance(block, NoData):
        return results.failed(len(numbers), block) | {SECONDS: np.full(len(numbers), np.nan)}
    if label in cell.settings.skip:
        return results.failed(len(numbers), NotApplicable("The cell's `skip` leaves it out."))
    fitter, time_limit = _fitter(cell, label), cell.limit_of(label)
    start = time.perf_counter()
    if cell.estimators[label].target.is_plugin and (guarded or time_limit):
        parts = contained(partial(_fitting, cell, label, numbers, block), len(block), time_limit)
        record = join([results.failed(1, p) if isinstance(p, Failure) else p for p in parts])
    else:
        record = _fit_with_remarks(cell, fitter, with_streams(cell, label, numbers, block))
    constants = {SECONDS: (time.perf_counter() - start) / len(numbers)}
    if block is run.whole:
        constants |= identified_ends(cell, label, fitter.estimator, networks_of(block).first)
    return record | {name: np.full(len(numbers), value) for name, value in constants.items()}


def _fitting(cell: Cell, label: str, numbers: range, block: Block) -> Callable[[range], Record]:
    """Get a plugin ready, and return a function that fits it at some positions of a block."""
    fitter, block = _fitter(cell, label), with_streams(cell, label, numbers, block)
    cell.estimators[label].target.start()
    return lambda some: _fit_with_remarks(cell, fitter, part(block, some.start, some.stop))


def _fit_with_remarks(cell: Cell, fitter: Fitter, block: Block) -> Record:
    with listening(cell) as remarks:
        return results.with_remarks(fitter(block), remarks)


def _fitter(cell: Cell, label: str) -> Fitter:
    """Return the fitter for an estimator, which is kept so that `prepare` runs once a network."""
    component, effects = cell.estimators[label], cell.settings.effects
    key = digest(component.content(), component.target.code, component.target.instance, effects)
    if key not in _kept.fitters:
        if len(_kept.fitters) > _MOST_FITTERS:
            _kept.fitters.clear()
        _kept.fitters[key] = Fitter(component.build(), effects)
    return _kept.fitters[key]
