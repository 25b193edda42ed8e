"""Quadratic moments e′Pe, which have mean zero under any heteroskedasticity if diag(P) = 0."""

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network import Network
from simlab.core.network.graphs import best_held_densely, dense_graphs
from simlab.regression.quadratic.dense import DenseForms
from simlab.regression.quadratic.sparse import SparseForms

COUNT = 2
_PAIRS = list(combinations_with_replacement(range(COUNT), 2))


class QuadraticMoments:
    """Each P is the symmetric part of one of `matrices(G, G′)`, less a diagonal matrix.

    If `centred`, P has zero row sums too, so that a network's mean drops out of its moments.
    """

    def __init__(self, network: Network, matrices: Callable[[Any, Any], list[Any]], centred: bool):
        self._starts = np.cumsum(network.sizes) - network.sizes
        self._forms: DenseForms | SparseForms
        if best_held_densely(network, held := 2 * COUNT + len(_PAIRS)):
            self._forms = DenseForms(dense_graphs(network, "", held), matrices, _PAIRS, centred)
        else:
            self._forms = SparseForms(network, matrices, _PAIRS, centred)

    def times(self, u: Floats) -> Floats:
        """Pu: from (..., n) to (..., COUNT, n)."""
        return self._forms.times(u.reshape(-1, u.shape[-1])).reshape(*u.shape[:-1], COUNT, -1)

    def by_network(self, u: Floats, v: Floats) -> Floats:
        """Every network's u′Pv: (R, networks, COUNT)."""
        return np.add.reduceat(self.times(u) * v[:, None], self._starts, axis=2).mT

    def traces(self, basis: Floats, error_variances: Floats) -> Floats:
        """Minus the moments' means, (R, COUNT), once regressors with this basis, (R, w, n), have
        been fitted."""
        total = np.zeros((len(basis), COUNT))
        for unit in basis.swapaxes(0, 1):
            variance = np.vecdot(unit**2, error_variances)[:, None]
            total += np.vecdot(self.times(unit), (unit * (2 * error_variances - variance))[:, None])
        return total

    def variance(self, error_variances: Floats) -> Floats:
        """The moments' covariance under independent errors: (..., n) to (..., COUNT, COUNT)."""
        rows = error_variances.reshape(-1, error_variances.shape[-1])
        sums = np.vecdot(self._forms.products_times(rows), rows[:, None])
        found = np.empty((len(sums), COUNT, COUNT))
        for (a, b), total in zip(_PAIRS, sums.T, strict=True):
            found[:, a, b] = found[:, b, a] = 2 * total
        return found.reshape(*error_variances.shape[:-1], COUNT, COUNT)

    def shares(self, weights: Floats, error_variances: Floats) -> Floats:
        """Each node's part, (R, n), in the variance of the moments' sum with these weights."""
        pairs = np.transpose(
            [2 * (1 + (a != b)) * weights[:, a] * weights[:, b] for a, b in _PAIRS]
        )
        return (pairs[:, None] @ self._forms.products_times(error_variances))[
            :, 0
        ] * error_variances
