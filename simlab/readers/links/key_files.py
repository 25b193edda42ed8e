"""A key file, which lists the ids of a matrix's rows in their order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.labels import as_names, folded, numbers, relabelled
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, some
from simlab.readers.tables.table import is_number, read_cells, with_header


def keyed(links: Links, reading: Reading) -> Links:
    """With the key's ids for the links' numbers, which count from 1 unless there is a 0."""
    declared = links.nodes is not None
    named = links.source.categories.union(links.target.categories)
    counted, _ = numbers(named if links.nodes is None else links.nodes.categories)
    if (counted < 0).any():
        raise InputError(
            f"{links.name} has ids of its own, such as {some(named)}. Leave out the key."
        )
    first = int(0 not in counted)
    name, ids = _ids(reading, len(counted) if declared else None)
    if len(ids) <= counted.max() - first or (declared and len(ids) != len(counted)):
        raise InputError(
            f"{name} lists {len(ids):,} ids, and {links.name} has {counted.max() - first + 1:,} "
            "nodes. A key has one id for each, in their order."
        )
    if len(ids.categories) < len(ids):
        raise InputError(f"{name} has a blank id, or an id twice. Give each row an id of its own.")
    labels = np.asarray(ids, dtype=object)
    source, target = (
        relabelled(end.codes, labels[numbers(end.categories)[0] - first])
        for end in (links.source, links.target)
    )
    note = f"The nodes {first}, {first + 1}, ... of {links.name} have their ids from {name}."
    return replace(
        links.noting(note), source=source, target=target, nodes=ids, aliases={}, numbered=False
    )


def _ids(reading: Reading, count: int | None) -> tuple[str, pd.Categorical]:
    """The column named as the ids are, or the only one, which may lack a header."""
    cells = read_cells(reading.key, reading, [reading.id])
    rows = cells.rows
    if len(rows) == 1 and not cells.has_header:
        return cells.name, as_names(rows.iloc[0])
    if rows.shape[1] == 2 and not cells.has_header and rows.iloc[0, 0] == "":  # R's row numbers
        return cells.name, as_names(rows.iloc[1:, 1])
    if rows.shape[1] > 1:
        return cells.name, as_names(with_header(cells).cells(reading.id, "id"))
    column = rows.iloc[:, 0]
    if not cells.has_header:
        digits = is_number(column)
        worded = folded(column.iloc[0]) == folded(reading.id) or (
            digits[1:].all() and not digits[0]
        )
        column = column.iloc[1:] if worded or len(column) - 1 == count else column
    return cells.name, as_names(column)
