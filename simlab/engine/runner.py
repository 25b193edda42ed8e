"""Bring a study up to its plan."""

import sys
from collections.abc import Mapping, Sequence

from simlab.config import Plan
from simlab.core.text import counted
from simlab.engine import precision
from simlab.engine.probing import probe
from simlab.engine.progress import progress_bar
from simlab.engine.shelf import Shelf
from simlab.engine.tasks import Done, Task, pending
from simlab.engine.workers import execute, workers_for


def run(plan: Plan, shelf: Shelf, progress: bool) -> None:
    """Check what the shelf holds, and compute the blocks that it lacks.

    Each cell runs to its stop, which is a number of replications. With `precision.mcse` the stops
    move on after each round, until every cell is precise enough or has reached its cap.
    """
    cells, settings = plan.cells, plan.settings
    stops_may_move = bool(settings.precision.mcse)
    stops = {
        c: precision.first_stop(cell, settings, shelf.floors[c]) for c, cell in enumerate(cells)
    }

    def say(*lines: str) -> None:
        if progress:
            print(*lines, sep="\n", file=sys.stderr)

    with workers_for(cells, settings) as workers:
        say(f"{counted(len(cells), 'cell')}, written to {shelf.folder}", *shelf.remarks)
        findings = probe(cells, shelf, workers)
        shelf.set_aside(findings.stale)
        tasks = pending(cells, stops, shelf)
        if shelf.resumed:
            say(*findings.remarks, *_what_is_left(plan, shelf, tasks, stops))
        shelf.begin(findings.notes)

        unfinished = list(stops)
        while unfinished:
            shelf.aim_at(list(stops.values()), settled=not stops_may_move)
            with progress_bar(sum(task.size for task in tasks), progress) as advance:
                for task, done in execute(tasks, workers):
                    _keep(shelf, task, done)
                    advance(task.size)
            next_stops = {
                c: precision.next_stop(cells[c], stops[c], settings, shelf, c) for c in unfinished
            }
            unfinished = [c for c in unfinished if next_stops[c] > stops[c]]
            stops |= next_stops
            tasks = pending(cells, {c: stops[c] for c in unfinished}, shelf, resurvey=False)
    if stops_may_move:
        shelf.aim_at(list(stops.values()), settled=True)


def _what_is_left(
    plan: Plan, shelf: Shelf, tasks: Sequence[Task], stops: Mapping[int, int]
) -> list[str]:
    """Return the lines that tell how much of a resumed study remains to be computed."""
    lines = []
    if shelf.damaged:
        lines.append(f"{shelf.damaged:,} damaged blocks are computed again.")
    left = sum(len(task.replications) * len(keys) for task in tasks for _, keys in task.work)
    # Cells that differ only in another estimator's options share a key, and its fits count once.
    longest: dict[str, int] = {}
    for c, stop in stops.items():
        for key in shelf.keys[c].values():
            longest[key] = max(stop, longest.get(key, 0))
    total = sum(longest.values())
    until = " before the next look" if plan.settings.precision.mcse else ""
    return [*lines, f"{left:,} of {total:,} fits are left to do{until}."]


def _keep(shelf: Shelf, task: Task, done: Done) -> None:
    """Store what a finished task computed."""
    if task.describe:
        _, survey_name = task.describe
        shelf.write_survey(survey_name, done.survey)
    for key, record in done.records.items():
        shelf.write(key, task.replications, record)
