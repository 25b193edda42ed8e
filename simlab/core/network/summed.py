"""Stacks whose G is the adjacency matrix itself, for models in which peers add up."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigs

from simlab.core.arrays import Floats
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.sparse_stack import SparseStack, settled_series


class SummedDense(DenseStack):
    def __init__(self, original: DenseStack) -> None:
        super().__init__(original.adjacency.astype(float), original.copies)
        self.weights = self.adjacency
        self._symmetric = False  # the Cholesky factors are those of the normalised matrix

    @cached_property
    def radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.weights)).max())


class SummedSparse(SparseStack):
    def __init__(self, original: SparseStack) -> None:
        self.adjacency = self.weights = original.adjacency
        self.sizes = original.sizes

    @cached_property
    def radius(self) -> float:
        """Links between strong components add no eigenvalue, and would slow the search."""
        labels, links = connected_components(self.weights, connection="strong")[1], self.weights
        source, target = links.nonzero()
        inside = labels[source] == labels[target]
        if not inside.any():
            return 0.0
        core = sparse.csr_array((links.data[inside], (source[inside], target[inside])), links.shape)
        return float(eigs(core, 1, which="LR", v0=np.ones(len(labels)), tol=1e-9)[0][0].real)

    def solve(self, b: Floats, v: Floats) -> Floats:
        b = np.broadcast_to(b, len(v))
        solved, quick = np.empty_like(v), np.abs(b) * self.radius <= 0.9
        solved[quick] = settled_series(self.weights, b[quick], v[quick], 1e-16)
        for r in np.flatnonzero(~quick):
            solved[r] = self._solve_slowly(b[r], v[r])
        return solved
