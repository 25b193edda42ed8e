"""From nodes and links to a graph, with a count of all that is dropped.

`kept` marks the rows of the node table that stay in the sample, which are those with no missing
value. Here n stands for their number, and L for that of the links that were read. `reading` holds
the user's options.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.arrays import Bools, Ints
from simlab.core.errors import InputError
from simlab.core.network import Network, SparseStack
from simlab.core.text import counted
from simlab.readers.ids import doubts
from simlab.readers.ids.alignment import Aligned, align
from simlab.readers.ids.nodes import Nodes, repeats, without_duplicates
from simlab.readers.labels import first_few, ranks
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag

# More networks than this are left in one sparse matrix, and not cut into a matrix each.
_MOST_HELD_APART = 2000


@dataclass(frozen=True)
class Graph:
    """The nodes that are kept, and the links among them.

    Networks are ordered by size and then by name, and the nodes of each by id.

    Attributes
    ----------
    adjacency
        The links' weights, (n, n), with a block on the diagonal for each network.
    sizes
        The number of nodes in each network.
    rows
        Each node's position in the node table, or among the nodes that the links name, (n).
    notes
        What the user should know about how the links were read, matched and dropped.
    subgroup
        The number of each node's known group inside its network, (n), if there are such groups.
    """

    adjacency: sparse.csr_array
    sizes: Ints
    rows: Ints
    notes: list[str]
    subgroup: Ints | None = None

    @cached_property
    def blocks(self) -> list[sparse.csr_array]:
        """The adjacency matrix of each network."""
        bounds = pairwise(np.cumsum([0, *self.sizes]))
        return [self.adjacency[start:stop, start:stop] for start, stop in bounds]

    def network(self) -> Network:
        """Return the graph as the `Network` that DGPs and estimators work on."""
        if len(self.sizes) > _MOST_HELD_APART:
            return Network([SparseStack(self.adjacency, self.sizes)], self.subgroup)
        return Network.from_graphs(self.blocks, self.subgroup)


def build_graph(nodes: Nodes, links: Links | None, kept: Bools, reading: Reading) -> Graph:
    """Match the links with the nodes, and drop the nodes that are not `kept` with their links."""
    notes = [] if links is None else [*links.notes]
    doubts.refuse_coarse_ids(nodes, links, reading)
    ids_may_repeat = links is None or links.group is not None
    nodes = without_duplicates(nodes, kept, by_group=ids_may_repeat, notes=notes)
    rows = _ordered_rows(nodes, kept)
    sizes = np.bincount(pd.factorize(nodes.group_codes[rows])[0])
    summary = f"{len(rows):,} nodes in {counted(len(sizes), 'network')}"
    if links is None:
        notes.append(f"{summary}, and no links.")
        return Graph(sparse.csr_array((len(rows), len(rows))), sizes, rows, notes)

    ends = align(nodes, links, reading)
    used, dropped = _usable_links(nodes, links, ends, kept, reading, notes)
    notes += ends.notes
    node_of_row = np.full(len(nodes.ids), -1)
    node_of_row[rows] = np.arange(len(rows))
    adjacency, dropped["repeated"] = _adjacency(
        links, used, node_of_row[ends.source[used]], node_of_row[ends.target[used]], len(rows)
    )
    if not (reading.directed and links.directed):
        adjacency = adjacency.maximum(adjacency.T).tocsr()
    elif not reading.nominations:
        notes += doubts.half_of_undirected(links.name, adjacency)
    notes += doubts.links_of_unknown_groups(nodes, links, ends.source, ends.target, reading)
    notes.append(f"{summary}, {_summary_of_links(adjacency, dropped)}")
    return Graph(adjacency, sizes, rows, notes)


def _ordered_rows(nodes: Nodes, kept: Bools) -> Ints:
    """Return the kept rows, ordered by their network's size, then its name, and then their id."""
    rows = np.flatnonzero(kept)
    group = nodes.group_codes[rows]
    by_size = np.bincount(group)[group]
    by_name = group if nodes.group is None else ranks(nodes.group)[rows]
    by_id = ranks(nodes.ids)[rows]
    return rows[np.lexsort((by_id, by_name, by_size))]


