"""Links in a table that is no edge list: an adjacency matrix, or columns of nominations."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from simlab.core.errors import InputError
from simlab.readers.labels import as_names, as_text, in_digits, numbers
from simlab.readers.links.links import Links, from_matrix
from simlab.readers.options import flag
from simlab.readers.tables.numbers import as_numbers
from simlab.readers.tables.table import INDEX, Table, matching_columns

_LARGEST_MATRIX = 5000


def from_nominations(table: Table) -> Links:
    reading = table.reading
    names = matching_columns(table, reading.nominations)
    columns = [table.ids(name, "nominations") for name in names]
    notes = [*table.notes, f"Nominations are read from {', '.join(names)}."]
    own = table.ids(reading.id, "id")
    target = union_categoricals(columns)
    codes = as_text(reading.missing + reading.no_link).categories.difference(own.categories)
    nobody = target.categories.intersection(codes.union(as_text(reading.nobody).categories))
    target = target.remove_categories(nobody)
    chosen = np.sort(target.codes.reshape(len(columns), -1), axis=0)
    twice = pd.Series(chosen[1:][(chosen[1:] == chosen[:-1]) & (chosen[1:] >= 0)]).value_counts()
    if not reading.nobody and len(twice) and twice.iloc[0] > max(3, 0.1 * len(own)):
        code = target.categories[twice.index[0]]
        if code in own.categories:
            raise InputError(
                f"{table.name}: many rows name {code} several times, and it is also an id. If it "
                f"stands for nobody, give {flag('nobody', code)}; if not, --nobody NA."
            )
        target = target.remove_categories([code])
    rounds = np.tile(np.arange(len(own)), len(columns))
    group = table.ids(reading.group, "group")[rounds] if reading.group else None
    coarse = any(map(table.is_coarse, [reading.id, *names]))
    return Links(
        table.name, own[rounds], target, group=group, coarse=coarse, table=table, notes=notes
    )


def from_square(cells: Table) -> Links | None:
    """With ids above it, beside it, both or neither. None if the cells are no square."""
    rows, has_header = cells.rows, cells.has_header
    if has_header and INDEX in rows and list(rows[INDEX]) == list(range(len(rows))):
        rows = rows if set(map(str, rows[INDEX])) <= set(rows.columns) else rows.drop(columns=INDEX)
    if abs(len(rows) - rows.shape[1]) > 1 or min(len(rows) + has_header, rows.shape[1]) < 3:
        return None
    if len(rows) > _LARGEST_MATRIX + 1:
        raise InputError(
            f"{cells.name}: a matrix may have {_LARGEST_MATRIX:,} rows. Save it as an edge list."
        )
    grid = rows.astype(str).fillna("NA").to_numpy(object)
    grid = np.vstack([rows.columns, grid]) if has_header else grid
    if grid[0, -1] == "" and len(set(grid[0])) == len(grid):  # R leaves out the corner
        grid[0] = np.roll(grid[0], 1)
    notes = list(cells.notes)
    above, beside = _labels(grid[0, 1:]), _labels(grid[1:, 0])
    if (bare := list(map(str, numbers(pd.Index(above, dtype=str))[0]))) == beside:  # id1 above 1
        above = bare
    if len(grid) == grid.shape[1] and len(set(above)) == len(above) and set(above) == set(beside):
        order = pd.Index(above).get_indexer(beside)
        ids, body = list(grid[1:, 0]), grid[1:, 1:][:, order]
    elif len(grid) == grid.shape[1]:
        if has_header or (
            len(set(above)) == len(above) > 3 and len(set(above) & set(beside)) > len(above) / 2
        ):
            stray = sorted(set(above) ^ set(beside) or above)[0]
            raise InputError(
                f"{cells.name} looks like a matrix, but its rows and columns have different ids, "
                f"such as {stray}. Make them agree, or name an edge list's columns with --source "
                "COLUMN --target COLUMN."
            )
        ids, body = None, grid
    elif len(grid) == grid.shape[1] + 1:
        ids, body = _labels(grid[0]), grid[1:]
        if (np.diff(numbers(pd.Index(ids, dtype=str))[0]) < 0).any():
            notes.append(
                f"Warning: the ids above {cells.name} are not in order, and its rows have none. "
                "They are taken to be in the order of the columns."
            )
    else:
        ids, body = list(grid[:, 0]), grid[:, 1:]
    if list(grid[0]) == [f"V{k + 1}" for k in range(len(body))]:
        ids = None
    if body.shape[0] != body.shape[1] or (ids and len(set(ids)) < len(ids)):
        return None
    np.fill_diagonal(body, np.where(pd.isna(as_text(body.diagonal())), "0", body.diagonal()))
    entries = pd.DataFrame({"an entry": np.where(body == "", "0", body).ravel()})
    entries.index = np.repeat(rows.index[-len(body) :], len(body))
    words = [code for code in cells.reading.link_codes if not code[-1:].isdigit()]
    reading = cells.reading.model_copy(update={"missing": words})  # `weighed` applies the others
    values = as_numbers(replace(cells, rows=entries, reading=reading), "an entry", "edges")
    if values is None or (ids is None and len(body) == 3 and values.max() > 1):
        return None
    return replace(from_matrix(cells.name, values.reshape(body.shape), ids), notes=notes)


def _labels(cells: np.ndarray) -> list[str]:
    """Without the letter that R or Stata puts before a number, or its leading zeros."""
    labels = pd.Series(in_digits(pd.Index(as_names(cells).astype(object), dtype=str).fillna("")))
    plain = labels.str.replace(r"^[XVv]?0*(?=\d+$)", "", regex=True)
    return list(plain if plain.is_unique else labels)
