"""What a report is made of, before it takes the form of HTML, LaTeX or terminal text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

from simlab.report.words import ESTIMATORS, Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """Cells are plain text. The columns from `numbers[0]` up to `numbers[1]` align right.

    `name` is the stem of its file. `rules` are the rows that begin a new group. `spans` are lines
    above the header, in which equal neighbours merge. A paper has no use for the columns `aside`.
    """

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: tuple[int, int] = (0, 0)
    note: str = ""
    rules: frozenset[int] = frozenset()
    folded: bool = False
    spans: Sequence[Sequence[str]] = ()
    aside: Sequence[int] = ()

    def is_number(self, column: int) -> bool:
        return self.numbers[0] <= column < self.numbers[1]

    def merged(self, line: Sequence[str]) -> list[tuple[str, int]]:
        """One of `spans` as its texts, each with its number of columns."""
        above = self.spans[: list(self.spans).index(line) + 1]
        return [(path[-1], len(list(same))) for path, same in groupby(zip(*above, strict=True))]


def worded(table: Table) -> Table:
    """With "2SLS" for tsls, and so on. The terminal keeps the names that users type."""

    def line(texts: Sequence[str]) -> list[str]:
        return [name(text) if text.partition(" (")[0] in ESTIMATORS else text for text in texts]

    name = Words().estimator
    rows, spans = list(map(line, table.rows)), list(map(line, table.spans))
    return replace(table, header=line(table.header), rows=rows, spans=spans)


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
