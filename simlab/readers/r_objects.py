"""The data frames, matrices and networks in R's .rds and .RData files."""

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


@dataclass(frozen=True)
class Matrix:
    entries: Any
    rows: Any = None
    columns: Any = None


@dataclass(frozen=True)
class Igraph:
    """`ends` count the nodes from 0. `nodes` and `edges` hold attributes by name."""

    count: int
    directed: bool
    ends: tuple[np.ndarray, np.ndarray]
    nodes: Mapping[str, Any]
    edges: Mapping[str, Any]


Object: TypeAlias = pd.DataFrame | Matrix | Igraph


def objects(file: Opened) -> dict[str, Object]:
    """By name. Those in a list are named as in `waves$first` and `schools.2`."""
    from rdata import conversion, parser

    def statnet(value: Any, attributes: Any) -> None:
        unread.append("a statnet network. Save as.matrix(network) in its place")

    unread: list[str] = []
    known: Any = {"igraph": _igraph, "nb": _neighbours, "listw": _weights, "network": statnet}
    converter = conversion.SimpleConverter({**conversion.DEFAULT_CLASS_MAP, **known})
    found: dict[str, Object] = {}
    with file.parsing(), warnings.catch_warnings(action="ignore"):
        top = parser.parse_data(file.data, extension=".rda" if file.data[:2] == b"RD" else ".rds")
        for name, node in _top_level(top.object, file):
            if node.info.type.name in ("CLO", "ENV", "LANG", "BUILTIN", "SPECIAL"):
                continue
            try:
                value = converter.convert(node)
                if node.info.type.name == "STR" and node.attributes:
                    value = _shaped(value, conversion.convert_attrs(node, converter.convert))
            except Exception:  # such as a fitted model, which is beside the point
                unread.append(f"{name}, which cannot be read. Save it with write.csv")
            else:
                found |= dict(_usable(name, value))
    if not found:
        what = unread[0] if unread else "no data frame, matrix or network. Save one with saveRDS"
        raise InputError(f"{file.name} holds {what}.")
    return found


def _top_level(node: Any, file: Opened) -> Iterator[tuple[str, Any]]:
    if file.data[:2] != b"RD":
        yield file.name.partition(".")[0], node
    while file.data[:2] == b"RD" and node.tag is not None:
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _shaped(words: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """rdata leaves a matrix of text flat."""
    return words.reshape(attributes["dim"], order="F") if "dim" in attributes else words


def _usable(name: str, value: Any) -> Iterator[tuple[str, Object]]:
    if isinstance(value, pd.DataFrame):
        counts = list(map(str, value.index)) == list(map(str, range(1, len(value) + 1)))
        yield name, value.reset_index(drop=True) if counts else value
    elif isinstance(value, Matrix | Igraph):
        yield name, value
    elif isinstance(value, SimpleNamespace) and hasattr(value, "Dim"):
        yield name, _of_package_matrix(value)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _usable(f"{name}${key}", item)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _usable(f"{name}.{number}", item)
    elif getattr(value, "ndim", 0) == 2:
        labels = [
            value[d].to_numpy() if d in value.coords else None for d in getattr(value, "dims", ())
        ]
        masked = np.ma.is_masked(value)
        yield (
            name,
            Matrix(value.astype(float).filled(np.nan) if masked else np.asarray(value), *labels),
        )


def _of_package_matrix(slots: Any) -> Matrix:
    """The class's name says whether it is symmetric, and how it is stored."""
    kind, shape = str(getattr(slots, "class")[0]), tuple(slots.Dim)
    if hasattr(slots, "i") or hasattr(slots, "j"):
        rows, columns = (
            getattr(slots, name)
            if hasattr(slots, name)
            else np.repeat(range(len(slots.p) - 1), np.diff(slots.p))
            for name in "ij"
        )
        values = np.ma.filled(getattr(slots, "x", np.ones(len(rows))).astype(float), np.nan)
        entries = sparse.csr_array((values, (rows, columns)), shape=shape)
    else:
        entries = sparse.csr_array(np.reshape(slots.x, shape, order="F").astype(float))
    if kind[1] in "st":
        entries = (sparse.triu if slots.uplo[0] == "U" else sparse.tril)(entries)
    labels = [each if isinstance(each, np.ndarray) else None for each in _items(slots.Dimnames)]
    return Matrix(entries + entries.T if kind[1] == "s" else entries, *labels)


def _items(values: Any) -> list[Any]:
    return list(values.values() if isinstance(values, dict) else values)


def _igraph(value: Any, attributes: Any) -> Igraph:
    count, directed, source, target, *_, (_, _, nodes, edges) = _items(value)[:9]
    ends = source.astype(int), target.astype(int)
    return Igraph(int(count[0]), bool(directed[0]), ends, dict(nodes), dict(edges))


def _neighbours(value: Any, attributes: Any) -> Matrix:
    """spdep's list, in which a lone 0 stands for no neighbour."""
    peers = [np.asarray(each)[np.asarray(each) > 0] - 1 for each in _items(value)]
    starts, columns = np.cumsum([0, *map(len, peers)]), np.concatenate(peers)
    entries = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(peers),) * 2)
    return Matrix(entries, attributes.get("region.id"))


def _weights(value: Any, attributes: Any) -> Matrix:
    found = value["neighbours"]
    found.entries.data = np.concatenate([w for w in _items(value["weights"]) if w is not None])
    return found
