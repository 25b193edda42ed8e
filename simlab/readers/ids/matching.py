"""From nodes and links to a graph, with a count of all that is dropped."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.arrays import Bools, Ints
from simlab.core.errors import InputError
from simlab.core.network import Network, SparseStack
from simlab.readers.ids import doubts
from simlab.readers.ids.alignment import aligned
from simlab.readers.ids.nodes import Nodes, repeats, without_duplicates
from simlab.readers.labels import ranks
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, some

_MOST_HELD_APART = 2000


@dataclass(frozen=True)
class Graph:
    """The nodes that are kept, at `rows` of `Nodes`, in networks of the given `sizes`.

    Networks are ordered by size and name, and their nodes by id.
    """

    adjacency: sparse.csr_array
    sizes: Ints
    rows: Ints
    notes: list[str]
    subgroup: Ints | None = None

    @cached_property
    def blocks(self) -> list[sparse.csr_array]:
        return [self.adjacency[a:b, a:b] for a, b in pairwise(np.cumsum([0, *self.sizes]))]

    def network(self) -> Network:
        if len(self.sizes) > _MOST_HELD_APART:
            return Network([SparseStack(self.adjacency, self.sizes)], self.subgroup)
        return Network.from_graphs(self.blocks, self.subgroup)


def match(nodes: Nodes, links: Links | None, kept: Bools, reading: Reading) -> Graph:
    """Drop the nodes that are not `kept`, with their links."""
    notes = [] if links is None else [*links.notes]
    doubts.refuse_coarse_ids(nodes, links, reading)
    nodes = without_duplicates(nodes, kept, links is None or links.group is not None, notes)
    rows = np.flatnonzero(kept)
    group = nodes.codes[rows]
    by_name = group if nodes.group is None else ranks(nodes.group)[rows]
    rows = rows[np.lexsort((ranks(nodes.ids)[rows], by_name, np.bincount(group)[group]))]
    sizes = np.bincount(pd.factorize(nodes.codes[rows])[0])
    summary = f"{len(rows):,} nodes in {len(sizes):,} network{'s' * (len(sizes) > 1)}"
    if links is None:
        notes.append(f"{summary}, and no links.")
        return Graph(sparse.csr_array((len(rows),) * 2), sizes, rows, notes)

    source, target, said = aligned(nodes, links, reading)
    values = np.ones(len(source)) if links.values is None else links.values
    given = ~links.target.isna() & (values > 0)
    foreign = given & _of_other_groups(nodes, links, source, notes)
    known = given & ~foreign & (source >= 0) & (target >= 0)
    across = known & (nodes.codes[source] != nodes.codes[target])
    if across.any() and reading.across_groups == "refuse":
        first = across.argmax()
        raise InputError(
            f"{links.where(first)}: the link from {links.source[first]} to {links.target[first]} "
            f"joins two groups ({across.sum():,} do in all). Drop such links with --across-groups "
            "drop, or leave out --group COLUMN."
        )
    both_kept = known & ~across & kept[source] & kept[target]
    used = np.flatnonzero(both_kept & (source != target))
    if not len(used):
        raise InputError(
            f"No link of {links.name} joins two different nodes that are kept. Check that the "
            "links and the nodes have the same ids."
        )
    place = np.full(len(nodes.ids), -1)
    place[rows] = np.arange(len(rows))
    adjacency, repeated = _adjacency(
        links, used, (place[source[used]], place[target[used]]), len(rows)
    )
    if not (reading.directed and links.directed):
        adjacency = adjacency.maximum(adjacency.T).tocsr()
    elif not reading.nominations:
        said += doubts.half_of_undirected(links.name, adjacency)
    said += doubts.unused_groups(nodes, links, source, target, reading)
    dropped = {
        "of groups outside the node table": foreign.sum(),
        "to or from ids outside the node table": (given & ~foreign & ~known).sum(),
        "across groups": across.sum(),
        "to or from rows with missing values": (known & ~across & ~both_kept).sum(),
        "from a node to itself": both_kept.sum() - len(used),
        "repeated": repeated,
    }
    silent = (np.diff(adjacency.indptr) == 0).sum()
    note = f"{summary}, {adjacency.nnz:,} directed links, {silent:,} nodes that name nobody."
    if counts := "; ".join(f"{count:,} {kind}" for kind, count in dropped.items() if count):
        note += f" Links dropped: {counts}."
    return Graph(adjacency, sizes, rows, [*notes, *said, note])


def _adjacency(
    links: Links, used: Ints, ends: tuple[Ints, Ints], size: int
) -> tuple[sparse.csr_array, int]:
    """Of the links at `used`, and how many of them are repeats."""
    values = np.ones(len(used)) if links.values is None else links.values[used]
    pairs = ends[0] * size + ends[1]
    once = ~repeats(pairs)
    if links.values is not None and not once.all():
        conflicts = ~once & ~pd.DataFrame({0: pairs, 1: values}).duplicated().to_numpy()
        if conflicts.any():
            raise InputError(
                f"{links.where(used[conflicts.argmax()])}: a link is repeated with another weight. "
                "Give each link once, or count all the same with --weights none."
            )

    def matrix(chosen: Bools) -> sparse.csr_array:
        return sparse.csr_array((values[chosen], (ends[0][chosen], ends[1][chosen])), (size, size))

    adjacency = matrix(once)
    if links.mutual is not None:
        mutual = links.mutual[used]
        back = matrix(mutual & ~repeats(np.where(mutual, pairs, -1))).T
        adjacency = adjacency.maximum(back).tocsr()
    return adjacency, (~once).sum()


def _of_other_groups(nodes: Nodes, links: Links, source: Ints, notes: list[str]) -> Bools:
    """The links that are not of their source's group, as when ids start again in each school."""
    within = nodes.groups_of(links.group)
    if within is None or links.group is None or nodes.group is None:
        return np.zeros(len(source), dtype=bool)
    stated, own = links.group.codes >= 0, np.where(source < 0, -1, nodes.codes[source])
    if (within >= 0).any():
        return stated & ((within < 0) | ((own >= 0) & (own != within)))
    # No name of a group is shared. They may be two names for the same groups, as codes and labels.
    pairs = np.unique([links.group.codes[stated & (own >= 0)], own[stated & (own >= 0)]], axis=1)
    names = (
        f"the groups of {links.name} are {some(links.group.categories)}, and those of the node "
        f"table {some(nodes.group.categories)}"
    )
    if repeats(pairs[1]).any():
        raise InputError(f"No group is in both files: {names}. Give them the same names in both.")
    notes.append(f"Warning: {names}. Links are matched by their ids alone.")
    return np.zeros(len(source), dtype=bool)
