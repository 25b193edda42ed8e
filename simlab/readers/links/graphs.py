"""Links from a graph whose nodes and edges have attributes, as in networkx and igraph."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from simlab.core.errors import InputError, suggest
from simlab.readers.labels import as_names, folded
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag

NAMING = ("name", "label", "id")
NUMBER = "number"  # what a file calls its nodes, where they have names too
_FOR_DRAWING = {"id", "label", "key", "networkx_key", "r", "g", "b", "viz", "graphics"}


def from_networkx(name: str, graph: Any, reading: Reading, defaults: Mapping[str, Any]) -> Links:
    """`defaults` are those of the edges' attributes."""
    place = {node: k for k, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = [place[edge[0]] for edge in edges], [place[edge[1]] for edge in edges]
    of_nodes = pd.DataFrame([own for _, own in graph.nodes(data=True)], dtype=object)
    of_edges = pd.DataFrame([{**defaults, **edge[2]} for edge in edges], dtype=object)
    links = from_attributes(name, list(graph), ends, of_nodes, of_edges, reading)
    return replace(links, directed=graph.is_directed())


def from_igraph(name: str, graph: Any, reading: Reading) -> Links:
    of_nodes = {key: graph.vs[key] for key in graph.vertex_attributes()}
    of_edges = {key: graph.es[key] for key in graph.edge_attributes()}
    ends = [edge.source for edge in graph.es], [edge.target for edge in graph.es]
    links = from_attributes(name, range(1, graph.vcount() + 1), ends, of_nodes, of_edges, reading)
    return by_name(replace(links, directed=graph.is_directed(), numbered=True))


def from_attributes(
    name: str, ids: Sequence[Any], ends: Any, of_nodes: Any, of_edges: Any, reading: Reading
) -> Links:
    """`ends` are positions in `ids`. A node attribute with no value twice could be the ids too."""
    nodes = as_names(ids)
    others = {str(key): as_names(values) for key, values in of_nodes.items()}
    aliases = {key: each for key, each in others.items() if len(each.categories) == len(nodes)}
    columns = {str(key): pd.Series(values, dtype=object) for key, values in of_edges.items()}
    wanted = reading.weights if reading.named_weights else "weight"
    keys = sorted((k for k in columns if folded(k) == folded(wanted)), key=wanted.__ne__)
    if reading.named_weights and not keys:
        raise InputError(
            f"No link of {name} has the attribute {wanted}. {suggest(wanted, columns)} Correct "
            "--weights NAME."
        )
    values, notes = None, list[str]()
    if keys and columns[keys[0]].notna().any():
        values = pd.to_numeric(columns[keys[0]].fillna(1.0), errors="coerce").to_numpy(float)
    elif reading.weights == "auto":
        for key in (key for key in columns if folded(key) not in _FOR_DRAWING):
            if pd.to_numeric(columns[key].astype(str), errors="coerce").nunique() > 1:
                notes.append(
                    f"The links of {name} count the same, whatever their {key}. If that is their "
                    f"strength, with 0 for no link, give {flag('weights', key)}."
                )
    source, target = (nodes[list(end)] for end in ends)
    return Links(
        name, source, target, values, nodes=nodes, aliases=aliases, has_attributes=True, notes=notes
    )


def by_name(links: Links) -> Links:
    """For formats whose own ids are mere numbers: go by the nodes' names, if they have any."""
    keys = [key for wanted in NAMING[:2] for key in links.aliases if folded(key) == wanted]
    if not keys or links.nodes is None:
        return links
    others = {key: each for key, each in links.aliases.items() if key != keys[0]}
    return replace(links.renamed(links.aliases[keys[0]]), aliases={NUMBER: links.nodes, **others})
