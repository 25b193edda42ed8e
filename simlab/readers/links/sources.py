"""Links from any source: a file of any format, or a Python object.

Throughout, `reading` holds the user's options, and `known_ids` are the ids of the node table if
there is one. They help to tell an edge list's header from its first link. A link's ends are the
two nodes that it joins. A relation is one of several networks that a file holds.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.errors import InputError
from simlab.readers import formats, r_objects
from simlab.readers.files import Opened, open_file
from simlab.readers.labels import count_shared, folded
from simlab.readers.links import edge_headers, graphs
from simlab.readers.links.formats import graph_files, matrices, network_text, pajek
from simlab.readers.links.key_files import with_ids_from_key
from simlab.readers.links.links import Links, from_matrix, one_relation
from simlab.readers.links.square_tables import from_square
from simlab.readers.links.weights import with_weights
from simlab.readers.options import Reading, flag
from simlab.readers.tables import sources as tables
from simlab.readers.tables.table import GIVEN_AS_FRAME, Table

# The readers that take a file, its decoded text and the options.
_TEXT_READERS = {
    "GAL": network_text.read_gal,
    "GWT": network_text.read_gwt,
    "LGL": network_text.read_lgl,
    "UCINET DL": network_text.read_ucinet,
    "Pajek": pajek.read_pajek,
    "Matrix Market": matrices.read_matrix_market,
    "GML": graph_files.read_gml,
    "node-link JSON": graph_files.read_node_link,
    "an adjacency list": graph_files.read_adjacency_list,
    "an edge list": graph_files.read_edges_with_attributes,
}
# The readers that take a file and the options.
_BYTE_READERS = {
    "GraphML": graph_files.read_graphml,
    "GEXF": graph_files.read_gexf,
    "MATLAB": matrices.read_matlab,
    "NumPy": matrices.read_numpy,
}
# The start of networkx's edge list, in which a dictionary of attributes follows the two ids.
_EDGE_WITH_ATTRIBUTES = re.compile(rb"[^\n,;{]+\s\{('|\})")
# The comments with which the KONECT and SNAP collections mark a network as undirected.
_SAYS_UNDIRECTED = re.compile(rb"([#%].*\n)*?(% sym\b|# Undirected graph)")
# A comment that marks a network as undirected is looked for in this many of a file's first bytes.
_COMMENT_BYTES = 2000


def read_links(source: Any, reading: Reading, known_ids: pd.Series | None = None) -> Links:
    """Read links from a path or a Python object, with their final ids and weights."""
    if isinstance(source, str | Path):
        links = _from_file(open_file(Path(source)), reading, known_ids)
    else:
        links = _from_object(source, reading, known_ids)
    if reading.relation and not links.one_of_several:
        raise InputError(
            f"{links.name} holds one kind of link, so {flag('relation', 'NAME')} does not apply. "
            "Leave it out."
        )
    if reading.named_weights and not (links.table or links.has_attributes):
        raise InputError(
            f"{links.name} has no named weights. Give {flag('weights', 'none')} or "
            f"{flag('weights', 'values')}."
        )
    if reading.key:
        links = with_ids_from_key(links, reading)
    return with_weights(links, reading)


def _from_object(source: Any, reading: Reading, known_ids: pd.Series | None) -> Links:
    """Read a Python object. Those of other libraries are recognised without importing them."""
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
        source = matrix  # a DataFrame with named columns is read by those names, and not by `ids`
    if isinstance(source, pd.DataFrame):
        if isinstance(source.columns, pd.RangeIndex) and source.index.equals(source.columns):
            return from_matrix("the matrix", _as_matrix(source), None)
        cells = tables.from_frame(GIVEN_AS_FRAME, source, reading)
        return _from_cells(replace(cells, name="the edge table"), known_ids)
    if np.ndim(source) == 2:
        return from_matrix("the matrix", _as_matrix(source), None)
    raise InputError(
        "Links are a file's path, an edge table, a graph of networkx or igraph, weights of "
        f"libpysal, a matrix or (matrix, ids), not {type(source).__name__}."
    )


def _as_matrix(source: Any) -> Any:
    """Return a sparse matrix as it is, and anything else as an array of floats."""
    try:
        return source if sparse.issparse(source) else np.array(source, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The matrix must hold numbers ({error}).") from error


def _from_file(file: Opened, reading: Reading, known_ids: pd.Series | None) -> Links:
    """Read a file with the reader for its format, or else as a table."""
    if file.kind == formats.TEXT and _EDGE_WITH_ATTRIBUTES.match(file.data):
        file = replace(file, kind="an edge list")
    if file.kind in _BYTE_READERS:
        return _BYTE_READERS[file.kind](file, reading)
    if file.kind in _TEXT_READERS:
        notes: list[str] = []
        text = file.text(reading.encoding, notes)
        return _TEXT_READERS[file.kind](file, text, reading).noting(*notes)
    if file.kind == formats.R_DATA:
        return replace(_from_r(file, reading, known_ids), one_of_several=True)
    cells = tables.from_file(file, reading, edge_headers.names_of_ends(reading))
    links = _from_cells(cells, known_ids)
    if _SAYS_UNDIRECTED.match(file.data[:_COMMENT_BYTES]):
        return replace(links, directed=False)
    return links


def _from_cells(cells: Table, known_ids: pd.Series | None) -> Links:
    """Read a table as an edge list, or as an adjacency matrix.

    Tried in turn are: columns for the ends that the user chose or that have usual names, a square
    matrix, and an edge list with its ends in the first two columns.
    """
    links = edge_headers.from_known_ends(cells)
    if links is None:
        links = from_square(cells)
    if links is None:
        links = edge_headers.from_unnamed_ends(cells, known_ids)
    return links


def _from_r(file: Opened, reading: Reading, known_ids: pd.Series | None) -> Links:
    """Read the object of an R file that the option `relation` names, or else its only one.

    Objects that cannot be links, such as a node table, are passed over if there are others.
    """
    candidates = list(r_objects.read_objects(file).items())
    if not any(folded(name) == folded(reading.relation) for name, _ in candidates):
        suitable = [(name, value) for name, value in candidates if _could_be_links(value, reading)]
        candidates = suitable or candidates

    # In a lone data frame, the relation may be a value of one of its columns.
    name, value = candidates[0]
    if len(candidates) == 1 and isinstance(value, pd.DataFrame) and reading.relation != name:
        links = _from_cells(tables.from_frame(file.name, value, reading), known_ids)
        if links.one_of_several or not reading.relation:
            return links

    value = one_relation(file.name, candidates, reading.relation)
    if isinstance(value, r_objects.Igraph):
        return graphs.from_r_igraph(file.name, value, reading)
    if isinstance(value, r_objects.Matrix):
        if sparse.issparse(value.entries) or matrices.is_square(value.entries):
            return matrices.from_r_matrix(file.name, value)
        value = pd.DataFrame(value.entries, columns=value.columns)
    all_rows = reading.model_copy(update={"relation": None})
    return _from_cells(tables.from_frame(file.name, value, all_rows), known_ids)


def _could_be_links(value: r_objects.Object, reading: Reading) -> bool:
    """Tell whether an R object is a graph, a square matrix, or a data frame that names two ends."""
    if isinstance(value, pd.DataFrame):
        return count_shared(value.columns, edge_headers.names_of_ends(reading)) > 1
    return isinstance(value, r_objects.Igraph) or matrices.is_square(value.entries)
