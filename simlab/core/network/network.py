"""The links of one sample, which may be one network or many separate ones.

A sample has n nodes, and B is a number of vectors over them. The links are stored in stacks: groups
of consecutive networks that share one dense or sparse array. Each `part` in the code is one stack.

The functions below the class are for simlab's own use, and so are not among its public methods.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simlab.core.arrays import Floats, Ints, read_only, reciprocal
from simlab.core.errors import Failure, NotApplicable
from simlab.core.network.solvers import choice
from simlab.core.network.storage import Stack, runs_of_equal_size, stack
from simlab.core.network.summed import summed_stack
from simlab.core.network.triads import TriadCounts

# A function that returns a matrix, (n, n), that is True where i was never asked whether it has a
# link to j; or None if there is no such pair. It is a function since few estimators need it.
Unasked = Callable[[], sparse.csr_array] | None
_Value = TypeVar("_Value")


class Network:
    """The links of a sample, in one or more separate networks. It cannot be changed.

    Take one from `sample.network`, or build one with `Network.from_graphs`.

    The n nodes are numbered so that those of each network come together. A link from i to j means
    that j influences i. G is the adjacency matrix with each row divided by its sum, and a node that
    names nobody has a row of zeros. Methods take arrays with the nodes on the last axis, (..., n).

    Parameters
    ----------
    stacks
        The graphs in simlab's own storage, which `from_graphs` makes from adjacency matrices.
    subgroup
        Labels of any known groups within the networks, (n).
    unasked
        A function that returns the pairs that nobody was asked about, if there are any.

    Attributes
    ----------
    n
        The number of nodes in all the networks together.
    sizes
        The number of nodes in each network.
    subgroup
        The labels of the subgroups, (n), or None.

    Examples
    --------
    >>> chain = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]])
    >>> network = simlab.Network.from_graphs([chain])
    >>> network
    Network of 3 nodes, with 2 links; 1 name nobody
    >>> network.lag([1, 2, 4])
    array([2., 4., 0.])
    >>> network.solve(0.5, [1, 2, 4])
    array([3., 4., 4.])
    """

    def __init__(
        self, stacks: Sequence[Stack], subgroup: Ints | None = None, unasked: Unasked = None
    ) -> None:
        self._unasked = unasked
        self.subgroup = None if subgroup is None else read_only(subgroup)
        self._stacks = tuple(stacks)
        self._memory: dict[Hashable, Any] = {}
        self._first_nodes = np.cumsum([0, *(part.sizes.sum() for part in stacks)]).tolist()
        self.sizes: Ints = read_only(np.concatenate([part.sizes for part in stacks]))
        self.n: int = self._first_nodes[-1]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the links, and nothing that was computed from them."""
        return Network, (self._stacks, self.subgroup, self._unasked)

    def __repr__(self) -> str:
        text = f"Network of {self.n:,} nodes"
        if len(self.sizes) > 1:
            text += f" in {len(self.sizes):,} networks"
        if isinstance(self._stacks[0], _HiddenLinks):
            return text
        degrees = self.out_degree
        return f"{text}, with {degrees.sum():,} links; {(degrees == 0).sum():,} name nobody"

    @classmethod
    def from_graphs(cls, graphs: Sequence[Any], subgroup: Ints | None = None) -> Self:
        """Build a sample's links, with a separate network for each adjacency matrix.

        Parameters
        ----------
        graphs
            Square NumPy arrays or SciPy sparse matrices. Row i holds those whom i names.
        subgroup
            Labels of any known groups within the networks, (n).
        """
        sizes = np.array([graph.shape[0] for graph in graphs])
        stacks = [stack(graphs[start:stop]) for start, stop in runs_of_equal_size(sizes)]
        return cls(stacks, subgroup)

    @cached_property
    def group(self) -> Ints:
        """The number of each node's network, counting from 0, (n)."""
        return read_only(np.repeat(np.arange(len(self.sizes)), self.sizes))

    @cached_property
    def out_degree(self) -> Ints:
        """The number of peers that each node names, (n)."""
        return read_only(np.concatenate([part.out_degree() for part in self._stacks]))

    @property
    def adjacency(self) -> sparse.csr_array:
        """The read-only adjacency matrix, (n, n), before its rows are divided by their sums."""
        matrix = self._adjacency
        arrays = (matrix.data, matrix.indices, matrix.indptr)
        return sparse.csr_array(tuple(map(read_only, arrays)), shape=matrix.shape)

    @property
    def unasked(self) -> sparse.csr_array:
        """A matrix, (n, n), that is True where i was never asked about j, and so shows no link."""
        if self._unasked is None:
            return sparse.csr_array((self.n, self.n), dtype=bool)
        return self._unasked()

    @property
    def density(self) -> float:
        """The share of possible links that exist, within networks and without self-links."""
        possible = int((self.sizes * (self.sizes - 1)).sum())
        return self._triad_counts.links / possible if possible else np.nan

    @property
    def intransitivity(self) -> float:
        """The share of paths i→j→k (k ≠ i) without the link i→k; NaN if there is no path."""
        counts = self._triad_counts
        return 1 - counts.closed_paths / counts.paths if counts.paths else np.nan

    def lag(self, v: ArrayLike) -> Floats:
        """Return G v, the mean of v over each node's peers.

        Parameters
        ----------
        v
            Values with the nodes on the last axis, (..., n). One that is not finite spoils the
            mean of those who name that node, and may spoil the others in its network.
        """
        return self._apply(lambda part, rows: part.lag(rows), v)

    def solve(self, peer: ArrayLike, v: ArrayLike) -> Floats:
        """Return (I − peer G)⁻¹ v, which is the y that solves y = peer Gy + v.

        The result is NaN throughout any network in which `peer` or a value of v is not finite.

        Parameters
        ----------
        peer
            One number, or one for each row of a two-dimensional v.
        v
            Values with the nodes on the last axis, (..., n).
        """
        b = np.asarray(peer, dtype=float)
        return self._apply(lambda part, rows: choice.solve(part, b, rows), v)

    def group_sums(self, v: Floats) -> Floats:
        """Sum v over the nodes of each network, into shape (..., networks).

        Parameters
        ----------
        v
            Values with the nodes on the last axis, (..., n).
        """
        return np.add.reduceat(v, np.cumsum(self.sizes) - self.sizes, axis=-1)

    def demean(self, v: Floats) -> Floats:
        """Subtract each network's mean from v, which removes a fixed effect for each network.

        Parameters
        ----------
        v
            Values with the nodes on the last axis, (..., n).
        """
        return v - np.repeat(self.group_sums(v) / self.sizes, self.sizes, axis=-1)

    def _apply(self, operation: Callable[[Stack, Floats], Floats], v: ArrayLike) -> Floats:
        """Call `operation(stack, v on that stack's nodes)` for each stack, and join the results."""
        values = np.asarray(v, dtype=float)
        if values.shape[-1:] != (self.n,):
            raise ValueError(f"Expected one value for each of {self.n} nodes, not {values.shape}.")
        if values.size == 0:
            return values.copy()
        rows = values.reshape(-1, self.n)
        pieces = [operation(part, rows[:, nodes]) for part, nodes in stacks_of(self)]
        joined = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        return joined.reshape(values.shape)

    @cached_property
    def _adjacency(self) -> sparse.csr_array:
        """The block-diagonal adjacency matrix of all the networks, (n, n)."""
        parts = [part.to_sparse() for part in self._stacks]
        matrix = parts[0] if len(parts) == 1 else sparse.csr_array(sparse.block_diag(parts))
        matrix.sum_duplicates()
        return matrix

    @cached_property
    def _triad_counts(self) -> TriadCounts:
        """The numbers of links and of two-link paths, summed over the stacks."""
        return TriadCounts(*np.sum([part.triad_counts() for part in self._stacks], axis=0).tolist())


