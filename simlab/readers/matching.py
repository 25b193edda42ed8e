"""Match links to nodes by id, never by the order of rows."""

import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals
from scipy import sparse

from simlab.core.arrays import Bools, Ints
from simlab.core.errors import InputError
from simlab.core.network import Network, SparseStack
from simlab.readers.links import Links
from simlab.readers.table import Table, relabelled

_MOST_HELD_APART = 2000


@dataclass(frozen=True)
class Nodes:
    """Everyone whom links may join: the rows of a node table, or those that the links name."""

    ids: pd.Categorical
    group: pd.Categorical | None = None
    table: Table | None = None

    @cached_property
    def codes(self) -> Ints:
        """Each node's group."""
        return np.zeros(len(self.ids), int) if self.group is None else self.group.codes.astype(int)

    def find(self, ids: pd.Categorical, group: pd.Categorical | None) -> Ints:
        """The position of each id, or −1. The group is consulted only if ids repeat."""
        own, sought = self.ids.codes.astype(int), _positions(self.ids.categories, ids)
        present = np.flatnonzero((own >= 0) & (self.codes >= 0))
        if self.group is not None and group is not None and _repeats(own[present]).any():
            within, count = _positions(self.group.categories, group), len(self.ids.categories)
            own = own + count * self.codes
            sought = np.where((sought < 0) | (within < 0), -1, sought + count * within)
        return np.append(present, -1)[pd.Index(own[present]).get_indexer(sought)]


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


def nodes_named(links: Links) -> Nodes:
    if links.nodes is not None:
        return Nodes(links.nodes)
    ids = union_categoricals([links.source, links.target])
    group = None if links.group is None else union_categoricals([links.group] * 2)
    first = ~_repeats(ids.codes + len(ids.categories) * Nodes(ids, group).codes) & ~ids.isna()
    return Nodes(ids[first], None if group is None else group[first])


def match(nodes: Nodes, links: Links | None, kept: Bools, directed: bool) -> Graph:
    """Drop the nodes that are not `kept`, with their links."""
    _refuse_duplicates(nodes, by_group=links is None or links.group is not None)
    rows = np.flatnonzero(kept)
    group = nodes.codes[rows]
    by_name = group if nodes.group is None else _ranks(nodes.group)[rows]
    rows = rows[np.lexsort((_ranks(nodes.ids)[rows], by_name, np.bincount(group)[group]))]
    sizes = np.bincount(pd.factorize(nodes.codes[rows])[0])
    summary = f"{len(rows):,} nodes in {len(sizes):,} network{'s' * (len(sizes) > 1)}"
    if links is None:
        return Graph(sparse.csr_array((len(rows),) * 2), sizes, rows, [f"{summary}, and no links."])

    links = _renumbered(links, nodes) if links.numbered and nodes.table else links
    _refuse_offset(nodes, links)
    source, target = (nodes.find(end, links.group) for end in (links.source, links.target))
    values = np.ones(len(source)) if links.values is None else links.values
    given = ~links.target.isna() & (values > 0)
    known = given & (source >= 0) & (target >= 0)
    if (across := known & (nodes.codes[source] != nodes.codes[target])).any():
        first = across.argmax()
        raise InputError(
            f"{links.where(first)}: the link from {links.source[first]} to {links.target[first]} "
            f"joins two groups ({across.sum():,} do in all). Remove such links, or leave out "
            "--group COLUMN."
        )
    place = np.full(len(nodes.ids), -1)
    place[rows] = np.arange(len(rows))
    both_kept = known & kept[source] & kept[target]
    used = np.flatnonzero(both_kept & (source != target))
    if not len(used):
        raise InputError(
            f"No link of {links.name} joins two different nodes that are kept. Check that the "
            "links and the nodes have the same ids."
        )
    ends = place[source[used]], place[target[used]]
    pairs = ends[0] * len(rows) + ends[1]
    once = ~_repeats(pairs)
    if links.values is not None and not once.all():
        conflicts = ~once & ~pd.DataFrame({0: pairs, 1: values[used]}).duplicated().to_numpy()
        if conflicts.any():
            raise InputError(
                f"{links.where(used[conflicts.argmax()])}: a link is repeated with another weight. "
                "Give each link once, or count all the same with --weights none."
            )
    entries = values[used][once], (ends[0][once], ends[1][once])
    adjacency = sparse.csr_array(entries, shape=(len(rows),) * 2)
    if not (directed and links.directed):
        adjacency = adjacency.maximum(adjacency.T).tocsr()
    dropped = {
        "to or from ids outside the node table": (given & ~known).sum(),
        "to or from rows with missing values": (known & ~both_kept).sum(),
        "from a node to itself": both_kept.sum() - len(used),
        "repeated": (~once).sum(),
    }
    silent = (np.diff(adjacency.indptr) == 0).sum()
    note = f"{summary}, {adjacency.nnz:,} directed links, {silent:,} nodes that name nobody."
    if counts := "; ".join(f"{count:,} {kind}" for kind, count in dropped.items() if count):
        note += f" Links dropped: {counts}."
    return Graph(adjacency, sizes, rows, [*links.notes, note])


