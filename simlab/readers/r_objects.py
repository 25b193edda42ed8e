"""The data frames, matrices and networks in R's .rds and .RData files.

The library rdata parses a file into a tree of nodes, and converts each to a Python value. For an R
class with a converter here, it calls that with the object's `value` and its R `attributes`.
"""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.core.errors import InputError
from simlab.readers.files import Opened

# R's internal types for functions, environments and calls, which hold no data.
_CODE_TYPES = ("CLO", "ENV", "LANG", "BUILTIN", "SPECIAL")


@dataclass(frozen=True)
class Matrix:
    """A dense or sparse matrix from R, with the names of its rows and columns if it has any."""

    entries: Any
    rows: Any = None
    columns: Any = None


@dataclass(frozen=True)
class Igraph:
    """A graph of R's package igraph, with `count` nodes.

    `ends` holds the links' sources and their targets, as positions counted from 0. `nodes` and
    `edges` hold the attributes by name.
    """

    count: int
    directed: bool
    ends: tuple[np.ndarray, np.ndarray]
    nodes: Mapping[str, Any]
    edges: Mapping[str, Any]


Object: TypeAlias = pd.DataFrame | Matrix | Igraph


def read_objects(file: Opened) -> dict[str, Object]:
    """Return a file's data frames, matrices and networks by name, or refuse a file without any.

    Those inside a list are named as in `waves$first` and `schools.2`.
    """
    from rdata import conversion, parser

    unreadable: list[str] = []

    def note_statnet(value: Any, attributes: Any) -> None:
        unreadable.append("a statnet network. Save as.matrix(network) in its place")

    by_class: Any = {
        "igraph": _from_igraph,
        "nb": _from_neighbour_list,
        "listw": _from_weights_list,
        "network": note_statnet,
    }
    converter = conversion.SimpleConverter({**conversion.DEFAULT_CLASS_MAP, **by_class})
    objects: dict[str, Object] = {}
    with file.parsing(), warnings.catch_warnings(action="ignore"):
        parsed = parser.parse_data(file.data, extension=".rda" if _is_workspace(file) else ".rds")
        for name, node in _top_level(parsed.object, file):
            if node.info.type.name in _CODE_TYPES:
                continue
            try:
                value = converter.convert(node)
                if node.info.type.name == "STR" and node.attributes:
                    value = _shaped(value, conversion.convert_attrs(node, converter.convert))
            except Exception:  # such as a fitted model, which must not stop the other objects
                unreadable.append(f"{name}, which cannot be read. Save it with write.csv")
            else:
                objects.update(_usable(name, value))
    if objects:
        return objects
    if unreadable:
        raise InputError(f"{file.name} holds {unreadable[0]}.")
    raise InputError(f"{file.name} holds no data frame, matrix or network. Save one with saveRDS.")


def _is_workspace(file: Opened) -> bool:
    """Tell whether a file holds named objects, as from `save`, and not one from `saveRDS`."""
    return file.data.startswith(b"RD")


def _top_level(node: Any, file: Opened) -> Iterator[tuple[str, Any]]:
    """Yield the name and the parsed node of each object. A lone one is named after its file."""
    if not _is_workspace(file):
        yield file.name.partition(".")[0], node
        return
    # A workspace is a linked list, in which each node holds an object and the rest of the list.
    while node.tag is not None:
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _shaped(words: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Give a matrix of text its shape, since rdata leaves it flat."""
    return words.reshape(attributes["dim"], order="F") if "dim" in attributes else words


def _usable(name: str, value: Any) -> Iterator[tuple[str, Object]]:
    """Yield the data frames, matrices and networks in a converted value, with their names."""
    if isinstance(value, pd.DataFrame):
        rows_are_counted = list(map(str, value.index)) == list(map(str, range(1, len(value) + 1)))
        yield name, value.reset_index(drop=True) if rows_are_counted else value
    elif isinstance(value, Matrix | Igraph):
        yield name, value
    elif isinstance(value, SimpleNamespace) and hasattr(value, "Dim"):
        yield name, _from_package_matrix(value)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _usable(f"{name}${key}", item)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _usable(f"{name}.{number}", item)
    elif getattr(value, "ndim", 0) == 2:
        yield name, _from_base_matrix(value)


def _from_base_matrix(value: Any) -> Matrix:
    """Convert a plain matrix, which rdata gives as an xarray if it has names."""
    names = [
        value[axis].to_numpy() if axis in value.coords else None
        for axis in getattr(value, "dims", ())
    ]
    if np.ma.is_masked(value):
        return Matrix(value.astype(float).filled(np.nan), *names)
    return Matrix(np.asarray(value), *names)


def _from_package_matrix(slots: Any) -> Matrix:
    """Convert an object of R's package Matrix, from its slots."""
    shape = tuple(slots.Dim)
    # Slot x holds the values. A sparse matrix has their rows in i or their columns in j, or both.
    if hasattr(slots, "i") or hasattr(slots, "j"):
        rows = _positions(slots, "i")
        columns = _positions(slots, "j")
        values = np.ma.filled(getattr(slots, "x", np.ones(len(rows))).astype(float), np.nan)
        entries = sparse.csr_array((values, (rows, columns)), shape=shape)
    else:
        entries = sparse.csr_array(np.reshape(slots.x, shape, order="F").astype(float))

    # In a class's name, such as dsCMatrix, the second letter is s for symmetric and t for
    # triangular. Both store one triangle.
    structure = str(getattr(slots, "class")[0])[1]
    if structure in "st":
        entries = sparse.triu(entries) if slots.uplo[0] == "U" else sparse.tril(entries)
    if structure == "s":
        entries = entries + entries.T
    names = [each if isinstance(each, np.ndarray) else None for each in _items(slots.Dimnames)]
    return Matrix(entries, *names)


def _positions(slots: Any, slot: str) -> np.ndarray:
    """Return each stored entry's row (slot i) or column (j), which slot p may hold compressed."""
    if hasattr(slots, slot):
        return getattr(slots, slot)
    # Row or column k has p[k + 1] − p[k] entries.
    return np.repeat(range(len(slots.p) - 1), np.diff(slots.p))


def _items(values: Any) -> list[Any]:
    """Return the items of an R list, which rdata gives as a dict if they have names."""
    return list(values.values() if isinstance(values, dict) else values)


def _from_igraph(value: Any, attributes: Any) -> Igraph:
    """Convert igraph's own list, whose ninth item ends with the nodes' and edges' attributes."""
    count, directed, source, target, *_, graph_attributes = _items(value)[:9]
    _, _, of_nodes, of_edges = graph_attributes
    ends = source.astype(int), target.astype(int)
    return Igraph(int(count[0]), bool(directed[0]), ends, dict(of_nodes), dict(of_edges))


def _from_neighbour_list(value: Any, attributes: Any) -> Matrix:
    """Convert spdep's `nb`, which counts from 1 and has a lone 0 for no neighbour."""
    peers = [np.asarray(each)[np.asarray(each) > 0] - 1 for each in _items(value)]
    starts = np.cumsum([0, *map(len, peers)])
    columns = np.concatenate(peers)
    shape = len(peers), len(peers)
    entries = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
    return Matrix(entries, attributes.get("region.id"))


def _from_weights_list(value: Any, attributes: Any) -> Matrix:
    """Convert spdep's `listw`: an `nb`, which is converted already, and each node's weights."""
    matrix = value["neighbours"]
    weights = [each for each in _items(value["weights"]) if each is not None]
    matrix.entries.data = np.concatenate(weights)
    return matrix
