"""What a report is made of, before it takes the form of HTML, LaTeX or terminal text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """Cells are plain text. The columns from `numbers[0]` up to `numbers[1]` align right.

    `name` is the stem of its file. `rules` are the rows that begin a new group.
    """

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: tuple[int, int] = (0, 0)
    note: str = ""
    rules: frozenset[int] = frozenset()
    folded: bool = False

    def is_number(self, column: int) -> bool:
        return self.numbers[0] <= column < self.numbers[1]


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True)
class Link:
    text: str
    address: str


@dataclass(frozen=True)
class Section:
    """Paragraphs, tables and plots under a heading."""

    title: str
    items: Sequence[str | Table | Plot | Link]
