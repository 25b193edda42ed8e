"""Quadratic moments e′Pe, which have mean zero under any heteroskedasticity if diag(P) = 0.

A block has R replications of n nodes, and the model has w exogenous regressors.
"""

from itertools import combinations_with_replacement

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network import Network
from simlab.core.network.graphs import best_held_densely, dense_graphs
from simlab.regression.quadratic.dense import DenseForms, Recipe
from simlab.regression.quadratic.sparse import SparseForms

# The number of quadratic moments.
COUNT = 2
# The pairs of moments whose covariances are needed.
_PAIRS = list(combinations_with_replacement(range(COUNT), 2))
# The number of dense matrices that are held for each different graph.
_MATRICES_HELD = 2 * COUNT + len(_PAIRS)


class QuadraticMoments:
    """The matrices P of one network's quadratic moments.

    Each P is the symmetric part of one of `matrices(G, G′)`, adjusted to have a zero diagonal. If
    `centred`, P has zero row sums too, so that a network's mean drops out of its moments.
    """

    def __init__(self, network: Network, matrices: Recipe, centred: bool):
        self._starts = np.cumsum(network.sizes) - network.sizes
        self._forms: DenseForms | SparseForms
        if best_held_densely(network, _MATRICES_HELD):
            graphs = dense_graphs(network, "Quadratic moments", _MATRICES_HELD)
            self._forms = DenseForms(graphs, matrices, _PAIRS, centred)
        else:
            self._forms = SparseForms(network, matrices, _PAIRS, centred)

    def times(self, u: Floats) -> Floats:
        """Multiply u by each P, from (..., n) to (..., COUNT, n)."""
        return self._forms.times(u.reshape(-1, u.shape[-1])).reshape(*u.shape[:-1], COUNT, -1)

    def by_network(self, u: Floats) -> Floats:
        """Return each network's part of u′Pu, from (R, n) to (R, networks, COUNT)."""
        return np.add.reduceat(self.times(u) * u[:, None], self._starts, axis=2).mT

    def lost_to_fitting(self, basis: Floats, error_variances: Floats) -> Floats:
        """Return how far below zero the moments' means lie, (R, COUNT), if they use residuals.

        The residuals come from regressors with this orthonormal basis, (R, w, n). With S the
        diagonal matrix of `error_variances`, (R, n), each basis vector q adds
        2 q′PSq − (q′Sq)(q′Pq).
        """
        total = np.zeros((len(basis), COUNT))
        for unit in basis.swapaxes(0, 1):
            variance = np.vecdot(unit**2, error_variances)[:, None]
            total += np.vecdot(self.times(unit), (unit * (2 * error_variances - variance))[:, None])
        return total

    def variance(self, error_variances: Floats) -> Floats:
        """Return the moments' covariance matrices, (..., COUNT, COUNT).

        For independent errors with these variances s, (..., n), moments a and b have the covariance
        2 s′(P_a ∘ P_b)s, where ∘ multiplies entry by entry.
        """
        rows = error_variances.reshape(-1, error_variances.shape[-1])
        sums = np.vecdot(self._forms.products_times(rows), rows[:, None])
        matrices = np.empty((len(sums), COUNT, COUNT))
        for (a, b), total in zip(_PAIRS, sums.T, strict=True):
            matrices[:, a, b] = matrices[:, b, a] = 2 * total
        return matrices.reshape(*error_variances.shape[:-1], COUNT, COUNT)

    def shares(self, weights: Floats, error_variances: Floats) -> Floats:
        """Return each node's part, (R, n), in the variance of a weighted sum of the moments.

        `weights` is (R, COUNT), and `error_variances` (R, n).
        """
        # A covariance is twice a sum over nodes, and that of two different moments counts twice.
        pair_weights = np.transpose(
            [(2 if a == b else 4) * weights[:, a] * weights[:, b] for a, b in _PAIRS]
        )
        products = self._forms.products_times(error_variances)
        return (pair_weights[:, None] @ products)[:, 0] * error_variances
