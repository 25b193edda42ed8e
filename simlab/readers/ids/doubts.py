"""Signs that files which can be read are still not read as their author meant."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from simlab.core.arrays import Ints
from simlab.core.errors import InputError
from simlab.readers.ids.nodes import Nodes
from simlab.readers.labels import folded, numbers, places
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag, some
from simlab.readers.tables.numbers import among, as_codes, as_numbers
from simlab.readers.tables.table import INDEX, Table


def refuse_coarse_ids(nodes: Nodes, links: Links | None, reading: Reading) -> None:
    """A Stata float rounds an id above 16,777,216 to a neighbour's, unless it has room for all."""
    if not (nodes.coarse or (links and links.coarse)) or reading.match != "auto":
        return
    sides = [nodes.ids, *([links.source, links.target] if links else [])]
    values = np.concatenate([numbers(side.categories)[0] for side in sides])
    if nodes.table is None or nodes.ids_repeat or (values.astype(np.float32) != values).any():
        name = links.name if links and links.coarse else nodes.table and nodes.table.name
        raise InputError(
            f"{name} stores ids such as {values.max()} as floats, which round those above "
            "16,777,216 to other people's. Make them again from the originals, as long, double or "
            f"text. If none was rounded, give {flag('match', 'ids')}."
        )


def half_of_undirected(name: str, adjacency: sparse.csr_array) -> list[str]:
    """Such a list has no cycle if it is in any order, and no link returned even if it is not."""
    size, count = adjacency.shape[0], adjacency.nnz
    if count < 3 or adjacency.multiply(adjacency.T).nnz:
        return []
    if count < 2 * size and connected_components(adjacency, connection="strong")[0] < size:
        return []
    return [
        f"No link of {name} is returned, as if it listed each pair of an undirected network once. "
        "If so, give --directed false."
    ]


def unused_groups(
    nodes: Nodes, links: Links, source: Ints, target: Ints, reading: Reading
) -> list[str]:
    """A column of both tables in which a link is like neither end: it is of another school."""
    edges, table = links.table, nodes.table
    if not edges or not table or edges is table or reading.group or reading.nominations:
        return []
    own = {reading.id, reading.source, reading.target, reading.weights, INDEX, *_NOT_GROUPS}
    for name in (
        c for c in links.further if c and c in table and folded(c) not in map(folded, own)
    ):
        theirs, ours = edges.text(name, "group"), table.text(name, "group")
        unknown = places(ours.categories, theirs.categories) < 0
        stray = np.append(unknown, False)[theirs.codes] & (source >= 0) & (target >= 0)
        if stray.any() and not unknown.all() and len(ours.categories) <= len(nodes.ids) / 2:
            return [
                f"Warning: {stray.sum():,} links have a {name} that no node has "
                f"({some(theirs.categories[unknown])}), and are used all the same. To drop them, "
                f"give {flag('group', name)}."
            ]
    return []


_NOT_GROUPS = ("id", "label", "name", "type", "weight")


def shared_codes(table: Table, links: Links | None, names: Mapping[str, str]) -> list[str]:
    """Codes meant for the links, such as 9 and 10, that are also marks. `names` has the options."""
    reading = table.reading
    if not (links and links.codes_met and reading.missing) or reading.no_link:
        return []
    plain = Table(
        table.name, table.rows, reading.model_copy(update={"missing": ()}), table.separator
    )
    remedy = flag("no_link", *reading.missing)
    for name, option in names.items():
        try:
            values = as_numbers(plain, name, option)
        except InputError:  # words among the numbers, which other codes account for
            continue
        if values is None or not (hit := among(values, np.array(links.codes_met))).any():
            continue
        rest = np.unique(values[np.isfinite(values) & ~among(values, as_codes(reading.missing))])
        step, code = np.diff(rest).max(initial=1), values[hit][0]
        if len(rest) and rest[0] - step <= code <= rest[-1] + step:
            raise InputError(
                f"The code {code:g} is declared missing, and occurs in the links. But in {name} it "
                f"looks like an ordinary value. If the codes are for the links alone, give "
                f"{remedy} in their place. If they are for both, give that as well."
            )
        return [f"The code {code:g} is missing in {name} too. For the links alone, give {remedy}."]
    return []


def of_the_table(nodes: Nodes, table: Table | None, reading: Reading) -> list[str]:
    notes = []
    if (
        table
        and not reading.group
        and "group" in table
        and table.text("group", "group").codes.max() > 0
    ):
        notes.append(
            f"{table.name} has a column named group, but is read as one network. To make each "
            "group a network of its own, give --group group."
        )
    ids = nodes.ids.categories
    odd = ids[~ids.str.fullmatch(r"-?[0-9]+|\d(\.\d+)?e\+\d\d")]
    if 0 < len(odd) < len(ids) / 2:
        notes.append(f"Most ids are whole numbers, but {len(odd):,} not, such as '{odd[0]}'.")
    return notes
