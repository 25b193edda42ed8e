"""Small graphs of one size, held as a dense array: D graphs of m nodes each.

B is a number of vectors, and b a peer effect. A lag is a product Gv. Modules of `compiled` are
imported where they are first needed, since Numba is slow to import.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from simlab.core.arrays import Floats, read_only, reciprocal
from simlab.core.network.triads import TriadCounts, count_dense

# A single graph uses sparse products only if at most this share of its pairs is linked.
THIN = 0.04
# The fewest nodes for which a sparse product is quicker.
_SPARSE_FROM_SIZE = 150
# The fewest vectors for which a sparse product is quicker.
_SPARSE_FROM_VECTORS = 16
# From this many entries in a stack, its lags are worth caching, and worth compiled code.
_LARGE_STACK = 100_000
# Summing over lists of peers beats a dense product if at most this share of pairs is linked.
_DENSEST_LISTED = 0.55
# From this many vectors × entries, lists of peers repay importing Numba even on a single graph.
_WORTH_LISTING = 5_000_000
# A lag of up to this many vectors is cached, in case it is asked for again.
_MOST_VECTORS_KEPT = 3
# A stack caches up to this many lags.
_MOST_LAGS_KEPT = 12
# A cached lag is looked up by the values of v at this many first nodes.
_NODES_IN_KEY = 256
# A stack caches up to this many inverses or factorisations of I − bG.
_MOST_FACTORISATIONS = 2

_Factors = TypeVar("_Factors")


class _KeptLag(NamedTuple):
    v: Floats
    lagged: Floats


class DenseStack:
    """A stack of D graphs of m nodes, (D, m, m); or a single graph, (1, m, m), used `copies` times.

    Methods take B vectors over the stack's nodes, as (B, D × copies × m).
    """

    def __init__(self, adjacency: NDArray[Any], copies: int = 1) -> None:
        self.adjacency = read_only(np.ascontiguousarray(adjacency))
        self.copies = copies
        self.size = adjacency.shape[-1]
        self.sizes = np.full(len(adjacency) * copies, self.size)
        # The solvers store each graph's Schur form here, once they have needed it.
        self.schur_forms: list[Any] = []
        self._factorisations: dict[tuple[str, float], Any] = {}
        self._lags: dict[bytes, _KeptLag] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the links, and nothing that was computed from them."""
        return DenseStack, (self.adjacency, self.copies)

    @property
    def radius(self) -> float:
        """A bound on the size of G's eigenvalues."""
        return 1.0

    @property
    def unweighted(self) -> bool:
        """Whether the links are stored as True and False."""
        return self.adjacency.dtype == bool

    @cached_property
    def symmetric(self) -> bool:
        """Whether G comes from dividing the rows of symmetric matrices by their sums."""
        return np.array_equal(self.adjacency, self.adjacency.swapaxes(1, 2))

    @cached_property
    def weights(self) -> Floats:
        """The matrices G, (D, m, m): the adjacency matrices with each row divided by its sum."""
        weights = self.adjacency.astype(float)
        weights *= reciprocal(self.row_sums)[..., None]
        return read_only(weights)

    @cached_property
    def row_sums(self) -> Floats:
        """The sum of the weights of each node's links, (D, m)."""
        if self.unweighted:
            counts = np.einsum("dij->di", self.adjacency.view(np.uint8), dtype=np.uint16)
            return counts.astype(float)
        return self.adjacency.sum(axis=-1, dtype=float)

    @cached_property
    def link_count(self) -> int:
        """The number of links in the D graphs, without their copies."""
        return int(np.count_nonzero(self.adjacency))

    @cached_property
    def peer_lists(self) -> Any:
        """The peers of each node of unweighted graphs, as `compiled.link_lists` takes them."""
        from simlab.core.network.compiled import link_lists

        return link_lists.lists_of(self.adjacency, self.link_count)

    def out_degree(self) -> NDArray[Any]:
        """Return the number of peers that each node names."""
        if self.unweighted:
            counts = self.row_sums.astype(int)
        else:
            counts = np.count_nonzero(self.adjacency, axis=-1)
        return np.tile(counts.ravel(), self.copies)

    def to_sparse(self) -> sparse.csr_array:
        """Return one block-diagonal adjacency matrix of all the graphs and their copies."""
        links = np.flatnonzero(self.adjacency)
        nodes = self.size * len(self.adjacency)
        # A link's row, counted through all D graphs, and its column within its own graph.
        source, target = np.divmod(links, self.size)
        values = np.tile(self.adjacency.ravel()[links].astype(float), self.copies)
        # Move each column by the first node of its graph, and then of each copy.
        target = target + source - source % self.size + nodes * np.arange(self.copies)[:, None]
        indptr = np.append(0, np.tile(np.bincount(source, minlength=nodes), self.copies).cumsum())
        all_nodes = nodes * self.copies
        return sparse.csr_array((values, target.ravel(), indptr), shape=(all_nodes, all_nodes))

    def triad_counts(self) -> TriadCounts:
        """Count the links, the paths of two links, and those paths that a third link closes."""
        return count_dense(self.adjacency, self.copies)

    def transposed(self) -> "DenseStack":
        """Return a stack of the same graphs that has G′ in place of G."""
        return TransposedDense(self)

    def lag(self, v: Floats) -> Floats:
        """Return G v for each vector."""
        if len(v) * self.copies >= _SPARSE_FROM_VECTORS and self._sparse_weights is not None:
            columns = np.ascontiguousarray(v.reshape(-1, self.size).T)
            return np.ascontiguousarray((self._sparse_weights @ columns).T).reshape(v.shape)
        if len(v) > _MOST_VECTORS_KEPT or self.adjacency.size < _LARGE_STACK:
            return self._multiply(v)
        return self._kept_lag(v).copy()

    def walks_without_each(self, x: Floats, steps: int) -> Floats:
        """For each node i, delete i from its graph, and sum Hˢx over the nodes that remain.

        H is the G of the graph without i, and s runs from 1 to `steps`. The graphs must be
        unweighted. x has shape (D, m), and the result (steps, D, m), with i on the last axis.
        """
        from simlab.core.network.compiled import link_lists

        return link_lists.walks_without_each(self.peer_lists, self.adjacency, x, steps)

    def times(self, matrices: Floats, v: Floats) -> Floats:
        """Multiply the values of v on each graph by that graph's matrix, one of (D, m, m)."""
        return self.by_vector(self.by_graph(v) @ matrices.swapaxes(1, 2), len(v))

    def by_graph(self, v: Floats) -> Floats:
        """Rearrange vectors over all the nodes, (B, nodes), into (D, B × copies, m)."""
        return v.reshape(-1, len(self.adjacency), self.size).swapaxes(0, 1)

    def by_vector(self, rows: Floats, vectors: int) -> Floats:
        """Undo `by_graph`, given the number of vectors B."""
        return rows.swapaxes(0, 1).reshape(vectors, -1)

    def factorised(self, kind: str, b: float, compute: Callable[[], _Factors]) -> _Factors:
        """Return `compute()`, a factorisation of I − bG, from a cache keyed by `kind` and b."""
        if (kind, b) not in self._factorisations:
            if len(self._factorisations) >= _MOST_FACTORISATIONS:
                self._factorisations.clear()
            self._factorisations[kind, b] = compute()
        return self._factorisations[kind, b]

    def _kept_lag(self, v: Floats) -> Floats:
        """Return G v, from the cache if the same v was lagged recently.

        On redrawn graphs, estimators and cells ask for the same few products one after another.
        """
        key = v[:, :_NODES_IN_KEY].tobytes()
        if key not in self._lags or not np.array_equal(self._lags[key].v, v):
            if len(self._lags) >= _MOST_LAGS_KEPT:
                oldest = next(iter(self._lags))
                del self._lags[oldest]
            copy = np.array(v, order="C")
            self._lags[key] = _KeptLag(copy, self._multiply(copy))
        return self._lags[key].lagged

    def _multiply(self, v: Floats) -> Floats:
        """Compute G v by dense products or, where that is quicker, by sums over lists of peers."""
        vectors = len(v) * self.copies
        if not self._lists_pay(vectors):
            return self.times(self.weights, v)
        from simlab.core.network.compiled import link_lists

        rows = v.reshape(vectors, -1, self.size)
        return link_lists.sums(self.peer_lists, rows, *self._scales).reshape(v.shape)

    def _lists_pay(self, vectors: int) -> bool:
        """Say whether sums over lists of peers beat a dense product, for this many vectors."""
        if not self.unweighted:
            return False
        entries = self.adjacency.size
        many_graphs = len(self.adjacency) > 1 and entries >= _LARGE_STACK
        enough_work = many_graphs or vectors * entries >= _WORTH_LISTING
        return enough_work and self.link_count <= _DENSEST_LISTED * entries

    @cached_property
    def _sparse_weights(self) -> sparse.csr_array | None:
        """G as a sparse matrix, if there is one graph and it is large and mostly empty."""
        if len(self.adjacency) > 1 or self.size < _SPARSE_FROM_SIZE:
            return None
        if self.link_count > THIN * self.size**2:
            return None
        return sparse.csr_array(self.weights[0])

    @cached_property
    def _scales(self) -> tuple[Floats, Floats]:
        """The factors c and r, each (D, m), with G = diag(r) × adjacency × diag(c)."""
        return np.ones(self.row_sums.shape), reciprocal(self.row_sums)


class TransposedDense(DenseStack):
    """A dense stack that has G′ in place of G, and shares what its `original` has computed."""

    def __init__(self, original: DenseStack) -> None:
        super().__init__(original.adjacency, original.copies)
        self.original = original
        self.row_sums = original.row_sums
        self.symmetric = original.symmetric
        self.link_count = original.link_count

    @cached_property
    def weights(self) -> Floats:
        """The matrices G′, (D, m, m)."""
        return self.original.weights.swapaxes(1, 2)

    @cached_property
    def peer_lists(self) -> Any:
        """For each node, the list of those who name it."""
        if self.symmetric:
            return self.original.peer_lists
        return DenseStack(self.adjacency.swapaxes(1, 2)).peer_lists

    @cached_property
    def _scales(self) -> tuple[Floats, Floats]:
        """The original's factors for columns and rows, exchanged."""
        for_columns, for_rows = self.original._scales
        return for_rows, for_columns
