"""The thinly linked graphs of a block's replications, as one sparse matrix."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Floats
from simlab.core.network import Network, stacks_of
from simlab.core.network.dense_stack import THIN, DenseStack
from simlab.core.network.sparse_stack import NEGLIGIBLE, further_terms, series, terms_for

_SMALLEST = 80
# A series pays if its terms × links stay below this many times the cube of a graph's size.
_SERIES_PAYS = 0.035


class Union:
    """Methods take arrays with replications first and nodes last, (R, ..., n)."""

    def __init__(self, links: Bools) -> None:
        self._size, nodes = links.shape[-1], links.size // links.shape[-1]
        source, target = np.divmod(np.flatnonzero(links), self._size)
        degrees = np.bincount(source, minlength=nodes)
        entries = 1 / degrees[source], target + source - source % self._size
        self._weights = sparse.csr_array((*entries, np.append(0, degrees.cumsum())), (nodes, nodes))

    @classmethod
    def of(cls, networks: Sequence[Network]) -> Self | None:
        """None unless they are unweighted dense arrays of one shape, and mostly empty."""
        arrays = []
        for network in networks:
            (stack, _), *others = stacks_of(network)
            plain = isinstance(stack, DenseStack) and stack.copies == 1 and stack.size >= _SMALLEST
            if others or not plain or stack.adjacency.dtype != bool:
                return None
            if np.count_nonzero(stack.adjacency) > 2 * THIN * stack.adjacency.size:
                return None
            arrays.append(stack.adjacency)
        return cls(np.stack(arrays))

    def lag(self, v: np.ndarray) -> Floats:
        rows = np.moveaxis(np.asarray(v, dtype=float), 0, -2)
        lagged = [self._weights @ each for each in rows.reshape(-1, self._weights.shape[0])]
        return np.ascontiguousarray(np.moveaxis(np.reshape(lagged, rows.shape), -2, 0))

    def solve(self, peer: Floats, v: Floats) -> tuple[Floats, Bools]:
        """(I − peer G)⁻¹ v, (R, n), in the replications where a series is quicker; and which."""
        most = _SERIES_PAYS * self._size**2 * v.size / max(self._weights.nnz, 1)
        quick = (np.abs(peer) < 1) & (terms_for(np.minimum(np.abs(peer), 0.999)) <= most)
        b = np.repeat(np.where(quick, peer, 0), v.shape[1])
        return series(self._weights, b, v.ravel()).reshape(v.shape), quick

    def reach(self, peer: Floats, v: Floats) -> Floats:
        """(I − peer G′)⁻¹G′ v, for v (R, L, n) and |peer| < 1."""
        n, weights = v.shape[2], self._weights
        term = weights.T @ v.swapaxes(1, 2).reshape(-1, v.shape[1])
        solved, moving = term.reshape(len(v), n, -1).copy(), np.arange(len(v))
        small = NEGLIGIBLE * np.abs(v).max(axis=(1, 2))
        while len(moving):
            total, term = further_terms(weights.T, np.repeat(peer[moving], n)[:, None], term, 24)
            solved[moving] += total.reshape(len(moving), n, -1)
            large = np.abs(term).reshape(len(moving), -1).max(axis=1) > small[moving]
            if not large.all():
                nodes = np.flatnonzero(np.repeat(large, n))
                moving, term, weights = moving[large], term[nodes], weights[nodes][:, nodes]
        return solved.swapaxes(1, 2)
