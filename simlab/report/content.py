"""What a report is made of, before it takes the form of HTML, LaTeX or terminal text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

from simlab.report.words import Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """A table of plain text, which can be shown in the terminal, as HTML or as LaTeX.

    Parameters
    ----------
    name
        The stem of its file in a report's folder tables/.
    title
        The line above it.
    header
        The title of each column.
    rows
        The text of each cell, row by row.
    numbers
        The range (start, stop) of the columns that hold numbers, which align to the right.
    note
        The text below it.
    rules
        The positions of the rows that begin a new group.
    folded
        True if a page shows only its title, until the reader opens it.
    spans
        Further lines above the header, with a text for each column. Equal neighbours merge.
    aside
        The positions of the columns that a paper has no use for, and that LaTeX leaves out.

    Examples
    --------
    >>> study = simlab.run(estimator="tsls", replications=5, report=False, progress=False)
    >>> table = study.tabulate(measures=["bias", "sd"]).table
    >>> table.title, table.spans, table.header
    ('Peer effect', [['2SLS', '2SLS']], ['Bias', 'SD'])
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
        """Tell whether a column holds numbers.

        Parameters
        ----------
        column
            Its position, counting from 0.
        """
        return self.numbers[0] <= column < self.numbers[1]

    def merged(self, line: Sequence[str]) -> list[tuple[str, int]]:
        """Merge the equal neighbours in a line, and return each text with its number of columns.

        Parameters
        ----------
        line
            One of `spans`. Neighbours merge only if the lines above them do too.
        """
        # A column's `path` is its texts from the top line down to this one.
        above = self.spans[: list(self.spans).index(line) + 1]
        return [(path[-1], len(list(same))) for path, same in groupby(zip(*above, strict=True))]


def worded(table: Table, words: Words | None = None) -> Table:
    """Replace estimators' labels by their titles, such as "2SLS" for tsls.

    The terminal skips this step, and keeps the names that users type.
    """
    words = words or Words()

    def titled(texts: Sequence[str]) -> list[str]:
        return [words.estimator(text) if words.has_title(text) else text for text in texts]

    return replace(
        table,
        header=titled(table.header),
        rows=[titled(row) for row in table.rows],
        spans=[titled(line) for line in table.spans],
    )


@dataclass(frozen=True)
class Plot:
    """A figure with its caption. `name` is the stem of its files in a report's folder figures/."""

    name: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True)
class Link:
    """A paragraph that links to another page."""

    text: str
    address: str


@dataclass(frozen=True)
class Section:
    """Paragraphs, tables and plots under a heading."""

    title: str
    items: Sequence[str | Table | Plot | Link]
