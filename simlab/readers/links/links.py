"""Links between ids, in the one form that every format is read into."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError, nearest
from simlab.readers.labels import as_names, first_few, folded, places, relabelled
from simlab.readers.options import flag
from simlab.readers.tables.table import Table

# A file that claims more nodes than this is refused before any memory is set aside for them.
MOST_NODES = 20_000_000
# A message lists this many of a file's relations.
_MOST_RELATIONS_SHOWN = 30

_Relation = TypeVar("_Relation")


@dataclass(frozen=True)
class Links:
    """The L links of a file or an object, by the ids that it gives their ends.

    Attributes
    ----------
    name
        What messages call the file or object, which is usually a file's name.
    source, target
        The id of the node who names a peer, and that of the peer, (L).
    values
        The value of each link, (L), or None if they have none.
    group
        The group of each link, (L), if the file gives one. Ids may then repeat across groups.
    nodes
        The ids that the file declares, with or without links, if it has such a list.
    aliases
        Other names for `nodes`, in the same order, keyed by the attribute that holds them.
    numbered
        Whether the ids are only positions, counted from 1.
    numbers_are_ids
        Whether the file writes those positions out, so that its author may have meant them as ids.
    directed
        False if the file says that all its links go both ways.
    mutual
        Which links go both ways, (L), if the file says so link by link.
    coarse
        Whether the ids were stored as 32-bit floats, and are so large that they may be rounded.
    codes_met
        The values that the user declared to mean no link, and that occurred.
    unused_columns
        The columns of an edge list that were not read.
    one_of_several
        Whether the file can hold several networks, so that the option `relation` applies.
    has_attributes
        Whether the links come from a graph, as of networkx, and so may have named attributes.
    table
        The table that held the links, with a row for each link or for each node's nominations.
    notes
        What the user should know about how the links were read.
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
    unused_columns: Sequence[str] = ()
    one_of_several: bool = False
    has_attributes: bool = False
    table: Table | None = None
    notes: list[str] = field(default_factory=list)

    def where(self, link: Any) -> str:
        """Name the link at a position for a message, by its line or else by its ends."""
        if self.table:
            # Nominations run through the table's rows once for each of their columns.
            return self.table.where(link % len(self.table.rows))
        return f"{self.name}, from {self.source[link]} to {self.target[link]}"

    def renamed(self, names: pd.Categorical) -> Self:
        """Return these links with new ids: `names` holds one for each of the declared nodes."""
        assert self.nodes is not None
        # `by_code[k]` is the new id of the node whose old id is `self.nodes.categories[k]`.
        by_code = np.full(len(self.nodes.categories) + 1, None)
        by_code[self.nodes.codes] = np.asarray(names, dtype=object)
        by_code[-1] = None  # for an end that is not among the declared nodes
        # Find each end's id among the declared nodes, and give every link its end's new id.
        source, target = (
            relabelled(end.codes, by_code[places(self.nodes.categories, end.categories)])
            for end in (self.source, self.target)
        )
        return replace(self, source=source, target=target, nodes=names, numbered=False)

    def noting(self, *notes: str) -> Self:
        """Return these links with further notes."""
        return replace(self, notes=[*self.notes, *notes])


def from_matrix(name: str, matrix: Any, ids: Sequence[Any] | None) -> Links:
    """Read a dense or sparse matrix in which row i marks those whom i names.

    Without `ids`, the nodes are numbered from 1.
    """
    nodes = as_names(range(1, matrix.shape[0] + 1) if ids is None else list(ids))
    if matrix.shape != (len(nodes), len(nodes)) or len(nodes.categories) < len(nodes):
        raise InputError(
            f"{name} has the shape {matrix.shape} and {len(nodes.categories)} different ids. "
            "An adjacency matrix is square, with a different id for each row. Give pairs of ids "
            "as a table with the columns source and target."
        )
    entries = sparse.coo_array(matrix.astype(float))
    kept = (entries.row != entries.col) | ~np.isnan(entries.data)  # a blank diagonal is usual
    ends = nodes[entries.row[kept]], nodes[entries.col[kept]]
    return Links(name, *ends, entries.data[kept], nodes=nodes, numbered=ids is None)


def default_r_names(count: int) -> list[str]:
    """Return the names V1, V2, ... that R gives to unnamed columns, which must not pass for ids."""
    return [f"V{number}" for number in range(1, count + 1)]


def one_relation(
    name: str,
    relations: Sequence[tuple[str, _Relation]],
    wanted: str | None,
    numbers: Sequence[str] = (),
) -> _Relation:
    """Pick the `wanted` one of a file's networks by its title or number, or else its only one.

    `relations` pairs each title with its network. They are numbered from 1, unless the file gives
    them `numbers`.
    """
    if not wanted and len(relations) == 1:
        return relations[0][1]
    titles = [title for title, _ in relations]
    numbers = numbers or [str(number) for number in range(1, len(titles) + 1)]
    choices = [
        f"{title} ({number})" if title else number
        for title, number in zip(titles, numbers, strict=True)
    ]
    shown = first_few(choices, _MOST_RELATIONS_SHOWN)
    if not wanted:
        raise InputError(
            f"{name} holds {len(titles)} relations: {shown}. Choose one by its name or its "
            f"number, as in {flag('relation', numbers[0])}."
        )

    matches = [k for k, title in enumerate(titles) if title == wanted]
    if not matches:
        matches = [k for k, title in enumerate(titles) if folded(title) == folded(wanted)]
    if not matches:
        matches = [k for k, number in enumerate(numbers) if number == wanted]
    if not matches:
        close = nearest(wanted, titles)
        hint = f"Did you mean {close}?" if close else f"It has {shown}."
        raise InputError(f"{name} has no relation {wanted}. {hint}")
    if len(matches) > 1:
        raise InputError(
            f"{name} has {len(matches)} relations named {wanted}: {shown}. Choose one by its "
            f"number, as in {flag('relation', numbers[matches[0]])}."
        )
    return relations[matches[0]][1]
