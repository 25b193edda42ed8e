"""Upper bounds on the probability of a subnetwork's choices: Theorem 1 and Corollary 2.

A pattern can be seen only if each member's choice is a best reply when the peers outside choose
as favours it most: alike if `peer` is positive, and opposite if it is negative.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats, Ints
from simlab.estimators.subnetwork_bounds.labels import distinct, label_rows, mixed
from simlab.estimators.subnetwork_bounds.subnetworks import Subnetworks
from simlab.models.normal import common_shock, quick_cdf
from simlab.models.patterns import patterns

_NUMBERS_AT_ONCE = 250_000
# With fewer, gathering factors costs more than computing them.
_LEAST_POINTS = 16
_MANY_FACTORS = 1000


class Bounds:
    """A point is (peer, the coefficients of the `regressors`, (n, P), the shocks' correlation).

    A bound is a product over members. Equal factors, and equal products, are computed once:
    `kind`, (S, 2^k), is the position of each subnetwork's and pattern's bound among those.
    """

    def __init__(self, subnetworks: Subnetworks, regressors: Floats) -> None:
        members, choices = subnetworks.members, patterns(subnetworks.members.shape[1])
        within = choices @ subnetworks.inside.swapaxes(1, 2)  # (S, 2^k, k)
        shares = [within + subnetworks.outside[:, None] * each for each in (choices, ~choices)]
        signs = np.broadcast_to(2.0 * choices - 1, within.shape)
        nodes = np.broadcast_to(members[:, None], within.shape)
        rounded = (np.rint(1e12 * each) for each in shares)
        first, factor = distinct(mixed(label_rows(regressors)[nodes], choices, *rounded))
        first, factor = _in_order(first, factor, nodes.flat[first])
        self._design = signs.flat[first][:, None] * np.column_stack(
            [*(each.flat[first] for each in shares), regressors[nodes.flat[first]]]
        )
        self._cdf = quick_cdf if len(first) > _MANY_FACTORS else ndtr
        self._signs = signs.flat[first][:, None]
        first, kind = distinct(mixed(factor).sum(axis=2))
        first, self.kind = _in_order(first, kind, first)
        self._factors: Ints = factor.reshape(-1, members.shape[1])[first].T.copy()
        self.points_at_once = max(_LEAST_POINTS, _NUMBERS_AT_ONCE // len(first))

    def at(self, points: Floats) -> Floats:
        """The different bounds at T points, (kinds, T)."""
        return self._at(points, self._design)

    def _at(self, points: Floats, design: Floats) -> Floats:
        peer, *coefficients, correlation = points.T
        index = design @ np.array([np.maximum(peer, 0), np.minimum(peer, 0), *coefficients])
        if not correlation.any():
            return self._products(self._cdf(index))
        index /= np.sqrt(1 - correlation)
        loading = self._signs * np.sqrt(correlation / (1 - correlation))
        total = np.zeros((self._factors.shape[1], len(points)))
        for value, weight in zip(*common_shock(correlation.max(), len(self._factors)), strict=True):
            total += weight * self._products(self._cdf(index + value * loading))
        return total

    def of_patterns(self, point: Floats) -> Floats:
        """The bounds at one point, a flattened (S, 2^k)."""
        bounds = self._at(point[None], self._by_columns).ravel()
        return bounds if len(bounds) == self.kind.size else bounds.take(self.kind.ravel())

    @cached_property
    def _by_columns(self) -> Floats:
        """The design, laid out so that its product with one point is twice as fast."""
        return np.asfortranarray(self._design)

    def _products(self, probabilities: Floats) -> Floats:
        product = probabilities.take(self._factors[0], axis=0)
        for factors in self._factors[1:]:
            product *= probabilities.take(factors, axis=0)
        return product


def _in_order(first: Ints, number: Ints, key: Ints) -> tuple[Ints, Ints]:
    """Renumber by a key, so that what is used together lies together in memory."""
    order = np.argsort(key, kind="stable")
    return first[order], np.argsort(order)[number]
