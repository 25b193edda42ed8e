"""Signs that files which can be read are still not read as their author meant.

Each check returns its notes for the user, or raises `InputError`. `reading` holds the user's
options. A code is a value that the user declared to mean missing or no link, such as 9 or -99.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import InputError
from simlab.readers.ids.nodes import Nodes
from simlab.readers.labels import first_few, folded, looked_up, numbering, places
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag
from simlab.readers.tables.numbers import among, as_codes, as_numbers
from simlab.readers.tables.table import INDEX, Table

# Columns that a node table and an edge list may both have, although they name no groups.
_NOT_GROUPS = ("id", "label", "name", "type", "weight")
# With fewer links than this, it is no sign of anything that none is reciprocated.
_FEWEST_TELLING_LINKS = 3


def refuse_coarse_ids(nodes: Nodes, links: Links | None, reading: Reading) -> None:
    """Refuse ids stored as 32-bit floats, as Stata does, and large enough (2²⁴) to be rounded.

    They pass if the user has said how to match them, or if a node table shows no sign of rounding:
    no id repeats, and every id of the table and the links is exact as a 32-bit float.
    """
    links_are_coarse = links is not None and links.coarse
    if not (nodes.coarse or links_are_coarse) or reading.match != "auto":
        return
    sides = [nodes.ids] if links is None else [nodes.ids, links.source, links.target]
    numbers = np.concatenate([numbering(side.categories).numbers for side in sides])
    all_fit = (numbers.astype(np.float32) == numbers).all()
    if nodes.table is not None and not nodes.ids_repeat and all_fit:
        return
    at_fault = links if links_are_coarse else nodes.table
    assert at_fault is not None
    raise InputError(
        f"{at_fault.name} stores ids such as {numbers.max()} as floats, which round those above "
        "16,777,216 to other people's. Make them again from the originals, as long, double or "
        f"text. If none was rounded, give {flag('match', 'ids')}."
    )


def half_of_undirected(name: str, adjacency: sparse.csr_array) -> list[str]:
    """Return a note if the links look like an undirected network with each pair listed once.

    No link is reciprocated in such a list, and if the lower id always comes first it has no cycle
    either. With under two links for each node, the first sign could be chance, so both are needed.
    """
    size = adjacency.shape[0]
    if adjacency.nnz < _FEWEST_TELLING_LINKS or adjacency.multiply(adjacency.T).nnz:
        return []
    if adjacency.nnz < 2 * size:
        # Without a cycle, every node is a strongly connected component of its own.
        has_cycle = connected_components(adjacency, connection="strong")[0] < size
        if has_cycle:
            return []
    return [
        f"No link of {name} is returned, as if it listed each pair of an undirected network once. "
        f"If so, give {flag('directed', 'false')}."
    ]


def links_of_unknown_groups(
    nodes: Nodes, links: Links, source: Ints, target: Ints, reading: Reading
) -> list[str]:
    """Return a warning if some links seem to be of a group, such as a school, that no node is in.

    The sign is a column of both tables, not named as the group, in which those links have a value
    that no node has. `source` and `target` hold the rows of each link's ends, or −1.
    """
    if links.table is None or nodes.table is None or links.table is nodes.table:
        return []
    if reading.group or reading.nominations:
        return []
    taken = {reading.id, reading.source, reading.target, reading.weights, INDEX, *_NOT_GROUPS}
    for name in links.unused_columns:
        if name not in nodes.table or folded(name) in map(folded, taken):
            continue
        of_links = links.table.text(name, "group")
        of_nodes = nodes.table.text(name, "group")
        unknown = places(of_nodes.categories, of_links.categories) < 0
        stray = looked_up(unknown, of_links.codes, absent=False) & (source >= 0) & (target >= 0)
        could_be_groups = len(of_nodes.categories) <= len(nodes.ids) / 2
        if stray.any() and not unknown.all() and could_be_groups:
            return [
                f"Warning: {stray.sum():,} links have a {name} that no node has "
                f"({first_few(of_links.categories[unknown])}), and are used all the same. To drop "
                f"them, give {flag('group', name)}."
            ]
    return []


def codes_shared_with_links(
    table: Table, links: Links | None, columns: Mapping[str, str]
) -> list[str]:
    """Check the codes for missing values that occur both in the links and in a variable.

    Codes meant for the links, such as 9 and 10, may be ordinary values of a variable, such as a
    grade. They are refused if they lie among its other values, and noted otherwise. `columns` maps
    each variable to the option that named it, for error messages.
    """
    reading = table.reading
    if links is None or not links.codes_met or not reading.missing or reading.no_link:
        return []
    as_written = table.with_missing(())
    remedy = flag("no_link", *reading.missing)
    for name, option in columns.items():
        try:
            values = as_numbers(as_written, name, option)
        except InputError:  # words among the numbers, which other codes account for
            continue
        if values is None:
            continue
        shared = values[among(values, np.array(links.codes_met))]
        if not len(shared):
            continue
        code = shared[0]
        ordinary = values[np.isfinite(values) & ~among(values, as_codes(reading.missing))]
        if _lies_among(code, np.unique(ordinary)):
            raise InputError(
                f"The code {code:g} is declared missing, and occurs in the links. But in {name} it "
                f"looks like an ordinary value. If the codes are for the links alone, give "
                f"{remedy} in their place. If they are for both, give that as well."
            )
        return [f"The code {code:g} is missing in {name} too. For the links alone, give {remedy}."]
    return []


def _lies_among(value: float, distinct: Floats) -> bool:
    """Tell whether a value is in the range of sorted ones, give or take 1 or their widest gap."""
    if not len(distinct):
        return False
    gap = np.diff(distinct).max(initial=1)
    return distinct[0] - gap <= value <= distinct[-1] + gap


def unused_group_column(table: Table | None, reading: Reading) -> list[str]:
    """Return a note if a table has a column named group, with several values, that is not used."""
    if table is None or reading.group or "group" not in table:
        return []
    if len(table.text("group", "group").categories) < 2:
        return []
    return [
        f"{table.name} has a column named group, but is read as one network. To make each "
        f"group a network of its own, give {flag('group', 'group')}."
    ]


def odd_ids(nodes: Nodes) -> list[str]:
    """Return a note if most ids are whole numbers but some are not, as after a typing error."""
    ids = nodes.ids.categories
    odd = ids[~ids.str.fullmatch(r"-?[0-9]+|\d(\.\d+)?e\+\d\d")]
    if 0 < len(odd) < len(ids) / 2:
        return [f"Most ids are whole numbers, but {len(odd):,} not, such as '{odd[0]}'."]
    return []
