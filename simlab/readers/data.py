"""Users' node tables and network files, as every command reads them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError, suggest
from simlab.readers.ids import doubts
from simlab.readers.ids.matching import Graph, match
from simlab.readers.ids.nodes import Nodes, nodes_named
from simlab.readers.labels import COULD_BE_NAMES, are_words, as_text, folded
from simlab.readers.links.link_tables import from_nominations
from simlab.readers.links.links import Links
from simlab.readers.links.sources import read_links
from simlab.readers.options import Reading, flag
from simlab.readers.tables import variables
from simlab.readers.tables.table import INDEX, Table, read_table
from simlab.readers.tables.variables import Column, read_column

_SUMMARIES = r"(?i)(grand |sub)?totals?|sum|mean|average"


@dataclass(frozen=True)
class Data:
    """A sample in the order of its graph. `x` holds the covariates by name, each (n)."""

    graph: Graph
    notes: list[str]
    y: Floats = field(default_factory=lambda: np.empty(0))
    x: dict[str, Floats] = field(default_factory=dict)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    controls: tuple[str, ...] = ()


def read_data(
    nodes: Any,
    edges: Any,
    reading: Reading,
    outcome: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Collection[str] = (),
    further: Sequence[str] = (),
) -> Data:
    """Rows that lack a value, other than of `further`, are dropped first with their links."""
    wanted = [reading.id, reading.group, reading.subgroup, outcome, *covariates]
    table, links = _read(nodes, edges, reading, [name for name in wanted if name])
    if table is None:
        assert links is not None
        if reading.subgroup or (reading.group and links.group is None):
            raise InputError(
                f"{links.name} does not say which {reading.subgroup or reading.group} a node is "
                "in. Add a node table with --nodes FILE."
            )
        everyone, links = nodes_named(links)
        graph = match(everyone, links, ~everyone.ids.isna(), reading)
        return Data(graph, [*graph.notes, *doubts.of_the_table(everyone, links.table, reading)])

    if outcome in covariates:
        raise InputError(f"{outcome} is the outcome. Leave it out of the covariates.")
    for name in set(map(folded, categorical)) - set(map(folded, covariates)):
        raise InputError(f"The categorical {name} is no covariate. {suggest(name, covariates)}")
    everyone = _nodes(table, links)
    columns = {name: read_column(table, name, "covariates", categorical) for name in covariates}
    if outcome:
        columns[outcome] = read_column(table, outcome, "outcome")
        if not isinstance(columns[outcome], np.ndarray):
            raise InputError(
                f"The outcome {outcome} holds words. Code it as numbers, such as 0 and 1."
            )
    subgroup = table.ids(reading.subgroup, "subgroup") if reading.subgroup else None
    labels = {reading.id: everyone.ids, reading.group: everyone.group, reading.subgroup: subgroup}
    notes = [note for note in table.notes if links is None or note not in links.notes]
    roles = dict.fromkeys(columns, "covariates") | (
        {reading.group: "group"} if reading.group else {}
    )
    notes += doubts.shared_codes(table, links, roles)
    kept = _complete(
        {n: v for n, v in labels.items() if n and v is not None} | columns, table, notes
    )
    graph = match(everyone, links, kept, reading)
    if subgroup is not None:
        graph = replace(graph, subgroup=pd.factorize(subgroup.codes[graph.rows])[0])
    notes += [*graph.notes, *doubts.of_the_table(everyone, table, reading)]
    if not outcome:
        return Data(graph, notes)
    y = columns.pop(outcome)[graph.rows]
    x = variables.expanded({name: values[graph.rows] for name, values in columns.items()}, notes)
    variables.refuse_redundant(outcome, y, x)
    more = {name: np.asarray(read_column(table, name, "columns"))[graph.rows] for name in further}
    notes += [
        f"{name} is missing in {count:,} of the rows that are kept. Plugins see those as NaN."
        for name, values in more.items()
        if (count := pd.isna(values).sum())
    ]
    notes += variables.suspected_codes({outcome: y} | x | more, reading.missing)
    return Data(graph, notes, y, x, more)


def _read(
    nodes: Any, edges: Any, reading: Reading, wanted: list[str]
) -> tuple[Table | None, Links | None]:
    if nodes is None and edges is None:
        raise InputError("There is no network. Give --edges FILE.")
    table = None if nodes is None else read_table(nodes, reading, wanted)
    if not reading.nominations:
        if table is None or edges is None:
            return table, None if edges is None else read_links(edges, reading)
        return _with_links(table, edges)
    wide = (
        table if edges is None else read_table(edges, reading, [reading.id, *reading.nominations])
    )
    assert wide is not None
    wide.notes.extend(map(_taken_for_missing, _names_like_missing(wide)))
    return table or wide, from_nominations(wide)


def _with_links(table: Table, edges: Any) -> tuple[Table, Links]:
    """An id such as NA is someone's if a row of the table has it, and it names others."""
    reading, words = table.reading, _names_like_missing(table)
    known = table.cells(reading.id, "id") if reading.id in table else None
    if words:
        kept = reading.model_copy(update={"real_ids": (*reading.real_ids, *words)})
        links = read_links(edges, kept, known)
        if set(words) <= set((links.source if links.nodes is None else links.nodes).categories):
            table.notes.append(f"The id {', '.join(words)} is read as a name, not as missing.")
            return replace(table, reading=kept), links
        table.notes.extend(map(_taken_for_missing, words))
    return table, read_links(edges, reading, known)


