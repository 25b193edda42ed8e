"""Links in a table: an edge list, an adjacency matrix, or columns of nominations."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from simlab.core.arrays import Floats
from simlab.core.errors import InputError
from simlab.readers.links import Links, from_matrix
from simlab.readers.numbers import as_numbers
from simlab.readers.table import INDEX, Table, as_text, matching_columns, with_header

OTHER_HEADERS = (("from", "to"), ("ego", "alter"), ("sender", "receiver"), ("src", "dst"))
_LARGEST_MATRIX = 5000


def from_cells(cells: Table) -> Links:
    """An edge list or a matrix, whichever it is."""
    reading, rows = cells.reading, cells.rows
    if pd.api.types.is_integer_dtype(rows.columns):
        header = Table(cells.name, pd.DataFrame(columns=list(rows.iloc[0])), reading)
    else:
        header = cells
    pairs = [(reading.source, reading.target)]
    pairs += OTHER_HEADERS if pairs == [("source", "target")] else []
    for pair in pairs:
        if pair[0] in header and pair[1] in header:
            return _edge_list(with_header(cells), *pair)
    if links := _matrix(cells, has_header=header is cells):
        return links
    if (
        header is not cells
        and rows.shape[1] in (2, 3)
        and rows.iloc[0, :2].str.fullmatch(r"\d+(\.0+)?").all()
    ):
        if rows.shape[1] == 3 and reading.weights == "auto":
            raise InputError(
                f"{cells.name} has no header, so its third column could be anything. Add a header, "
                "or give --weights values or --weights none."
            )
        titles = ["source", "target", "weight"][: rows.shape[1]]
        return _edge_list(replace(cells, rows=rows.set_axis(titles, axis=1)), *titles[:2])
    raise InputError(
        f"{cells.name} is not a square matrix, and has no columns named {reading.source} and "
        f"{reading.target}; it begins {', '.join(map(str, header.rows.columns[:12]))}. Name the "
        "columns with --source COLUMN --target COLUMN, or with --nominations A,B,C if each row "
        "lists a node's peers."
    )


def from_nominations(table: Table) -> Links:
    reading = table.reading
    names = matching_columns(table, reading.nominations)
    columns = [table.ids(name, "nominations") for name in names]
    notes = [*table.notes, f"Nominations are read from {', '.join(names)}."]
    own = table.ids(reading.id, "id")
    target = union_categoricals(columns)
    codes = as_text(reading.missing).categories.difference(own.categories)
    nobody = target.categories.intersection(codes.union(as_text(reading.nobody).categories))
    target = target.remove_categories(nobody)
    chosen = np.sort(target.codes.reshape(len(columns), -1), axis=0)
    twice = pd.Series(chosen[1:][(chosen[1:] == chosen[:-1]) & (chosen[1:] >= 0)]).value_counts()
    if not reading.nobody and len(twice) and twice.iloc[0] > max(3, 0.1 * len(own)):
        code = target.categories[twice.index[0]]
        if code in own.categories:
            raise InputError(
                f"{table.name}: many rows name {code} several times, and it is also an id. If it "
                f"stands for nobody, give --nobody {code}; if not, --nobody NA."
            )
        target = target.remove_categories([code])
    rounds = np.tile(np.arange(len(own)), len(columns))
    group = table.ids(reading.group, "group")[rounds] if reading.group else None
    return Links(table.name, own[rounds], target, group=group, table=table, notes=notes)


def _edge_list(table: Table, source: str, target: str) -> Links:
    reading, notes = table.reading, list(table.notes)
    ends = table.ids(source, "source"), table.ids(target, "target")
    if (nameless := ends[0].isna() & ~ends[1].isna()).any():
        raise InputError(
            f"{table.where(nameless.argmax())}: {source} is missing. Fill it in, or remove it."
        )
    if blank := ends[1].isna().sum():
        notes.append(f"{table.name}: {blank:,} rows with no {target} are no link.")
    column = "weight" if reading.weights in ("auto", "values", "none") else reading.weights
    values = None
    if column in table or reading.weights not in ("auto", "none"):
        values = np.where(ends[1].isna(), 0, _weights(table, column))
    group = table.ids(reading.group, "group") if reading.group in table and reading.group else None
    return Links(table.name, *ends, values, group, table=table, notes=notes)


def _weights(table: Table, column: str) -> Floats:
    if table.reading.weights == "none":  # but a row of weight zero is no link
        return np.asarray(table.text(column, "weights") != "0", dtype=float)
    values = as_numbers(table, column, "weights")
    if values is None:
        raise InputError(f"{table.name}: {column} holds words. Give numbers, or --weights none.")
    declared = (
        ~table.text(column, "weights").notna() & as_text(table.cells(column, "weights")).notna()
    )
    return np.where(declared, 0, values)


def _matrix(cells: Table, has_header: bool) -> Links | None:
    """With ids above it, beside it, both or neither. None if the cells are no square."""
    rows = cells.rows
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
    above, beside = _labels(grid[0, 1:]), _labels(grid[1:, 0])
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
    else:
        ids, body = list(grid[:, 0]), grid[:, 1:]
    if list(grid[0]) == [f"V{k + 1}" for k in range(len(body))]:
        ids = None
    if body.shape[0] != body.shape[1] or (ids and len(set(ids)) < len(ids)):
        return None
    np.fill_diagonal(body, np.where(pd.isna(as_text(body.diagonal())), "0", body.diagonal()))
    entries = pd.DataFrame({"an entry": np.where(body == "", "0", body).ravel()})
    entries.index = np.repeat(rows.index[-len(body) :], len(body))
    reading = cells.reading.model_copy(update={"missing": ()})  # which `weighed` applies
    values = as_numbers(replace(cells, rows=entries, reading=reading), "an entry", "edges")
    if values is None or (ids is None and len(body) == 3 and values.max() > 1):
        return None
    return replace(from_matrix(cells.name, values.reshape(body.shape), ids), notes=cells.notes)


def _labels(cells: np.ndarray) -> list[str]:
    """Without the letter that R or Stata puts before a number, or its leading zeros."""
    labels = pd.Series(as_text(cells)).astype(object).fillna("")
    plain = labels.str.replace(r"^[XVv]?0*(?=\d+$)", "", regex=True)
    return list(plain if plain.is_unique else labels)
