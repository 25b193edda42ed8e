"""Choose the subnetworks, and the clusters by which they are resampled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from simlab.core.arrays import Floats, Ints
from simlab.core.network import Network, weights_of

_MOST_CLUSTERS = 2000


@dataclass(frozen=True)
class Subnetworks:
    """S sets of k `members`, (S, k), with G `inside` each, (S, k, k).

    `outside`, (S, k), is the share of each member's peers who are not members. `clusters`,
    (U, S), is 1 where a subnetwork has a member in a cluster.
    """

    members: Ints
    inside: Floats
    outside: Floats
    clusters: sparse.csc_array

    @cached_property
    def effective_clusters(self) -> float:
        return effective_count(self.clusters.sum(axis=1))


def effective_count(sizes: np.ndarray) -> float:
    """The number of groups if they are of one size, and fewer if some hold most."""
    return round(sizes.sum() ** 2 / (sizes @ sizes), 9)


def describe(network: Network, members: Ints, cluster: Ints) -> Subnetworks:
    (count, size), g = members.shape, weights_of(network)
    inside = g[np.repeat(members, size), np.tile(members, size).ravel()].reshape(-1, size, size)
    outside = np.round((network.out_degree[members] > 0) - inside.sum(axis=2), 12) + 0.0
    # Clusters that are merged stay independent, and more of them would only cost memory.
    touched = np.unique(cluster[members], return_inverse=True)[1].ravel() % _MOST_CLUSTERS
    places = touched, np.repeat(np.arange(count), size)
    incidence = sparse.csc_array((np.ones(len(touched)), places)).sign()
    return Subnetworks(members, inside, outside, incidence)


def named(network: Network, nodes: Sequence[Sequence[int]]) -> Ints:
    """The same positions, from 1, in every network that is large enough."""
    starts = np.cumsum(network.sizes) - network.sizes
    return np.concatenate([starts[network.sizes >= max(own), None] + own - 1 for own in nodes])


def connected(network: Network, size: int, count: int | None, rng: np.random.Generator) -> Ints:
    """Different connected sets, each grown at random from a link, whatever its direction.

    Without a `count`: all linked pairs, or one try at a larger set for each of them.
    """
    links = _undirected(network)
    members = np.column_stack(sparse.triu(links).tocoo().coords).astype(np.int64)
    if not len(members):
        return np.empty((0, size), dtype=np.int64)
    if count is not None:
        members = members[np.resize(rng.permutation(len(members)), count)]
    degree = np.diff(links.indptr)
    for held in range(2, size):
        added = np.full(len(members), -1)
        for _ in range(10 * size):
            todo = np.flatnonzero(added < 0)
            node = members[todo, rng.integers(held, size=len(todo))]
            peer = links.indices[links.indptr[node] + rng.integers(degree[node])]
            added[todo] = np.where((members[todo] == peer[:, None]).any(axis=1), -1, peer)
        members = np.column_stack([members, added])[added >= 0]
    return np.unique(np.sort(members, axis=1), axis=0)


def patches(network: Network, rng: np.random.Generator) -> Ints:
    """Each node's patch, (n): up to n^(1/3) of the nodes nearest to one random centre.

    A component without a centre has patches of its own.
    """
    links = _undirected(network)
    size = round(network.n ** (1 / 3))
    centres = rng.choice(network.n, network.n // size, replace=False)
    nearest = dijkstra(links, indices=centres, min_only=True, return_predecessors=True)[2]
    region = np.where(nearest >= 0, nearest, network.n + connected_components(links)[1])
    order = np.argsort(region, kind="stable")
    rank = np.arange(network.n) - np.searchsorted(region[order], region[order])
    return np.cumsum(rank % size == 0)[np.argsort(order)]


def _undirected(network: Network) -> sparse.csr_array:
    above = sparse.triu(network.adjacency + network.adjacency.T, 1)
    return sparse.csr_array(above + above.T).sign()
