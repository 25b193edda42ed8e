"""The nodes within some links of each node, whichever way the links point."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from simlab.core.arrays import Floats
from simlab.core.network import Network, remembered

_PAIRS_AT_ONCE, _PAIRS_KEPT = 4_000_000, 40_000_000
_FIRST_ROWS = 2000
# Mean path lengths are exact in a component of up to 500 nodes, and from a sample in larger ones.
_DISTANCES, _FEWEST_SOURCES = 250_000, 8


class Neighbourhoods:
    """K[i, j] is 1 if a path of at most `bandwidth` links joins i and j.

    It is sparse. If it is too large to keep, its rows are made again for each product.
    """

    def __init__(self, network: Network, bandwidth: int | None) -> None:
        links = sparse.csr_array(network.adjacency + network.adjacency.T, dtype=bool)
        self.bandwidth = _leung(links, network) if bandwidth is None else bandwidth
        self._step = links + sparse.eye_array(network.n, dtype=bool, format="csr")
        self._kept: list[sparse.csr_array] | None = None

    def sums(self, v: Floats) -> Floats:
        """K v, for v of shape (..., n)."""
        columns = np.ascontiguousarray(v.reshape(-1, v.shape[-1]).T)
        return np.concatenate([rows @ columns for rows in self._rows()]).T.reshape(v.shape)

    def _rows(self) -> Iterator[sparse.csr_array]:
        if self._kept is not None:
            yield from self._kept
            return
        kept: list[sparse.csr_array] = []
        start, count, pairs = 0, _FIRST_ROWS, 0
        while start < self._step.shape[0]:
            rows = self._reached(start, start + count)
            yield rows
            start, pairs = start + count, pairs + rows.nnz
            count = min(max(_PAIRS_AT_ONCE * count // rows.nnz, 1), 2 * count)
            kept = [*kept, rows] if pairs <= _PAIRS_KEPT else []
        self._kept = kept or None

    def _reached(self, start: int, stop: int) -> sparse.csr_array:
        rows = sparse.eye_array(self._step.shape[0], dtype=bool, format="csr")[start:stop]
        for _ in range(self.bandwidth):
            before, rows = rows.nnz, rows @ self._step
            if rows.nnz == before:
                break
        return rows


def neighbourhoods_of(network: Network, bandwidth: int | None) -> Neighbourhoods:
    return remembered(network, ("near", bandwidth), lambda: Neighbourhoods(network, bandwidth))


def _leung(links: sparse.csr_array, network: Network) -> int:
    """The rule of Leung (2022), from the mean path length in the largest component.

    Where paths are short, neighbourhoods grow exponentially, and it takes half of that length.
    """
    labels = connected_components(links, directed=False)[1]
    members = np.flatnonzero(labels == np.bincount(labels).argmax())
    if len(members) < 2:
        return 1
    count = min(max(_DISTANCES // len(members), _FEWEST_SOURCES), len(members))
    component = links[members][:, members]
    # Evenly through the nodes by degree, so that hubs have their share.
    by_degree = np.argsort(np.diff(component.indptr), kind="stable")
    sources = by_degree[((np.arange(count) + 0.5) * len(members) / count).astype(int)]
    length = (
        dijkstra(component, indices=sources, unweighted=True).sum() / count / (len(members) - 1)
    )
    own = network.group == network.group[members[0]]
    growth = np.log(np.diff(links.indptr)[own].mean())
    return max(
        round(length / 2 if length * growth < 2 * np.log(own.sum()) else length ** (1 / 3)), 1
    )
