"""The rules by which the links' ids can be matched with the node table, and how well each fits.

A rule is a value of the option `match`: one of those below, or the name of an alias, which is an
attribute of a graph's nodes that could serve as their id. A code is a position among the
`categories` of the table's ids or groups, or −1 for none. D stands for the number of different
ids that the links name, and L for the number of links.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools, Ints
from simlab.readers.ids.nodes import Nodes, repeats
from simlab.readers.labels import Numbering, looked_up, numbering, places, pooled
from simlab.readers.links.links import Links

# The rule that takes the ids as they stand.
AS_WRITTEN = "ids"
# The rules that compare the ids' numbers, and what each adds to those of the links.
_SHIFTS = {"digits": 0, "plus_one": 1, "minus_one": -1}
# The rules that take the ids for positions in the table, and the number of its first row.
_FIRST_ROW = {"rows": 1, "rows_from_0": 0}
_OFFSET = "as if one numbers the nodes from 0 and the other from 1"
# How a message describes each rule that shifts numbers or counts rows.
MEANINGS = {
    "digits": "by their digits alone",
    "plus_one": f"with 1 added, {_OFFSET}",
    "minus_one": f"with 1 taken off, {_OFFSET}",
    "rows": "as numbers of the table's rows",
    "rows_from_0": "as numbers of the table's rows, counted from 0",
}
# One rule fits better than another beyond luck if it leaves fewer ids unmatched by more than this
# many standard deviations, with both counts taken as Poisson.
_BEYOND_LUCK = 3
# Row numbers are taken to restart in each group if more than this share of the links' ids also
# occur in an earlier group.
_SHARE_REPEATED = 0.25


@dataclass(frozen=True)
class Matching:
    """The rows that the links' ids mean under one rule, with counts of what is amiss.

    Attributes
    ----------
    rule
        The rule's name.
    rows
        The row of the node table that each id means, or −1, (D).
    lost
        The number of ids that mean no row.
    lost_sources
        The number of lost ids that are the source of a link.
    unlinked
        The number of rows that no id means.
    """

    rule: str
    rows: Ints
    lost: int
    lost_sources: int
    unlinked: int

    @property
    def misfit(self) -> int:
        """The number of ids, on either side, that the other side lacks."""
        return self.lost + self.unlinked

    @property
    def finds_any(self) -> bool:
        """Whether at least one id means a row."""
        return bool((self.rows >= 0).any())

    @property
    def meaning(self) -> str:
        """The rule in words, as in "They fit by their digits alone"."""
        return MEANINGS.get(self.rule, f"by the nodes' {self.rule}")

    def agrees_with(self, other: "Matching") -> bool:
        """Tell whether both rules give every id the same row."""
        return bool((self.rows == other.rows).all())

    def beats(self, other: "Matching") -> bool:
        """Tell whether this rule fits clearly better than the other.

        Some misfit is normal, since people outside the table get named, so a wrong rule may gain a
        little by luck. A gain counts if it exceeds 3·√(the sum of both misfits). Any gain counts if
        only this rule finds every source, and even a tie if only this rule finds every id.
        """
        gain = other.misfit - self.misfit
        if self.lost == 0 < other.lost and gain >= 0:
            return True
        if self.lost_sources == 0 < other.lost_sources and gain > 0:
            return True
        return gain > _BEYOND_LUCK * (self.misfit + other.misfit) ** 0.5


class NamedIds:
    """The different ids that links name, to be matched with the nodes under any rule.

    Where both sides have groups, the same label in two groups counts as two ids.

    Attributes
    ----------
    sources_are_rows
        Whether the links are nominations in the node table itself. Each link's source is then its
        own row, and only the targets need matching.
    labels
        The different labels of the ids.
    label_codes
        Each id's position in `labels`, (D).
    group_codes
        Each id's group among those of the nodes or −1, (D); None unless both sides have groups.
    counted
        Which ids are evidence for or against a rule, (D). Those of a group that no node is in
        are not, unless that holds for all.
    """

    def __init__(self, nodes: Nodes, links: Links, sources_are_rows: bool) -> None:
        self.nodes = nodes
        self.links = links
        self.sources_are_rows = sources_are_rows
        ends = [links.target] if sources_are_rows else [links.source, links.target]
        declared = [] if links.nodes is None else [links.nodes]

        # The mentions are the sources, the targets and the declared nodes, one after another.
        # `_mentions` holds each as its position among the D ids, or −1 if it is blank.
        mentioned_labels, self.labels = pooled([*ends, *declared])
        label_count = len(self.labels)
        link_groups = nodes.groups_of(links.group)
        self.group_codes: Ints | None = None
        if link_groups is None:
            self._mentions = mentioned_labels
            self.label_codes = np.arange(label_count)
        else:
            # One number for each pair of a group and a label. Adding 1 makes room for the group −1.
            keys = (np.tile(link_groups, len(ends)) + 1) * label_count + mentioned_labels
            filled = mentioned_labels >= 0
            self._mentions = np.full(len(keys), -1)
            self._mentions[filled], distinct = pd.factorize(keys[filled])
            self.label_codes = distinct % label_count
            self.group_codes = distinct // label_count - 1

        source_count = 0 if sources_are_rows else len(links.source)
        self._is_source = _occurring(self._mentions[:source_count], len(self.label_codes))
        self.counted = _occurring(self._mentions, len(self.label_codes))
        if self.group_codes is not None and (self.group_codes >= 0).any():
            self.counted &= self.group_codes >= 0  # no rule could match the ids of other groups

    def match(self, rule: str) -> Matching:
        """Match the ids with the rows of the node table under one rule."""
        rows = self._rows(rule)
        lost = (rows < 0) & self.counted
        linked = _occurring(rows, len(self.nodes.ids))
        unlinked = (~linked[self.nodes.present]).sum()
        return Matching(rule, rows, lost.sum(), (lost & self._is_source).sum(), unlinked)

    def alternatives(self) -> list[Matching]:
        """Match the ids under every rule that applies, other than as written; the best is first."""
        rules = list(self.links.aliases)
        if (self._link_numbering.numbers >= 0).any():
            if (self._node_numbering.numbers >= 0).any():
                rules += _SHIFTS
            rules += _FIRST_ROW
        return sorted(map(self.match, rules), key=lambda matching: matching.misfit)

    def ends(self, matching: Matching) -> tuple[Ints, Ints]:
        """Return the rows of the links' sources and those of their targets, each (L), or −1."""
        count = len(self.links.source)
        rows = looked_up(matching.rows, self._mentions)
        if self.sources_are_rows:
            # The links run through the table's rows once for each column of nominations.
            sources = np.arange(count) % len(self.nodes.ids)
            return np.where(np.isin(sources, self.nodes.present), sources, -1), rows[:count]
        return rows[:count], rows[count : 2 * count]

    @property
    def one_side_has_no_prefix(self) -> bool:
        """Whether the links or the table write their ids without a prefix such as id or v."""
        return not self._link_numbering.prefix or not self._node_numbering.prefix

    @cached_property
    def _link_numbering(self) -> Numbering:
        return numbering(self.labels)

    @cached_property
    def _node_numbering(self) -> Numbering:
        return numbering(self.nodes.ids.categories)

    def _rows(self, rule: str) -> Ints:
        """Return the row that each id means under a rule, or −1, (D)."""
        if rule in _FIRST_ROW:
            numbers = self._link_numbering.numbers[self.label_codes]
            return self._rows_at(numbers - _FIRST_ROW[rule])
        if rule in _SHIFTS:
            id_codes = self._codes_by_number(_SHIFTS[rule])
        elif rule == AS_WRITTEN:
            id_codes = places(self.nodes.ids.categories, self.labels)
        else:
            id_codes = self._codes_by_alias(self.links.aliases[rule])
        return self.nodes.find(id_codes[self.label_codes], self.group_codes)

    def _codes_by_number(self, shift: int) -> Ints:
        """Return, for each label, the code of the node id that has its number plus `shift`.

        The code is −1 if no node id has that number, or if several have.
        """
        known = self._node_numbering.numbers
        sought = self._link_numbering.numbers
        usable = np.flatnonzero((known >= 0) & ~pd.Index(known).duplicated(keep=False))
        positions = pd.Index(known[usable]).get_indexer(np.where(sought < 0, -1, sought + shift))
        return looked_up(usable, positions)

    def _codes_by_alias(self, alias: pd.Categorical) -> Ints:
        """Return, for each label, the code of the node id that is its alias, or −1."""
        assert self.links.nodes is not None
        of_declared = places(self.nodes.ids.categories, alias.categories)[alias.codes]
        # A declared node without an id has the position −1, and so writes to the extra last entry.
        id_codes = np.full(len(self.labels) + 1, -1)
        id_codes[self.labels.get_indexer(self.links.nodes)] = of_declared
        return id_codes

    def _rows_at(self, positions: Ints) -> Ints:
        """Return the rows at positions that count from 0, or −1 for one that is out of range.

        They count within each group, if the links have groups and their ids repeat across them.
        """
        row_count = len(self.nodes.ids)
        groups = self.group_codes
        # The rows that an id's position counts through are `order[start : start + size]`.
        if groups is not None and repeats(self.label_codes[self.counted]).mean() > _SHARE_REPEATED:
            of_rows = self.nodes.group_codes
            order = np.argsort(np.where(of_rows < 0, row_count, of_rows), kind="stable")
            sizes = np.bincount(of_rows[of_rows >= 0], minlength=groups.max() + 1)
            sizes = np.append(sizes, 0)  # the group −1, which no node is in
            start = (np.cumsum(sizes) - sizes)[groups]
            size = sizes[groups]
        else:
            order = np.arange(row_count)
            start = np.zeros(1, int)
            size = np.array([row_count])
        inside = (positions >= 0) & (positions < size)
        return np.where(inside, order[np.where(inside, start + positions, 0)], -1)


def _occurring(positions: Ints, count: int) -> Bools:
    """Tell which of the numbers below `count` occur among `positions`, where −1 stands for none."""
    occurs = np.zeros(count + 1, dtype=bool)  # the extra last entry absorbs −1
    occurs[positions] = True
    return occurs[:-1]
