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
_CELLS_SHARING_GRAPHS = 4


@dataclass(frozen=True, eq=False)
class Task:
    """One block of replications, for cells that have the same `graphs`.

    `work` pairs each cell with the keys of the results that are wanted, by estimator. `describe` is
    a cell whose networks are to be surveyed, and the survey's name. If `guarded`, plugins are
    fitted in a process apart. `attempts` counts the workers that have died on it, and `run` tells
    one run's tasks from another's.
    """

    graphs: str
    replications: range
    work: Sequence[tuple[Cell, Mapping[str, str]]]
    describe: tuple[Cell, str] | None = None
    guarded: bool = False
    attempts: int = 0
    run: str = ""

    @property
    def size(self) -> int:
        return len(self.replications) * len(self.work)

    def with_cells(self, change: Callable[[Cell], Cell]) -> Self:
        work = [(change(cell), keys) for cell, keys in self.work]
        describe = self.describe and (change(self.describe[0]), self.describe[1])
        return replace(self, work=work, describe=describe)


class Done(NamedTuple):
    records: dict[str, Record]
    survey: dict[str, Any]


def pending(
    cells: Sequence[Cell], stops: Mapping[int, int], shelf: Shelf, resurvey: bool = True
) -> list[Task]:
    """The tasks that would bring some cells to their stops, with like graphs side by side.

    With `resurvey`, graphs that are drawn anyway are surveyed again, in case they have changed.
    """
    claimed: set[tuple[str, range]] = set()

    def claim(key: str, block: range) -> bool:
        wanted = (key, block) not in claimed and shelf.find(key, block) is None
        claimed.add((key, block))
        return wanted

    alike = defaultdict(list)
    for c in stops:
        alike[cells[c].graphs_key].append(c)
    tasks = []
    for graphs, group in alike.items():
        by_block = defaultdict(list)
        for c in group:
            for block in blocks(stops[c], cells[c].block_size):
                if keys := {
                    label: key for label, key in shelf.keys[c].items() if claim(key, block)
                }:
                    by_block[block].append((cells[c], keys))
        step = _CELLS_SHARING_GRAPHS if cells[group[0]].settings.sample.redraw else 1
        made = [
            Task(graphs, block, work[start : start + step])
            for block, work in by_block.items()
            for start in range(0, len(work), step)
        ]
        for name, c in {shelf.survey(c): c for c in group}.items():
            if (resurvey and by_block) or not shelf.has_survey(name):
                if made and made[0].describe is None:
                    made[0] = replace(made[0], describe=(cells[c], name))
                else:
                    made.append(Task(graphs, range(0), (), (cells[c], name)))
        tasks += made
    return tasks
