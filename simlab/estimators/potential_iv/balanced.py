"""The balanced weights of all a sample's graphs, over the grid. They depend on no data."""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network.graphs import Graphs
from simlab.estimators.potential_iv.constraints import Constraints, MeasurementError
from simlab.estimators.potential_iv.weights import Program

_NUMBERS_KEPT = 20_000_000


@dataclass(frozen=True)
class Part(Graphs):
    """`weights`, (D, grid, m, m), are free of fixed effects, and zero where a graph has none."""

    weights: Floats

    @property
    def available(self) -> Bools:
        """(D, grid)."""
        return np.asarray(self.weights.any(axis=(2, 3)))

    def instruments(self, y: Floats) -> Floats:
        """From y (R, n), the instruments of these networks, (R, networks, grid, m)."""
        products = self.times(self.weights.reshape(len(self.g), -1, self.size), y)
        return products.reshape(*products.shape[:2], -1, self.size)


class Balancer:
    """Solves for the weights, and keeps those of the values that were asked for last.

    `labels`, (n), are equal for the nodes of a network that share a fixed effect.
    """

    def __init__(
        self, graphs: list[Graphs], labels: Ints, program: Program, measurement: MeasurementError
    ) -> None:
        self._graphs, self._labels = graphs, labels
        self._program, self._measurement = program, measurement
        self.room = max(1, _NUMBERS_KEPT // sum(each.g.size for each in graphs))
        self._kept: dict[float, list[Floats]] = {}

    def parts(self, grid: Floats, keep: bool = False) -> list[Part]:
        found = [np.empty((len(each.g), len(grid), each.size, each.size)) for each in self._graphs]
        for k, b in enumerate(grid.tolist()):
            solved = self._kept.pop(b, None) or [self._solve(each, b) for each in self._graphs]
            for weights, own in zip(found, solved, strict=True):
                weights[:, k] = own
            if keep:
                self._kept[b] = solved
            if len(self._kept) > self.room:
                del self._kept[next(iter(self._kept))]
        return [Part(each.nodes, each.g, w) for each, w in zip(self._graphs, found, strict=True)]

    def _solve(self, graphs: Graphs, b: float) -> Floats:
        weights = np.zeros(graphs.g.shape)
        labels = self._labels[graphs.nodes].reshape(-1, graphs.size)
        for d, g in enumerate(graphs.g):
            constraints = Constraints(g, labels[d], b, self._measurement)
            found = self._program.solve(g, constraints)
            # On a complete graph, say, only equal weights are balanced, and they are no instrument.
            if found is not None and np.abs(demeaned := constraints.demean(found)).max() > 1e-7:
                weights[d] = demeaned
        return weights
