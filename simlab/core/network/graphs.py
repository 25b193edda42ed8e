"""A sample's graphs one by one, for the estimators that need an n-by-n matrix for each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import NotApplicable
from simlab.core.network import DENSE_SIZE, Network, stacks_of
from simlab.core.network.dense_stack import DenseStack

LARGEST_NETWORK = 2000
_MOST_NUMBERS = 300_000_000


@dataclass(frozen=True)
class Graphs:
    """Consecutive networks of m nodes, and their G, (D, m, m): D different ones, or one for all."""

    nodes: slice
    g: Floats

    @property
    def size(self) -> int:
        return self.g.shape[-1]

    @property
    def copies(self) -> int:
        return (self.nodes.stop - self.nodes.start) // (self.size * len(self.g))

    def times(self, matrices: Floats, v: Floats) -> Floats:
        """Each graph's matrix, (D, k, m), times its part of v, (B, n): (B, networks, k)."""
        by_graph = v[:, self.nodes].reshape(-1, len(self.g), self.size).swapaxes(0, 1)
        products = by_graph @ matrices.swapaxes(1, 2)
        return products.swapaxes(0, 1).reshape(len(v), -1, matrices.shape[1])


def fits_densely(network: Network, matrices: int) -> bool:
    """With that many n-by-n matrices for each different graph."""
    if network.sizes.max() > LARGEST_NETWORK:
        return False
    if matrices * (network.sizes @ network.sizes) <= _MOST_NUMBERS:
        return True
    return matrices * sum(math.prod(g.shape) for _, g in _graphs(network)) <= _MOST_NUMBERS


def best_held_densely(network: Network, matrices: int) -> bool:
    """For a method that is as exact on sparse matrices, which are the quicker if large and thin."""
    thin = network.sizes.max() > DENSE_SIZE and (network.out_degree**2).mean() < DENSE_SIZE
    return not thin and fits_densely(network, matrices)


def dense_graphs(network: Network, method: str, matrices: int) -> list[Graphs]:
    """Raises `NotApplicable` if `method`, with that many matrices a graph, would not fit."""
    held = list(_graphs(network))
    if (numbers := matrices * sum(math.prod(g.shape) for _, g in held)) > _MOST_NUMBERS:
        raise NotApplicable(
            f"{method} would need {8e-9 * numbers:.1f} GB for these networks. "
            "Use fewer distinct networks, or smaller ones."
        )
    return [
        Graphs(nodes, g if isinstance(g, np.ndarray) else g.toarray()[None]) for nodes, g in held
    ]


def _graphs(network: Network) -> Iterator[tuple[slice, Any]]:
    """Some nodes and their G: a dense stack, or one sparse matrix."""
    for stack, nodes in stacks_of(network):
        if isinstance(stack, DenseStack):
            yield nodes, stack.weights
            continue
        ranges = [slice(*ends) for ends in pairwise(np.cumsum([0, *stack.sizes]).tolist())]
        blocks = [stack.weights[each][:, each] for each in ranges]
        if all(each.shape == blocks[0].shape and not (each != blocks[0]).nnz for each in blocks):
            yield nodes, blocks[0]
            continue
        for each, block in zip(ranges, blocks, strict=True):
            yield slice(nodes.start + each.start, nodes.start + each.stop), block
