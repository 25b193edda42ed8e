"""Do one task: draw a block's samples, and fit the estimators to them."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from simlab.config.cell import Cell
from simlab.config.components import digest
from simlab.core.errors import Failure, NoData, NotApplicable
from simlab.core.sample import Block, networks_of, part
from simlab.core.streams import stream
from simlab.engine import results as record
from simlab.engine.fitting import Fitter
from simlab.engine.identified import identified_ends
from simlab.engine.process import reuse_memory
from simlab.engine.realised import survey, surveyed
from simlab.engine.results import SECONDS, Record
from simlab.engine.sampling import Run, draw_networks, draw_samples
from simlab.engine.tasks import Task
from simlab.networks.base import Draw
from simlab.plugins.containment import CAN_GUARD, narrowed
from simlab.store import encoding as parts

_fitters: dict[str, Fitter] = {}


def perform(task: Task) -> dict[str, bytes]:
    """The parts that the task makes, by name."""
    reuse_memory()
    # With more threads, BLAS would add in another order, and results differ in their last bits.
    with _threadpools().limit(limits=1):
        return dict(_parts(task))


def with_streams(cell: Cell, label: str, numbers: range, block: Block) -> Block:
    """The block as one estimator sees it, with random streams of its own."""
    seed = cell.settings.seed
    return replace(block, _stream=lambda r: stream(seed, f"estimator {label}", numbers[r]))


@cache
def _threadpools() -> ThreadpoolController:
    return ThreadpoolController()


def _parts(task: Task) -> Iterator[tuple[str, bytes]]:
    suspect = task.attempts > 0 and CAN_GUARD
    if task.describe is not None:
        cell, name = task.describe
        draws = (_networks(cell, range(r, r + 1), suspect)[0] for r in surveyed(cell))
        yield name, json.dumps(survey(draws)).encode()
    networks = None
    for cell, names in task.work:
        if networks is None or suspect:
            networks = _networks(cell, task.replications, suspect)
        runs = list(draw_samples(cell, task.replications, networks))
        for label, name in names.items():
            records = [
                _fit(cell, label, run, task.guarded) | record.of_facts(run.facts) for run in runs
            ]
            yield name, parts.encode(record.join(records))


def _networks(cell: Cell, numbers: range, suspect: bool) -> list[Draw | NoData]:
    """After a worker's death, a user's network and DGP are tried apart first."""
    if not (suspect and (cell.network.target.is_plugin or cell.dgp.target.is_plugin)):
        return draw_networks(cell, numbers)

    def trial(positions: range) -> None:
        own = numbers[positions.start : positions.stop]
        list(draw_samples(cell, own, draw_networks(cell, own)))

    found = narrowed(trial, len(numbers))
    if not any(found):
        return draw_networks(cell, numbers)
    return [
        NoData(f"The sample could not be drawn: {crash}")
        if crash
        else draw_networks(cell, range(r, r + 1))[0]
        for r, crash in zip(numbers, found, strict=True)
    ]


def _fit(cell: Cell, label: str, run: Run, guarded: bool) -> Record:
    numbers, block, _ = run
    if isinstance(block, NoData):
        return record.failed(len(numbers), block)
    if label in cell.settings.skip:
        return record.failed(len(numbers), NotApplicable("The cell's `skip` leaves it out."))
    component = cell.estimators[label]
    key = digest(component.content(), component.target.code, component.target.instance)
    if key not in _fitters:
        if len(_fitters) > 32:
            _fitters.clear()
        _fitters[key] = Fitter(component.build())
    fitter, own, limit = (
        _fitters[key],
        with_streams(cell, label, numbers, block),
        cell.limit_of(label),
    )
    start = time.perf_counter()
    if component.target.is_plugin and CAN_GUARD and (guarded or limit):
        found = narrowed(lambda rs: fitter(part(own, rs.start, rs.stop)), len(own), limit)
        fitted = record.join([record.failed(1, e) if isinstance(e, Failure) else e for e in found])
    else:
        fitted = fitter(own)
    constants = {SECONDS: (time.perf_counter() - start) / len(numbers)}
    constants |= identified_ends(cell, label, networks_of(block).first)
    return fitted | {name: np.full(len(numbers), value) for name, value in constants.items()}
