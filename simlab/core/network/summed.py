"""Stacks of graphs whose G is the adjacency matrix itself, so that Gv sums v over peers."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigs

from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.sparse_stack import SparseStack


def summed_stack(original: DenseStack | SparseStack) -> DenseStack | SparseStack:
    """Return a stack of the same graphs whose rows are not divided by their sums."""
    return SummedDense(original) if isinstance(original, DenseStack) else SummedSparse(original)


class SummedDense(DenseStack):
    """A dense stack that has the adjacency matrices in place of G."""

    def __init__(self, original: DenseStack) -> None:
        super().__init__(original.adjacency.astype(float), original.copies)
        self.weights = self.adjacency
        self.symmetric = False  # the solvers for undirected graphs divide rows by their sums

    @cached_property
    def radius(self) -> float:
        """The size of the largest eigenvalue of any of the graphs."""
        return float(np.abs(np.linalg.eigvals(self.weights)).max())


class SummedSparse(SparseStack):
    """A sparse stack that has the adjacency matrix in place of G."""

    def __init__(self, original: SparseStack) -> None:
        self.adjacency = original.adjacency
        self.weights = original.adjacency
        self.sizes = original.sizes

    @cached_property
    def radius(self) -> float:
        """The largest eigenvalue of the adjacency matrix.

        Links between strongly connected components are left out: they change no eigenvalue, and
        slow the search.
        """
        links = self.weights
        labels = connected_components(links, connection="strong")[1]
        source, target = links.nonzero()
        inside = labels[source] == labels[target]
        if not inside.any():
            return 0.0
        core = sparse.csr_array((links.data[inside], (source[inside], target[inside])), links.shape)
        # With no negative entry, the eigenvalue of largest real part is also the largest in size.
        values, _ = eigs(core, 1, which="LR", v0=np.ones(len(labels)), tol=1e-9)
        return float(values[0].real)
