"""The nodes that links may join, and how to find the row of a node from its id.

Ids and groups are held as `pd.Categorical`. The code of one is its position among the different
values, the `categories`, or −1 if it is missing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from simlab.core.arrays import Bools, Ints
from simlab.core.errors import InputError
from simlab.readers.labels import POWER_OF_TEN, as_text, in_digits, looked_up, places, relabelled
from simlab.readers.links.links import Links
from simlab.readers.options import flag
from simlab.readers.tables.table import GIVEN_AS_FRAME, INDEX, Table

# What a spreadsheet's last row is called when it sums up the others.
_SUMMARY_ROW = r"(?i)(grand |sub)?totals?|sum|mean|average"


@dataclass(frozen=True)
class Nodes:
    """The n rows of a node table, or the nodes that the links name if there is no table.

    Attributes
    ----------
    ids
        Each row's id, (n).
    group
        Each row's group, (n), or None if all are in one network.
    table
        The node table, if there is one.
    coarse
        Whether the ids were stored as 32-bit floats, and are so large that they may be rounded.
    """

    ids: pd.Categorical
    group: pd.Categorical | None = None
    table: Table | None = None
    coarse: bool = False

    @cached_property
    def group_codes(self) -> Ints:
        """The number of each row's group, or −1 where it is missing, (n)."""
        return np.zeros(len(self.ids), int) if self.group is None else self.group.codes.astype(int)

    @cached_property
    def present(self) -> Ints:
        """The rows that have an id and a group."""
        return np.flatnonzero((self.ids.codes >= 0) & (self.group_codes >= 0))

    @cached_property
    def ids_repeat(self) -> bool:
        """Whether two rows have the same id, as when ids start again in each group."""
        return bool(repeats(self.ids.codes[self.present]).any())

    def keys(self, id_codes: Ints, group_codes: Ints) -> Ints:
        """Combine the codes of ids and of groups into one number for each different pair."""
        return id_codes + len(self.ids.categories) * group_codes

    def groups_of(self, group: pd.Categorical | None) -> Ints | None:
        """Translate the links' groups into `group_codes`, with −1 for one that no node is in.

        Return None unless both the nodes and the links have groups.
        """
        if self.group is None or group is None:
            return None
        return looked_up(places(self.group.categories, group.categories), group.codes)

    def find(self, id_codes: Ints, group_codes: Ints | None) -> Ints:
        """Return the row of each id, given by its code, or −1 if no row has it.

        The ids' `group_codes` are matched too, but only if the same id occurs in several rows.
        """
        known = self.ids.codes.astype(int)
        sought = id_codes
        if group_codes is not None and self.ids_repeat:
            known = self.keys(known, self.group_codes)
            unknown = (id_codes < 0) | (group_codes < 0)
            sought = np.where(unknown, -1, self.keys(id_codes, group_codes))
        return looked_up(self.present, pd.Index(known[self.present]).get_indexer(sought))


def repeats(values: np.ndarray) -> Bools:
    """Tell which values have occurred at an earlier position."""
    if values.dtype.kind == "i" and np.diff(np.sort(values)).all():  # the usual case, and quick
        return np.zeros(len(values), dtype=bool)
    return pd.Index(values).duplicated()


def nodes_of_table(table: Table, has_links: bool) -> Nodes:
    """Return the nodes of a node table, which needs no ids if there are no links to match."""
    reading = table.reading
    group = table.ids(reading.group, "group") if reading.group else None
    if not has_links and reading.id not in table:
        return Nodes(pd.Categorical(table.rows.index.astype(str)), group, table)
    column = reading.id
    if column == "id" and column not in table and table.name == GIVEN_AS_FRAME:
        column = _index_as_ids(table)
    ids = table.ids(column, "id")
    if pd.Series([str(ids[-1])]).str.fullmatch(_SUMMARY_ROW).all():
        raise InputError(f"{table.where(-1)} is a summary, '{ids[-1]}', and no node. Remove it.")
    return Nodes(ids, group, table, table.is_coarse(column))


def _index_as_ids(table: Table) -> str:
    """Return the column that holds a DataFrame's index, and note that it is taken for the ids.

    An index without a name is refused if another column could be the ids as well.
    """
    index, *others = table.rows.columns
    if index == INDEX:
        for name in others:
            if _rivals_index(table, name):
                raise InputError(
                    f"The table has no column named id, and the ids could be its index or {name}. "
                    f"Say which, with {flag('id', INDEX)} or {flag('id', name)}."
                )
    table.notes.append("The table has no column named id, so its index is taken for the ids.")
    return index


def _rivals_index(table: Table, name: str) -> bool:
    """Tell whether a column could be the ids, and has values that the index has too."""
    values = table.cells(name, "id")
    has_fractions = pd.api.types.is_float_dtype(values) and not (values % 1 == 0).all()
    if has_fractions or not values.is_unique:
        return False
    return not set(as_text(values)).isdisjoint(as_text(table.rows[INDEX]))


def nodes_of_links(links: Links) -> tuple[Nodes, Links]:
    """Take the nodes from the links, for want of a node table. Return both nodes and links.

    The nodes are those that the file lists, or else all sources and targets. A number that these
    spell in two ways, such as 1e+05 and 100000, becomes one id, in the returned links too.
    """
    if links.nodes is not None:
        return Nodes(links.nodes), links
    ends = union_categoricals([links.source, links.target])
    has_powers = ends.categories.str.fullmatch(POWER_OF_TEN).any()
    if has_powers and not in_digits(ends.categories).is_unique:
        ends = relabelled(ends.codes, in_digits(ends.categories))
        count = len(links.source)
        links = replace(links, source=ends[:count], target=ends[count:])
    group = None if links.group is None else union_categoricals([links.group, links.group])
    mentions = Nodes(ends, group)
    is_first = ~repeats(mentions.keys(ends.codes, mentions.group_codes)) & ~ends.isna()
    return Nodes(ends[is_first], None if group is None else group[is_first]), links


def without_duplicates(nodes: Nodes, kept: Bools, by_group: bool, notes: list[str]) -> Nodes:
    """Return the nodes with each id in one row only, by making it missing in the others.

    `kept` marks the rows that stay in the sample. Such a row keeps its id, and two of them with
    the same id are refused. With `by_group`, ids may repeat across groups. Any warning is added to
    `notes`.
    """
    rows = nodes.present[np.argsort(~kept[nodes.present], kind="stable")]  # the kept ones first
    groups = nodes.group_codes if by_group else np.zeros(len(nodes.ids), int)
    keys = nodes.keys(nodes.ids.codes, groups)[rows]
    duplicates = rows[repeats(keys)]
    if not len(duplicates):
        return nodes
    first = duplicates[0]
    if kept[first]:
        where = nodes.table.where(first) if nodes.table else "The list of nodes"
        raise InputError(
            f"{where}: id {nodes.ids[first]} appears twice. Give each node one row. If "
            "ids repeat across groups, put the group column beside both the nodes and the links, "
            f"and name it with {flag('group', 'COLUMN')}."
        )
    has_kept_twin = ~kept[rows] & np.isin(keys, keys[kept[rows]])
    if has_kept_twin.any():
        notes.append(
            f"Warning: {has_kept_twin.sum():,} dropped rows have the id of a complete row, such as "
            f"{nodes.ids[rows[has_kept_twin][0]]}. Links to that id go to the complete row."
        )
    ids = nodes.ids.copy()
    ids[duplicates] = np.nan
    return replace(nodes, ids=ids)
