"""The cells of delimited text or of a spreadsheet, from the header or first row down."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from statistics import fmean, mode

import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.files import Opened
from simlab.readers.labels import BLANKS, folded

_ROWS_SAMPLED = 60
_COMMENTS = ("#", "%")
_SEPARATORS = (",", ";", "\t", "|", " ")


def from_text(text: str, name: str, wanted: Collection[str]) -> tuple[pd.DataFrame, str]:
    """Trimmed cells by line number, and the separator. `wanted` names help to find the header."""
    lines = text.split("\n", _ROWS_SAMPLED)[:_ROWS_SAMPLED]
    names = set(map(folded, wanted))
    for k, line in enumerate(lines):  # NumPy writes the header as a comment
        if line[:1] in _COMMENTS and _is_header(line[1:].strip(), lines[k + 1 :], names):
            text = text.replace(line, line[1:].strip(), 1)
    if text[:1] in _COMMENTS or "\n#" in text or "\n%" in text:
        text = re.sub(r"(?m)^[#%]+( [^,;\t|\n].*| ?)$", "", text)
    lines = text.split("\n", _ROWS_SAMPLED)[:_ROWS_SAMPLED]
    samples = {mark: [_fields(line, mark) for line in lines] for mark in _SEPARATORS}

    def merit(mark: str) -> tuple[int, bool, bool, bool, float]:
        start, hits = _start(samples[mark], wanted)
        first, *others = [len(row) for row in samples[mark][start:] if any(row)] or [0]
        alike = fmean([width in (first, first + 1) for width in others] or [1])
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
        reason = "a quotation mark is not closed" if "EOF" in str(error) else "it has no rows"
        if counts := re.search(r"(\d+) fields in line (\d+), saw (\d+)", str(error)):
            reason = f"line {int(counts[2]) + start} has {counts[3]} fields, not {counts[1]}"
        raise InputError(
            f"{name} is not a table: {reason}. Give every line "
            "the same number of fields, and put quotes around those that hold the separator."
        ) from error
    return _trimmed(cells.set_axis(range(start + 1, start + 1 + len(cells))), name), mark


def from_workbook(file: Opened, wanted: Collection[str], decimal_comma: bool) -> pd.DataFrame:
    """The one sheet that has the wanted columns, as text."""

    def written(value: object) -> str:
        return (
            str(value).replace(".", ",")
            if decimal_comma and isinstance(value, float)
            else str(value)
        )

    with file.parsing():
        sheets = pd.read_excel(
            io.BytesIO(file.data), None, header=None, dtype=object, na_filter=False
        )
    sheets = {name: cells.fillna("").map(written) for name, cells in sheets.items() if cells.size}
    starts = {
        name: _start(cells[:_ROWS_SAMPLED].to_numpy().tolist(), wanted)
        for name, cells in sheets.items()
    }
    best = [name for name in starts if starts[name][1] == max(h for _, h in starts.values())]
    if len(best) != 1:
        raise InputError(
            f"{file.name} has {len(best)} sheets that could be the table ({', '.join(best)}). "
            "Save the one that you mean as a file of its own."
        )
    cells = sheets[best[0]]
    return _trimmed(cells.set_axis(cells.index + 1)[starts[best[0]][0] :], file.name)


def _is_header(comment: str, below: list[str], names: Collection[str]) -> bool:
    """Whether a comment has a wanted name, and as many fields as the first line of data."""
    data = next((line for line in below if line.strip() and line[:1] not in _COMMENTS), "")
    for mark in _SEPARATORS:
        fields = [folded(each) for each in _fields(comment, mark)]
        if fields and fields[0] and len(fields) == len(_fields(data, mark)):
            hits = sum(field in names for field in fields)
            if (hits > 1 or (hits and mark != " ") or fields[0] in names) and (
                len(fields) > 1 or hits
            ):
                return True
    return False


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
    if max(hits, default=0) == 1 and {"from", "to"} <= names:  # a title, and half a header at best
        hits = []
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
