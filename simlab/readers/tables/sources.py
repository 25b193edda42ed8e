"""A table from any source: a file of any format, or a DataFrame.

Throughout, `reading` holds the user's options, and `wanted` are the names of the columns that the
caller will ask for. These help to find the table within a file.
"""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.readers import formats, r_objects
from simlab.readers.files import Opened, open_file
from simlab.readers.labels import count_shared, first_few
from simlab.readers.options import Reading, flag
from simlab.readers.tables import grid, statistical
from simlab.readers.tables.table import GIVEN_AS_FRAME, INDEX, Table, is_number


def read_table(source: Any, reading: Reading, wanted: Collection[str]) -> Table:
    """Read a table whose columns have names, from a path or a DataFrame."""
    cells = read_cells(source, reading, wanted)
    if not cells.has_header:
        _refuse_if_headerless(cells, wanted)
    return with_header(cells)


def read_cells(source: Any, reading: Reading, wanted: Collection[str]) -> Table:
    """Read a path or a DataFrame. In text and workbooks, a header stays the first row of cells."""
    if isinstance(source, pd.DataFrame):
        return from_frame(GIVEN_AS_FRAME, source, reading)
    if not isinstance(source, str | Path):
        raise InputError(f"A table is a DataFrame or a file's path, not {type(source).__name__}.")
    return from_file(open_file(Path(source)), reading, wanted)


def from_file(file: Opened, reading: Reading, wanted: Collection[str]) -> Table:
    """Read a file's cells. In text and workbooks, a header stays the first row of them."""
    if not formats.holds_table(file.kind):
        raise InputError(
            f"{file.name} is {file.kind}, which simlab reads for links alone. Save the nodes' "
            "variables as a table, such as CSV."
        )
    if file.kind == formats.WORKBOOK:
        cells = grid.from_workbook(file, wanted, decimal_comma=reading.decimal == "comma")
        return Table(file.name, cells, reading)
    if file.kind == formats.TEXT:
        notes: list[str] = []
        cells, separator = grid.from_text(file.text(reading.encoding, notes), file.name, wanted)
        return Table(file.name, cells, reading, separator, notes)
    if file.kind == formats.R_DATA:
        return from_frame(file.name, _best_r_frame(file, wanted), reading)
    frame, labelled = statistical.read(file, wanted)
    table = from_frame(file.name, frame, reading)
    if labelled:
        table.notes.append(
            f"{', '.join(labelled)}: read as codes, not labels. A covariate becomes dummies "
            f"with {flag('categorical', 'COLUMN')}."
        )
    return table


def from_frame(name: str, frame: pd.DataFrame, reading: Reading) -> Table:
    """Make a table of a DataFrame, with its index as the first column.

    An index without a name of its own becomes the column `index`. That is left out if the frame has
    such a column already, or if it comes from a file and its index only counts the rows.
    """
    if frame.empty:
        raise InputError(f"{name} has no rows. Check that it is the right one.")
    if all(level is not None and level not in frame for level in frame.index.names):
        frame = frame.reset_index()
    else:
        index = frame.index.to_flat_index()
        only_counts = index.equals(pd.RangeIndex(len(frame))) and name != GIVEN_AS_FRAME
        if not only_counts and INDEX not in frame:
            frame = frame.set_axis(index.rename(INDEX)).reset_index()
    frame = frame.rename(columns=str)
    return Table(name, frame.set_axis(range(1, len(frame) + 1)), reading)


def with_header(table: Table) -> Table:
    """Take the first row for the header, unless the columns have names already."""
    if table.has_header:
        return table
    header = table.rows.iloc[0]
    rows = _without_repeated_header(table.rows.iloc[1:], header)
    if rows.empty:
        raise InputError(
            f"{table.name} has no rows below its header. Check that it is the right file."
        )
    ends_early = rows.iloc[:, -1] == ""
    if header.iloc[-1] == "" and table.separator == " " and not ends_early.any():
        header = pd.Series(
            np.roll(header, 1)
        )  # R writes no header for its first column, the row names
    named = replace(table, rows=rows.set_axis(list(header), axis=1))
    if header.iloc[-1] == "" and table.separator:
        raise InputError(
            f"{named.where((~ends_early).argmax())} has more fields than the header. "
            "Name every column, and put quotes around fields that hold the separator."
        )
    # A row of nominations is short if its node names few peers.
    if table.separator == " " and ends_early.any() and not table.reading.nominations:
        raise InputError(
            f"{named.where(ends_early.argmax())} has too few fields, and spaces do not show which "
            "is missing. Write NA in its place."
        )
    return named


def _without_repeated_header(rows: pd.DataFrame, header: pd.Series) -> pd.DataFrame:
    """Drop the rows that repeat the header, as where files were joined end to end."""
    candidates = rows[rows.iloc[:, -1] == header.iloc[-1]]  # one column is quick to compare
    return rows.drop(candidates.index[(candidates == header).all(axis=1)])


def _refuse_if_headerless(cells: Table, wanted: Collection[str]) -> None:
    """Refuse a table whose first row seems to hold values, and not the names of the columns.

    At least half of that row must be numbers. It still passes if it is pandas' 0, 1, 2, ..., or if
    one of its words is a wanted name, as in id,2019,2020, unless a wanted name is a decimal in it.
    """
    first_row = cells.rows.iloc[0]
    numeric = is_number(first_row)
    titles = [title for title in first_row if title]
    if numeric.mean() < 0.5 or titles == list(map(str, range(len(titles)))):
        return
    wants_a_decimal = any("." in name for name in set(first_row[numeric]).intersection(wanted))
    if wants_a_decimal or not count_shared(wanted, first_row[~numeric]):
        raise InputError(
            f"{cells.name} seems to have no header: its first line is {first_few(first_row)}. Add "
            "a line that names the columns, such as id,x,y, with the same separator."
        )


def _best_r_frame(file: Opened, wanted: Collection[str]) -> pd.DataFrame:
    """Return the data frame of an R file that has most of the wanted columns."""
    objects = r_objects.read_objects(file)
    frames = {name: value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    counts = {name: count_shared(frame.columns, wanted) for name, frame in frames.items()}
    best = [name for name in frames if counts[name] == max(counts.values())]
    if len(best) != 1:
        candidates = f" ({first_few(best)})" if best else ""
        raise InputError(
            f"{file.name} has {len(best)} data frames that could be the table{candidates}. "
            "Save the one that you mean with saveRDS."
        )
    return frames[best[0]]
