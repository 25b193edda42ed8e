"""A table from a file or a DataFrame, with its columns found by name."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools
from simlab.core.errors import InputError, suggest
from simlab.readers import formats, r_objects
from simlab.readers.files import Opened, opened
from simlab.readers.labels import POWERS, as_text, folded, is_rounded
from simlab.readers.options import Reading, some
from simlab.readers.tables import grid, statistical

INDEX = "index"
_EXACT_IN_FLOAT32 = 2**24


@dataclass(frozen=True)
class Table:
    """`rows` is indexed by line. `separator` is that of a text file, and empty for any other."""

    name: str
    rows: pd.DataFrame
    reading: Reading
    separator: str = ""
    notes: list[str] = field(default_factory=list)

    def __contains__(self, name: object) -> bool:
        return folded(name) in map(folded, self.rows.columns)

    @property
    def has_header(self) -> bool:
        """If not, the first row may be one."""
        return not pd.api.types.is_integer_dtype(self.rows.columns)

    def where(self, position: Any) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {self.rows.index[position]}"

    def cells(self, name: str, option: str) -> pd.Series:
        """A column as it is. `option` is the one that names it."""
        titles = [str(title) for title in self.rows.columns]
        found = [k for k, title in enumerate(titles) if title == name]
        found = found or [k for k, title in enumerate(titles) if folded(title) == folded(name)]
        if not found:
            raise InputError(
                f"{self.name} has no column named {name}. {suggest(name, titles)} "
                f"Name the right one with --{option} COLUMN."
            )
        if len(found) > 1:
            raise InputError(f"{self.name} has several columns named {name}. Rename all but one.")
        return self.rows.iloc[:, found[0]]

    def text(self, name: str, option: str) -> pd.Categorical:
        return as_text(self.cells(name, option), self.reading.missing)

    def ids(self, name: str, option: str) -> pd.Categorical:
        """As `text`. The user's codes for missing values apply to groups, but not to nodes."""
        cells = self.cells(name, option)
        cells = cells.astype(float) if self.is_coarse(name) else cells
        if "group" in option:
            ids = as_text(cells, self.reading.missing)
        else:
            ids = as_text(cells, real=self.reading.real_ids)
        for label in filter(is_rounded, ids.categories[ids.categories.str.fullmatch(POWERS)]):
            raise InputError(
                f"{self.where((ids == label).argmax())}: a spreadsheet or another program has "
                f"rounded the {name} to {label}. Export it again, with that column as text."
            )
        return ids

    def is_coarse(self, name: str) -> bool:
        """Whether a column's type cannot hold every whole number of its size."""
        cells = self.cells(name, "id")
        return bool(
            cells.dtype in ("float32", "Float32") and (cells.abs() >= _EXACT_IN_FLOAT32).any()
        )


