"""Bring a study up to its plan."""

import sys
from functools import partial

from simlab.config import Plan
from simlab.engine import precision
from simlab.engine.probing import probe
from simlab.engine.progress import progress_bar
from simlab.engine.shelf import Shelf
from simlab.engine.tasks import Done, Task, pending
from simlab.engine.workers import execute, workers_for


def run(plan: Plan, shelf: Shelf, progress: bool) -> None:
    """Check what the shelf holds, and compute the blocks that it lacks."""
    cells, settings, precise = plan.cells, plan.settings, bool(plan.settings.precision.mcse)
    stops = {
        c: precision.first_stop(cell, settings, shelf.floors[c]) for c, cell in enumerate(cells)
    }
    say = partial(print, sep="\n", file=sys.stderr) if progress else lambda *lines: None
    with workers_for(cells, settings) as workers:
        say(
            f"{len(cells):,} cell{'s' * (len(cells) > 1)}, written to {shelf.folder}",
            *shelf.remarks,
        )
        findings = probe(cells, shelf, workers)
        shelf.set_aside(findings.stale)
        tasks = pending(cells, stops, shelf)
        if shelf.resumed:
            left = sum(
                len(task.replications) * len(keys) for task in tasks for _, keys in task.work
            )
            total = sum(stops.values()) * len(cells[0].estimators)
            say(
                *findings.remarks,
                *[f"{shelf.damaged:,} damaged blocks are computed again."] * bool(shelf.damaged),
                f"{left:,} of {total:,} fits are left to do"
                + " before the next look" * precise
                + ".",
            )
        shelf.begin(findings.notes)
        moving = list(stops)
        while moving:
            shelf.aim_at(list(stops.values()), settled=not precise)
            with progress_bar(sum(task.size for task in tasks), progress) as advance:
                for task, done in execute(tasks, workers):
                    _keep(shelf, task, done)
                    advance(task.size)
            further = {
                c: precision.next_stop(cells[c], stops[c], settings, shelf, c) for c in moving
            }
            moving = [c for c in moving if further[c] > stops[c]]
            stops |= further
            tasks = pending(cells, {c: stops[c] for c in moving}, shelf, resurvey=False)
    if precise:
        shelf.aim_at(list(stops.values()), settled=True)


def _keep(shelf: Shelf, task: Task, done: Done) -> None:
    if task.describe:
        shelf.write_survey(task.describe[1], done.survey)
    for key, record in done.records.items():
        shelf.write(key, task.replications, record)