def _repeats(values: np.ndarray) -> Bools:
    return pd.Index(values).duplicated()


def _loosely(labels: pd.Index) -> pd.Index:
    """Without leading zeros and letter case, which spreadsheets and typists change."""
    if not labels.str.fullmatch("[ -~]*").all():
        labels = labels.map(lambda label: unicodedata.normalize("NFKC", label))
    return labels.str.lower().str.replace(r"^0+(\d+)$", r"\1", regex=True)


def _positions(known: pd.Index, sought: pd.Categorical) -> Ints:
    """As written or, if no two of the known ids could be confused that way, loosely."""
    found = known.get_indexer(sought.categories)
    if (found < 0).any() and (loose := _loosely(known)).is_unique:
        found[found < 0] = loose.get_indexer(_loosely(sought.categories[found < 0]))
    return np.append(found, -1)[sought.codes]


def _ranks(labels: pd.Categorical) -> Ints:
    """In an order that is the numerical one for whole numbers."""
    loose = _loosely(labels.categories)
    keys = pd.DataFrame({0: loose.str.len(), 1: loose, 2: labels.categories})
    return np.append(keys.sort_values([0, 1, 2]).index.argsort(), -1)[labels.codes]


def _renumbered(links: Links, nodes: Nodes) -> Links:
    """Rows without ids are nodes 1 to n, or 0 to n − 1, if those are exactly the table's ids."""
    assert links.nodes is not None
    ids, count = set(_loosely(nodes.ids.categories)), len(links.nodes)
    for first in (1, 0):
        if ids == set(map(str, range(first, first + count))):
            source, target = (
                relabelled(end.codes, (end.categories.astype(int) - 1 + first).astype(str))
                for end in (links.source, links.target)
            )
            note = f"{links.name} has no ids: its rows are taken for ids {first}, {first + 1}, ..."
            return replace(links, source=source, target=target, notes=[*links.notes, note])
    raise InputError(
        f"{links.name} has {count:,} rows and no ids, and the node table's ids are not 1 to "
        f"{count:,}. Nodes are never matched by row order: put the ids in the first row and "
        "column or, in Python, give (matrix, ids)."
    )


def _refuse_offset(nodes: Nodes, links: Links) -> None:
    """One file counts from 0 and the other from 1."""
    ids, naming = nodes.ids.categories, (links.source if links.nodes is None else links.nodes)
    if ("0" in ids) == ("0" in naming.categories):
        return
    named = naming.categories.union(links.target.categories)
    low, high = (ids, named) if "0" in ids else (named, ids)
    last = str(len(ids))
    if last in high and last not in low and high.isin([*low, last]).mean() > 0.5:
        counted = pd.RangeIndex(len(ids) + 1).astype(str)
        if low.isin(counted).all() and high.isin(counted[1:]).all():
            raise InputError(
                f"Of {links.name} and the node table, one numbers the nodes from 0 and the other "
                "from 1. Give both the same ids."
            )


def _refuse_duplicates(nodes: Nodes, by_group: bool) -> None:
    keys = nodes.ids.codes + len(nodes.ids.categories) * nodes.codes * by_group
    present = ~nodes.ids.isna() & (nodes.codes >= 0)
    repeats = _repeats(np.where(present, keys, -1)) & present
    if repeats.any():
        where = nodes.table.where(repeats.argmax()) if nodes.table else "The list of nodes"
        raise InputError(
            f"{where}: id {nodes.ids[repeats.argmax()]} appears twice. Give each node one row. If "
            "ids repeat across groups, put the group column beside both the nodes and the links, "
            "and name it with --group COLUMN."
        )
