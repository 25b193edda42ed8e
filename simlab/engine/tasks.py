"""The work that is left to do, in units that a worker can take."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from simlab.config import Cell, blocks
from simlab.core.record import Record
from simlab.engine.shelf import Shelf

# In place of an estimator's label: draw the samples, and fit nothing.
SAMPLES_ALONE = ""
# Redrawn graphs are costly, so up to this many cells that have the same ones share a task.
_CELLS_SHARING_GRAPHS = 4

# A cell, and the keys of the results that are wanted of it, by estimator.
Work = tuple[Cell, Mapping[str, str]]


@dataclass(frozen=True, eq=False)
class Task:
    """A block of replications to compute, for cells that have the same graphs.

    Attributes
    ----------
    graphs
        The cells' `graphs_key`.
    replications
        The block.
    work
        What is wanted of each cell.
    describe
        A cell whose networks are to be surveyed, and the survey's name.
    guarded
        Whether plugins are fitted in a process apart.
    attempts
        How many workers have died on this task.
    run
        A name that tells one run's tasks from another's.
    """

    graphs: str
    replications: range
    work: Sequence[Work]
    describe: tuple[Cell, str] | None = None
    guarded: bool = False
    attempts: int = 0
    run: str = ""

    @property
    def size(self) -> int:
        """The number of samples that it draws."""
        return len(self.replications) * len(self.work)

    def with_cells(self, change: Callable[[Cell], Cell]) -> Self:
        """Return this task with a change made to each of its cells."""
        work = [(change(cell), keys) for cell, keys in self.work]
        if self.describe is None:
            return replace(self, work=work)
        cell, survey_name = self.describe
        return replace(self, work=work, describe=(change(cell), survey_name))


class Done(NamedTuple):
    """What a task computed: a record for each key, and the survey if one was asked for."""

    records: dict[str, Record]
    survey: dict[str, Any]


def pending(
    cells: Sequence[Cell], stops: Mapping[int, int], shelf: Shelf, resurvey: bool = True
) -> list[Task]:
    """List the tasks that would bring some cells to their stops, with like graphs side by side.

    `stops` maps a cell's number to its replications. With `resurvey`, graphs that are drawn anyway
    are surveyed again, in case they have changed.
    """
    by_graphs = defaultdict(list)
    for c in stops:
        by_graphs[cells[c].graphs_key].append(c)
    claimed: set[tuple[str, range]] = set()
    tasks = []
    for graphs, cell_numbers in by_graphs.items():
        missing: dict[range, list[Work]] = defaultdict(list)
        for c in cell_numbers:
            for block in blocks(stops[c], cells[c].block_size):
                if keys := _claim(shelf, shelf.keys[c], block, claimed):
                    missing[block].append((cells[c], keys))
        step = _CELLS_SHARING_GRAPHS if cells[cell_numbers[0]].settings.sample.redraw else 1
        group = [
            Task(graphs, block, work[start : start + step])
            for block, work in missing.items()
            for start in range(0, len(work), step)
        ]
        for name, c in {shelf.survey(c): c for c in cell_numbers}.items():
            if (resurvey and missing) or not shelf.has_survey(name):
                if group and group[0].describe is None:
                    group[0] = replace(group[0], describe=(cells[c], name))
                else:
                    group.append(Task(graphs, range(0), (), (cells[c], name)))
        tasks += group
    return tasks


def _claim(
    shelf: Shelf, keys: Mapping[str, str], block: range, claimed: set[tuple[str, range]]
) -> dict[str, str]:
    """Return those of a cell's keys whose block is neither stored nor in another cell's task."""
    wanted = {}
    for label, key in keys.items():
        if (key, block) not in claimed and shelf.find(key, block) is None:
            wanted[label] = key
        claimed.add((key, block))
    return wanted
