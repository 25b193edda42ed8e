"""Links from a graph whose nodes and edges have attributes, as in networkx and igraph.

Throughout, `name` is what messages call the graph, and `reading` holds the user's options. An
alias is a second set of names for the nodes, by which they may be matched with the node table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.errors import InputError, suggest
from simlab.readers.labels import as_names, folded
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag
from simlab.readers.r_objects import Igraph

# The attributes that hold a node's name, the likeliest first.
NAME_ATTRIBUTES = ("name", "label")
# The alias under which a file's own numbers are kept, where its nodes go by their names.
NUMBER_ALIAS = "number"
# The attributes of edges that serve to identify or draw them, and so cannot be weights.
_FOR_DRAWING = {"id", "label", "key", "networkx_key", "r", "g", "b", "viz", "graphics"}


def from_networkx(name: str, graph: Any, reading: Reading, defaults: Mapping[str, Any]) -> Links:
    """Read a graph of networkx. `defaults` are the values of attributes that an edge lacks."""
    position = {node: k for k, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    sources = [position[source] for source, _, _ in edges]
    targets = [position[target] for _, target, _ in edges]
    of_nodes = pd.DataFrame([attributes for _, attributes in graph.nodes(data=True)], dtype=object)
    of_edges = pd.DataFrame([{**defaults, **attributes} for *_, attributes in edges], dtype=object)
    links = _from_attributes(name, list(graph), (sources, targets), of_nodes, of_edges, reading)
    return replace(links, directed=graph.is_directed())


def from_igraph(name: str, graph: Any, reading: Reading) -> Links:
    """Read a graph of Python's igraph."""
    of_nodes = {key: graph.vs[key] for key in graph.vertex_attributes()}
    of_edges = {key: graph.es[key] for key in graph.edge_attributes()}
    ends = [edge.source for edge in graph.es], [edge.target for edge in graph.es]
    links = _from_attributes(name, range(1, graph.vcount() + 1), ends, of_nodes, of_edges, reading)
    return by_name(replace(links, directed=graph.is_directed(), numbered=True))


def from_r_igraph(name: str, graph: Igraph, reading: Reading) -> Links:
    """Read a graph of R's igraph."""
    ids = range(1, graph.count + 1)
    links = _from_attributes(name, ids, graph.ends, graph.nodes, graph.edges, reading)
    return by_name(replace(links, directed=graph.directed, numbered=True))


def by_name(links: Links) -> Links:
    """Take the nodes' name or label attribute, if any, for their id. The old id is an alias."""
    keys = [key for wanted in NAME_ATTRIBUTES for key in links.aliases if folded(key) == wanted]
    if not keys or links.nodes is None:
        return links
    other_aliases = dict(links.aliases)
    names = other_aliases.pop(keys[0])
    return replace(links.renamed(names), aliases={NUMBER_ALIAS: links.nodes, **other_aliases})


def _from_attributes(
    name: str, ids: Sequence[Any], ends: Any, of_nodes: Any, of_edges: Any, reading: Reading
) -> Links:
    """Build links from their sources and targets, which `ends` holds as positions in `ids`.

    `of_nodes` and `of_edges` map each attribute to its values. An attribute that has a different
    value for every node could be the id too, and becomes an alias.
    """
    nodes = as_names(ids)
    labels = {str(key): as_names(values) for key, values in of_nodes.items()}
    aliases = {key: each for key, each in labels.items() if len(each.categories) == len(nodes)}
    attributes = {str(key): pd.Series(values, dtype=object) for key, values in of_edges.items()}
    values = _weights(name, attributes, reading)
    notes = []
    if values is None and reading.weights == "auto":
        notes = _notes_on_unused_numbers(name, attributes)
    source, target = (nodes[list(end)] for end in ends)
    return Links(
        name, source, target, values, nodes=nodes, aliases=aliases, has_attributes=True, notes=notes
    )


def _weights(name: str, attributes: Mapping[str, pd.Series], reading: Reading) -> Floats | None:
    """Return the edges' weights, with 1 for an edge that has none, or None if no edge has any."""
    wanted = reading.weights if reading.named_weights else "weight"
    matches = [key for key in attributes if folded(key) == folded(wanted)]
    if not matches:
        if reading.named_weights:
            raise InputError(
                f"No link of {name} has the attribute {wanted}. {suggest(wanted, attributes)} "
                f"Correct {flag('weights', 'NAME')}."
            )
        return None
    weights = attributes[wanted if wanted in matches else matches[0]]
    if weights.isna().all():
        return None
    return pd.to_numeric(weights.fillna(1.0), errors="coerce").to_numpy(float)


def _notes_on_unused_numbers(name: str, attributes: Mapping[str, pd.Series]) -> list[str]:
    """Return a note on each attribute of the edges whose numbers vary, and so could be weights."""
    notes = []
    for key, values in attributes.items():
        if folded(key) in _FOR_DRAWING:
            continue
        if pd.to_numeric(values.astype(str), errors="coerce").nunique() > 1:
            notes.append(
                f"The links of {name} count the same, whatever their {key}. If that is their "
                f"strength, with 0 for no link, give {flag('weights', key)}."
            )
    return notes
