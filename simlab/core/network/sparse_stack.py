"""Large graphs, held as one sparse block-diagonal matrix."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.network.triads import TriadCounts, count_sparse


class SparseStack:
    """Graphs with the given numbers of nodes, whose links are one sparse matrix.

    Methods take B vectors over the stack's nodes, as (B, nodes).
    """

    def __init__(self, adjacency: Any, sizes: Ints) -> None:
        self.adjacency = sparse.csr_array(adjacency, dtype=float, copy=True)
        self.adjacency.sum_duplicates()
        self.adjacency.eliminate_zeros()
        self.sizes = sizes

    @property
    def radius(self) -> float:
        """A bound on the size of G's eigenvalues."""
        return 1.0

    @cached_property
    def weights(self) -> sparse.csr_array:
        """The matrix G: the adjacency matrix with each row divided by its sum."""
        return sparse.diags_array(reciprocal(self.adjacency.sum(axis=1))) @ self.adjacency

    @cached_property
    def largest_component(self) -> int:
        """The number of nodes in the largest connected component, ignoring the links' direction."""
        labels = connected_components(self.adjacency, directed=False)[1]
        return int(np.bincount(labels).max())

    def out_degree(self) -> NDArray[Any]:
        """Return the number of peers that each node names."""
        return np.diff(self.adjacency.indptr)

    def to_sparse(self) -> sparse.csr_array:
        """Return the block-diagonal adjacency matrix itself, not a copy."""
        return self.adjacency

    def triad_counts(self) -> TriadCounts:
        """Count the links, the paths of two links, and those paths that a third link closes."""
        return count_sparse(self.adjacency)

    def transposed(self) -> "SparseStack":
        """Return a stack of the same graphs that has G′ in place of G."""
        return TransposedSparse(self)

    def lag(self, v: Floats) -> Floats:
        """Return G v for each vector."""
        return np.ascontiguousarray((self.weights @ v.T).T)


class TransposedSparse(SparseStack):
    """A sparse stack that has G′ in place of G."""

    def __init__(self, original: SparseStack) -> None:
        self._original = original
        self.adjacency = original.adjacency
        self.sizes = original.sizes
        self.weights = original.weights.T.tocsr()

    @property
    def radius(self) -> float:
        """The original's bound on the size of the eigenvalues, since G′ has the same ones as G."""
        return self._original.radius
