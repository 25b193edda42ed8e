"""The links of one sample: one or many separate networks. The linear algebra lies behind it."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simlab.core.arrays import Floats, Ints, read_only, reciprocal
from simlab.core.errors import Failure, NotApplicable
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.dyads import dyads_of
from simlab.core.network.products import sparse_product as sparse_product
from simlab.core.network.sparse_stack import SparseStack, settled_series
from simlab.core.network.summed import SummedDense, SummedSparse

DENSE_SIZE = 500
_DENSE_ENTRIES = 20_000_000
_MOST_STACKS = 200

Stack = DenseStack | SparseStack
# The pairs that nobody was asked about, made only if an estimator wants them.
Unasked = Callable[[], sparse.csr_array] | None
_T = TypeVar("_T")


def stack(graphs: Sequence[Any] | np.ndarray, copies: int = 1) -> Stack:
    """Hold adjacency matrices of one size, or `copies` of a single one, in the faster form."""
    size = graphs[0].shape[0]
    entries = len(graphs) * size**2
    if size <= DENSE_SIZE and entries <= _DENSE_ENTRIES:
        dense = True
    else:
        links = sum(g.nnz if sparse.issparse(g) else np.count_nonzero(g) for g in graphs)
        dense = size <= 8 * DENSE_SIZE and links > 0.05 * entries
    if not dense:
        blocks = [sparse.coo_array(graph) for graph in graphs] * copies
        return SparseStack(sparse.block_diag(blocks), np.full(len(blocks), size))
    if isinstance(graphs, np.ndarray):
        return DenseStack(graphs, copies)
    return DenseStack(np.stack([g.toarray() if sparse.issparse(g) else g for g in graphs]), copies)


class Network:
    """The links of a sample, in one or more separate networks. It cannot be changed.

    The n nodes are numbered so that those of each network come together. A link from i to j means
    that j influences i. G is the adjacency matrix with each row divided by its sum, and a node that
    names nobody has a row of zeros.

    Methods take arrays with the nodes on the last axis, of shape (..., n). `subgroup`, of shape
    (n), labels any known groups within the networks.
    """

    def __init__(
        self, stacks: Sequence[Stack], subgroup: Ints | None = None, unasked: Unasked = None
    ) -> None:
        self._unasked = unasked
        self.subgroup = None if subgroup is None else read_only(subgroup)
        self._stacks = tuple(stacks)
        self._memory: dict[Hashable, Any] = {}
        self._edges = np.cumsum([0, *(part.sizes.sum() for part in stacks)]).tolist()
        self.sizes: Ints = read_only(np.concatenate([part.sizes for part in stacks]))
        self.n: int = self._edges[-1]

    def __reduce__(self) -> tuple[Any, ...]:
        """Without its factorisations."""
        return Network, (self._stacks, self.subgroup, self._unasked)

    def __repr__(self) -> str:
        text = f"Network of {self.n:,} nodes" + f" in {len(self.sizes):,} networks" * (
            len(self.sizes) > 1
        )
        if isinstance(self._stacks[0], _NoLinks):
            return text
        degrees = self.out_degree
        return f"{text}, with {degrees.sum():,} links; {(degrees == 0).sum():,} name nobody"

    @classmethod
    def from_graphs(cls, graphs: Sequence[Any], subgroup: Ints | None = None) -> Self:
        """One network per adjacency matrix (dense or sparse), in the order given."""
        sizes = np.array([graph.shape[0] for graph in graphs])
        cuts = [0, *(np.flatnonzero(np.diff(sizes)) + 1), len(graphs)]
        return cls([stack(graphs[a:b]) for a, b in pairwise(cuts)], subgroup)

    @cached_property
    def group(self) -> Ints:
        """Which network each node is in: 0, 1, ..., (n)."""
        return read_only(np.repeat(np.arange(len(self.sizes)), self.sizes))

    @cached_property
    def out_degree(self) -> Ints:
        """How many nodes each node names, (n)."""
        return read_only(np.concatenate([part.out_degree() for part in self._stacks]))

    @property
    def adjacency(self) -> sparse.csr_array:
        """The adjacency matrix, (n, n), before its rows are divided by their sums. Read-only."""
        matrix = self._adjacency
        arrays = (matrix.data, matrix.indices, matrix.indptr)
        return sparse.csr_array(tuple(map(read_only, arrays)), shape=matrix.shape)

    @property
    def unasked(self) -> sparse.csr_array:
        """True for the pairs that nobody was asked about, (n, n). They show as no link."""
        if self._unasked is None:
            return sparse.csr_array((self.n, self.n), dtype=bool)
        return self._unasked()

    @property
    def density(self) -> float:
        """The share of possible links that exist, within networks and without self-links."""
        possible = int((self.sizes * (self.sizes - 1)).sum())
        return self._triad_counts[0] / possible if possible else np.nan

    @property
    def intransitivity(self) -> float:
        """The share of paths i→j→k (k ≠ i) without the link i→k; NaN if there is no path."""
        _, paths, closed = self._triad_counts
        return 1 - closed / paths if paths else np.nan

    def lag(self, v: ArrayLike) -> Floats:
        """G v: the mean of v over each node's peers."""
        return self._apply(lambda part, rows: part.lag(rows), v)

    def solve(self, peer: ArrayLike, v: ArrayLike) -> Floats:
        """Return (I − peer G)⁻¹ v, which is the y that solves y = peer Gy + v.

        `peer` is one number, or one for each row of a two-dimensional v.
        """
        b = np.asarray(peer, dtype=float)
        return self._apply(lambda part, rows: part.solve(b, rows), v)

    def group_sums(self, v: Floats) -> Floats:
        """Sum v over the nodes of each network, from shape (..., n) to (..., networks)."""
        return np.add.reduceat(v, np.cumsum(self.sizes) - self.sizes, axis=-1)

    def demean(self, v: Floats) -> Floats:
        """Subtract each network's mean from v, which removes a fixed effect for each network."""
        return v - np.repeat(self.group_sums(v) / self.sizes, self.sizes, axis=-1)

    def _apply(self, operation: Callable[[Stack, Floats], Floats], v: ArrayLike) -> Floats:
        values = np.asarray(v, dtype=float)
        if values.shape[-1:] != (self.n,):
            raise ValueError(f"Expected one value for each of {self.n} nodes, not {values.shape}.")
        if values.size == 0:
            return values.copy()
        rows = values.reshape(-1, self.n)
        pieces = [operation(part, rows[:, nodes]) for part, nodes in stacks_of(self)]
        return (pieces[0] if len(pieces) == 1 else np.hstack(pieces)).reshape(values.shape)

    @cached_property
    def _adjacency(self) -> sparse.csr_array:
        parts = [part.to_sparse() for part in self._stacks]
        matrix = parts[0] if len(parts) == 1 else sparse.csr_array(sparse.block_diag(parts))
        matrix.sum_duplicates()
        return matrix

    @cached_property
    def _triad_counts(self) -> list[int]:
        return np.sum([part.triad_counts() for part in self._stacks], axis=0).tolist()


