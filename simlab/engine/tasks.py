"""The work that is left to do, in units that a worker can take."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from simlab.config.cell import Cell, blocks
from simlab.engine.realised import surveyed

_CELLS_SHARING_GRAPHS = 4


def block_name(key: str, replications: range) -> str:
    return f"{key}/{replications.start}-{replications.stop}.npy"


def survey_name(cell: Cell) -> str:
    return f"networks/{cell.graphs_key}-{len(surveyed(cell))}.json"


@dataclass(frozen=True, eq=False)
class Task:
    """One block of replications, for cells that have the same `graphs`.

    `work` pairs each cell with the parts still to be made in it, by estimator. `describe` is a
    cell whose networks are still to be surveyed, and that part's name. If `guarded`, plugins are
    fitted in a process apart. `attempts` counts the workers that have died on it.
    """

    graphs: str
    replications: range
    work: Sequence[tuple[Cell, Mapping[str, str]]]
    describe: tuple[Cell, str] | None = None
    guarded: bool = False
    attempts: int = 0

    @property
    def size(self) -> int:
        return len(self.replications) * len(self.work)

    def with_cells(self, change: Callable[[Cell], Cell]) -> Self:
        work = [(change(cell), names) for cell, names in self.work]
        describe = self.describe and (change(self.describe[0]), self.describe[1])
        return replace(self, work=work, describe=describe)


def pending(
    cells: Sequence[Cell], stops: Sequence[int], stored: Callable[[str], bool]
) -> list[Task]:
    """The tasks that would bring each cell to its stop, with like graphs side by side."""
    claimed: set[str] = set()

    def claim(name: str) -> bool:
        wanted = name not in claimed and not stored(name)
        claimed.add(name)
        return wanted

    alike = defaultdict(list)
    for cell, stop in zip(cells, stops, strict=True):
        alike[cell.graphs_key].append((cell, stop))
    tasks = []
    for graphs, group in alike.items():
        by_block = defaultdict(list)
        for cell, stop in group:
            for block in blocks(stop, cell.block_size):
                names = {label: block_name(key, block) for label, key in cell.results.items()}
                if names := {label: name for label, name in names.items() if claim(name)}:
                    by_block[block].append((cell, names))
        step = _CELLS_SHARING_GRAPHS if group[0][0].settings.sample.redraw else 1
        made = [
            Task(graphs, block, work[start : start + step])
            for block, work in by_block.items()
            for start in range(0, len(work), step)
        ]
        for cell, _ in group:
            if claim(name := survey_name(cell)):
                if made and made[0].describe is None:
                    made[0] = replace(made[0], describe=(cell, name))
                else:
                    made.append(Task(graphs, range(0), (), (cell, name)))
        tasks += made
    return tasks
