"""A user's sample: read the node table, read the links, and match the two."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError, suggest
from simlab.readers.ids import doubts
from simlab.readers.ids.graph import Graph, build_graph
from simlab.readers.ids.nodes import nodes_of_links, nodes_of_table
from simlab.readers.labels import COULD_BE_NAMES, are_words, as_text, folded
from simlab.readers.links.links import Links
from simlab.readers.links.nominations import from_nominations
from simlab.readers.links.sources import read_links
from simlab.readers.options import Reading, flag
from simlab.readers.tables import variables
from simlab.readers.tables.sources import read_table
from simlab.readers.tables.table import Table
from simlab.readers.tables.variables import Column, read_column


@dataclass(frozen=True)
class Data:
    """A user's sample of n nodes, with its variables in the order of its graph.

    Attributes
    ----------
    graph
        The nodes whose rows have no missing value, and their links.
    notes
        What the user should know about how the files were read, the graph's notes included.
    y
        The outcome, (n). It is empty if no outcome was asked for.
    x
        The covariates and their dummies by name, each (n).
    columns
        Further variables for plugins to see, by name, each (n).
    controls
        The names in `x` that have no contextual effect.
    """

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
    """Read a node table and its links, and match them by id.

    A row that lacks its id, a group, the outcome or a covariate is dropped, with its links.

    Parameters
    ----------
    nodes
        The node table as a path or a DataFrame, or None to take the nodes from the links.
    edges
        The links as a path or a Python object, or None if there are none or `nodes` holds them.
    reading
        The options for reading both.
    outcome
        The column of the outcome. Without it, only the graph and the notes are returned.
    covariates
        The columns of the covariates. Those that hold words become dummies.
    categorical
        The covariates that become dummies although they hold numbers.
    further
        Other columns to return. A missing value in one of them drops no row.
    """
    wanted = [reading.id, reading.group, reading.subgroup, outcome, *covariates]
    table, links = _read_sources(nodes, edges, reading, [name for name in wanted if name])
    if table is None:
        assert links is not None
        return _from_links_alone(links, reading)

    _check_roles(outcome, covariates, categorical)
    everyone = nodes_of_table(table, has_links=links is not None)
    columns = {name: read_column(table, name, "covariates", categorical) for name in covariates}
    if outcome:
        columns[outcome] = _read_outcome(table, outcome)
    subgroup = table.ids(reading.subgroup, "subgroup") if reading.subgroup else None

    # If the links were read from this same table, its notes will come with the graph's.
    notes = [note for note in table.notes if links is None or note not in links.notes]
    option_of_column = dict.fromkeys(columns, "covariates")
    if reading.group:
        option_of_column[reading.group] = "group"
    notes += doubts.codes_shared_with_links(table, links, option_of_column)

    labels = {reading.id: everyone.ids, reading.group: everyone.group, reading.subgroup: subgroup}
    required = {name: values for name, values in labels.items() if name}
    kept = _complete_rows(required | columns, table, notes)
    graph = build_graph(everyone, links, kept, reading)
    if subgroup is not None:
        graph = replace(graph, subgroup=pd.factorize(subgroup.codes[graph.rows])[0])
    notes += [*graph.notes, *doubts.unused_group_column(table, reading), *doubts.odd_ids(everyone)]
    if not outcome:
        return Data(graph, notes)

    in_order = {name: values[graph.rows] for name, values in columns.items()}
    y = in_order.pop(outcome)
    x = variables.with_dummies(in_order, notes)
    variables.refuse_redundant(outcome, y, x)
    for_plugins = _read_further(table, further, graph, notes)
    notes += variables.suspected_codes({outcome: y} | x | for_plugins, reading.missing)
    return Data(graph, notes, y, x, for_plugins)


def _read_sources(
    nodes: Any, edges: Any, reading: Reading, wanted: list[str]
) -> tuple[Table | None, Links | None]:
    """Read the node table and the links. Either is None if it was not given, but not both.

    `wanted` are the names of the table's columns that will be used. With the option `nominations`,
    the links come from a table in which each row lists its node's peers: `edges`, or else `nodes`.
    """
    if nodes is None and edges is None:
        raise InputError(f"There is no network. Give {flag('edges', 'FILE')}.")
    table = None if nodes is None else read_table(nodes, reading, wanted)
    if reading.nominations:
        if edges is None:
            peer_table = table
        else:
            peer_table = read_table(edges, reading, [reading.id, *reading.nominations])
        assert peer_table is not None
        peer_table.notes.extend(map(_taken_for_missing, _names_like_missing(peer_table)))
        return table or peer_table, from_nominations(peer_table)
    if edges is None:
        return table, None
    if table is None:
        return None, read_links(edges, reading)
    return _read_links_of_table(table, edges)


def _read_links_of_table(table: Table, edges: Any) -> tuple[Table, Links]:
    """Read the links, and decide whether an id such as NA in the table is a name or is missing.

    It is a name if the links' file has it in its list of nodes or, lacking such a list, as the
    source of a link. The table is then returned with that id added to its option `real_ids`.
    """
    reading = table.reading
    doubtful = _names_like_missing(table)
    known_ids = table.cells(reading.id, "id") if reading.id in table else None
    if doubtful:
        as_names = reading.model_copy(update={"real_ids": (*reading.real_ids, *doubtful)})
        links = read_links(edges, as_names, known_ids)
        vouched_for = links.source if links.nodes is None else links.nodes
        if set(doubtful) <= set(vouched_for.categories):
            table.notes.append(f"The id {', '.join(doubtful)} is read as a name, not as missing.")
            return replace(table, reading=as_names), links
        table.notes.extend(map(_taken_for_missing, doubtful))
    return table, read_links(edges, reading, known_ids)


def _names_like_missing(table: Table) -> list[str]:
    """Return the ids, such as NA, that read as missing but occur once among ids that are words."""
    if table.reading.id not in table:
        return []
    ids = table.cells(table.reading.id, "id")
    if pd.api.types.is_numeric_dtype(ids):
        return []
    counts = ids[ids.isin(set(COULD_BE_NAMES) - set(table.reading.real_ids))].value_counts()
    doubtful = list(counts.index[counts == 1])
    if doubtful and are_words(as_text(ids).categories):
        return doubtful
    return []


def _taken_for_missing(word: str) -> str:
    """Write the warning that an id which could be a name is read as missing."""
    remedy = flag("real_ids", word)
    return f"Warning: the id {word} is read as missing. If it is a name, give {remedy}."


def _from_links_alone(links: Links, reading: Reading) -> Data:
    """Return a graph without variables, whose nodes are taken from the file of links."""
    if reading.subgroup or (reading.group and links.group is None):
        raise InputError(
            f"{links.name} does not say which {reading.subgroup or reading.group} a node is "
            f"in. Add a node table with {flag('nodes', 'FILE')}."
        )
    everyone, links = nodes_of_links(links)
    graph = build_graph(everyone, links, ~everyone.ids.isna(), reading)
    doubtful = [*doubts.unused_group_column(links.table, reading), *doubts.odd_ids(everyone)]
    return Data(graph, [*graph.notes, *doubtful])


def _check_roles(
    outcome: str | None, covariates: Sequence[str], categorical: Collection[str]
) -> None:
    """Refuse an outcome that is among the covariates, or a categorical column that is not."""
    if outcome in covariates:
        raise InputError(f"{outcome} is the outcome. Leave it out of the covariates.")
    for name in map(folded, categorical):
        if name not in map(folded, covariates):
            raise InputError(f"The categorical {name} is no covariate. {suggest(name, covariates)}")


def _read_outcome(table: Table, name: str) -> Floats:
    """Return the outcome's column as numbers, or refuse it if it holds words."""
    values = read_column(table, name, "outcome")
    if not isinstance(values, np.ndarray):
        raise InputError(f"The outcome {name} holds words. Code it as numbers, such as 0 and 1.")
    return values


