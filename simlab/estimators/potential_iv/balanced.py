"""The balanced weights of all a sample's graphs, over the grid. They depend on no data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.dense import DenseStack
from simlab.core.errors import NotApplicable
from simlab.core.network import Network, stacks_of
from simlab.estimators.potential_iv.constraints import Constraints, MeasurementError
from simlab.estimators.potential_iv.weights import Program

LARGEST_NETWORK = 2000
_MOST_NUMBERS = 300_000_000


@dataclass(frozen=True)
class Part:
    """Consecutive networks of m nodes: D different graphs, or one that is repeated.

    `weights`, (D, grid, m, m), are J G̃: already free of fixed effects, and zero where a graph
    has none. `graphs` holds G, (D, m, m).
    """

    nodes: slice
    graphs: Floats
    weights: Floats

    @property
    def size(self) -> int:
        return self.graphs.shape[-1]

    @property
    def copies(self) -> int:
        return (self.nodes.stop - self.nodes.start) // (self.size * len(self.graphs))

    @property
    def available(self) -> Bools:
        """(D, grid)."""
        return np.asarray(self.weights.any(axis=(2, 3)))

    def instruments(self, y: Floats) -> Floats:
        """From y (R, n), the instruments of these networks, (R, networks, grid, m)."""
        count, m = len(self.graphs), self.size
        by_graph = y[:, self.nodes].reshape(-1, count, m).swapaxes(0, 1)
        products = by_graph @ self.weights.reshape(count, -1, m).swapaxes(1, 2)
        return products.swapaxes(0, 1).reshape(len(y), -1, self.weights.shape[1], m)


def balance(
    network: Network, labels: Ints, grid: Floats, program: Program, measurement: MeasurementError
) -> list[Part]:
    """`labels`, (n), are equal for the nodes of a network that share a fixed effect."""
    held, parts = list(_graphs(network)), []
    _refuse_if_too_large(network.sizes.max(), len(grid) * sum(math.prod(g.shape) for _, g in held))
    for nodes, matrices in held:
        graphs = matrices if isinstance(matrices, np.ndarray) else matrices.toarray()[None]
        weights = np.zeros((len(graphs), len(grid), *graphs.shape[1:]))
        own_labels = labels[nodes].reshape(-1, graphs.shape[-1])
        for d, k in np.ndindex(*weights.shape[:2]):
            constraints = Constraints(graphs[d], own_labels[d], grid.item(k), measurement)
            found = program.solve(graphs[d], constraints)
            # On a complete graph, say, only equal weights are balanced, and they are no instrument.
            if found is not None and np.abs(demeaned := constraints.demean(found)).max() > 1e-7:
                weights[d, k] = demeaned
        parts.append(Part(nodes, graphs, weights))
    return parts


def _graphs(network: Network) -> Iterator[tuple[slice, Any]]:
    """The nodes of each part, and its G: a dense stack, or one sparse matrix."""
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


def _refuse_if_too_large(largest: int, numbers: int) -> None:
    if largest > LARGEST_NETWORK:
        raise NotApplicable(
            f"potential_iv holds n-by-n weights, and takes networks of up to {LARGEST_NETWORK:,} "
            "nodes. Use smaller networks."
        )
    if numbers > _MOST_NUMBERS:
        raise NotApplicable(
            f"The weights of these networks would take {8e-9 * numbers:.1f} GB. "
            "Use fewer distinct networks, smaller ones, or a shorter grid."
        )
