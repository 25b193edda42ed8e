"""The cells of delimited text or of a spreadsheet, from the header or first row down."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from statistics import mode

import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.text import require_readable

BLANKS = " \t\n\xa0\u200b\u202f\u3000"
_ROWS_SAMPLED = 60
_LARGEST_WORKBOOK = 50_000_000


def folded(name: object) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).strip(BLANKS).casefold().split())


def from_text(text: str, name: str, wanted: Collection[str]) -> tuple[pd.DataFrame, str]:
    """Trimmed cells by line number, and the separator. `wanted` names help to find the header."""
    lines = text.split("\n", _ROWS_SAMPLED)[:_ROWS_SAMPLED]
    names = set(map(folded, wanted))
    for k, line in enumerate(lines):  # NumPy writes the header as a comment
        if line[:1] in ("#", "%") and folded(re.split("[,;|\\s]", line[1:].strip())[0]) in names:
            lines[k] = line[1:].strip()
            text = text.replace(line, lines[k], 1)
    samples = {mark: [_fields(line, mark) for line in lines] for mark in (",", ";", "\t", "|", " ")}

    def merit(mark: str) -> tuple[int, bool, bool, bool, float]:
        start, hits = _start(samples[mark], wanted)
        first, *others = [len(row) for row in samples[mark][start:] if any(row)] or [0]
        alike = sum(width in (first, first + 1) for width in others) / max(len(others), 1)
        # A comma may be a decimal mark, and a space part of a name.
        splits = first > 1 and alike > 0.5
        return hits, splits and mark in ";\t", splits and mark != " ", splits, alike

    mark = max(samples, key=merit)
    start = _start(samples[mark], wanted)[0]
    body = text[sum(len(line) + 1 for line in lines[:start]) :]
    try:
        cells = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if mark == " " else mark,
            names=range(max([1, *map(len, samples[mark][start:])])),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=mark != "\t",
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        reason = re.sub(r"line (\d+)", lambda m: f"line {int(m[1]) + start}", str(error))
        raise InputError(
            f"{name} is not a table ({reason.rpartition('error: ')[2].strip()}). Give every line "
            "the same number of fields, and put quotes around those that hold the separator."
        ) from error
    return _trimmed(cells.set_axis(range(start + 1, start + 1 + len(cells))), name), mark


def from_workbook(path: Path, wanted: Collection[str], decimal_comma: bool) -> pd.DataFrame:
    """The one sheet that has the wanted columns, as text."""

    def written(value: object) -> str:
        return (
            str(value).replace(".", ",")
            if decimal_comma and isinstance(value, float)
            else str(value)
        )

    require_readable(path, _LARGEST_WORKBOOK)
    try:
        sheets = pd.read_excel(path, None, header=None, dtype=object, na_filter=False)
    except Exception as error:
        raise InputError(f"Cannot read {path} as a workbook. Save it as .xlsx or CSV.") from error
    sheets = {name: cells.fillna("").map(written) for name, cells in sheets.items() if cells.size}
    starts = {
        name: _start(cells[:_ROWS_SAMPLED].to_numpy().tolist(), wanted)
        for name, cells in sheets.items()
    }
    best = [name for name in starts if starts[name][1] == max(h for _, h in starts.values())]
    if len(best) != 1:
        raise InputError(
            f"{path} has {len(best)} sheets that could be the table ({', '.join(best)}). "
            "Save the one that you mean as a file of its own."
        )
    cells = sheets[best[0]]
    return _trimmed(cells.set_axis(cells.index + 1)[starts[best[0]][0] :], str(path))


def _fields(line: str, mark: str) -> list[str]:
    if mark == " ":
        line = " ".join(line.split())
    try:
        return [each.strip() for each in next(csv.reader([line], delimiter=mark), [])]
    except csv.Error:
        return [line]


def _start(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> tuple[int, int]:
    """The row with most of the wanted names, and how many; or else the first that is no title."""
    names = set(map(folded, wanted))
    hits = [len(names.intersection(map(folded, row[:1000]))) for row in rows]
    if any(hits):
        return hits.index(max(hits)), max(hits)
    filled = [0 if row and row[0][:1] in ("#", "%") else sum(map(bool, row)) for row in rows]
    usual = mode([count for count in filled if count] or [0])
    least = min(usual, max(2, usual - 1))
    return next((k for k, count in enumerate(filled) if count >= least), 0), 0


def _trimmed(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    cells = cells.fillna("").apply(lambda column: column.str.strip(BLANKS))
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any()]
    if cells.empty:
        raise InputError(f"{name} is empty. Check that it is the right file.")
    return cells
