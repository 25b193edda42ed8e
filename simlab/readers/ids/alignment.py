"""Which nodes the links' ids mean. Where ids do not line up as written, other readings are tried.

One that is certain is taken, with a note. One that only fits better is named in a refusal.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simlab.core.arrays import Ints
from simlab.core.errors import InputError, suggest
from simlab.readers.ids.nodes import Nodes, repeats
from simlab.readers.labels import folded, numbers, places, pooled, ranks
from simlab.readers.links.graphs import NAMING, NUMBER
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag, some

AS_WRITTEN = "ids"
_SHIFTS = {"digits": 0, "plus_one": 1, "minus_one": -1}
_FIRST_ROW = {"rows": 1, "rows_from_0": 0}
_OFFSET = "as if one numbers the nodes from 0 and the other from 1"
_MEANINGS = {
    "digits": "by their digits alone",
    "plus_one": f"with 1 added, {_OFFSET}",
    "minus_one": f"with 1 taken off, {_OFFSET}",
    "rows": "as numbers of the table's rows",
    "rows_from_0": "as numbers of the table's rows, counted from 0",
}


@dataclass(frozen=True)
class _Fit:
    """Under one reading: the `rows` that the named ids mean or −1, and counts of what is amiss."""

    how: str
    rows: Ints
    lost: int
    lost_sources: int
    unlinked: int

    @property
    def misfit(self) -> int:
        return self.lost + self.unlinked

    def beats(self, other: "_Fit") -> bool:
        """Beyond the luck that any reading has where some people were not surveyed."""
        gain = other.misfit - self.misfit
        return (
            (self.lost == 0 < other.lost and gain >= 0)
            or (self.lost_sources == 0 < other.lost_sources and gain > 0)
            or gain > 3 * (self.misfit + other.misfit) ** 0.5
        )


class _Named:
    """The different ids that links name, each with its group, beside the node table."""

    def __init__(self, nodes: Nodes, links: Links, own_rows: bool) -> None:
        self.nodes, self.links, self.own_rows = nodes, links, own_rows
        parts = [links.target] if own_rows else [links.source, links.target]
        codes, self.labels = pooled([*parts, *([] if links.nodes is None else [links.nodes])])
        within = nodes.groups_of(links.group)
        self.within: Ints | None = None
        if within is None:
            self.inverse, self.codes = codes, np.arange(len(self.labels))
        else:
            groups = np.tile(within, len(parts))
            keys = (groups + 1) * len(self.labels) + codes
            self.inverse = np.full(len(keys), -1)
            self.inverse[codes >= 0], distinct = pd.factorize(keys[codes >= 0])
            self.codes, self.within = distinct % len(self.labels), distinct // len(self.labels) - 1
        self.counted, self.names = np.zeros((2, len(self.codes) + 1), dtype=bool)
        self.counted[self.inverse] = True
        self.names[self.inverse[: len(links.source) * (not own_rows)]] = True
        self.counted, self.names = self.counted[:-1], self.names[:-1]
        if self.within is not None and (self.within >= 0).any():
            self.counted &= self.within >= 0  # other groups' links are no sign of anything

    def fit(self, how: str) -> _Fit:
        rows = self._rows(how)
        lost, linked = (rows < 0) & self.counted, np.zeros(len(self.nodes.ids) + 1, dtype=bool)
        linked[rows] = True
        unlinked = (~linked[self.nodes.present]).sum()
        return _Fit(how, rows, lost.sum(), (lost & self.names).sum(), unlinked)

    def ends(self, fit: _Fit) -> tuple[Ints, Ints]:
        count = len(self.links.source)
        rows = np.append(fit.rows, -1)[self.inverse]
        if self.own_rows:
            own = np.arange(count) % len(self.nodes.ids)
            return np.where(np.isin(own, self.nodes.present), own, -1), rows[:count]
        return rows[:count], rows[count : 2 * count]

    def others(self) -> list[_Fit]:
        """The other readings that apply, the best first."""
        found = list(self.links.aliases)
        if (self._numbers[0] >= 0).any():
            found += _SHIFTS if (self._own_numbers[0] >= 0).any() else ()
            found += _FIRST_ROW
        return sorted(map(self.fit, found), key=lambda each: each.misfit)

    @property
    def one_side_is_bare(self) -> bool:
        return not (self._numbers[1] and self._own_numbers[1])

    def samples(self, fit: _Fit) -> str:
        """A few ids from each side, and first those that the other side lacks."""
        ids, lost = self.nodes.ids, self.codes[(fit.rows < 0) & self.counted]
        unlinked = self.nodes.present[~np.isin(self.nodes.present, fit.rows)]
        theirs = pd.Categorical(self.labels[np.unique(lost)] if len(lost) else self.labels)
        ours = (
            ids[unlinked if len(unlinked) else self.nodes.present]
            .unique()
            .remove_unused_categories()
        )
        first, second = (some(each[ranks(each).argsort()[:5]]) for each in (theirs, ours))
        return (
            f"{'Only the links have' if len(lost) else 'The links have'} the ids {first}; "
            f"{'only ' * bool(len(unlinked) and not self.own_rows)}the table has {second}"
        ) + "." * (not second.endswith("..."))

    @cached_property
    def _numbers(self) -> tuple[Ints, str]:
        return numbers(self.labels)

    @cached_property
    def _own_numbers(self) -> tuple[Ints, str]:
        return numbers(self.nodes.ids.categories)

    def _rows(self, how: str) -> Ints:
        known = self.nodes.ids.categories
        if how in _FIRST_ROW:
            return self._by_position(self._numbers[0][self.codes] - _FIRST_ROW[how])
        if how in _SHIFTS:
            own, sought = self._own_numbers[0], self._numbers[0]
            usable = np.flatnonzero((own >= 0) & ~pd.Index(own).duplicated(keep=False))
            at = pd.Index(own[usable]).get_indexer(np.where(sought < 0, -1, sought + _SHIFTS[how]))
            found = np.append(usable, -1)[at]
        elif how == AS_WRITTEN:
            found = places(known, self.labels)
        else:
            alias, declared = self.links.aliases[how], self.links.nodes
            assert declared is not None
            found = np.full(len(self.labels) + 1, -1)
            found[self.labels.get_indexer(declared)] = places(known, alias.categories)[alias.codes]
        return self.nodes.find(found[self.codes], self.within)

    def _by_position(self, position: Ints) -> Ints:
        """Within the group, if the links have groups and their numbers repeat across them."""
        nodes, start, size = self.nodes, np.zeros(1, int), np.array([len(self.nodes.ids)])
        order = np.arange(len(nodes.ids))
        if self.within is not None and repeats(self.codes[self.counted]).mean() > 0.25:
            order = np.argsort(np.where(nodes.codes < 0, len(order), nodes.codes), kind="stable")
            sizes = np.append(
                np.bincount(nodes.codes[nodes.codes >= 0], minlength=self.within.max() + 1), 0
            )
            start, size = (np.cumsum(sizes) - sizes)[self.within], sizes[self.within]
        inside = (position >= 0) & (position < size)
        return np.where(inside, order[np.where(inside, start + position, 0)], -1)


def aligned(nodes: Nodes, links: Links, reading: Reading) -> tuple[Ints, Ints, list[str]]:
    """The rows of each link's source and target, or −1; and notes."""
    if nodes.table is None:
        named = _Named(nodes, links, False)
        return *named.ends(named.fit(AS_WRITTEN)), []
    named = _Named(nodes, links, own_rows=links.table is nodes.table)
    if reading.match != "auto":
        known = [*links.aliases, AS_WRITTEN, *_MEANINGS]
        how = next((each for each in known if folded(each) == folded(reading.match)), None)
        if how is None:
            raise InputError(
                f"{flag('match', reading.match)} is no way to match {links.name}. "
                + suggest(reading.match, known)
            )
        fit, notes = named.fit(how), list[str]()
    elif links.numbered:
        fit, notes = _for_numbered(named)
    else:
        fit, notes = _best(named, reading)
    if (fit.rows < 0).all():
        raise InputError(
            f"{links.name} and the node table have no id in common. {named.samples(fit)} Give both "
            "the same ids, or name the table's with --id COLUMN."
        )
    return *named.ends(fit), notes