def _names_like_missing(table: Table) -> list[str]:
    if table.reading.id not in table:
        return []
    cells = table.cells(table.reading.id, "id")
    if pd.api.types.is_numeric_dtype(cells):
        return []
    counts = cells[cells.isin(set(COULD_BE_NAMES) - set(table.reading.real_ids))].value_counts()
    words = list(counts.index[counts == 1])
    return words if words and are_words(as_text(cells).categories) else []


def _taken_for_missing(word: str) -> str:
    remedy = flag("real_ids", word)
    return f"Warning: the id {word} is read as missing. If it is a name, give {remedy}."


def _nodes(table: Table, links: Links | None) -> Nodes:
    reading = table.reading
    group = table.ids(reading.group, "group") if reading.group else None
    if links is None and reading.id not in table:
        return Nodes(pd.Categorical(table.rows.index.astype(str)), group, table)
    by_index = reading.id == "id" and "id" not in table and table.name == "the table"
    column = _index_as_ids(table) if by_index else reading.id
    ids = table.ids(column, "id")
    if pd.Series([str(ids[-1])]).str.fullmatch(_SUMMARIES).all():
        raise InputError(f"{table.where(-1)} is a summary, '{ids[-1]}', and no node. Remove it.")
    return Nodes(ids, group, table, table.is_coarse(column))


def _index_as_ids(table: Table) -> str:
    """A DataFrame's index serves if it has a name, or if no column could be the ids."""
    index, *others = table.rows.columns
    for name in others if index == INDEX else ():
        values = table.cells(name, "id")
        whole = not pd.api.types.is_float_dtype(values) or (values % 1 == 0).all()
        if (
            whole
            and values.is_unique
            and len(set(as_text(values)) & set(as_text(table.rows[index]))) > 0
        ):
            raise InputError(
                f"The table has no column named id, and the ids could be its index or {name}. "
                f"Say which, with --id {INDEX} or --id {name}."
            )
    table.notes.append("The table has no column named id, so its index is taken for the ids.")
    return index


def _complete(columns: dict[str, Column], table: Table, notes: list[str]) -> Bools:
    absent = {name: pd.isna(values) for name, values in columns.items()}
    kept = ~np.any(list(absent.values()), axis=0)
    counts = ", ".join(f"{name} {each.sum():,}" for name, each in absent.items() if each.any())
    if kept.sum() < 2:
        raise InputError(
            f"{table.name} has fewer than two complete rows (missing: {counts or 'none'}). "
            "Leave out the columns that are mostly empty."
        )
    if counts:
        notes.append(
            f"{(~kept).sum():,} of {len(kept):,} rows dropped for missing values: {counts}."
        )
    return kept
