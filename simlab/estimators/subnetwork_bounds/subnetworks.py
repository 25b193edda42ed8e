"""Choose the subnetworks, and the clusters by which they are resampled.

A subnetwork is a small set of nodes whose choices are considered jointly. The clusters are taken
to be independent: they are whole networks, or patches of nearby nodes. There are n nodes,
S subnetworks of k members, and U clusters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from simlab.core.arrays import Floats, Ints
from simlab.core.network import Network, weights_of
from simlab.regression.inference.cautions import effective_number

# Clusters are merged until they are this many. They stay independent, and more would cost memory.
_MOST_CLUSTERS = 2000
# A set of nodes gets this many tries at a further member, times the size that it is to reach.
_TRIES_PER_MEMBER = 10
# This stands for a further member who has not been found.
_NOBODY = -1


@dataclass(frozen=True)
class Subnetworks:
    """Some sets of nodes, all of one size, with their links and their clusters.

    Attributes
    ----------
    members
        Their nodes, (S, k).
    inside
        The part of G among the members of each, (S, k, k).
    outside
        The share of each member's peers who are not members, (S, k).
    clusters
        A matrix, (U, S), that is 1 where a subnetwork has a member in a cluster.
    """

    members: Ints
    inside: Floats
    outside: Floats
    clusters: sparse.csc_array

    @cached_property
    def effective_clusters(self) -> float:
        """The number of clusters, or fewer if they hold unequal numbers of subnetworks."""
        return effective_count(self.clusters.sum(axis=1))


def effective_count(sizes: np.ndarray) -> float:
    """Return (Σ sizes)² / Σ sizes²: the number of groups if of equal size, and otherwise fewer."""
    return round(float(effective_number(sizes)), 9)


def describe(network: Network, members: Ints, cluster: Ints) -> Subnetworks:
    """Look up the links of the subnetworks with these members, given each node's cluster, (n)."""
    count, size = members.shape
    sources = np.repeat(members, size)
    targets = np.tile(members, size).ravel()
    inside = weights_of(network)[sources, targets].reshape(-1, size, size)
    has_peers = network.out_degree[members] > 0
    outside = np.round(has_peers - inside.sum(axis=2), 12) + 0.0  # which turns −0 into 0

    touched = np.unique(cluster[members], return_inverse=True)[1].ravel() % _MOST_CLUSTERS
    subnetwork = np.repeat(np.arange(count), size)
    incidence = sparse.csc_array((np.ones(len(touched)), (touched, subnetwork))).sign()
    return Subnetworks(members, inside, outside, incidence)


def named(network: Network, nodes: Sequence[Sequence[int]]) -> Ints:
    """Return the members, (S, k), of the subnetworks that `nodes` lists, in every network.

    Each list has positions within a network, counted from 1. Networks too small for it are skipped.
    """
    starts = np.cumsum(network.sizes) - network.sizes
    return np.concatenate(
        [starts[network.sizes >= max(positions), None] + positions - 1 for positions in nodes]
    )


def connected(network: Network, size: int, count: int | None, rng: np.random.Generator) -> Ints:
    """Return the members, (S, k), of different connected sets, each grown at random from a link.

    Links count in either direction. `count` of them are sampled, or else each is used once.
    """
    links = _undirected(network)
    members = np.column_stack(sparse.triu(links).tocoo().coords).astype(np.int64)
    if not len(members):
        return np.empty((0, size), dtype=np.int64)
    if count is not None:
        # If `count` exceeds the number of links, `resize` repeats them.
        members = members[np.resize(rng.permutation(len(members)), count)]
    while members.shape[1] < size:
        members = _with_one_more(members, links, _TRIES_PER_MEMBER * size, rng)
    return np.unique(np.sort(members, axis=1), axis=0)


def _with_one_more(
    members: Ints, links: sparse.csr_array, tries: int, rng: np.random.Generator
) -> Ints:
    """Add a random peer of a random member to each set. Drop those for which no try finds one."""
    degree = np.diff(links.indptr)
    added = np.full(len(members), _NOBODY)
    for _ in range(tries):
        waiting = np.flatnonzero(added == _NOBODY)
        node = members[waiting, rng.integers(members.shape[1], size=len(waiting))]
        # A random entry of each node's row in the sparse matrix.
        peer = links.indices[links.indptr[node] + rng.integers(degree[node])]
        is_member = (members[waiting] == peer[:, None]).any(axis=1)
        added[waiting] = np.where(is_member, _NOBODY, peer)
    return np.column_stack([members, added])[added != _NOBODY]


def patches(network: Network, rng: np.random.Generator) -> Ints:
    """Return each node's patch, (n): up to n^(1/3) of the nodes nearest to one random centre.

    A connected component of the graph that holds no centre is cut into patches of its own.
    """
    links = _undirected(network)
    size = round(network.n ** (1 / 3))
    centres = rng.choice(network.n, network.n // size, replace=False)
    _, _, nearest = dijkstra(links, indices=centres, min_only=True, return_predecessors=True)
    _, component = connected_components(links)
    region = np.where(nearest >= 0, nearest, network.n + component)

    # With the nodes sorted by region, a patch starts at every `size`-th node of each region.
    order = np.argsort(region, kind="stable")
    rank_in_region = np.arange(network.n) - np.searchsorted(region[order], region[order])
    return np.cumsum(rank_in_region % size == 0)[np.argsort(order)]


def _undirected(network: Network) -> sparse.csr_array:
    """Return a matrix that is 1 between two different nodes if either names the other."""
    above = sparse.triu(network.adjacency + network.adjacency.T, 1)
    return sparse.csr_array(above + above.T).sign()
