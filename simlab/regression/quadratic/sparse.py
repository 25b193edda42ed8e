"""The matrices P of the quadratic moments for large networks: exact, and with no n-by-n array.

Each is made from a sparse matrix A, and only that is held. Within a network P = Q − a1′ − 1a′,
where Q = (A + A′)/2 − diag(d). The vector d makes the diagonal of P zero, and the vector a centres
it, if that is asked for. The sample has n nodes, B is a number of vectors over them, and ∘
multiplies entry by entry.
"""

from typing import Any

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.errors import NotApplicable
from simlab.core.network import Network, weights_of
from simlab.regression.quadratic.dense import Recipe

# A product of two sparse matrices is refused if it follows more paths of two links than this.
_MOST_PATHS = 150_000_000
# A matrix P is rounding error if its sum of squares is at most this share of that of A.
_ROUNDING = 1e-12


class SparseForms:
    """The matrices P, and the entry-by-entry products of some `pairs` of them."""

    def __init__(
        self, network: Network, matrices: Recipe, pairs: list[tuple[int, int]], centred: bool
    ) -> None:
        self._sizes = network.sizes
        self._pairs = pairs
        self._centred = centred
        g = weights_of(network)
        given = matrices(_Factor(g), _Factor(g.T))
        self._matrices = [sparse.csr_array(each) for each in given]
        self._factors = [getattr(each, "factors", [sparse.csr_array(each)]) for each in given]

        network_size = network.sizes[network.group]
        # A centred P is zero in a network of one or two nodes.
        self._kept_nodes = network_size > 2 if centred else np.ones(network.n, dtype=bool)
        self._diagonals = []  # each moment's d
        self._centres = []  # each moment's a
        for matrix in self._matrices:
            matrix.sort_indices()
            diagonal, centre = self._diagonal_and_centre(matrix, network_size)
            self._diagonals.append(diagonal)
            self._centres.append(centre)
        self._products = [self._entrywise(j, k) for j, k in pairs]

        # In complete groups centring leaves nothing but rounding error, which is set to zero.
        self._kept_moments = np.ones((len(self._matrices), 1))
        if centred and (network.out_degree >= network_size - 1).any():
            squares = [position for position, (j, k) in enumerate(pairs) if j == k]
            remaining = self.products_times(np.ones((1, network.n)))[0, squares].sum(axis=1)
            noise = [_ROUNDING * (each.data @ each.data) for each in self._matrices]
            self._kept_moments[remaining <= noise] = 0

    def times(self, v: Floats) -> Floats:
        """Multiply v by each P, from (B, n) to (B, moments, n)."""
        v = v * self._kept_nodes
        products = []
        for k, a in enumerate(self._centres):
            product = self._q_times(k, v)
            if self._centred:
                product -= a * self._totals(v) + self._totals(a * v)
            products.append(product)
        return np.stack(products, axis=1) * self._kept_nodes * self._kept_moments

    def products_times(self, v: Floats) -> Floats:
        """Multiply v by each pair's entry-by-entry product, from (B, n) to (B, pairs, n)."""
        v = v * self._kept_nodes
        # q[j][0] is Q_j v, and q[j][1 + k] is Q_j (a_k ∘ v). Each Q is passed through only once.
        q = []
        if self._centred:
            rows = np.concatenate([v, *(a * v for a in self._centres)])
            for j in range(len(self._centres)):
                q.append(np.split(self._q_times(j, rows), len(rows) // len(v)))
        products = []
        for (j, k), (parts, diagonal) in zip(self._pairs, self._products, strict=True):
            # (Q_j ∘ Q_k) v. If centred, the other terms of P_j ∘ P_k follow.
            total = sum(_both_ways([part], v) for part in parts) / 4 + diagonal * v
            if self._centred:
                a, b = self._centres[j], self._centres[k]
                total -= q[j][1 + k] + b * q[j][0] + q[k][1 + j] + a * q[k][0]
                total += a * b * self._totals(v) + self._totals(a * b * v)
                total += a * self._totals(b * v) + b * self._totals(a * v)
            products.append(total * (self._kept_moments[j] * self._kept_moments[k]))
        return np.stack(products, axis=1) * self._kept_nodes

    def _diagonal_and_centre(self, matrix: sparse.csr_array, m: Ints) -> tuple[Floats, Floats]:
        """Return the vectors d and a for a matrix A, given the size m of each node's network."""
        d = matrix.diagonal()
        sums = (matrix.sum(axis=0) + matrix.sum(axis=1)) / 2
        if self._centred:
            # The d that leaves a zero diagonal after centring, as in `dense._form_of`.
            wanted = d - 2 * sums / m + self._totals(sums) / m**2
            d = (wanted - self._totals(wanted) * reciprocal(m * (m - 1))) * m * reciprocal(m - 2)
        return d, (sums - d - self._totals(sums - d) / (2 * m)) / m

    def _q_times(self, k: int, v: Floats) -> Floats:
        """Multiply v, (B, n), by the matrix Q of moment k."""
        return _both_ways(self._factors[k], v) / 2 - self._diagonals[k] * v

    def _entrywise(self, j: int, k: int) -> tuple[list[sparse.csr_array], Floats]:
        """Return the parts of Q_j ∘ Q_k: two matrices, and a diagonal.

        That product is the diagonal, plus a quarter of those matrices and their transposes.
        """
        first, second = self._matrices[j], self._matrices[k]
        if j == k:  # the squares can share the matrix's indices
            aligned = sparse.csr_array((first.data**2, first.indices, first.indptr), first.shape)
        else:
            aligned = first.multiply(second).copy()
        crossed = second.multiply(first.T).copy()
        of_first, of_second = first.diagonal(), second.diagonal()
        wanted = (of_first - self._diagonals[j]) * (of_second - self._diagonals[k])
        return [aligned, crossed], wanted - of_first * of_second

    def _totals(self, v: Floats) -> Floats:
        """Sum v over each node's network. The result broadcasts against v."""
        sums = np.add.reduceat(v, np.cumsum(self._sizes) - self._sizes, axis=-1)
        return sums if len(self._sizes) == 1 else np.repeat(sums, self._sizes, axis=-1)


class _Factor(sparse.csr_array):
    """A sparse matrix that refuses a product too large to hold.

    A product keeps its `factors`, which have fewer entries and so multiply vectors sooner.
    """

    def __matmul__(self, other: Any) -> Any:
        """Return the sparse product, or raise `NotApplicable` if it sums too many terms."""
        paths = np.diff(other.indptr)[self.indices].sum(dtype=float)
        if paths > _MOST_PATHS:
            raise NotApplicable(
                f"Its quadratic moments need every path of two links, and there are {paths:,.0f}, "
                f"over the limit of {_MOST_PATHS:,}. Use qml, or tsls with covariance=network."
            )
        factors = [sparse.csr_array(self), sparse.csr_array(other)]
        product = factors[0] @ factors[1]
        product.factors = factors
        return product


def _both_ways(factors: list[sparse.csr_array], v: Floats) -> Floats:
    """Multiply v, (B, n), by A + A′, where A is the product of the factors."""
    forward = backward = np.ascontiguousarray(v.T)
    for first, last in zip(factors, reversed(factors), strict=True):
        forward = last @ forward
        backward = first.T @ backward
    return (forward + backward).T