def _for_numbered(named: _Named) -> tuple[_Fit, list[str]]:
    """Rows without ids are nodes 1 to n, or 0 to n − 1, if those are exactly the table's ids."""
    links, count = named.links, len(named.labels)
    written, lower = named.fit(AS_WRITTEN), named.fit("minus_one")
    for first, fit in ((1, written), (0, lower)):
        if not fit.misfit and (first or named.nodes.ids.categories.str.fullmatch("0+").any()):
            note = f"{links.name} has no ids: its rows are taken for ids {first}, {first + 1}, ..."
            return fit, ["Warning: " * (links.numbers_are_ids and not first) + note]
    if links.numbers_are_ids and not written.unlinked:
        return written, [
            f"Warning: {links.name} has no ids, so its {count:,} rows are taken for ids 1, 2, "
            "..., of which the node table has only some."
        ]
    ways = [f"list its rows' ids in a file and give {flag('key', 'FILE')}"]
    if not written.unlinked:
        ways.append(f"if the table's ids are numbers of its rows, give {flag('match', AS_WRITTEN)}")
    elif not lower.unlinked:
        ways.append(f"if the table's ids count its rows from 0, give {flag('match', 'minus_one')}")
    if count == len(named.nodes.ids):
        ways.append(f"if it is in the order of the table, give {flag('match', 'rows')}")
    ways += [
        f"if its {k} is the id, give {flag('match', k)}"
        for k in links.aliases
        if not named.fit(k).misfit
    ]
    raise InputError(
        f"{links.name} has {count:,} rows and no ids, and the node table's ids are not 1 to "
        f"{count:,}. Nodes are never matched by row order unless you say so: {'; or '.join(ways)}."
    )


