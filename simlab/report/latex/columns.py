"""How wide a table's columns are in LaTeX, and how they are split into parts that fit a line.

A part is some of the columns, set as a table of its own. A span is a text above the titles of
several columns. `line` is the width of the page's text. Lengths are in points.
"""

import re
from collections.abc import Sequence
from itertools import groupby

from simlab.report.content import Table
from simlab.report.latex.text import width

# Some of a table's columns, by position, each with the width at which its cells wrap.
Widths = dict[int, float]

# The space around a column, in a table that would not fit with LaTeX's usual one.
GAP = 8.0
# The width of \quad, which indents a cell.
INDENT = 10.0
_NARROWEST_COLUMN = 12
# A column of text wraps to this width before the table is split.
_NARROW_TEXT = 130.0
# A word in a header widens its column up to this, and beyond it is broken.
_WIDEST_HEADER_WORD = 62.0
# The most of a line that the columns which name the rows may take in a table that is split.
_SHARE_FOR_NAMES = 0.55


def total(widths: Widths) -> float:
    """Return the width of some columns, with the space around them."""
    return sum(widths.values()) + GAP * len(widths)


def signed(table: Table, column: int, text: str) -> str:
    """Turn the hyphens of negative numbers into minus signs, if the column holds numbers."""
    return re.sub(r"(?<![\w-])-(?=\d|inf)", "−", text) if table.is_number(column) else text


def parts_of(table: Table, line: float) -> list[Widths]:
    """Return the columns of each part that the table is set in, with their widths.

    There is one part if the table fits the `line` as it is, or with its headers wrapped.
    """
    natural = {}  # the widths at which nothing wraps
    snug = {}  # the widths at which only the headers wrap
    for j, title in enumerate(table.header):
        widest = max((_cell_width(table, j, row[j]) for row in table.rows), default=0)
        natural[j] = max(widest, width(title))
        snug[j] = max(widest, min(_widest_word(title), _WIDEST_HEADER_WORD), _NARROWEST_COLUMN)
    for widths in (natural, snug):
        _widen_under_spans(table, widths)
        if total(widths) <= line:
            return [widths]
    return _split(table, snug, line)


def _split(table: Table, snug: Widths, line: float) -> list[Widths]:
    """Wrap the columns of text, and split the table into parts that each fit the `line`.

    `snug` are the widths at which only the headers wrap. Every part repeats the columns at the left
    that name the rows.
    """
    least = {j: room if table.is_number(j) else min(room, _NARROW_TEXT) for j, room in snug.items()}
    naming = {j: least[j] for j in range(max(table.numbers[0], 1))}
    if total(least) > line:
        naming = _capped(naming, list(naming), _SHARE_FOR_NAMES * line)
    others = {j: room for j, room in least.items() if j not in naming}
    parts = []
    for packed in _packed(table, others, line - total(naming)):
        part = naming | packed
        # Text takes up whatever room is left.
        texts = [j for j in part if not table.is_number(j)]
        parts.append(_capped(part | {j: snug[j] for j in texts}, texts, line))
    return parts


def _packed(table: Table, widths: Widths, room: float) -> list[Widths]:
    """Fill parts of width `room` from left to right. A span is split only if it is wider."""

    def span_over(column: int) -> str | int:
        """Return the topmost text above a column, or its position if it stands alone."""
        if table.spans and table.spans[0][column]:
            return table.spans[0][column]
        return column

    parts: list[Widths] = [{}]
    for _, members in groupby(widths, span_over):
        group = {j: min(widths[j], room - GAP) for j in members}
        pieces = [group] if total(group) <= room else [{j: group[j]} for j in group]
        for piece in pieces:
            if parts[-1] and total(parts[-1] | piece) > room:
                parts.append({})
            parts[-1] |= piece
    return parts


def _widen_under_spans(table: Table, widths: Widths) -> None:
    """Widen the last column under each span, in place, so that no word of the span is broken."""
    for line in table.spans:
        start = 0
        for text, count in table.merged(line):
            spanned = range(start, start + count)
            needed = min(_widest_word(text), _NARROW_TEXT) + GAP
            widths[spanned[-1]] += max(0, needed - total({j: widths[j] for j in spanned}))
            start += count


def _capped(widths: Widths, flexible: Sequence[int], room: float) -> Widths:
    """Narrow the widest of the `flexible` columns, until all the columns fit in `room`."""
    remaining = room - total(widths | dict.fromkeys(flexible, 0))
    capped = dict(widths)
    # From the narrowest up, each column gets at most an equal share of the room that is left.
    for k, j in enumerate(sorted(flexible, key=lambda j: widths[j])):
        capped[j] = min(widths[j], remaining / (len(flexible) - k))
        remaining -= capped[j]
    return capped


def _widest_word(text: str) -> float:
    return max(map(width, text.split()), default=0)


def _cell_width(table: Table, column: int, text: str) -> float:
    indent = INDENT if text.startswith("  ") else 0
    return width(signed(table, column, text).strip()) + indent