class _NoLinks:
    """In place of a stack, for an estimator that has declared that it does not need the links."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes

    def __getattr__(self, name: str) -> Any:
        raise Failure("The estimator asked for the links, but declares links=False in its needs.")


def without_links(network: Network) -> Network:
    """The same nodes, networks and subgroups."""
    hidden: Any = _NoLinks(network.sizes)
    return remembered(network, "without links", lambda: Network([hidden], network.subgroup))


def stacks_of(network: Network) -> list[tuple[Stack, slice]]:
    """The arrays behind a network, each with the nodes that it holds."""
    ranges = (slice(start, stop) for start, stop in pairwise(network._edges))
    return list(zip(network._stacks, ranges, strict=True))


def transposed(network: Network) -> Network:
    """Its `lag` and `solve` take G′ for G. Nothing else of it has a meaning."""
    return remembered(
        network, "transposed", lambda: Network([part.transposed() for part in network._stacks])
    )


def all_asked(network: Network) -> bool:
    return network._unasked is None


def summed(network: Network) -> Network:
    """Its `lag` and `solve` take the adjacency matrix for G, so that peers add up."""

    def each(part: Stack) -> Stack:
        return SummedDense(part) if isinstance(part, DenseStack) else SummedSparse(part)

    return remembered(network, "summed", lambda: Network(list(map(each, network._stacks))))


def radius_of(network: Network) -> float:
    """The model has a stable solution if |peer| times this is below 1. For means it is 1."""
    return max(part.radius for part in network._stacks)


def pairs_of(network: Network) -> tuple[Ints, Floats | None]:
    """The links as sorted `Dyads`, and their weights unless all are 1."""
    pairs, weights, start = [], [], 0
    for part in network._stacks:
        if isinstance(part, DenseStack):
            own = np.flatnonzero(part.adjacency)
            weights.append(np.tile(part.adjacency.ravel()[own], part.copies))
            own = (own + part.adjacency.size * np.arange(part.copies)[:, None]).ravel()
        else:
            own = dyads_of(part.sizes).of(part.adjacency)
            weights.append(part.adjacency.data)
        pairs.append(start + own)
        start += int(part.sizes @ part.sizes)
    values = np.concatenate(weights)
    return np.concatenate(pairs), None if (values == 1).all() else values.astype(float)


def from_pairs(
    sizes: Ints,
    pairs: Ints,
    weights: Floats | None = None,
    subgroup: Ints | None = None,
    unasked: Unasked = None,
) -> Network:
    """The reverse of `pairs_of`."""
    dyads, cuts = dyads_of(sizes), [0, *(np.flatnonzero(np.diff(sizes)) + 1), len(sizes)]
    if sizes.max() > DENSE_SIZE or dyads.total > _DENSE_ENTRIES or len(cuts) > _MOST_STACKS:
        return Network([SparseStack(dyads.matrix(pairs, weights), sizes)], subgroup, unasked)
    entries = np.zeros(dyads.total, dtype=bool if weights is None else float)
    entries[pairs] = True if weights is None else weights
    ends = np.append(0, np.cumsum(sizes**2))
    stacks = [
        DenseStack(entries[ends[a] : ends[b]].reshape(b - a, sizes[a], sizes[a]))
        for a, b in pairwise(cuts)
    ]
    return Network(stacks, subgroup, unasked)


def weights_of(network: Network) -> sparse.csr_array:
    """G as a sparse matrix, (n, n). For quick products, its indices are sorted, and have 32 bits
    if that is enough."""

    def normalise() -> sparse.csr_array:
        g = sparse.diags_array(reciprocal(network.adjacency.sum(axis=1))) @ network.adjacency
        g.sort_indices()
        kind = np.int32 if max(g.nnz, network.n) < 2**31 else np.int64
        return sparse.csr_array((g.data, g.indices.astype(kind), g.indptr.astype(kind)), g.shape)

    return remembered(network, "weights", normalise)


def roughly_solved(
    network: Network, b: float | Floats, v: Floats, negligible: float, transpose: bool = False
) -> Floats:
    """(I − bG)⁻¹v, or the same with G′, for v of shape (B, n) and |b| < 1. The series stops once
    its terms are `negligible` beside the first."""
    g = weights_of(network)
    return settled_series(g.T if transpose else g, np.zeros(len(v)) + b, v, negligible)


def subgroups_of(network: Network, needed_for: str) -> Ints:
    """Each node's subgroup, numbered 0, 1, ... through all the networks, (n)."""
    if network.subgroup is None:
        raise NotApplicable(
            f"{needed_for} needs a network with subgroups: network=small_world, "
            "network=transitivity with subgroup_size, or network=file with subgroup."
        )
    pairs = network.group * (network.subgroup.max() + 1) + network.subgroup
    return np.unique(pairs, return_inverse=True)[1]


def remembered(network: Network, key: Hashable, compute: Callable[[], _T]) -> _T:
    """Compute something once for a network, and keep it for as long as the network lives."""
    if key not in network._memory:
        network._memory[key] = compute()
    return network._memory[key]
