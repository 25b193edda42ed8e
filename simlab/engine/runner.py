"""Bring a study's folder up to its plan."""

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from simlab.config.plan import Plan
from simlab.engine import precision
from simlab.engine.tasks import pending
from simlab.engine.workers import execute, workers_for
from simlab.store.folder import Store
from simlab.store.manifest import changes, floors, manifest_of, refuse_to_lose
from simlab.store.study import Study, discard_derived, finish


def run_in(
    store: Store, plan: Plan, command: str, progress: bool, origin: Mapping[str, Any]
) -> Study:
    """Compute the blocks that it lacks, and write the datasets. The caller holds the lock."""
    cells, settings = plan.cells, plan.settings
    stops = [precision.first_stop(cell, settings) for cell in cells]
    manifest = manifest_of(plan, command) | dict(origin)
    said = [f"{len(cells):,} cell{'s' * (len(cells) > 1)}, written to {store.folder}"]
    if store.has_manifest():
        earlier = store.read_manifest()
        refuse_to_lose(store, earlier, manifest)
        said += changes(earlier, manifest)
        store.remove_leftovers()
        for c, floor in enumerate(floors(earlier, manifest) if settings.precision.mcse else ()):
            manifest["cells"][c]["floor"], stops[c] = floor, max(floor, stops[c])
    tasks = pending(cells, stops, store.has_part)
    if store.has_manifest():
        left = sum(len(task.replications) * len(names) for task in tasks for _, names in task.work)
        total = sum(stop * len(cell.estimators) for cell, stop in zip(cells, stops, strict=True))
        said += [f"{len(store.damaged):,} damaged blocks are computed again."] * bool(store.damaged)
        said += [f"{left:,} of {total:,} fits are left to do."] * (not settings.precision.mcse)
    with ExitStack() as stack:
        most = sum(-(-cell.settings.replications // cell.block_size) for cell in cells)
        workers = stack.enter_context(
            workers_for(cells, settings, most if settings.precision.mcse else len(tasks))
        )
        discard_derived(store)
        if progress:
            print(*said, sep="\n", file=sys.stderr)
        moving = list(range(len(cells)))
        while True:
            _write(store, manifest, stops, settled=not settings.precision.mcse)
            execute(tasks, workers, store, progress)
            further = {c: precision.next_stop(cells[c], stops[c], settings, store) for c in moving}
            if not (moving := [c for c in moving if further[c] > stops[c]]):
                break
            stops = [further.get(c, stop) for c, stop in enumerate(stops)]
            tasks = pending([cells[c] for c in moving], [stops[c] for c in moving], store.has_part)
    if settings.precision.mcse:
        _write(store, manifest, stops, settled=True)
    return finish(Study(store.folder))


def _write(store: Store, manifest: dict[str, Any], stops: list[int], settled: bool) -> None:
    cells = [cell | {"stop": stop} for cell, stop in zip(manifest["cells"], stops, strict=True)]
    store.write_manifest(manifest | {"settled": settled, "cells": cells})
