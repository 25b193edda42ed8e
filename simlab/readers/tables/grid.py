"""The cells of delimited text or of a spreadsheet, from the header or first row down.

Throughout, `wanted` are the names of the columns that the caller will ask for. They help to find
the header, the separator and the sheet.
"""

import csv
import io
import re
from collections.abc import Collection, Sequence
from statistics import fmean, mode
from typing import NamedTuple

import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.files import Opened
from simlab.readers.labels import BLANKS, folded

# The separator and the header are inferred from this many lines at the top.
_LINES_SAMPLED = 60
# Names are looked for in this many fields of a line, since a matrix's lines can be very long.
_FIELDS_SEARCHED = 1000
_COMMENT_SIGNS = ("#", "%")
# Where several separators suit a file equally well, the first is taken.
_SEPARATORS = (",", ";", "\t", "|", " ")


class _Start(NamedTuple):
    """The row at which a table starts, counted from 0, and how many wanted names that row has."""

    row: int
    names_found: int


class _Merit(NamedTuple):
    """How well a separator suits a text. Merits are compared field by field, in this order.

    A semicolon or a tab that splits the lines is the surest, because a comma may be a decimal mark
    and a space part of a name. A line is even if it has as many fields as the table's first, or one
    more. A separator splits the text if that first line has several fields, and most are even.
    """

    names_found: int
    splits_by_semicolon_or_tab: bool
    splits_but_not_by_space: bool
    splits: bool
    share_of_even_lines: float


def from_text(text: str, name: str, wanted: Collection[str]) -> tuple[pd.DataFrame, str]:
    """Split text into trimmed cells, indexed by line number, and return them with the separator.

    `name` is the file's, for error messages.
    """
    text = _without_comments(text, wanted)
    lines = _top_lines(text)
    samples = {mark: [_fields(line, mark) for line in lines] for mark in _SEPARATORS}
    separator = max(samples, key=lambda mark: _merit(mark, samples[mark], wanted))
    skipped = _start(samples[separator], wanted).row
    body = text[sum(len(line) + 1 for line in lines[:skipped]) :]
    width = max([1, *map(len, samples[separator][skipped:])])
    try:
        cells = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if separator == " " else separator,
            names=range(width),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(
            f"{name} is not a table: {_why_unparsed(error, skipped)}. Give every line "
            "the same number of fields, and put quotes around those that hold the separator."
        ) from error
    line_numbers = range(skipped + 1, skipped + 1 + len(cells))
    return _trimmed(cells.set_axis(line_numbers), name), separator


def from_workbook(file: Opened, wanted: Collection[str], decimal_comma: bool) -> pd.DataFrame:
    """Return the sheet that has most of the wanted columns, as text indexed by row number."""

    def as_written(value: object) -> str:
        if decimal_comma and isinstance(value, float):
            return str(value).replace(".", ",")
        return str(value)

    with file.parsing():
        sheets = pd.read_excel(
            io.BytesIO(file.data), sheet_name=None, header=None, dtype=object, na_filter=False
        )
    sheets = {
        name: cells.fillna("").map(as_written) for name, cells in sheets.items() if cells.size
    }
    starts = {
        name: _start(cells[:_LINES_SAMPLED].to_numpy().tolist(), wanted)
        for name, cells in sheets.items()
    }
    most_names = max((start.names_found for start in starts.values()), default=0)
    best = [name for name, start in starts.items() if start.names_found == most_names]
    if len(best) != 1:
        raise InputError(
            f"{file.name} has {len(best)} sheets that could be the table ({', '.join(best)}). "
            "Save the one that you mean as a file of its own."
        )
    cells = sheets[best[0]]
    return _trimmed(cells.set_axis(cells.index + 1)[starts[best[0]].row :], file.name)


def _top_lines(text: str) -> list[str]:
    return text.split("\n", _LINES_SAMPLED)[:_LINES_SAMPLED]


