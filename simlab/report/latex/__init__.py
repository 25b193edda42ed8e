"""Tables for LaTeX that fit the page of an article: with booktabs, and longtable past a page.

Type is never shrunk. Headers and text wrap, and then the columns are split into parts, each of
which repeats the columns at the left that name the rows.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from simlab.report.content import Table
from simlab.report.latex.text import escape, settable, width

# In points: a 6.5-inch line less a paragraph's indent, an indent, and the space around a column: as
# LaTeX leaves it, and in a table that would not fit so.
_LINE, _INDENT, _USUAL_GAP, _GAP = 454.0, 10.0, 12.0, 8.0
_LINES_ON_A_PAGE, _MOST_NAMING = 45, 6
_NARROW_TEXT, _WIDE_HEADER = 130.0, 62.0


def as_latex(table: Table, inches: float = 6.5) -> str:
    """For a text of that width."""
    table, line = _simplified(table), _LINE + 72.27 * (inches - 6.5)
    parts = _parts(table, line)
    bodies = [_body(table, widths) for widths in parts]
    long = max(lines for _, lines in bodies) > _LINES_ON_A_PAGE
    kind = "longtable" if long else "tabular"
    comments = [" ".join(text.split()) for text in (table.title, table.note) if text]
    lines = [f"% {''.join(filter(str.isprintable, text))}" for text in comments]
    lines.append(rf"% Needs \usepackage{{booktabs{',longtable' * long}}}")
    tight = any(_total(each) + (_USUAL_GAP - _GAP) * len(each) > line for each in parts)
    lines += [rf"\begingroup\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}%"] * tight
    for k, (widths, (body, _)) in enumerate(zip(parts, bodies, strict=True)):
        columns = "".join("r" if table.is_number(j) else "l" for j in widths)
        lines += ["", r"\medskip"] * bool(k)
        lines += [
            rf"\begin{{{kind}}}{{{columns}}}",
            r"\toprule",
            *_head(table, widths),
            r"\midrule",
        ]
        lines += [*[r"\endhead"] * long, *body, r"\bottomrule", rf"\end{{{kind}}}"]
    return "\n".join([*lines, *[r"\endgroup"] * tight]) + "\n"


def _simplified(table: Table) -> Table:
    """Without the columns that are aside, and with one for the rows' names if they take many."""
    start, stop = table.numbers
    lines = [table.header, *table.spans, *table.rows]
    header, *rest = ([str(t) for j, t in enumerate(line) if j not in table.aside] for line in lines)
    spans, rows = rest[: len(table.spans)], rest[len(table.spans) :]
    if start > _MOST_NAMING:
        merged = start - 1
        named = (zip(header[:merged], row[:merged], strict=True) for row in rows)
        names = [", ".join(f"{title} {text}" for title, text in each if text) for each in named]
        rows = [[name, *row[merged:]] for name, row in zip(names, rows, strict=True)]
        header, *spans = (["", *line[merged:]] for line in (header, *spans))
        start, stop = 2, stop - merged + 1
    return replace(table, header=header, rows=rows, spans=spans, numbers=(start, stop))


def _parts(table: Table, line: float) -> list[dict[int, float]]:
    """For each part, its columns with the widths at which their cells wrap."""
    everyone = range(len(table.header))
    cells = [max((_width(table, j, row[j]) for row in table.rows), default=0) for j in everyone]
    headers = [max(width(word) for word in [*title.split(), ""]) for title in table.header]
    natural = {j: max(cells[j], width(table.header[j])) for j in everyone}
    snug = {j: max(cells[j], min(headers[j], _WIDE_HEADER), 12) for j in everyone}
    for widths in (natural, snug):
        _widen_under_spans(table, widths)
        if _total(widths) <= line:
            return [widths]
    least = {j: w if table.is_number(j) else min(w, _NARROW_TEXT) for j, w in snug.items()}
    naming = {j: least[j] for j in range(max(table.numbers[0], 1))}
    if _total(least) > line:
        naming = _capped(naming, list(naming), 0.55 * line)
    room, parts = line - _total(naming), [dict[int, float]()]
    others = [j for j in everyone if j not in naming]
    for _, members in groupby(others, lambda j: table.spans[0][j] or j if table.spans else j):
        group = {j: min(least[j], room - _GAP) for j in members}
        for piece in [group] if _total(group) <= room else [{j: w} for j, w in group.items()]:
            if parts[-1] and _total(parts[-1] | piece) > room:
                parts.append({})
            parts[-1] |= piece
    # Text takes up whatever room is left.
    texts = [[j for j in (naming | part) if not table.is_number(j)] for part in parts]
    return [
        _capped(naming | part | {j: snug[j] for j in own}, own, line)
        for part, own in zip(parts, texts, strict=True)
    ]


