"""A table from a file or a DataFrame, with its columns found by name."""

import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.errors import InputError, describe, suggest
from simlab.readers import grid
from simlab.readers.grid import BLANKS, folded
from simlab.readers.options import Reading
from simlab.readers.text import read_text, require_readable

INDEX = "index"
_TYPED = (".dta", ".parquet", ".pq")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_MISSING = r"(?i)|\.[a-z]?|na|n/a|nan|null|<na>|#n/a|#[a-z/0]+[!?]"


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
        ids = as_text(self.cells(name, option), self.reading.missing if "group" in option else ())
        rounded = ids.categories.str.fullmatch(r"\d[.,]\d+E\+\d+")
        if rounded.any():
            raise InputError(
                f"{self.where(rounded[ids.codes].argmax())}: a spreadsheet has rounded the {name} "
                f"to {ids.categories[rounded][0]}. Export it again, with that column as text."
            )
        return ids


def as_text(values: Any, missing: Collection[str] = ()) -> pd.Categorical:
    """Trimmed text, with 7.0 as 7, and NaN for what is missing."""
    try:
        codes, distinct = pd.factorize(pd.Series(values))
    except TypeError as error:
        raise InputError("A column holds lists. Give each of their items a column.") from error
    texts = pd.Series(distinct.astype(str)).str.strip(BLANKS)
    texts = texts.str.replace(r"^(-?\d+)(?:\.0+|,00?)$", r"\1", regex=True)
    absent = texts.str.fullmatch(_MISSING) | texts.isin(
        as_text(list(missing)).categories if missing else ()
    )
    return relabelled(codes, texts.mask(absent))


def relabelled(codes: np.ndarray, labels: Any) -> pd.Categorical:
    """From positions in `labels`, which may repeat or be NaN."""
    new, distinct = pd.factorize(labels)
    return pd.Categorical.from_codes(np.append(new, -1)[codes], pd.Index(distinct, dtype=str))


def read_table(source: Any, reading: Reading, wanted: Collection[str]) -> Table:
    return with_header(read_cells(source, reading, wanted))


def read_cells(source: Any, reading: Reading, wanted: Collection[str]) -> Table:
    """In text and workbooks, the header is still the first row."""
    if isinstance(source, pd.DataFrame):
        return _from_frame("the table", source, reading)
    if not isinstance(source, str | Path):
        raise InputError(f"A table is a DataFrame or a file's path, not {type(source).__name__}.")
    path, notes = Path(source), list[str]()
    require_readable(path)
    suffix = path.suffix.lower()
    if suffix in _WORKBOOKS:
        return Table(
            path.name, grid.from_workbook(path, wanted, reading.decimal == "comma"), reading
        )
    if suffix in _TYPED:
        try:
            stata = suffix == ".dta"
            frame = (
                pd.read_stata(path, convert_categoricals=False) if stata else pd.read_parquet(path)
            )
        except ImportError as error:
            raise InputError(
                f"Reading {path} needs a further library. Run: pip install pyarrow"
            ) from error
        except Exception as error:
            raise InputError(f"Cannot read {path} ({describe(error)}). Save it again.") from error
        table = _from_frame(path.name, frame, reading)
        if stata and (labelled := _labelled_in(path, frame, wanted)):
            table.notes.append(
                f"{', '.join(labelled)}: read as codes, not labels. A covariate becomes dummies "
                "with --categorical COLUMN."
            )
        return table
    cells, separator = grid.from_text(read_text(path, reading.encoding, notes), path.name, wanted)
    return Table(path.name, cells, reading, separator, notes)


def _labelled_in(path: Path, frame: pd.DataFrame, wanted: Collection[str]) -> list[str]:
    """The wanted columns of a Stata file that have value labels, and more than two values."""
    names = [n for n in frame if folded(n) in map(folded, wanted) and frame[n].nunique() > 2]
    with warnings.catch_warnings(action="ignore"), suppress(ValueError):
        return list(pd.read_stata(path, columns=names).select_dtypes("category"))
    return []


def with_header(table: Table) -> Table:
    """Take the first row for the header, unless the columns have names."""
    cells = table.rows
    if not pd.api.types.is_integer_dtype(cells.columns):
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


def _from_frame(name: str, frame: pd.DataFrame, reading: Reading) -> Table:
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