def _without_comments(text: str, wanted: Collection[str]) -> str:
    """Blank the comment lines, but keep a header that is written as a comment, as NumPy's is."""
    lines = _top_lines(text)
    names = set(map(folded, wanted))
    for position, line in enumerate(lines):
        if line.startswith(_COMMENT_SIGNS):
            comment = line[1:].strip()
            if _is_header(comment, lines[position + 1 :], names):
                text = text.replace(line, comment, 1)
    if text.startswith(_COMMENT_SIGNS) or "\n#" in text or "\n%" in text:
        text = re.sub(r"(?m)^[#%]+( [^,;\t|\n].*| ?)$", "", text)
    return text


def _is_header(comment: str, below: list[str], names: Collection[str]) -> bool:
    """Tell whether a comment has a wanted name, and as many fields as the first line of data."""
    data_lines = (line for line in below if line.strip() and not line.startswith(_COMMENT_SIGNS))
    first_data_line = next(data_lines, "")
    for separator in _SEPARATORS:
        fields = [folded(field) for field in _fields(comment, separator)]
        if not fields or not fields[0] or len(fields) != len(_fields(first_data_line, separator)):
            continue
        # Between spaces, a single wanted name could be a word of a sentence, such as "to".
        names_needed = 2 if separator == " " else 1
        if fields[0] in names or sum(field in names for field in fields) >= names_needed:
            return True
    return False


def _fields(line: str, separator: str) -> list[str]:
    """Split one line into trimmed fields. A run of spaces counts as one separator."""
    if separator == " ":
        line = " ".join(line.split())
    try:
        return [field.strip() for field in next(csv.reader([line], delimiter=separator), [])]
    except csv.Error:
        return [line]


def _merit(separator: str, rows: list[list[str]], wanted: Collection[str]) -> _Merit:
    """Judge a separator by the rows into which it splits the top of a text."""
    start = _start(rows, wanted)
    first_width, *widths = [len(row) for row in rows[start.row :] if any(row)] or [0]
    # R's header has one field fewer than its rows.
    even = [width in (first_width, first_width + 1) for width in widths]
    share_even = fmean(even) if even else 1.0
    splits = first_width > 1 and share_even > 0.5
    return _Merit(
        names_found=start.names_found,
        splits_by_semicolon_or_tab=splits and separator in ";\t",
        splits_but_not_by_space=splits and separator != " ",
        splits=splits,
        share_of_even_lines=share_even,
    )


def _start(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> _Start:
    """Find the row with most of the wanted names, or else the first that is not a title line."""
    names = set(map(folded, wanted))
    counts = [len(names.intersection(map(folded, row[:_FIELDS_SEARCHED]))) for row in rows]
    most = max(counts, default=0)
    # An edge list's header has two names. A lone "from" or "to" is more likely a word of a title.
    names_needed = 2 if {"from", "to"} <= names else 1
    if most >= names_needed:
        return _Start(counts.index(most), most)

    # A title above the table fills few fields, whereas a header lacks one at most of a usual row's.
    filled = [_count_filled(row) for row in rows]
    usual = mode([count for count in filled if count] or [0])
    least = min(usual, max(2, usual - 1))
    first_full = next((row for row, count in enumerate(filled) if count >= least), 0)
    return _Start(first_full, 0)


def _count_filled(row: Sequence[str]) -> int:
    """Count a row's fields that are not empty. A comment has none."""
    if row and row[0].startswith(_COMMENT_SIGNS):
        return 0
    return sum(map(bool, row))


def _why_unparsed(error: Exception, lines_skipped: int) -> str:
    """Put an error of pandas' parser in plain words, with the line's number in the whole file."""
    counts = re.search(r"(\d+) fields in line (\d+), saw (\d+)", str(error))
    if counts:
        expected, line, seen = counts.groups()
        return f"line {int(line) + lines_skipped} has {seen} fields, not {expected}"
    return "a quotation mark is not closed" if "EOF" in str(error) else "it has no rows"


def _trimmed(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    """Strip the blanks around each cell, and drop the rows and columns that are empty."""
    cells = cells.fillna("").apply(lambda column: column.str.strip(BLANKS))
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any()]
    if cells.empty:
        raise InputError(f"{name} is empty. Check that it is the right file.")
    return cells
