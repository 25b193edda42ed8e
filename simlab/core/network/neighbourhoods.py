"""Each node's neighbourhood: the nodes at most `bandwidth` links away, in either direction.

The sample has n nodes. The neighbourhoods are the rows of a matrix K, (n, n), of zeros and ones.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from simlab.core.arrays import Floats
from simlab.core.network.network import Network, remembered

# K is made in pieces of consecutive rows, each with about this many nonzero entries.
_PAIRS_AT_ONCE = 4_000_000
# The first piece of K has this many rows. Its number of entries sets the size of the next.
_FIRST_ROWS = 2000
# The pieces of K are cached if together they have at most this many nonzero entries.
_PAIRS_KEPT = 40_000_000
# A mean path length is computed from about this many distances, so it is exact up to 500 nodes.
_DISTANCES = 250_000
# An estimated mean path length uses the distances from at least this many starting nodes.
_FEWEST_SOURCES = 8


class Neighbourhoods:
    """The sparse matrix K in which K[i, j] is 1 if at most `bandwidth` links lead from i to j.

    Without a `bandwidth`, the rule of Leung (2022) chooses one. If K is too large to keep, its
    rows are made again for each product.
    """

    def __init__(self, network: Network, bandwidth: int | None) -> None:
        links = sparse.csr_array(network.adjacency + network.adjacency.T, dtype=bool)
        self.bandwidth = _leung_bandwidth(links, network) if bandwidth is None else bandwidth
        self._step = links + sparse.eye_array(network.n, dtype=bool, format="csr")
        self._kept: list[sparse.csr_array] | None = None

    def sums(self, v: Floats) -> Floats:
        """Return K v, the sum of v over each node's neighbourhood, for v of shape (..., n)."""
        columns = np.ascontiguousarray(v.reshape(-1, v.shape[-1]).T)
        return np.concatenate([rows @ columns for rows in self._pieces()]).T.reshape(v.shape)

    def _pieces(self) -> Iterator[sparse.csr_array]:
        """Yield K, some rows at a time, and cache these pieces if they are small enough in all."""
        if self._kept is not None:
            yield from self._kept
            return
        kept: list[sparse.csr_array] = []
        start = 0
        pairs = 0
        count = _FIRST_ROWS
        while start < self._step.shape[0]:
            rows = self._rows(start, start + count)
            yield rows
            start += count
            pairs += rows.nnz
            # Aim at `_PAIRS_AT_ONCE` entries in the next piece, but at most double the rows.
            count = min(max(_PAIRS_AT_ONCE * count // rows.nnz, 1), 2 * count)
            if pairs <= _PAIRS_KEPT:
                kept.append(rows)
            else:
                kept.clear()
        if kept:
            self._kept = kept

    def _rows(self, start: int, stop: int) -> sparse.csr_array:
        """Make some rows of K, by taking steps along links until no new node is reached."""
        rows = sparse.eye_array(self._step.shape[0], dtype=bool, format="csr")[start:stop]
        for _ in range(self.bandwidth):
            reached_before = rows.nnz
            rows = rows @ self._step
            if rows.nnz == reached_before:
                break
        return rows


def neighbourhoods_of(network: Network, bandwidth: int | None) -> Neighbourhoods:
    """Return a network's neighbourhoods, which are made once for each bandwidth."""
    return remembered(network, ("near", bandwidth), lambda: Neighbourhoods(network, bandwidth))


def _leung_bandwidth(links: sparse.csr_array, network: Network) -> int:
    """Return the bandwidth of Leung (2022), from the mean path length in the largest component.

    It is half of that length if length < 2 log(nodes) / log(mean degree) in the component's
    network, and otherwise its cube root. It is rounded, and at least 1.
    """
    labels = connected_components(links, directed=False)[1]
    members = np.flatnonzero(labels == np.bincount(labels).argmax())
    if len(members) < 2:
        return 1
    length = _mean_path_length(links[members][:, members])
    in_its_network = network.group == network.group[members[0]]
    log_mean_degree = np.log(np.diff(links.indptr)[in_its_network].mean())
    paths_are_short = length * log_mean_degree < 2 * np.log(in_its_network.sum())
    return max(round(length / 2 if paths_are_short else length ** (1 / 3)), 1)


def _mean_path_length(component: sparse.csr_array) -> float:
    """Return the mean distance between two nodes of a connected graph, or an estimate of it."""
    size = component.shape[0]
    count = min(max(_DISTANCES // size, _FEWEST_SOURCES), size)
    # The starting nodes are evenly spaced in the order of degree, so that hubs have their share.
    by_degree = np.argsort(np.diff(component.indptr), kind="stable")
    sources = by_degree[((np.arange(count) + 0.5) * size / count).astype(int)]
    return dijkstra(component, indices=sources, unweighted=True).sum() / count / (size - 1)