def is_number(cells: pd.Series) -> Bools:
    return (
        cells.astype(str).str.fullmatch(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?").to_numpy(bool)
    )


def read_table(source: Any, reading: Reading, wanted: Collection[str]) -> Table:
    cells = read_cells(source, reading, wanted)
    if not cells.has_header:
        _refuse_headerless(cells, wanted)
    return with_header(cells)


def _refuse_headerless(cells: Table, wanted: Collection[str]) -> None:
    """Years may name columns, and pandas numbers them. But values must not pass for names."""
    first = cells.rows.iloc[0]
    titles, numeric = [title for title in first if title], is_number(first)
    if numeric.mean() < 0.5 or titles == list(map(str, range(len(titles)))):
        return
    decimals = any("." in name for name in set(first[numeric]).intersection(wanted))
    if decimals or set(map(folded, wanted)).isdisjoint(map(folded, first[~numeric])):
        raise InputError(
            f"{cells.name} seems to have no header: its first line is {some(first)}. Add a line "
            "that names the columns, such as id,x,y, with the same separator."
        )


def read_cells(source: Any, reading: Reading, wanted: Collection[str]) -> Table:
    """In text and workbooks, the header is still the first row."""
    if isinstance(source, pd.DataFrame):
        return from_frame("the table", source, reading)
    if not isinstance(source, str | Path):
        raise InputError(f"A table is a DataFrame or a file's path, not {type(source).__name__}.")
    return cells_of(opened(Path(source)), reading, wanted)


def cells_of(file: Opened, reading: Reading, wanted: Collection[str]) -> Table:
    if not formats.holds_table(file.kind):
        raise InputError(
            f"{file.name} is {file.kind}, which simlab reads for links alone. Save the nodes' "
            "variables as a table, such as CSV."
        )
    if file.kind == formats.WORKBOOK:
        return Table(
            file.name, grid.from_workbook(file, wanted, reading.decimal == "comma"), reading
        )
    if file.kind == formats.TEXT:
        notes: list[str] = []
        cells, separator = grid.from_text(file.text(reading.encoding, notes), file.name, wanted)
        return Table(file.name, cells, reading, separator, notes)
    if file.kind == "R data":
        return from_frame(file.name, _best_frame(file, wanted), reading)
    frame, labelled = statistical.read(file, wanted)
    table = from_frame(file.name, frame, reading)
    if labelled:
        table.notes.append(
            f"{', '.join(labelled)}: read as codes, not labels. A covariate becomes dummies "
            "with --categorical COLUMN."
        )
    return table


def _best_frame(file: Opened, wanted: Collection[str]) -> pd.DataFrame:
    """Of an R workspace's data frames, the one with most of the wanted columns."""
    frames = {k: v for k, v in r_objects.objects(file).items() if isinstance(v, pd.DataFrame)}
    hits = {k: len(set(map(folded, v)) & set(map(folded, wanted))) for k, v in frames.items()}
    best = [name for name in frames if hits[name] == max(hits.values())]
    if len(best) != 1:
        raise InputError(
            f"{file.name} has {len(best)} data frames that could be the table"
            f"{f' ({some(best)})' * bool(best)}. Save the one that you mean with saveRDS."
        )
    return frames[best[0]]


def with_header(table: Table) -> Table:
    """Take the first row for the header, unless the columns have names."""
    cells = table.rows
    if table.has_header:
        return table
    header, rows = cells.iloc[0], cells.iloc[1:]
    repeats = rows[rows.iloc[:, -1] == header.iloc[-1]]  # as where files were joined end to end
    rows = rows.drop(repeats.index[(repeats == header).all(axis=1)])
    if rows.empty:
        raise InputError(
            f"{table.name} has no rows below its header. Check that it is the right file."
        )
    if header.iloc[-1] == "" and table.separator == " " and (rows.iloc[:, -1] != "").all():
        header = pd.Series(np.roll(header, 1))  # R leaves the names of the rows without a title
    named = Table(table.name, rows.set_axis(list(header), axis=1), *_rest(table))
    if header.iloc[-1] == "" and table.separator:
        raise InputError(
            f"{named.where((rows.iloc[:, -1] != '').argmax())} has more fields than the header. "
            "Name every column, and put quotes around fields that hold the separator."
        )
    if (
        table.separator == " "
        and (short := rows.iloc[:, -1] == "").any()
        and not table.reading.nominations
    ):
        raise InputError(
            f"{named.where(short.argmax())} has too few fields, and spaces do not show which is "
            "missing. Write NA in its place."
        )
    return named


def _rest(table: Table) -> tuple[Reading, str, list[str]]:
    return table.reading, table.separator, table.notes


def from_frame(name: str, frame: pd.DataFrame, reading: Reading) -> Table:
    """An index that says more than the rows' positions becomes the first column, `index`."""
    if frame.empty:
        raise InputError(f"{name} has no rows. Check that it is the right one.")
    if any(each is None or each in frame for each in frame.index.names):
        index = frame.index.to_flat_index()
        counts = index.equals(pd.RangeIndex(len(frame))) and name != "the table"
        frame = (
            frame if counts or INDEX in frame else frame.set_axis(index.rename(INDEX)).reset_index()
        )
    else:
        frame = frame.reset_index()
    frame = frame.rename(columns=str)
    return Table(name, frame.set_axis(range(1, len(frame) + 1)), reading)


def matching_columns(table: Table, patterns: Collection[str]) -> list[str]:
    """Names, in which * stands for anything."""
    found = []
    for pattern in patterns:
        expression = ".*".join(map(re.escape, folded(pattern).split("*")))
        matches = [str(t) for t in table.rows.columns if re.fullmatch(expression, folded(t))]
        found += matches or [pattern]
    return list(dict.fromkeys(found))
