"""The balanced weights of all a sample's graphs, over the grid. They depend on no data."""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.graphs import Graphs, dense_graphs
from simlab.core.network import Network
from simlab.estimators.potential_iv.constraints import Constraints, MeasurementError
from simlab.estimators.potential_iv.weights import Program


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


def balance(
    network: Network, labels: Ints, grid: Floats, program: Program, measurement: MeasurementError
) -> list[Part]:
    """`labels`, (n), are equal for the nodes of a network that share a fixed effect."""
    parts = []
    for each in dense_graphs(network, "potential_iv", len(grid)):
        weights = np.zeros((len(each.g), len(grid), each.size, each.size))
        own_labels = labels[each.nodes].reshape(-1, each.size)
        for d, k in np.ndindex(*weights.shape[:2]):
            constraints = Constraints(each.g[d], own_labels[d], grid.item(k), measurement)
            found = program.solve(each.g[d], constraints)
            # On a complete graph, say, only equal weights are balanced, and they are no instrument.
            if found is not None and np.abs(demeaned := constraints.demean(found)).max() > 1e-7:
                weights[d, k] = demeaned
        parts.append(Part(each.nodes, each.g, weights))
    return parts
