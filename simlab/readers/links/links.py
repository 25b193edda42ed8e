"""Links between ids, as any format gives them, and what to make of their values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError, suggest
from simlab.readers.labels import as_names, folded, places, relabelled
from simlab.readers.options import Reading, flag, some
from simlab.readers.tables.numbers import among, as_codes
from simlab.readers.tables.table import Table

_T = TypeVar("_T")
_USUAL_CODES = (9, 10, 11, 88, 98, 99, 999, 9999)


@dataclass(frozen=True)
class Links:
    """`source` names `target`, within `group` if ids repeat across groups.

    `nodes` are the ids that the file declares, and `aliases` other names for them, in that order.
    They are `numbered` if it gives them only by position, from 1; if it writes those out,
    `numbers_are_ids`. `table` has one row for each
    link, or for each round of nominations. A `mutual` link goes both ways. The ids are `coarse`
    if they were stored as floats that cannot hold every whole number of their size.
    `codes_met` are the values that were taken for no link, and `further` the unused columns.
    """

    name: str
    source: pd.Categorical
    target: pd.Categorical
    values: Floats | None = None
    group: pd.Categorical | None = None
    nodes: pd.Categorical | None = None
    aliases: Mapping[str, pd.Categorical] = field(default_factory=dict)
    numbered: bool = False
    numbers_are_ids: bool = False
    directed: bool = True
    mutual: Bools | None = None
    coarse: bool = False
    codes_met: tuple[float, ...] = ()
    further: Sequence[str] = ()
    one_of_several: bool = False
    has_attributes: bool = False
    table: Table | None = None
    notes: list[str] = field(default_factory=list)

    def where(self, link: Any) -> str:
        if self.table:
            return self.table.where(link % len(self.table.rows))
        return f"{self.name}, from {self.source[link]} to {self.target[link]}"

    def renamed(self, names: pd.Categorical) -> Self:
        """With `names` in place of `nodes`."""
        assert self.nodes is not None
        labels = np.full(len(self.nodes.categories) + 1, None)
        labels[self.nodes.codes] = np.asarray(names, dtype=object)
        labels[-1] = None
        source, target = (
            relabelled(end.codes, labels[places(self.nodes.categories, end.categories)])
            for end in (self.source, self.target)
        )
        return replace(self, source=source, target=target, nodes=names, numbered=False)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=[*self.notes, *notes])


def from_matrix(name: str, matrix: Any, ids: Sequence[Any] | None) -> Links:
    """Row i holds those whom i names."""
    nodes = as_names(range(1, matrix.shape[0] + 1) if ids is None else list(ids))
    if matrix.shape != (len(nodes),) * 2 or len(nodes.categories) < len(nodes):
        raise InputError(
            f"{name} has the shape {matrix.shape} and {len(nodes.categories)} different ids. "
            "An adjacency matrix is square, with a different id for each row. Give pairs of ids "
            "as a table with the columns source and target."
        )
    entries = sparse.coo_array(matrix.astype(float))
    kept = (entries.row != entries.col) | ~np.isnan(entries.data)  # a blank diagonal is usual
    ends = nodes[entries.row[kept]], nodes[entries.col[kept]]
    return Links(name, *ends, entries.data[kept], nodes=nodes, numbered=ids is None)


def one_relation(
    name: str, relations: Sequence[tuple[str, _T]], wanted: str | None, numbers: Sequence[str] = ()
) -> _T:
    """By its title or its number. They count from 1, unless the file gives them `numbers`."""
    titles = [title for title, _ in relations]
    numbers = numbers or [str(k + 1) for k in range(len(titles))]
    if not wanted and len(relations) == 1:
        return relations[0][1]
    shown = some((f"{t} ({n})" if t else n for t, n in zip(titles, numbers, strict=True)), 30)
    if not wanted:
        raise InputError(
            f"{name} holds {len(titles)} relations: {shown}. Choose one by its name or its "
            f"number, as in {flag('relation', numbers[0])}."
        )
    found = [k for k, title in enumerate(titles) if title == wanted]
    found = found or [k for k, title in enumerate(titles) if folded(title) == folded(wanted)]
    found = found or [k for k, number in enumerate(numbers) if number == wanted]
    if not found:
        hint = suggest(wanted, titles)
        raise InputError(
            f"{name} has no relation {wanted}. {hint if hint[:3] == 'Did' else f'It has {shown}.'}"
        )
    if len(found) > 1:
        raise InputError(
            f"{name} has {len(found)} relations named {wanted}: {shown}. Choose one by its "
            f"number, as in {flag('relation', numbers[found[0]])}."
        )
    return relations[found[0]][1]


def weighed(links: Links, reading: Reading) -> Links:
    """With `values` as weights, zero where there is no link; or None if all links are alike."""
    if links.values is None:
        return links
    codes = as_codes(reading.link_codes)
    declared = among(links.values, codes) | (np.isnan(links.values) & np.isnan(codes).any())
    values = np.where(declared, 0, links.values)
    unusable = ~(np.isfinite(values) & (values >= 0))
    if unusable.any():
        shown = [f"{each:g}".replace("nan", "NA") for each in np.unique(values[unusable])[:8]]
        raise InputError(
            f"{links.where(unusable.argmax())}: a link has the value "
            + f"{values[unusable][0]:g}".replace("nan", "NA")
            + ". Weights must be numbers, and not negative. If such values mean no link, give "
            f"{flag('no_link', *reading.link_codes, *shown)}."
        )
    if reading.weights == "none":
        values = np.sign(values)
    others = np.unique(values[(values != 0) & (values != 1)])
    ones = (values == 1).sum()
    rare = ones > 9 * (values > 1).sum() and (others >= 6).all()
    if (
        reading.weights == "auto"
        and ones
        and len(others)
        and (rare or np.isin(others, _USUAL_CODES).all())
    ):
        remedy = flag("no_link", *reading.link_codes, *others[:8])
        raise InputError(
            f"{links.name} holds 0 and 1, but also {','.join(f'{v:g}' for v in others[:8])}, which "
            f"look like codes. If none is a link, give {remedy}. "
            "If some are, leave them out of that list, and add --weights none. If they are "
            "weights, give --weights values."
        )
    notes = [f"{links.name}: {declared.sum():,} values declared missing are no link."] * bool(
        declared.any()
    )
    if len(others) + bool(ones) > 1:
        notes.append(f"{links.name}: links are weighted. With --weights none all count the same.")
    hit = tuple(np.unique(links.values[declared]))
    return replace(links.noting(*notes), values=values, codes_met=hit)
