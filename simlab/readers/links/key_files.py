"""A key file, which lists the ids of a matrix's rows in their order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.labels import as_names, first_few, folded, numbering, relabelled
from simlab.readers.links.links import Links
from simlab.readers.options import Reading
from simlab.readers.tables.sources import read_cells, with_header
from simlab.readers.tables.table import Table, is_number


def with_ids_from_key(links: Links, reading: Reading) -> Links:
    """Replace the nodes' numbers by the ids that the file `reading.key` lists.

    The first id is that of node 1, or of node 0 if there is such a node.
    """
    linked = links.source.categories.union(links.target.categories)
    numbers = numbering(linked if links.nodes is None else links.nodes.categories).numbers
    if (numbers < 0).any():
        raise InputError(
            f"{links.name} has ids of its own, such as {first_few(linked)}. Leave out the key."
        )
    first = 0 if 0 in numbers else 1
    declared_count = None if links.nodes is None else len(numbers)

    key = read_cells(reading.key, reading, [reading.id])
    ids = as_names(_listed_ids(key, declared_count))
    node_count = numbers.max() - first + 1
    if len(ids) < node_count or declared_count not in (None, len(ids)):
        raise InputError(
            f"{key.name} lists {len(ids):,} ids, and {links.name} has {node_count:,} "
            "nodes. A key has one id for each, in their order."
        )
    if len(ids.categories) < len(ids):
        raise InputError(
            f"{key.name} has a blank id, or an id twice. Give each row an id of its own."
        )

    labels = np.asarray(ids, dtype=object)
    source, target = (
        relabelled(end.codes, labels[numbering(end.categories).numbers - first])
        for end in (links.source, links.target)
    )
    note = f"The nodes {first}, {first + 1}, ... of {links.name} have their ids from {key.name}."
    return replace(
        links.noting(note), source=source, target=target, nodes=ids, aliases={}, numbered=False
    )


def _listed_ids(key: Table, node_count: int | None) -> pd.Series:
    """Return a key file's ids: its only row, its only column, or the one named by the option `id`.

    `node_count`, if it is known, helps to tell whether a lone column has a header.
    """
    rows = key.rows
    id_column = key.reading.id
    if len(rows) == 1 and not key.has_header:
        return rows.iloc[0]
    if rows.shape[1] == 2 and not key.has_header and rows.iloc[0, 0] == "":  # R's row numbers
        return rows.iloc[1:, 1]
    if rows.shape[1] > 1:
        return with_header(key).cells(id_column, "id")

    column = rows.iloc[:, 0]
    if key.has_header:
        return column
    numeric = is_number(column)
    starts_with_header = (
        folded(column.iloc[0]) == folded(id_column)
        or (numeric[1:].all() and not numeric[0])
        or len(column) - 1 == node_count
    )
    return column.iloc[1:] if starts_with_header else column
