"""A sample's graphs as dense matrices, for the estimators that need a square matrix for each.

The sample has n nodes, and B is a number of vectors over them.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import NotApplicable
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.network import Network, stacks_of
from simlab.core.network.storage import DENSE_SIZE

# Methods that need dense matrices take networks of up to this many nodes.
LARGEST_NETWORK = 2000
# A method's dense matrices may hold this many numbers in all, which is 2.4 GB.
_MOST_NUMBERS = 300_000_000
_GIGABYTES_PER_NUMBER = 8e-9


@dataclass(frozen=True)
class Graphs:
    """Consecutive networks of m nodes each: D different graphs, or copies of a single one."""

    nodes: slice  # their place among the sample's nodes
    g: Floats  # the matrices G, (D, m, m)

    @property
    def size(self) -> int:
        """The number of nodes in each network, m."""
        return self.g.shape[-1]

    @property
    def copies(self) -> int:
        """The number of networks that have each of the graphs."""
        return (self.nodes.stop - self.nodes.start) // (self.size * len(self.g))

    def times(self, matrices: Floats, v: Floats) -> Floats:
        """Multiply each graph's matrix, (D, k, m), by the values of v, (B, n), on that graph.

        The result has shape (B, networks, k), and covers only these networks.
        """
        # Arrange v as (D, B × copies, m), so that each graph takes one matrix product.
        by_graph = v[:, self.nodes].reshape(-1, len(self.g), self.size).swapaxes(0, 1)
        products = by_graph @ matrices.swapaxes(1, 2)
        return products.swapaxes(0, 1).reshape(len(v), -1, matrices.shape[1])


def fits_densely(network: Network, matrices: int) -> bool:
    """Say whether there is room for that many dense matrices for each different graph."""
    if network.sizes.max() > LARGEST_NETWORK:
        return False
    # If there is room even when all graphs differ, they need not be compared.
    if matrices * (network.sizes @ network.sizes) <= _MOST_NUMBERS:
        return True
    return matrices * _entries(_different_graphs(network)) <= _MOST_NUMBERS


def best_held_densely(network: Network, matrices: int) -> bool:
    """Say whether a method that can use either dense or sparse matrices should use dense ones.

    It should if they fit in memory, unless the networks are large and have few paths of two links.
    """
    if network.sizes.max() > DENSE_SIZE and (network.out_degree**2).mean() < DENSE_SIZE:
        return False
    return fits_densely(network, matrices)


def dense_graphs(network: Network, method: str, matrices: int) -> list[Graphs]:
    """Return all of a sample's graphs as dense matrices.

    `matrices` is how many such matrices the caller will hold for each graph. If they would not fit
    in memory, raise `NotApplicable` with a message that starts with the name `method`.
    """
    different = list(_different_graphs(network))
    numbers = matrices * _entries(different)
    if numbers > _MOST_NUMBERS:
        raise NotApplicable(
            f"{method} would need {_GIGABYTES_PER_NUMBER * numbers:.1f} GB for these networks. "
            "Use fewer distinct networks, or smaller ones."
        )
    return [
        Graphs(nodes, g if isinstance(g, np.ndarray) else g.toarray()[None])
        for nodes, g in different
    ]


def _entries(graphs: Iterable[tuple[slice, Any]]) -> int:
    return sum(math.prod(g.shape) for _, g in graphs)


def _different_graphs(network: Network) -> Iterator[tuple[slice, Any]]:
    """Yield ranges of nodes with their G: a dense array, (D, m, m), or one sparse matrix, (m, m).

    Networks that are stored together and all have the same graph yield it only once.
    """
    for stack, nodes in stacks_of(network):
        if isinstance(stack, DenseStack):
            yield nodes, stack.weights
            continue
        ranges = [slice(*ends) for ends in pairwise(np.cumsum([0, *stack.sizes]).tolist())]
        blocks = [stack.weights[members][:, members] for members in ranges]
        first = blocks[0]
        if all(block.shape == first.shape and (block != first).nnz == 0 for block in blocks):
            yield nodes, first
            continue
        for members, block in zip(ranges, blocks, strict=True):
            yield slice(nodes.start + members.start, nodes.start + members.stop), block
