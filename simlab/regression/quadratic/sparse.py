"""The same matrices for large networks: exact, and with no n-by-n array.

Within a network P = Q − a1′ − 1a′, where Q is sparse and symmetric, and a centres it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import NotApplicable
from simlab.core.network import Network, sparse_product, weights_of

_MOST_PATHS = 150_000_000


class SparseForms:
    """With the interface of `DenseForms`. Q is (A + A′)/2 − diag(d), and only A is held."""

    def __init__(
        self,
        network: Network,
        matrices: Callable[[Any, Any], list[Any]],
        pairs: list[tuple[int, int]],
        centred: bool,
    ) -> None:
        self._sizes, self._pairs, self._centred = network.sizes, pairs, centred
        g = weights_of(network)
        given = matrices(_Factor(g), _Factor(g.T))
        self._matrices = [sparse.csr_array(each) for each in given]
        self._factors = [getattr(each, "factors", [sparse.csr_array(each)]) for each in given]
        m = network.sizes[network.group]
        self._kept = (m > 2) | (not centred)
        self._removed, self._centres = [], []
        for each in self._matrices:
            each.sort_indices()
            d, sums = each.diagonal(), (each.sum(axis=0) + each.sum(axis=1)) / 2
            if centred:
                wanted = d - 2 * sums / m + self._totals(sums) / m**2
                d = (
                    (wanted - self._totals(wanted) * reciprocal(m * (m - 1)))
                    * m
                    * reciprocal(m - 2)
                )
            self._removed.append(d)
            self._centres.append((sums - d - self._totals(sums - d) / (2 * m)) / m)
        self._products = [self._entrywise(a, b) for a, b in pairs]
        # In complete groups centring leaves nothing but rounding error.
        own = [k for k, (a, b) in enumerate(pairs) if a == b]
        self._real = np.ones((len(own), 1))
        if centred and (network.out_degree >= m - 1).any():
            left = self.products_times(np.ones((1, network.n)))[0, own].sum(axis=1)
            self._real[left <= [1e-12 * (each.data @ each.data) for each in self._matrices]] = 0

    def times(self, v: Floats) -> Floats:
        v, found = v * self._kept, []
        for k, a in enumerate(self._centres):
            found.append(self._q(k, v))
            if self._centred:
                found[-1] -= a * self._totals(v) + self._totals(a * v)
        return np.stack(found, axis=1) * self._kept * self._real

    def products_times(self, v: Floats) -> Floats:
        v, found = v * self._kept, []
        # Each Q times v, and times v weighted by each a, in one pass through its entries.
        rows = np.concatenate([v, *(a * v for a in self._centres)])
        q = [
            np.split(self._q(k, rows), len(rows) // len(v))
            for k in range(len(self._centres) * self._centred)
        ]
        for (j, k), (parts, diagonal) in zip(self._pairs, self._products, strict=True):
            total = sum(_both_ways([each], v) for each in parts) / 4 + diagonal * v
            if self._centred:
                a, b = self._centres[j], self._centres[k]
                total -= q[j][1 + k] + b * q[j][0] + q[k][1 + j] + a * q[k][0]
                total += a * b * self._totals(v) + self._totals(a * b * v)
                total += a * self._totals(b * v) + b * self._totals(a * v)
            found.append(total * (self._real[j] * self._real[k]))
        return np.stack(found, axis=1) * self._kept

    def _q(self, k: int, v: Floats) -> Floats:
        return _both_ways(self._factors[k], v) / 2 - self._removed[k] * v

    def _entrywise(self, j: int, k: int) -> tuple[list[sparse.csr_array], Floats]:
        """Q_j ∘ Q_k is a quarter of these matrices and their transposes, and this diagonal."""
        a, b = self._matrices[j], self._matrices[k]
        squares = sparse.csr_array((a.data**2, a.indices, a.indptr), a.shape) if j == k else None
        parts = [a.multiply(b).copy() if squares is None else squares, b.multiply(a.T).copy()]
        first, second = a.diagonal(), b.diagonal()
        return parts, (first - self._removed[j]) * (second - self._removed[k]) - first * second

    def _totals(self, v: Floats) -> Floats:
        """Of each node's network."""
        sums = np.add.reduceat(v, np.cumsum(self._sizes) - self._sizes, axis=-1)
        return sums if len(self._sizes) == 1 else np.repeat(sums, self._sizes, axis=-1)


class _Factor(sparse.csr_array):
    """A matrix that refuses a product too large to hold. A product keeps its `factors`, which
    have fewer entries and so multiply vectors sooner."""

    def __matmul__(self, other: Any) -> Any:
        if (paths := np.diff(other.indptr)[self.indices].sum(dtype=float)) > _MOST_PATHS:
            raise NotApplicable(
                f"Its quadratic moments need every path of two links, and there are {paths:,.0f}, "
                f"over the limit of {_MOST_PATHS:,}. Use qml, or tsls with covariance=network."
            )
        factors = [sparse.csr_array(self), sparse.csr_array(other)]
        product = factors[0] @ factors[1]
        product.factors = factors
        return product


def _both_ways(factors: list[sparse.csr_array], v: Floats) -> Floats:
    """(A + A′) v, where A is the product of the factors."""
    forward = backward = np.ascontiguousarray(v.T)
    for first, last in zip(factors, reversed(factors), strict=True):
        forward, backward = sparse_product(last, forward), sparse_product(first.T, backward)
    return (forward + backward).T
