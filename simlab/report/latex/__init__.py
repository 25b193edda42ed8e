"""Tables for LaTeX that fit the page of an article: with booktabs, and longtable past a page.

Type is never shrunk. Headers and text wrap, and then the columns are split into parts, each of
which repeats the columns at the left that name the rows. Lengths are in points.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from simlab.report.content import Table
from simlab.report.latex.columns import GAP, INDENT, Widths, parts_of, signed, total
from simlab.report.latex.text import escape, settable, width

# A line of 6.5 inches, less a paragraph's indent.
_USUAL_LINE = 454.0
_POINTS_PER_INCH = 72.27
# The space that LaTeX leaves around a column, unless it is told to leave `GAP`.
_USUAL_GAP = 12.0
_LINES_ON_A_PAGE = 45
# If more columns than this name the rows, they are merged.
_MOST_NAMING_COLUMNS = 6
# Wrapped text takes about this much more room than its width, since its lines are ragged.
_RAGGEDNESS = 1.3
# The height of the space between two groups of rows, in lines.
_GROUP_SPACE = 0.45
# A tolerance for rounding, so that a text fits a column whose width was computed from it.
_ROUNDING = 1e-6


def as_latex(table: Table, inches: float = 6.5) -> str:
    """Write a table as LaTeX for a text that is `inches` wide, with its title as a comment."""
    table = _with_few_names(_without_asides(table))
    line = _USUAL_LINE + _POINTS_PER_INCH * (inches - 6.5)
    parts = parts_of(table, line)
    is_long = any(_height(table, widths) > _LINES_ON_A_PAGE for widths in parts)
    body = "\n\n\\medskip\n".join(_environment(table, widths, is_long) for widths in parts)
    if any(total(widths) + (_USUAL_GAP - GAP) * len(widths) > line for widths in parts):
        narrower_gaps = rf"\begingroup\setlength{{\tabcolsep}}{{{GAP / 2:g}pt}}%"
        body = f"{narrower_gaps}\n{body}\n\\endgroup"
    packages = "booktabs,longtable" if is_long else "booktabs"
    comments = [_comment(text) for text in (table.title, table.note) if text]
    return "\n".join([*comments, rf"% Needs \usepackage{{{packages}}}", body]) + "\n"


def _comment(text: str) -> str:
    """Write a text as a comment of one line."""
    one_line = " ".join(text.split())
    return f"% {''.join(filter(str.isprintable, one_line))}"


def _without_asides(table: Table) -> Table:
    """Leave out the columns that a paper has no use for."""

    def kept(line: Sequence[str]) -> list[str]:
        return [str(text) for j, text in enumerate(line) if j not in table.aside]

    return replace(
        table,
        header=kept(table.header),
        rows=[kept(row) for row in table.rows],
        spans=[kept(line) for line in table.spans],
    )


def _with_few_names(table: Table) -> Table:
    """Merge the columns that name the rows, all but the last, if there are too many of them."""
    start, stop = table.numbers
    if start <= _MOST_NAMING_COLUMNS:
        return table
    merged = start - 1  # the number of columns that become one
    rows = []
    for row in table.rows:
        named = zip(table.header[:merged], row[:merged], strict=True)
        rows.append([", ".join(f"{title} {text}" for title, text in named if text), *row[merged:]])
    return replace(
        table,
        header=["", *table.header[merged:]],
        rows=rows,
        spans=[["", *line[merged:]] for line in table.spans],
        numbers=(2, stop - merged + 1),
    )


def _environment(table: Table, widths: Widths, is_long: bool) -> str:
    """Write the columns in `widths` as one tabular or longtable."""
    kind = "longtable" if is_long else "tabular"
    alignments = "".join("r" if table.is_number(j) else "l" for j in widths)
    lines = [rf"\begin{{{kind}}}{{{alignments}}}", r"\toprule"]
    for depth in range(1, len(table.spans) + 1):
        lines += _span_lines(table, widths, depth)
    titles = [_cell(table.header[j], room, _side(table, j), "b") for j, room in widths.items()]
    lines += [_row(titles), r"\midrule"]
    if is_long:
        lines.append(r"\endhead")
    for i, row in enumerate(table.rows):
        if i in table.rules:
            lines.append(r"\addlinespace")
        cells = [
            _cell(signed(table, j, row[j]), room, _side(table, j), "t")
            for j, room in widths.items()
        ]
        lines.append(_row(cells))
    return "\n".join([*lines, r"\bottomrule", rf"\end{{{kind}}}"])


def _span_lines(table: Table, widths: Widths, depth: int) -> list[str]:
    """Write the `depth`-th line above the header, and the rules under its texts."""
    cells = []
    rules = []
    start = 1
    # Neighbouring columns share a text if they agree on this line and on every line above it.
    for path, members in groupby(widths, lambda j: [line[j] for line in table.spans[:depth]]):
        spanned = {j: widths[j] for j in members}
        text = _cell(path[-1], total(spanned) - GAP, "centering", "b")
        cells.append(rf"\multicolumn{{{len(spanned)}}}{{c}}{{{text}}}")
        if text:
            rules.append(rf"\cmidrule(lr){{{start}-{start + len(spanned) - 1}}}")
        start += len(spanned)
    return [_row(cells), " ".join(rules)] if rules else [_row(cells)]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _height(table: Table, widths: Widths) -> float:
    """Estimate how many lines of a page the rows take."""
    height = 0.0
    for i, row in enumerate(table.rows):
        extra_lines = 0.0
        for j, room in widths.items():
            needed = width(signed(table, j, row[j]))
            if needed > room:
                extra_lines = max(extra_lines, _RAGGEDNESS * needed // room)
        height += 1 + extra_lines + (_GROUP_SPACE if i in table.rules else 0)
    return height


def _cell(text: str, room: float, side: str, anchor: str) -> str:
    """Write one cell, in a box that wraps if it needs more than `room`.

    A text that starts with two spaces is indented. `side` is the command that aligns wrapped lines,
    and `anchor` is "t" or "b", for the line that is level with the other cells.
    """
    is_indented = text.startswith("  ")
    text = text.strip()
    if width(text) + (INDENT if is_indented else 0) <= room + _ROUNDING:
        return rf"\quad {escape(text)}" if is_indented else escape(text)
    words = [_breakable(word, room) for word in text.split()]
    return rf"\parbox[{anchor}]{{{room:.1f}pt}}{{\{side} {' '.join(words)}\strut}}"


def _breakable(word: str, room: float) -> str:
    """Escape a word, and if it is wider than `room` let it break at punctuation, or anywhere."""
    if width(word) <= room + _ROUNDING:
        return escape(word)
    pieces = []
    for piece in re.findall(r"[^\W_]*[\W_]?", settable(word)):
        pieces += [piece] if width(piece) <= room else list(piece)
    return r"\allowbreak{}".join(escape(piece) for piece in pieces if piece)


def _side(table: Table, column: int) -> str:
    """Return the command that aligns a column's wrapped lines: numbers right, and text left."""
    return "raggedleft" if table.is_number(column) else "raggedright"