def _usable_links(
    nodes: Nodes, links: Links, ends: Aligned, kept: Bools, reading: Reading, notes: list[str]
) -> tuple[Ints, dict[str, int]]:
    """Return the positions of the links to use, and the number dropped for each reason.

    `ends` holds the rows of each link's source and target, or −1. A link across groups is refused,
    unless the user asked to drop those. Any warning is added to `notes`.
    """
    source, target, _ = ends
    given = ~links.target.isna()
    if links.values is not None:
        given &= links.values > 0
    foreign = given & _of_other_groups(nodes, links, source, notes)
    known = given & ~foreign & (source >= 0) & (target >= 0)
    across = known & (nodes.group_codes[source] != nodes.group_codes[target])
    if across.any() and reading.across_groups == "refuse":
        first = across.argmax()
        raise InputError(
            f"{links.where(first)}: the link from {links.source[first]} to {links.target[first]} "
            f"joins two groups ({across.sum():,} do in all). Drop such links with "
            f"{flag('across_groups', 'drop')}, or leave out {flag('group', 'COLUMN')}."
        )
    both_kept = known & ~across & kept[source] & kept[target]
    used = np.flatnonzero(both_kept & (source != target))
    if not len(used):
        raise InputError(
            f"No link of {links.name} joins two different nodes that are kept. Check that the "
            "links and the nodes have the same ids."
        )
    dropped = {
        "of groups outside the node table": foreign.sum(),
        "to or from ids outside the node table": (given & ~foreign & ~known).sum(),
        "across groups": across.sum(),
        "to or from rows with missing values": (known & ~across & ~both_kept).sum(),
        "from a node to itself": both_kept.sum() - len(used),
    }
    return used, dropped


def _of_other_groups(nodes: Nodes, links: Links, source: Ints, notes: list[str]) -> Bools:
    """Tell which links state a group that no node is in, or that is not their source's, (L).

    Such links occur when ids restart in each school, and the table has only some of the schools.
    `source` holds the row of each link's source. Any warning is added to `notes`.
    """
    link_groups = nodes.groups_of(links.group)
    if link_groups is None or links.group is None or nodes.group is None:
        return np.zeros(len(source), dtype=bool)
    stated = links.group.codes >= 0
    source_groups = np.where(source < 0, -1, nodes.group_codes[source])
    if (link_groups >= 0).any():
        differs = (source_groups >= 0) & (source_groups != link_groups)
        return stated & ((link_groups < 0) | differs)

    # The files share no name of a group, but one may number the groups that the other spells out.
    # That is accepted unless a group of the nodes is paired with several groups of the links.
    both = stated & (source_groups >= 0)
    _, paired_groups = np.unique([links.group.codes[both], source_groups[both]], axis=1)
    names = (
        f"the groups of {links.name} are {first_few(links.group.categories)}, and those of the "
        f"node table {first_few(nodes.group.categories)}"
    )
    if repeats(paired_groups).any():
        raise InputError(f"No group is in both files: {names}. Give them the same names in both.")
    notes.append(f"Warning: {names}. Links are matched by their ids alone.")
    return np.zeros(len(source), dtype=bool)


def _adjacency(
    links: Links, used: Ints, source: Ints, target: Ints, size: int
) -> tuple[sparse.csr_array, int]:
    """Build the (n, n) matrix of the links at `used`, and count those that repeat an earlier one.

    `source` and `target` are those links' ends among the `size` nodes that are kept.
    """
    weights = np.ones(len(used)) if links.values is None else links.values[used]
    pairs = source * size + target  # one number for each ordered pair
    repeated = repeats(pairs)
    if links.values is not None and repeated.any():
        same_weight = pd.DataFrame({"pair": pairs, "weight": weights}).duplicated().to_numpy()
        conflicts = repeated & ~same_weight
        if conflicts.any():
            raise InputError(
                f"{links.where(used[conflicts.argmax()])}: a link is repeated with another weight. "
                f"Give each link once, or count all the same with {flag('weights', 'none')}."
            )

    def matrix_of(chosen: Bools) -> sparse.csr_array:
        return sparse.csr_array((weights[chosen], (source[chosen], target[chosen])), (size, size))

    adjacency = matrix_of(~repeated)
    if links.mutual is not None:
        # Add the reverse of each link that goes both ways, once even if it is listed twice.
        mutual = links.mutual[used]
        first_mutual = mutual & ~repeats(np.where(mutual, pairs, -1))
        adjacency = adjacency.maximum(matrix_of(first_mutual).T).tocsr()
    return adjacency, repeated.sum()


def _summary_of_links(adjacency: sparse.csr_array, dropped: dict[str, int]) -> str:
    """Write the counts of the links that were kept and dropped, to end the note on the graph."""
    empty_rows = (np.diff(adjacency.indptr) == 0).sum()
    summary = f"{adjacency.nnz:,} directed links, {empty_rows:,} nodes that name nobody."
    counts = [f"{count:,} {reason}" for reason, count in dropped.items() if count]
    if counts:
        summary += f" Links dropped: {'; '.join(counts)}."
    return summary
