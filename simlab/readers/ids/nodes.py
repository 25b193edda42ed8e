"""Everyone whom links may join, and where an id stands among them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from simlab.core.arrays import Bools, Ints
from simlab.core.errors import InputError
from simlab.readers.labels import POWERS, in_digits, places, relabelled
from simlab.readers.links.links import Links
from simlab.readers.tables.table import Table


@dataclass(frozen=True)
class Nodes:
    """The rows of a node table, or those that the links name. `coarse` is as for `Links`."""

    ids: pd.Categorical
    group: pd.Categorical | None = None
    table: Table | None = None
    coarse: bool = False

    @cached_property
    def codes(self) -> Ints:
        """Each node's group."""
        return np.zeros(len(self.ids), int) if self.group is None else self.group.codes.astype(int)

    @cached_property
    def present(self) -> Ints:
        """The rows that have an id and a group."""
        return np.flatnonzero((self.ids.codes >= 0) & (self.codes >= 0))

    @cached_property
    def ids_repeat(self) -> bool:
        return bool(repeats(self.ids.codes[self.present]).any())

    def groups_of(self, group: pd.Categorical | None) -> Ints | None:
        """The links' groups as codes of ours, or −1; None unless both sides have groups."""
        if self.group is None or group is None:
            return None
        return np.append(places(self.group.categories, group.categories), -1)[group.codes]

    def find(self, sought: Ints, within: Ints | None) -> Ints:
        """The rows of ids, given as codes of ours, or −1. Groups count only if ids repeat."""
        own = self.ids.codes.astype(int)
        if within is not None and self.ids_repeat:
            own = own + len(self.ids.categories) * self.codes
            sought = np.where(
                (sought < 0) | (within < 0), -1, sought + len(self.ids.categories) * within
            )
        return np.append(self.present, -1)[pd.Index(own[self.present]).get_indexer(sought)]


def repeats(values: np.ndarray) -> Bools:
    if values.dtype.kind == "i" and np.diff(np.sort(values)).all():  # the usual, and quick
        return np.zeros(len(values), dtype=bool)
    return pd.Index(values).duplicated()


def nodes_named(links: Links) -> tuple[Nodes, Links]:
    """For want of a node table. A number that the links spell in two ways becomes one node."""
    if links.nodes is not None:
        return Nodes(links.nodes), links
    ids = union_categoricals([links.source, links.target])
    if ids.categories.str.fullmatch(POWERS).any() and not in_digits(ids.categories).is_unique:
        ids = relabelled(ids.codes, in_digits(ids.categories))
        links = replace(links, source=ids[: len(links.source)], target=ids[len(links.source) :])
    group = None if links.group is None else union_categoricals([links.group] * 2)
    first = ~repeats(ids.codes + len(ids.categories) * Nodes(ids, group).codes) & ~ids.isna()
    return Nodes(ids[first], None if group is None else group[first]), links


def without_duplicates(nodes: Nodes, kept: Bools, by_group: bool, notes: list[str]) -> Nodes:
    """A row that is dropped anyway gives up an id that another has. Two kept ones are refused."""
    rows = nodes.present[np.argsort(~kept[nodes.present], kind="stable")]
    keys = (nodes.ids.codes + len(nodes.ids.categories) * nodes.codes * by_group)[rows]
    later = rows[repeats(keys)]
    if not len(later):
        return nodes
    where = nodes.table.where(later[0]) if nodes.table else "The list of nodes"
    if kept[later[0]]:
        raise InputError(
            f"{where}: id {nodes.ids[later[0]]} appears twice. Give each node one row. If "
            "ids repeat across groups, put the group column beside both the nodes and the links, "
            "and name it with --group COLUMN."
        )
    shared = ~kept[rows] & np.isin(keys, keys[kept[rows]])
    if shared.any():
        notes.append(
            f"Warning: {shared.sum():,} dropped rows have the id of a complete row, such as "
            f"{nodes.ids[rows[shared][0]]}. Links to that id go to the complete row."
        )
    ids = nodes.ids.copy()
    ids[later] = np.nan
    return replace(nodes, ids=ids)