def _best(named: _Named, reading: Reading) -> tuple[_Fit, list[str]]:
    links, written = named.links, named.fit(AS_WRITTEN)
    naming = [key for key in links.aliases if folded(key) in (*NAMING, folded(reading.id))]
    if not written.misfit and not naming:
        return written, []
    others = [each for each in named.others() if (each.rows != written.rows).any()]
    if named.own_rows:  # under a wrong reading, people name themselves
        loops = {each.how: np.equal(*named.ends(each)).sum() for each in (written, *others)}
        others = [each for each in others if loops[each.how] <= loops[AS_WRITTEN]]
    if (written.rows < 0).all() and (certain := _certain(named, others, naming)):
        note = f"The ids of {links.name} are matched {_meaning(certain)}."
        return certain, [note, *_doubts(named, certain, [])]
    rivals = [
        e for e in others if e.beats(written) or (e.how in naming and e.misfit <= written.misfit)
    ]
    if rivals := [each for each in rivals if (each.rows >= 0).any()]:
        raise InputError(_rivalry(named, written, rivals))
    return written, _doubts(named, written, others)


def _certain(named: _Named, others: list[_Fit], naming: list[str]) -> _Fit | None:
    """When no id matches as written: a name that most nodes have, or digits that all have."""
    found = [e for e in others if e.how in naming and min(e.lost, e.unlinked) < (e.rows >= 0).sum()]
    if not found:  # a file's own numbering may fit by chance, where it has names that do not
        exact = [each for each in others if not each.lost and (not each.unlinked or named.own_rows)]
        ways = {*named.links.aliases, *["digits"] * (named.one_side_is_bare and not naming)}
        found = [each for each in exact if each.how in ways - {NUMBER}]
    return found[0] if found and all((e.rows == found[0].rows).all() for e in found) else None


def _rivalry(named: _Named, written: _Fit, rivals: list[_Fit]) -> str:
    best: list[_Fit] = []
    for each in rivals:
        if each.misfit == rivals[0].misfit and all((each.rows != e.rows).any() for e in best):
            best.append(each)
    ways = [f"They fit {_meaning(e)}: if that is right, give {flag('match', e.how)}." for e in best]
    if (written.rows >= 0).any():
        ways.append(f"If they are right as they stand, give {flag('match', AS_WRITTEN)}.")
    return (
        f"The ids of {named.links.name} may not be those of the node table. "
        f"{named.samples(written)} {' '.join(ways)}"
    )


def _doubts(named: _Named, written: _Fit, others: list[_Fit]) -> list[str]:
    """People who were not surveyed are named by others. They seldom name anyone themselves."""
    count, name = len(named.nodes.present), named.links.name
    reasons = [
        f"they would fit as well {_meaning(each)} ({flag('match', each.how)})"
        for each in others[:1]
        if each.misfit < written.misfit or (each.lost == 0 == written.lost and not named.own_rows)
    ]
    if written.lost_sources:
        reasons.append(f"{written.lost_sources:,} who name others are not in the table")
    elif written.lost > named.counted.sum() / 2:
        reasons.append("most of those who are named are not in the table")
    elif written.how != AS_WRITTEN and written.lost and written.unlinked:
        reasons.append("each side has some that the other lacks")
    if written.unlinked > count / 2 and not named.own_rows:
        reasons.append(f"{written.unlinked:,} of the table's {count:,} rows have no link")
    if not reasons:
        return []
    return [
        f"Warning: check the ids of {name}: {'; '.join(reasons)}. {named.samples(written)} If "
        f"they are right, {flag('match', written.how)} drops this warning."
    ]


def _meaning(fit: _Fit) -> str:
    return _MEANINGS.get(fit.how, f"by the nodes' {fit.how}")
