"""What some networks turned out to be: their statistics, and a piece to draw."""

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from simlab.core.network import Network
from simlab.networks.identification import why_not_identified

REALISED = (
    "density",
    "intransitivity",
    "nodes",
    "networks",
    "mean_degree",
    "isolated",
    "identified",
    "identified_global",
    "identified_local",
)
OBSERVED = ("observed_density", "observed_intransitivity")
_MOST_DRAWN = 250


def described(networks: Iterable[Network]) -> dict[str, Any]:
    """The means of `REALISED`, or None where undefined, and a piece of the first graph."""
    rows, drawing = [], None
    for network in networks:
        rows.append(_describe(network))
        drawing = drawing or _drawing(network)
    return {"realised": _means(REALISED, rows), "drawing": drawing}


def observed_statistics(rows: list[list[float]]) -> dict[str, float | None]:
    """The means of `OBSERVED`, from a row for each observed network."""
    return _means(OBSERVED, rows)


def _means(names: tuple[str, ...], rows: list[list[float]]) -> dict[str, float | None]:
    return {
        name: float(np.nanmean(values)) if np.isfinite(values).any() else None
        for name, values in zip(names, np.reshape(rows, (-1, len(names))).T, strict=True)
    }


def unpack_drawing(drawing: dict[str, Any]) -> np.ndarray:
    """The boolean adjacency matrix of the stored piece."""
    size = drawing["nodes"]
    bits = np.frombuffer(base64.b64decode(drawing["links"]), dtype=np.uint8)
    return np.unpackbits(bits, count=size * size).reshape(size, size).astype(bool)


def _describe(network: Network) -> list[float]:
    return [
        network.density,
        network.intransitivity,
        network.n,
        len(network.sizes),
        float(network.out_degree.mean()),
        float((network.out_degree == 0).mean()),
        *(why_not_identified(network, each) is None for each in ("none", "global", "local")),
    ]


def _drawing(network: Network) -> dict[str, Any]:
    links = piece_to_draw(network)
    return {"nodes": len(links), "links": base64.b64encode(np.packbits(links).tobytes()).decode()}


def piece_to_draw(network: Network) -> np.ndarray:
    """A few whole networks of different sizes, or the neighbourhood of a large one's hub."""
    adjacency, sizes = network.adjacency, network.sizes
    spread = np.unique(np.linspace(0, len(sizes) - 1, 4).round().astype(int))
    chosen = spread[np.cumsum(sizes[spread]) <= _MOST_DRAWN]
    if len(chosen):
        nodes = np.flatnonzero(np.isin(network.group, chosen))
    else:
        hub = int(network.out_degree.argmax())
        nodes = breadth_first_order(adjacency.copy(), hub, directed=False)[0][:_MOST_DRAWN]
    return adjacency[nodes][:, nodes].toarray() != 0