class _HiddenLinks:
    """A stand-in for a stack, for an estimator that has declared that it needs no links."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes

    def __getattr__(self, name: str) -> Any:
        raise Failure("The estimator asked for the links, but declares links=False in its needs.")


def remembered(network: Network, key: Hashable, compute: Callable[[], _Value]) -> _Value:
    """Return `compute()`, which is called once and then cached on the network under `key`.

    The value should not refer to the network. Such a cycle would keep every redrawn network in
    memory until the next full garbage collection.
    """
    if key not in network._memory:
        network._memory[key] = compute()
    return network._memory[key]


def stacks_of(network: Network) -> list[tuple[Stack, slice]]:
    """Return the stacks behind a network, each with the nodes that it holds."""
    ranges = (slice(start, stop) for start, stop in pairwise(network._first_nodes))
    return list(zip(network._stacks, ranges, strict=True))


def without_links(network: Network) -> Network:
    """Return a network with the same nodes and subgroups, on which any use of the links fails."""
    hidden: Any = _HiddenLinks(network.sizes)
    return remembered(network, "without links", lambda: Network([hidden], network.subgroup))


def transposed(network: Network) -> Network:
    """Return a network whose `lag` and `solve` use G′ in place of G. Use only those two methods."""
    return remembered(
        network, "transposed", lambda: Network([part.transposed() for part in network._stacks])
    )


def summed(network: Network) -> Network:
    """Return a network whose `lag` and `solve` use sums over peers in place of means."""
    return remembered(
        network, "summed", lambda: Network([summed_stack(part) for part in network._stacks])
    )


def all_asked(network: Network) -> bool:
    """Say whether every node was asked about its link to every other node of its network."""
    return network._unasked is None


def radius_of(network: Network) -> float:
    """Return a bound on the size of G's eigenvalues: 1, unless the network is from `summed`.

    The model has a stable solution if |peer| times this is below 1.
    """
    return max(part.radius for part in network._stacks)


def weights_of(network: Network) -> sparse.csr_array:
    """Return G as a sparse matrix, (n, n).

    For quick products, its indices are sorted, and have 32 bits if that is enough.
    """

    def normalise() -> sparse.csr_array:
        g = sparse.diags_array(reciprocal(network.adjacency.sum(axis=1))) @ network.adjacency
        g.sort_indices()
        kind = np.int32 if max(g.nnz, network.n) < 2**31 else np.int64
        return sparse.csr_array((g.data, g.indices.astype(kind), g.indptr.astype(kind)), g.shape)

    return remembered(network, "weights", normalise)


def roughly_solved(
    network: Network, b: float | Floats, v: Floats, negligible: float, transpose: bool = False
) -> Floats:
    """Approximate (I − bG)⁻¹v, or (I − bG′)⁻¹v with `transpose`, for v (B, n) and |b| < 1.

    The series v + bGv + ... stops once a term is at most `negligible` times the size of v.
    """
    g = weights_of(network)
    b_by_vector = np.zeros(len(v)) + b
    return choice.solve_roughly(g.T if transpose else g, network.sizes, b_by_vector, v, negligible)


def subgroups_of(network: Network, needed_for: str) -> Ints:
    """Return each node's subgroup, numbered 0, 1, ... through all the networks, (n).

    If there are none, raise `NotApplicable` with a message that starts with `needed_for`.
    """
    if network.subgroup is None:
        raise NotApplicable(
            f"{needed_for} needs a network with subgroups: network=small_world, "
            "network=transitivity with subgroup_size, or network=file with subgroup."
        )
    # Networks may use the same labels, so give each network a range of its own.
    labels = network.group * (network.subgroup.max() + 1) + network.subgroup
    return np.unique(labels, return_inverse=True)[1]
