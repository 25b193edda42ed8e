"""Which nodes the links' ids mean. Where ids do not line up as written, other rules are tried.

A rule is a way to match ids with rows of the node table, such as by their digits alone, or by an
alias: an attribute of a graph's nodes. A rule that is certain is taken, with a note. If one only
fits better, the files are refused, and the error suggests that rule.

`named` holds the ids that the links name, and gives a `Matching` for any rule. That counts the ids
without a row (`lost`), the rows without an id in the links (`unlinked`), and their sum (`misfit`).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simlab.core.arrays import Ints
from simlab.core.errors import InputError, suggest
from simlab.readers.ids.nodes import Nodes
from simlab.readers.ids.rules import AS_WRITTEN, MEANINGS, Matching, NamedIds
from simlab.readers.labels import first_few, folded, ranks
from simlab.readers.links.graphs import NAME_ATTRIBUTES, NUMBER_ALIAS
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag

# A message shows this many ids from each side.
_IDS_SHOWN = 4


class Aligned(NamedTuple):
    """The row of each link's source and of its target, or −1, and notes on how they were found."""

    source: Ints
    target: Ints
    notes: list[str]


def align(nodes: Nodes, links: Links, reading: Reading) -> Aligned:
    """Find the rows of the nodes that each link joins, or refuse ids that cannot be trusted."""
    if nodes.table is None:  # the nodes come from the links themselves
        named = NamedIds(nodes, links, sources_are_rows=False)
        return Aligned(*named.ends(named.match(AS_WRITTEN)), [])

    named = NamedIds(nodes, links, sources_are_rows=links.table is nodes.table)
    notes: list[str] = []
    if reading.match != "auto":
        matching = named.match(_rule_named(reading.match, links))
    elif links.numbered:
        matching, notes = _match_numbered(named)
    else:
        matching, notes = _match_best(named, reading)
    if not matching.finds_any:
        raise InputError(
            f"{links.name} and the node table have no id in common. {_examples(named, matching)} "
            f"Give both the same ids, or name the table's with {flag('id', 'COLUMN')}."
        )
    return Aligned(*named.ends(matching), notes)


def _rule_named(name: str, links: Links) -> str:
    """Return the rule that the user named, whatever its letter case."""
    rules = [*links.aliases, AS_WRITTEN, *MEANINGS]
    for rule in rules:
        if folded(rule) == folded(name):
            return rule
    raise InputError(
        f"{flag('match', name)} is no way to match {links.name}. {suggest(name, rules)}"
    )


def _match_numbered(named: NamedIds) -> tuple[Matching, list[str]]:
    """Match a matrix or graph without ids, whose n nodes are only numbered. Return notes too.

    The table's ids must be exactly 1 to n, or 0 to n − 1. If the file writes its numbers out, the
    table may also have only some of 1 to n. Anything else is refused.
    """
    links = named.links
    from_one = named.match(AS_WRITTEN)
    if not from_one.misfit:
        return from_one, [f"{links.name} has no ids: its rows are taken for ids 1, 2, ..."]
    from_zero = named.match("minus_one")
    if not from_zero.misfit and named.nodes.ids.categories.str.fullmatch("0+").any():
        note = f"{links.name} has no ids: its rows are taken for ids 0, 1, ..."
        return from_zero, [f"Warning: {note}" if links.numbers_are_ids else note]
    if links.numbers_are_ids and not from_one.unlinked:
        return from_one, [
            f"Warning: {links.name} has no ids, so its {len(named.labels):,} rows are taken for "
            "ids 1, 2, ..., of which the node table has only some."
        ]
    raise _refusal_of_numbered(named, from_one, from_zero)


def _refusal_of_numbered(named: NamedIds, from_one: Matching, from_zero: Matching) -> InputError:
    """Return the error for rows without ids, with every remedy that could apply."""
    count = len(named.labels)
    ways = [f"list its rows' ids in a file and give {flag('key', 'FILE')}"]
    if not from_one.unlinked:
        ways.append(f"if the table's ids are numbers of its rows, give {flag('match', AS_WRITTEN)}")
    elif not from_zero.unlinked:
        ways.append(f"if the table's ids count its rows from 0, give {flag('match', 'minus_one')}")
    if count == len(named.nodes.ids):
        ways.append(f"if it is in the order of the table, give {flag('match', 'rows')}")
    for alias in named.links.aliases:
        if not named.match(alias).misfit:
            ways.append(f"if its {alias} is the id, give {flag('match', alias)}")
    return InputError(
        f"{named.links.name} has {count:,} rows and no ids, and the node table's ids are not 1 to "
        f"{count:,}. Nodes are never matched by row order unless you say so: {'; or '.join(ways)}."
    )


def _match_best(named: NamedIds, reading: Reading) -> tuple[Matching, list[str]]:
    """Match the ids as written, unless another rule is certain. Refuse if one only fits better."""
    links = named.links
    written = named.match(AS_WRITTEN)
    naming_attributes = (*NAME_ATTRIBUTES, "id", folded(reading.id))
    name_rules = [alias for alias in links.aliases if folded(alias) in naming_attributes]
    if not written.misfit and not name_rules:
        return written, []

    others = [other for other in named.alternatives() if not other.agrees_with(written)]
    if named.sources_are_rows:  # drop the rules under which more people would name themselves
        as_written = _count_self_links(named, written)
        others = [other for other in others if _count_self_links(named, other) <= as_written]

    certain = None if written.finds_any else _certain(named, others, name_rules)
    if certain is not None:
        note = f"The ids of {links.name} are matched {certain.meaning}."
        return certain, [note, *_warnings(named, certain, [])]

    rivals = []
    for other in others:
        names_fit_as_well = other.rule in name_rules and other.misfit <= written.misfit
        if other.finds_any and (other.beats(written) or names_fit_as_well):
            rivals.append(other)
    if rivals:
        raise _refusal_for_rivals(named, written, rivals)
    return written, _warnings(named, written, others)


