"""Summary statistics of drawn networks, and a small piece of them for the report to plot."""

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from simlab.core.network import Network
from simlab.networks.identification import why_not_identified

# The statistics of a cell's true networks, in the order in which `_statistics` returns them.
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
# The statistics of the networks that estimators see, if links are observed with error.
OBSERVED = ("observed_density", "observed_intransitivity")
# A drawing has at most this many nodes, from at most this many networks.
_MOST_NODES_DRAWN = 250
_MOST_NETWORKS_DRAWN = 4


def described(networks: Iterable[Network]) -> dict[str, Any]:
    """Describe the networks of some replications, in a form that can be stored as JSON.

    Under "realised" are the means of the statistics in `REALISED`, with None where one is
    undefined. Under "drawing" is a piece of the first replication, for `unpack_drawing`.
    """
    rows = []
    drawing = None
    for network in networks:
        rows.append(_statistics(network))
        if drawing is None:
            drawing = _pack_drawing(network)
    return {"realised": _means(REALISED, rows), "drawing": drawing}


def observed_statistics(rows: list[list[float]]) -> dict[str, float | None]:
    """Return the means of the statistics in `OBSERVED`, given a row of them for each sample."""
    return _means(OBSERVED, rows)


def _means(names: tuple[str, ...], rows: list[list[float]]) -> dict[str, float | None]:
    """Average each named column over the rows that have a value. Without any, the mean is None."""
    columns = np.reshape(rows, (-1, len(names))).T
    return {
        name: float(np.nanmean(values)) if np.isfinite(values).any() else None
        for name, values in zip(names, columns, strict=True)
    }


def _statistics(network: Network) -> list[float]:
    """Return the statistics in `REALISED` for the networks of one sample."""
    return [
        network.density,
        network.intransitivity,
        network.n,
        len(network.sizes),
        float(network.out_degree.mean()),
        float((network.out_degree == 0).mean()),
        # Whether the social effects are identified, under each kind of fixed effects.
        why_not_identified(network, "none") is None,
        why_not_identified(network, "global") is None,
        why_not_identified(network, "local") is None,
    ]


def _pack_drawing(network: Network) -> dict[str, Any]:
    """Return the piece to draw as its number of nodes, and its matrix as bits in base 64."""
    links = piece_to_draw(network)
    return {"nodes": len(links), "links": base64.b64encode(np.packbits(links).tobytes()).decode()}


def unpack_drawing(drawing: dict[str, Any]) -> np.ndarray:
    """Return the boolean adjacency matrix of the piece that `described` stored."""
    size = drawing["nodes"]
    bits = np.frombuffer(base64.b64decode(drawing["links"]), dtype=np.uint8)
    return np.unpackbits(bits, count=size * size).reshape(size, size).astype(bool)


def piece_to_draw(network: Network) -> np.ndarray:
    """Return the boolean adjacency matrix of a part of a sample that is small enough to draw.

    The part is a few whole networks, spread through the sample so that different sizes show. If
    the first is too large, it is the nodes nearest to the one that names the most peers.
    """
    adjacency = network.adjacency
    last = len(network.sizes) - 1
    spread = np.unique(np.linspace(0, last, _MOST_NETWORKS_DRAWN).round().astype(int))
    fitting = spread[np.cumsum(network.sizes[spread]) <= _MOST_NODES_DRAWN]
    if len(fitting):
        nodes = np.flatnonzero(np.isin(network.group, fitting))
    else:
        hub = int(network.out_degree.argmax())
        nearest_first, _ = breadth_first_order(adjacency.copy(), hub, directed=False)
        nodes = nearest_first[:_MOST_NODES_DRAWN]
    return adjacency[nodes][:, nodes].toarray() != 0
