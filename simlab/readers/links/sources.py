"""Links from any source: a file of any format, or a Python object."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.errors import InputError
from simlab.readers import formats, r_objects
from simlab.readers.files import Opened, opened
from simlab.readers.labels import folded
from simlab.readers.links import edge_lists, graphs, link_tables
from simlab.readers.links.formats import graph_files, matrices, network_text
from simlab.readers.links.key_files import keyed
from simlab.readers.links.links import Links, from_matrix, one_relation, weighed
from simlab.readers.options import Reading
from simlab.readers.tables.table import Table, cells_of, from_frame

_FROM_TEXT = {
    "GAL": network_text.gal,
    "GWT": network_text.gwt,
    "LGL": network_text.lgl,
    "Pajek": network_text.pajek,
    "UCINET DL": network_text.ucinet,
    "Matrix Market": matrices.matrix_market,
    "GML": graph_files.gml,
    "node-link JSON": graph_files.node_link,
    "an adjacency list": graph_files.adjacency_list,
}
_FROM_BYTES = {
    "GraphML": graph_files.graphml,
    "GEXF": graph_files.gexf,
    "MATLAB": matrices.matlab,
    "NumPy": matrices.numpy,
}
_WITH_ATTRIBUTES = re.compile(rb"[^\n,;{]+\s\{('|\})")
# As the KONECT and SNAP collections write it.
_UNDIRECTED = re.compile(rb"([#%].*\n)*?(% sym\b|# Undirected graph)")


def read_links(source: Any, reading: Reading, known: pd.Series | None = None) -> Links:
    """`known` are the ids of the node table, which help to tell a header from a link."""
    if isinstance(source, str | Path):
        links = _from_file(opened(Path(source)), reading, known)
    else:
        links = _from_object(source, reading, known)
    if reading.relation and not links.one_of_several:
        raise InputError(
            f"{links.name} holds one kind of link, so --relation NAME does not apply. Leave it out."
        )
    if reading.named_weights and not (links.table or links.has_attributes):
        raise InputError(
            f"{links.name} has no named weights. Give --weights none or --weights values."
        )
    return weighed(keyed(links, reading) if reading.key else links, reading)


def _from_object(source: Any, reading: Reading, known: pd.Series | None) -> Links:
    if hasattr(source, "get_edgelist"):
        return graphs.from_igraph("the graph", source, reading)
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        return graphs.from_networkx("the graph", source, reading, {})
    if type(source).__module__.startswith("libpysal") and hasattr(source, "sparse"):
        ids = source.unique_ids if hasattr(source, "unique_ids") else source.id_order
        return from_matrix("the weights", source.sparse, ids)
    if isinstance(source, tuple) and len(source) == 2:
        matrix, ids = source
        if not isinstance(matrix, pd.DataFrame) or isinstance(matrix.columns, pd.RangeIndex):
            return from_matrix("the matrix", _as_matrix(matrix), ids)
        source = matrix  # its own labels say more
    if isinstance(source, pd.DataFrame):
        if isinstance(source.columns, pd.RangeIndex) and source.index.equals(source.columns):
            return from_matrix("the matrix", _as_matrix(source), None)
        cells = from_frame("the table", source, reading)
        return _from_cells(replace(cells, name="the edge table"), known)
    if np.ndim(source) == 2:
        return from_matrix("the matrix", _as_matrix(source), None)
    raise InputError(
        "Links are a file's path, an edge table, a graph of networkx or igraph, weights of "
        f"libpysal, a matrix or (matrix, ids), not {type(source).__name__}."
    )


def _as_matrix(source: Any) -> Any:
    try:
        return source if sparse.issparse(source) else np.array(source, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The matrix must hold numbers ({error}).") from error


def _from_file(file: Opened, reading: Reading, known: pd.Series | None) -> Links:
    if file.kind in _FROM_BYTES:
        return _FROM_BYTES[file.kind](file, reading)
    if file.kind == "R data":
        return replace(_from_r(file, reading, known), one_of_several=True)
    parse = _FROM_TEXT.get(file.kind)
    if file.kind == formats.TEXT and _WITH_ATTRIBUTES.match(file.data):
        file, parse = replace(file, kind="an edge list"), graph_files.edges_with_attributes
    if parse:
        notes: list[str] = []
        return parse(file, file.text(reading.encoding, notes), reading).noting(*notes)
    links = _from_cells(cells_of(file, reading, _wanted(reading)), known)
    return replace(links, directed=False) if _UNDIRECTED.match(file.data[:2000]) else links


def _wanted(reading: Reading) -> list[str]:
    names = [reading.source, reading.target, *(n for p in edge_lists.OTHER_HEADERS for n in p)]
    return [name for name in names if not name.isdecimal()]


def _from_cells(cells: Table, known: pd.Series | None) -> Links:
    return (
        edge_lists.by_header(cells)
        or link_tables.from_square(cells)
        or edge_lists.without_names(cells, known)
    )


def _from_r(file: Opened, reading: Reading, known: pd.Series | None) -> Links:
    """Of a workspace's objects, those that could be links are its relations."""

    def suits(value: r_objects.Object) -> bool:
        if isinstance(value, pd.DataFrame):
            return len(set(map(folded, value)) & set(map(folded, _wanted(reading)))) > 1
        return isinstance(value, r_objects.Igraph) or matrices.is_square(value.entries)

    found = list(r_objects.objects(file).items())
    if not any(folded(name) == folded(reading.relation) for name, _ in found):
        found = [each for each in found if suits(each[1])] or found
    if (
        len(found) == 1
        and isinstance(found[0][1], pd.DataFrame)
        and reading.relation != found[0][0]
    ):
        links = _from_cells(from_frame(file.name, found[0][1], reading), known)
        if links.one_of_several or not reading.relation:
            return links
    value = one_relation(file.name, found, reading.relation)
    if isinstance(value, r_objects.Igraph):
        ids = range(1, value.count + 1)
        links = graphs.from_attributes(
            file.name, ids, value.ends, value.nodes, value.edges, reading
        )
        return graphs.by_name(replace(links, directed=value.directed, numbered=True))
    if isinstance(value, r_objects.Matrix):
        if sparse.issparse(value.entries) or matrices.is_square(value.entries):
            return matrices.of_r(file.name, value)
        value = pd.DataFrame(value.entries, columns=value.columns)
    whole = reading.model_copy(update={"relation": None})
    return _from_cells(from_frame(file.name, value, whole), known)
