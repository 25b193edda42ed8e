"""Large graphs, held as one sparse block-diagonal matrix."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import gmres, splu

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.network.products import sparse_product

# The LU factors of a random graph are nearly dense, so only small components get them.
LARGEST_DIRECT_SOLVE = 5000
_PATHS_AT_ONCE = 4_000_000
# Transposed systems serve diagnostics, and their series stop at terms this small beside the first.
NEGLIGIBLE = 1e-10


def terms_for(b: Floats) -> Floats:
    """How many terms of the series leave no more than rounding error, for 0 ≤ b < 1."""
    return np.floor(np.log(1e-16) / np.log(np.maximum(b, 1e-16))) + 1


def series(weights: sparse.csr_array, b: Floats, v: Floats) -> Floats:
    """v + bGv + b²G²v + ..., with nodes first. G has norm 1, so it needs only |b| < 1."""
    z = v
    for _ in range(int(terms_for(np.abs(b).max()))):
        z = sparse_product(weights, z)
        z *= b
        z += v
    return z


def further_terms(
    weights: sparse.sparray, b: Floats, term: Floats, count: int
) -> tuple[Floats, Floats]:
    """The sum of the `count` terms of that series that follow `term`, and the last of them."""
    total = np.zeros(term.shape)
    for _ in range(count):
        term = sparse_product(weights, term)
        term *= b
        total += term
    return total, term


def settled_series(weights: sparse.csr_array, b: Floats, v: Floats, negligible: float) -> Floats:
    """The series for each row of v, (B, n), until its terms are `negligible` beside the first."""
    small = negligible * np.abs(v).max(axis=1)
    solved, term, moving = np.array(v), np.ascontiguousarray(v.T), np.arange(len(v))
    while len(moving):
        total, term = further_terms(weights, b[moving], term, 8)
        solved[moving] += total.T
        large = np.abs(term).max(axis=0) > small[moving]
        moving, term = moving[large], term.compress(large, axis=1)
    return solved


class SparseStack:
    """Graphs with the given numbers of nodes, with the interface of `DenseStack`."""

    @property
    def radius(self) -> float:
        return 1.0

    def __init__(self, adjacency: Any, sizes: Ints) -> None:
        self.adjacency = sparse.csr_array(adjacency, dtype=float, copy=True)
        self.adjacency.sum_duplicates()
        self.adjacency.eliminate_zeros()
        self.sizes = sizes

    @cached_property
    def weights(self) -> sparse.csr_array:
        return sparse.diags_array(reciprocal(self.adjacency.sum(axis=1))) @ self.adjacency

    def out_degree(self) -> NDArray[Any]:
        return np.diff(self.adjacency.indptr)

    def to_sparse(self) -> sparse.csr_array:
        return self.adjacency

    def triad_counts(self) -> tuple[int, int, int]:
        """Links, paths i→j→k among three different nodes, and those paths with a link i→k."""
        links = (self.adjacency != 0).astype(float)
        links = (links - sparse.diags_array(links.diagonal())).tocsr()
        links.eliminate_zeros()
        walks = np.cumsum(links @ np.diff(links.indptr))
        cuts = np.searchsorted(walks, np.arange(_PATHS_AT_ONCE, walks[-1], _PATHS_AT_ONCE))
        closed = 0
        for start, stop in zip([0, *cuts], [*cuts, len(walks)], strict=True):
            rows = links[start:stop]
            closed += int((rows @ links).multiply(rows).sum())
        return links.nnz, int(walks[-1] - links.multiply(links.T).sum()), closed

    def lag(self, v: Floats) -> Floats:
        return np.ascontiguousarray(sparse_product(self.weights, v.T).T)

    def solve(self, b: Floats, v: Floats) -> Floats:
        """(I − bG)⁻¹ v, for a scalar b or one for each vector; NaN where no method converges."""
        b = np.broadcast_to(b, len(v))
        solved = np.empty_like(v)
        quick = np.abs(b) <= 0.9
        if quick.any():
            solved[quick] = series(self.weights, b[quick], np.ascontiguousarray(v[quick].T)).T
        for r in np.flatnonzero(~quick):
            solved[r] = self._solve_slowly(b[r], v[r])
        return solved

    def transposed(self) -> "SparseStack":
        return _Transposed(self)

    def _solve_slowly(self, b: float, v: Floats) -> Floats:
        system = sparse.eye_array(len(v), format="csr") - b * self.weights
        z, unconverged = gmres(system, v, rtol=1e-12, restart=50, maxiter=6)
        if not unconverged:
            return z
        if self._largest_component <= LARGEST_DIRECT_SOLVE:
            return splu(system.tocsc()).solve(v)
        if abs(b) * self.radius < 1:
            return settled_series(self.weights, np.array([b]), v[None], 1e-16)[0]
        return np.full_like(v, np.nan)

    @cached_property
    def _largest_component(self) -> int:
        return int(np.bincount(connected_components(self.adjacency, directed=False)[1]).max())


class _Transposed(SparseStack):
    """G′ in place of G, for |b| < 1."""

    def __init__(self, original: SparseStack) -> None:
        self.adjacency, self.sizes = original.adjacency, original.sizes
        self.weights = original.weights.T.tocsr()

    def solve(self, b: Floats, v: Floats) -> Floats:
        return settled_series(self.weights, np.broadcast_to(b, len(v)), v, NEGLIGIBLE)
