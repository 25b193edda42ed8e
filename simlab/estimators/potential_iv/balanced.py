"""The balanced weights of all a sample's graphs, at each tested value of `peer` (the grid).

A graph's weights W are balanced for a value b if, when `peer` is b, no node's error moves its own
instrument (Wy)_i. They depend on the graph and its fixed effects, and on no outcome or covariate.

There are R replications and n nodes in all. A part is a run of consecutive networks of m nodes
each, with D different graphs.
"""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network.graphs import Graphs
from simlab.estimators.potential_iv.constraints import Constraints, MeasurementError
from simlab.estimators.potential_iv.weights import Program

# The cache of weights, for values added to the grid, holds up to this many numbers, or 160 MB.
_NUMBERS_KEPT = 20_000_000
# Weights are no instrument if none is larger than this once the fixed effects are removed.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Part(Graphs):
    """Consecutive networks of one size, with their `weights`, (D, grid, m, m).

    The fixed effects are removed from their columns. They are zero where a graph has no weights.
    """

    weights: Floats

    @property
    def available(self) -> Bools:
        """Whether each graph has weights at each grid value, (D, grid)."""
        return np.asarray(self.weights.any(axis=(2, 3)))

    def instruments(self, y: Floats) -> Floats:
        """Return these networks' instruments Wy, (R, networks, grid, m), for outcomes (R, n)."""
        products = self.times(self.weights.reshape(len(self.g), -1, self.size), y)
        return products.reshape(*products.shape[:2], -1, self.size)


class Balancer:
    """A solver for the weights of a sample's graphs, with a cache of its latest results.

    `labels`, (n), are equal for the nodes of a network that share a fixed effect.

    Attributes
    ----------
    room
        The number of grid values whose weights fit in the cache.
    """

    def __init__(
        self, graphs: list[Graphs], labels: Ints, program: Program, measurement: MeasurementError
    ) -> None:
        self._graphs = graphs
        self._labels = labels
        self._program = program
        self._measurement = measurement
        self.room = max(1, _NUMBERS_KEPT // sum(each.g.size for each in graphs))
        self._kept: dict[float, list[Floats]] = {}  # in the order in which they were last used

    def parts(self, grid: Floats, keep: bool = False) -> list[Part]:
        """Return the graphs with their weights at these values. With `keep`, cache the weights."""
        parts = []
        for graphs in self._graphs:
            shape = len(graphs.g), len(grid), graphs.size, graphs.size
            parts.append(Part(graphs.nodes, graphs.g, np.empty(shape)))
        for place, b in enumerate(grid.tolist()):
            for part, weights in zip(parts, self._weights_at(b, keep), strict=True):
                part.weights[:, place] = weights
        return parts

    def _weights_at(self, b: float, keep: bool) -> list[Floats]:
        """Return each part's weights, (D, m, m), at one value, from the cache if they are in it."""
        if b in self._kept:
            weights = self._kept.pop(b)
        else:
            weights = [self._solve(graphs, b) for graphs in self._graphs]
        if keep:
            self._kept[b] = weights
        if len(self._kept) > self.room:
            unused_for_longest = next(iter(self._kept))
            del self._kept[unused_for_longest]
        return weights

    def _solve(self, graphs: Graphs, b: float) -> Floats:
        """Solve for one part's weights, (D, m, m), at one value."""
        weights = np.zeros(graphs.g.shape)
        labels = self._labels[graphs.nodes].reshape(-1, graphs.size)
        for d, g in enumerate(graphs.g):
            constraints = Constraints(g, labels[d], b, self._measurement)
            solution = self._program.solve(g, constraints)
            if solution is None:
                continue
            demeaned = constraints.demean(solution)
            # On a complete graph, say, only equal weights are balanced, and they are no instrument.
            if np.abs(demeaned).max() > _NEGLIGIBLE:
                weights[d] = demeaned
        return weights