def _complete_rows(columns: Mapping[str, Column], table: Table, notes: list[str]) -> Bools:
    """Tell which rows have a value in every column, and add a count of the others to `notes`."""
    missing = {name: pd.isna(values) for name, values in columns.items()}
    complete = ~np.any(list(missing.values()), axis=0)
    counts = ", ".join(f"{name} {rows.sum():,}" for name, rows in missing.items() if rows.any())
    if complete.sum() < 2:
        raise InputError(
            f"{table.name} has fewer than two complete rows (missing: {counts or 'none'}). "
            "Leave out the columns that are mostly empty."
        )
    if counts:
        notes.append(
            f"{(~complete).sum():,} of {len(complete):,} rows dropped for missing values: {counts}."
        )
    return complete


def _read_further(
    table: Table, names: Sequence[str], graph: Graph, notes: list[str]
) -> dict[str, np.ndarray]:
    """Read columns for plugins in the graph's order, and count their missing values in `notes`."""
    columns = {name: np.asarray(read_column(table, name, "columns"))[graph.rows] for name in names}
    for name, values in columns.items():
        count = pd.isna(values).sum()
        if count:
            notes.append(
                f"{name} is missing in {count:,} of the rows that are kept. Plugins see those as "
                "NaN."
            )
    return columns
