"""Links between ids, as any format gives them, and what to make of their values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.arrays import Floats
from simlab.core.errors import InputError, suggest
from simlab.readers.grid import folded
from simlab.readers.numbers import missing_codes
from simlab.readers.options import Reading
from simlab.readers.table import Table, as_text

_T = TypeVar("_T")
_USUAL_CODES = (9, 10, 11, 88, 98, 99, 999, 9999)


@dataclass(frozen=True)
class Links:
    """`source` names `target`, within `group` if ids repeat across groups.

    `nodes` are the ids that the file declares. They are `numbered` if it gives them only by
    position, from 1. `table` has one row for each link, or for each round of nominations.
    """

    name: str
    source: pd.Categorical
    target: pd.Categorical
    values: Floats | None = None
    group: pd.Categorical | None = None
    nodes: pd.Categorical | None = None
    numbered: bool = False
    directed: bool = True
    one_of_several: bool = False
    from_networkx: bool = False
    table: Table | None = None
    notes: list[str] = field(default_factory=list)

    def where(self, link: Any) -> str:
        if self.table:
            return self.table.where(link % len(self.table.rows))
        return f"{self.name}, from {self.source[link]} to {self.target[link]}"


def from_matrix(name: str, matrix: Any, ids: Sequence[Any] | None) -> Links:
    """Row i holds those whom i names."""
    nodes = as_text(range(1, matrix.shape[0] + 1) if ids is None else list(ids))
    if matrix.shape != (len(nodes),) * 2 or len(nodes.categories) < len(nodes):
        raise InputError(
            f"{name} has the shape {matrix.shape} and {len(nodes.categories)} different ids. "
            "An adjacency matrix is square, with a different id for each row. Give pairs of ids "
            "as a DataFrame with the columns source and target."
        )
    entries = sparse.coo_array(matrix, dtype=float)
    ends = nodes[entries.row], nodes[entries.col]
    return Links(name, *ends, entries.data, nodes=nodes, numbered=ids is None)


def from_graph(name: str, graph: Any, reading: Reading) -> Links:
    """A networkx graph."""
    named = reading.weights not in ("auto", "none", "values")
    key = reading.weights if named else "weight"
    source, target, values = [*zip(*graph.edges(data=key), strict=True)] or [(), (), ()]
    weighted = any(each is not None for each in values)
    if named and not weighted:
        raise InputError(f"No link of {name} has the attribute {key}. Correct --weights NAME.")
    given = pd.Series([1.0 if each is None else each for each in values], dtype=object)
    weights = pd.to_numeric(given, errors="coerce")
    return Links(
        name,
        as_text([str(each) for each in source]),
        as_text([str(each) for each in target]),
        weights.to_numpy(float) if weighted else None,
        nodes=as_text([str(each) for each in graph]),
        directed=graph.is_directed(),
        from_networkx=True,
    )


def one_relation(name: str, relations: Mapping[str, _T], wanted: str | None) -> _T:
    for number, (label, relation) in enumerate(relations.items(), 1):
        if folded(wanted) in (folded(label), str(number)) or (not wanted and len(relations) == 1):
            return relation
    if wanted:
        raise InputError(f"{name} has no relation {wanted}. {suggest(wanted, relations)}")
    raise InputError(
        f"{name} holds {len(relations)} relations: {', '.join(relations)}. "
        "Choose one with --relation NAME."
    )


def weighed(links: Links, reading: Reading) -> Links:
    """With `values` as weights, zero where there is no link; or None if all links are alike."""
    if links.values is None:
        return links
    codes = missing_codes(reading)
    declared = np.isin(links.values, codes) | (np.isnan(links.values) & np.isnan(codes).any())
    values = np.where(declared, 0, links.values)
    unusable = ~(np.isfinite(values) & (values >= 0))
    if unusable.any():
        shown = f"{values[unusable][0]:g}".replace("nan", "NA")
        raise InputError(
            f"{links.where(unusable.argmax())}: a link has the value {shown}. Weights must be "
            f"numbers, and not negative. If it means no link, give --missing {shown}."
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
        shown = ",".join(f"{each:g}" for each in others[:8])
        raise InputError(
            f"{links.name} holds 0 and 1, but also {shown}, which look like codes. Declare those "
            f"that mean no link, as in --missing {shown}, and count any others as links with "
            "--weights none. If they are weights, give --weights values."
        )
    notes = [f"{links.name}: {declared.sum():,} values declared missing are no link."] * bool(
        declared.any()
    )
    if len(others) + bool(ones) > 1:
        notes.append(f"{links.name}: links are weighted. With --weights none all count the same.")
    return replace(links, values=values, notes=[*links.notes, *notes])