def _widen_under_spans(table: Table, widths: dict[int, float]) -> None:
    """So that no word above some columns need be broken."""
    for line in table.spans:
        start = 0
        for text, count in table.merged(line):
            own, start = range(start, start + count), start + count
            needed = min(max(map(width, [*text.split(), ""])), _NARROW_TEXT)
            widths[own[-1]] += max(0, needed + _GAP - _total({j: widths[j] for j in own}))


def _total(widths: dict[int, float]) -> float:
    return sum(widths.values()) + _GAP * len(widths)


def _capped(widths: dict[int, float], flexible: Sequence[int], room: float) -> dict[int, float]:
    """The widest of the flexible columns give way, until all fit."""
    left = room - _total({j: 0 if j in flexible else w for j, w in widths.items()})
    found = dict(widths)
    for k, j in enumerate(sorted(flexible, key=widths.__getitem__)):
        found[j] = min(widths[j], left / (len(flexible) - k))
        left -= found[j]
    return found


def _head(table: Table, widths: dict[int, float]) -> list[str]:
    lines = []
    for depth in range(1, len(table.spans) + 1):
        cells, rules, start = [], [], 1
        for path, members in groupby(widths, lambda j: [s[j] for s in table.spans[:depth]]):  # noqa: B023
            own = {j: widths[j] for j in members}
            text = _cell(path[-1], _total(own) - _GAP, "centering", "b")
            cells.append(rf"\multicolumn{{{len(own)}}}{{c}}{{{text}}}")
            rules += [rf"\cmidrule(lr){{{start}-{start + len(own) - 1}}}"] * bool(text)
            start += len(own)
        lines += [" & ".join(cells) + r" \\", " ".join(rules)]
    titles = [_cell(table.header[j], w, _side(table, j), "b") for j, w in widths.items()]
    return [*filter(None, lines), " & ".join(titles) + r" \\"]


def _body(table: Table, widths: dict[int, float]) -> tuple[list[str], float]:
    """Its lines, and how many lines of the page they take."""
    lines, height = [], 0.0
    for i, row in enumerate(table.rows):
        texts = {j: _signed(row[j]) if table.is_number(j) else row[j] for j in widths}
        cells = [_cell(texts[j], w, _side(table, j), "t") for j, w in widths.items()]
        lines += [r"\addlinespace"] * (i in table.rules) + [" & ".join(cells) + r" \\"]
        tallest = max(
            1.3 * width(texts[j]) // w if width(texts[j]) > w else 0 for j, w in widths.items()
        )
        height += 1 + tallest + 0.45 * (i in table.rules)
    return lines, height


def _cell(text: str, room: float, side: str, anchor: str) -> str:
    indent, text = r"\quad " * text.startswith("  "), text.strip()
    if width(text) + _INDENT * bool(indent) <= room + 1e-6:
        return indent + escape(text)
    words = [_breakable(word, room) for word in text.split()]
    return rf"\parbox[{anchor}]{{{room:.1f}pt}}{{\{side} {' '.join(words)}\strut}}"


def _breakable(word: str, room: float) -> str:
    """A word that is too long may break at its punctuation or, failing that, anywhere."""
    if width(word) <= room + 1e-6:
        return escape(word)
    pieces = re.findall(r"[^\W_]*[\W_]?", settable(word))
    pieces = [each for piece in pieces for each in ([piece] if width(piece) <= room else piece)]
    return r"\allowbreak{}".join(map(escape, filter(None, pieces)))


def _side(table: Table, column: int) -> str:
    return "raggedleft" if table.is_number(column) else "raggedright"


def _signed(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d|inf)", "−", text)


def _width(table: Table, column: int, text: str) -> float:
    own = _signed(text) if table.is_number(column) else text
    return width(own.strip()) + _INDENT * text.startswith("  ")