def _count_self_links(named: NamedIds, matching: Matching) -> int:
    """Count the links whose source and target get the same row under a matching."""
    source, target = named.ends(matching)
    return (source == target).sum()


def _certain(named: NamedIds, others: list[Matching], name_rules: list[str]) -> Matching | None:
    """Return the matching that is beyond doubt, given that no id matches as written, or None.

    `name_rules` are the aliases that hold names or ids. One of them qualifies if it matches most of
    the links' ids or most of the rows. Failing that, another alias or the digits alone qualify if
    they match both sides in full; for nominations in the node table, the links' side is enough. If
    several qualify, they must agree.
    """
    candidates = [
        other
        for other in others
        if other.rule in name_rules and min(other.lost, other.unlinked) < (other.rows >= 0).sum()
    ]
    if not candidates:
        # A file's own numbering may fit by chance, where it has names that do not.
        trusted_rules = set(named.links.aliases) - {NUMBER_ALIAS}
        if named.one_side_has_no_prefix and not name_rules:
            trusted_rules.add("digits")
        for other in others:
            is_exact = not other.lost and (not other.unlinked or named.sources_are_rows)
            if is_exact and other.rule in trusted_rules:
                candidates.append(other)
    if candidates and all(other.agrees_with(candidates[0]) for other in candidates):
        return candidates[0]
    return None


def _refusal_for_rivals(named: NamedIds, written: Matching, rivals: list[Matching]) -> InputError:
    """Return the error that offers the best of the `rivals`, which come best first."""
    best: list[Matching] = []
    for rival in rivals:
        if rival.misfit == rivals[0].misfit and not any(map(rival.agrees_with, best)):
            best.append(rival)
    ways = [
        f"They fit {rival.meaning}: if that is right, give {flag('match', rival.rule)}."
        for rival in best
    ]
    if written.finds_any:
        ways.append(f"If they are right as they stand, give {flag('match', AS_WRITTEN)}.")
    return InputError(
        f"The ids of {named.links.name} may not be those of the node table. "
        f"{_examples(named, written)} {' '.join(ways)}"
    )


def _warnings(named: NamedIds, chosen: Matching, others: list[Matching]) -> list[str]:
    """Return a warning if another rule fits as well, or ids are unmatched in an unusual way.

    Some loss is usual: people who are not in the table are named by others. But they seldom name
    anyone themselves. `others` are the matchings that were not chosen, the best first.
    """
    reasons = []
    if others:
        runner_up = others[0]
        neither_loses = runner_up.lost == 0 == chosen.lost and not named.sources_are_rows
        if runner_up.misfit < chosen.misfit or neither_loses:
            remedy = flag("match", runner_up.rule)
            reasons.append(f"they would fit as well {runner_up.meaning} ({remedy})")
    if chosen.lost_sources:
        reasons.append(f"{chosen.lost_sources:,} who name others are not in the table")
    elif chosen.lost > named.counted.sum() / 2:
        reasons.append("most of those who are named are not in the table")
    elif chosen.rule != AS_WRITTEN and chosen.lost and chosen.unlinked:
        reasons.append("each side has some that the other lacks")
    row_count = len(named.nodes.present)
    if chosen.unlinked > row_count / 2 and not named.sources_are_rows:
        reasons.append(f"{chosen.unlinked:,} of the table's {row_count:,} rows have no link")
    if not reasons:
        return []
    return [
        f"Warning: check the ids of {named.links.name}: {'; '.join(reasons)}. "
        f"{_examples(named, chosen)} If they are right, {flag('match', chosen.rule)} drops this "
        "warning."
    ]


def _examples(named: NamedIds, matching: Matching) -> str:
    """Write a sentence with a few ids from each side: those that the other lacks, if it has any."""
    lost = named.label_codes[(matching.rows < 0) & named.counted]
    if len(lost):
        of_links = f"Only the links have the ids {_lowest(named.labels[np.unique(lost)])}"
    else:
        of_links = f"The links have the ids {_lowest(named.labels)}"

    present = named.nodes.present
    unlinked = present[~np.isin(present, matching.rows)]
    shown = named.nodes.ids[unlinked if len(unlinked) else present]
    of_table = f"the table has {_lowest(shown.unique().remove_unused_categories())}"
    if len(unlinked) and not named.sources_are_rows:
        of_table = f"only {of_table}"
    sentence = f"{of_links}; {of_table}"
    return sentence if sentence.endswith("...") else f"{sentence}."


def _lowest(labels: pd.Index | pd.Categorical) -> str:
    """List the lowest few of some different ids, for a message."""
    ids = pd.Categorical(labels)
    return first_few(ids[ranks(ids).argsort()[: _IDS_SHOWN + 1]], _IDS_SHOWN)
