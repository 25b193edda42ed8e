"""An edge list and a node table as adjacency matrices. Nodes are matched by id."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from simlab.core.arrays import Ints
from simlab.core.errors import InputError
from simlab.readers.table import Table, read_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ObservedNetwork:
    """One adjacency matrix per group, and the (group, id) of the nodes in the same order.

    Groups are ordered by size and name, and nodes by id, so the order of rows never matters.
    """

    graphs: list[sparse.csr_array]
    nodes: "pd.MultiIndex"
    subgroup: Ints | None
    notes: list[str]


def read_network(
    edges: Path,
    nodes: Path | None = None,
    *,
    group: str | None = None,
    subgroup: str | None = None,
    id: str = "id",
    source: str = "source",
    target: str = "target",
    directed: bool = True,
) -> ObservedNetwork:
    """Read the files. Every keyword but `directed` is the name of a column."""
    import pandas as pd

    links = read_table(edges)
    ends = [_ids(links, source, "source"), _ids(links, target, "target")]
    people = read_table(nodes) if nodes else None
    if people:
        members = pd.DataFrame({"group": _groups(people, group), "id": _ids(people, id, "id")})
        _refuse_duplicates(people, members, by_group=group is not None and group in links)
        if subgroup:
            members["subgroup"] = _ids(people, subgroup, "subgroup")
    elif subgroup:
        raise InputError("network.subgroup names a column of the node table. Add network.nodes.")
    else:
        named = [pd.DataFrame({"group": _groups(links, group), "id": end}) for end in ends]
        members = pd.concat(named).drop_duplicates()
    members["size"] = members.groupby("group")["id"].transform("size")
    members = members.sort_values(["size", "group", "id"])
    index = pd.MultiIndex.from_frame(members[["group", "id"]])
    if members["id"].is_unique:
        naming, named_by = (pd.Index(members["id"]).get_indexer(end) for end in ends)
    else:
        within = _groups(links, group)
        naming, named_by = (
            index.get_indexer(pd.MultiIndex.from_arrays([within, end])) for end in ends
        )

    codes = pd.factorize(members["group"])[0]
    adjacency, notes = _adjacency(links, naming, named_by, codes, directed)
    if group is None and "group" in (people or links):
        notes.append(
            f"{(people or links).path.name} has a column named group, but is read as one "
            "network. Add network.group=group to make each group a network of its own."
        )
    odd = members.loc[~members["id"].str.fullmatch("-?[0-9]+"), "id"]
    if 0 < len(odd) < len(members) / 2:
        notes.append(f"Most ids are whole numbers, but {len(odd):,} not, such as '{odd.iloc[0]}'.")
    if "weight" in links:
        notes.append(f"The column weight of {edges.name} is not used: every link counts the same.")
    bounds = np.cumsum([0, *np.bincount(codes)])
    graphs = [adjacency[a:b, a:b] for a, b in pairwise(bounds)]
    labels = pd.factorize(members["subgroup"])[0] if subgroup else None
    return ObservedNetwork(graphs, index, labels, notes)


def _adjacency(
    links: Table, source: Ints, target: Ints, group: Ints, directed: bool
) -> tuple[sparse.csr_array, list[str]]:
    """The matrix of all usable links, and an account of them. Unknown nodes come as −1."""
    known = (source >= 0) & (target >= 0)
    across = known & (group[source] != group[target])
    if across.any():
        raise InputError(
            f"{links.path}, line {links.rows.index[across.argmax()]}: a link joins two groups "
            f"({across.sum()} do in all). Remove such links, or leave out network.group."
        )
    usable = known & (source != target)
    if not usable.any():
        raise InputError(
            f"No line of {links.path} links two different nodes of the node table. "
            "Check that the two files use the same ids."
        )
    places = (source[usable], target[usable])
    adjacency = sparse.csr_array((np.ones(usable.sum()), places), shape=(len(group),) * 2)
    dropped = {
        "to or from ids outside the node table": (~known).sum(),
        "from a node to itself": (known & ~usable).sum(),
        "repeated": usable.sum() - adjacency.nnz,
    }
    adjacency = ((adjacency if directed else adjacency + adjacency.T) > 0).astype(float)
    networks = group.max() + 1
    note = (
        f"{links.path.name}: {len(group):,} nodes in {networks:,} network{'s' * int(networks > 1)}"
        f", {adjacency.nnz:,} directed links, {(adjacency.sum(axis=1) == 0).sum():,} nodes that "
        "name nobody."
    )
    if any(dropped.values()):
        counts = "; ".join(f"{count:,} {kind}" for kind, count in dropped.items() if count)
        note += f" Links dropped: {counts}."
    return adjacency, [note]


def _ids(table: Table, name: str, key: str) -> "pd.Series":
    """Ids as text, with the 7.0 that a spreadsheet writes read as 7."""
    return table.column(name, key).str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True)


def _groups(table: Table, name: str | None) -> "pd.Series":
    import pandas as pd

    return pd.Series("", index=table.rows.index) if name is None else _ids(table, name, "group")


def _refuse_duplicates(table: Table, members: "pd.DataFrame", by_group: bool) -> None:
    repeats = members.duplicated(["group", "id"] if by_group else ["id"])
    if repeats.any():
        line = repeats.idxmax()
        raise InputError(
            f"{table.path}, line {line}: id {members.at[line, 'id']} appears twice. Give each "
            "node one line. If ids repeat across groups, put the group column in both files and "
            "name it with network.group."
        )
