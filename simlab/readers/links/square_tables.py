"""Links from a table that is an adjacency matrix.

`cells` is a table whose first row may still be its header. A `grid` is all its cells as an array
of text, with any header as the first row.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.errors import InputError
from simlab.readers.labels import as_names, as_text, in_digits, numbering
from simlab.readers.links.links import Links, default_r_names, from_matrix
from simlab.readers.options import flag
from simlab.readers.tables.numbers import as_numbers
from simlab.readers.tables.table import INDEX, Table

# The most nodes of a matrix in a table, whose every entry is held as text.
_LARGEST_MATRIX = 5000
# A table with fewer rows or columns than this is taken for a list of pairs.
_SMALLEST_GRID = 3


class _Layout(NamedTuple):
    """A grid taken apart: the nodes' ids if it has any, the matrix's entries, and any warning."""

    ids: list[str] | None
    entries: np.ndarray
    notes: tuple[str, ...] = ()


def from_square(cells: Table) -> Links | None:
    """Read a matrix with ids above it, beside it, both or neither. Return None for other tables."""
    grid = _square_grid(cells)
    if grid is None:
        return None
    ids, entries, notes = _layout(cells, grid)
    if list(grid[0]) == default_r_names(len(entries)):
        ids = None
    ids_repeat = ids is not None and len(set(ids)) < len(ids)
    if entries.shape[0] != entries.shape[1] or ids_repeat:
        return None
    values = _values(cells, entries)
    if values is None:
        return None
    if ids is None and len(entries) == 3 and values.max() > 1:  # three links with their weights
        return None
    links = from_matrix(cells.name, values.reshape(entries.shape), ids)
    return links.noting(*cells.notes, *notes)


def _square_grid(cells: Table) -> np.ndarray | None:
    """Return a table's grid if it is square, give or take a line of ids, and otherwise None."""
    rows = cells.rows
    if cells.has_header and INDEX in rows and list(rows[INDEX]) == list(range(len(rows))):
        # An index that counts the rows holds ids only if the columns have the same ones.
        index_names_columns = set(map(str, rows[INDEX])) <= set(rows.columns)
        if not index_names_columns:
            rows = rows.drop(columns=INDEX)
    height, width = rows.shape
    height_with_header = height + 1 if cells.has_header else height
    if abs(height - width) > 1 or min(height_with_header, width) < _SMALLEST_GRID:
        return None
    if height > _LARGEST_MATRIX + 1:
        raise InputError(
            f"{cells.name}: a matrix may have {_LARGEST_MATRIX:,} rows. Save it as an edge list."
        )
    grid = rows.astype(str).fillna("NA").to_numpy(object)
    if cells.has_header:
        grid = np.vstack([rows.columns, grid])
    # R writes no cell for the top left corner, so its header must move one place to the right.
    if grid[0, -1] == "" and len(set(grid[0])) == len(grid):
        grid[0] = np.roll(grid[0], 1)
    return grid


def _layout(cells: Table, grid: np.ndarray) -> _Layout:
    """Split a grid into ids and entries. An extra row holds ids above, an extra column beside."""
    height, width = grid.shape
    if height == width:
        return _layout_of_square(cells, grid)
    if height != width + 1:
        return _Layout(list(grid[:, 0]), grid[:, 1:])
    ids = _plain_labels(grid[0])
    if (np.diff(numbering(pd.Index(ids, dtype=str)).numbers) < 0).any():
        warning = (
            f"Warning: the ids above {cells.name} are not in order, and its rows have none. "
            "They are taken to be in the order of the columns."
        )
        return _Layout(ids, grid[1:], (warning,))
    return _Layout(ids, grid[1:])


def _layout_of_square(cells: Table, grid: np.ndarray) -> _Layout:
    """Take apart an exactly square grid, which has ids both above and beside it, or none.

    The columns are put in the order of the rows. Ids that differ between the two are refused.
    """
    above = _plain_labels(grid[0, 1:])
    beside = _plain_labels(grid[1:, 0])
    numbers_above = list(map(str, numbering(pd.Index(above, dtype=str)).numbers))
    if numbers_above == beside:  # as with id1 above the matrix and 1 beside it
        above = numbers_above
    all_differ = len(set(above)) == len(above)
    if all_differ and set(above) == set(beside):
        column_order = pd.Index(above).get_indexer(beside)
        return _Layout(list(grid[1:, 0]), grid[1:, 1:][:, column_order])

    mostly_agree = len(above) > 3 and len(set(above) & set(beside)) > len(above) / 2
    if cells.has_header or (all_differ and mostly_agree):
        on_one_side = set(above) ^ set(beside)
        raise InputError(
            f"{cells.name} looks like a matrix, but its rows and columns have different ids, such "
            f"as {min(on_one_side or above)}. Make them agree, or name an edge list's columns with "
            f"{flag('source', 'COLUMN')} {flag('target', 'COLUMN')}."
        )
    return _Layout(None, grid)


def _plain_labels(cells: np.ndarray) -> list[str]:
    """Return ids without the letter that R or Stata puts before a number, or its leading zeros."""
    names = pd.Index(as_names(cells).astype(object), dtype=str).fillna("")
    labels = pd.Series(in_digits(names))
    plain = labels.str.replace(r"^[XVv]?0*(?=\d+$)", "", regex=True)
    return list(plain if plain.is_unique else labels)


def _values(cells: Table, entries: np.ndarray) -> Floats | None:
    """Parse a matrix's entries row by row, or return None if they are words.

    An empty entry is 0, and so is a missing value on the diagonal.
    """
    diagonal = entries.diagonal()
    np.fill_diagonal(entries, np.where(pd.isna(as_text(diagonal)), "0", diagonal))
    # The entries are parsed as one long column. An error quotes its name, and its index as the row.
    column = pd.DataFrame({"an entry": np.where(entries == "", "0", entries).ravel()})
    column.index = np.repeat(cells.rows.index[-len(entries) :], len(entries))
    # The user's codes for no link become NaN if they are words. Numbers stay, for `with_weights`.
    worded_codes = [code for code in cells.reading.link_codes if not code[-1:].isdigit()]
    return as_numbers(replace(cells, rows=column).with_missing(worded_codes), "an entry", "edges")
