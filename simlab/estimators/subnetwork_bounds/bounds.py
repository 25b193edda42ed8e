"""Upper bounds on the probability of a subnetwork's choices.

These are Theorem 1 and Corollary 2 of Li and Zhao (2016). A pattern of 0/1 choices in a small set
of nodes can be seen only if each member's choice is a best reply when the peers outside the set
choose as favours it most: like the member if `peer` is positive, and the opposite if negative.

With independent shocks the bound is the product over members of Φ(±(peer s + x′β)). The sign is +
for one who chooses 1, s is the share of their peers who then choose 1, and x are their regressors.

There are n nodes, P regressors, T points, and S subnetworks of k members and 2^k patterns.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats, Ints
from simlab.estimators.subnetwork_bounds.labels import distinct, label_rows, mixed
from simlab.estimators.subnetwork_bounds.subnetworks import Subnetworks
from simlab.models.normal import common_shock, quick_cdf
from simlab.models.patterns import patterns

# One pass takes as many points as give about this many bounds.
_NUMBERS_AT_ONCE = 250_000
# A pass may always take this many points. With fewer, gathering factors costs more than Φ does.
_LEAST_POINTS = 16
# With more different factors than this, the quicker normal distribution function is used.
_MANY_FACTORS = 1000
# Shares of peers count as equal if they agree to twelve decimals.
_SHARE_SCALE = 1e12


class Bounds:
    """The bounds of every subnetwork and pattern, as a function of the parameters.

    A point is (peer, the coefficients of the `regressors`, (n, P), the shocks' correlation). A
    bound is a product with a factor for each member: the probability that their choice is a best
    reply. Equal factors, and equal products, are computed once.

    Attributes
    ----------
    kind
        The index of each subnetwork's and pattern's bound, (S, 2^k), among the different bounds.
        Shapes call the number of those "kinds".
    points_at_once
        How many points are best passed to `at` in one call.
    """

    def __init__(self, subnetworks: Subnetworks, regressors: Floats) -> None:
        members = subnetworks.members
        size = members.shape[1]
        choices = patterns(size)

        # For each subnetwork, pattern and member, (S, 2^k, k): the share of the member's peers who
        # choose 1, if those outside all choose alike, and if they all choose the opposite.
        within = choices @ subnetworks.inside.swapaxes(1, 2)
        if_alike = within + subnetworks.outside[:, None] * choices
        if_opposite = within + subnetworks.outside[:, None] * ~choices
        signs = np.broadcast_to(2.0 * choices - 1, within.shape)
        nodes = np.broadcast_to(members[:, None], within.shape)

        # Each different factor is Φ of one row of the design times the coefficients.
        rounded = (np.rint(_SHARE_SCALE * shares) for shares in (if_alike, if_opposite))
        first, factor = distinct(mixed(label_rows(regressors)[nodes], choices, *rounded))
        first, factor = _renumbered(first, factor, key=nodes.flat[first])
        self._signs = signs.flat[first][:, None]
        self._design = self._signs * np.column_stack(
            [if_alike.flat[first], if_opposite.flat[first], regressors[nodes.flat[first]]]
        )
        self._cdf = quick_cdf if len(first) > _MANY_FACTORS else ndtr

        # Each different bound is the product of the k factors in one column of `_factors`.
        first, kind = distinct(mixed(factor).sum(axis=2))
        first, self.kind = _renumbered(first, kind, key=first)
        self._factors: Ints = factor.reshape(-1, size)[first].T.copy()
        self.points_at_once = max(_LEAST_POINTS, _NUMBERS_AT_ONCE // len(first))

    def at(self, points: Floats) -> Floats:
        """Return the different bounds, (kinds, T), at some points, (T, P + 2)."""
        return self._compute(points, self._design)

    def of_patterns(self, point: Floats) -> Floats:
        """Return every subnetwork's and pattern's bound at one point, as a flattened (S, 2^k)."""
        bounds = self._compute(point[None], self._design_by_columns).ravel()
        all_different = len(bounds) == self.kind.size
        return bounds if all_different else bounds.take(self.kind.ravel())

    @cached_property
    def _design_by_columns(self) -> Floats:
        """The design, laid out so that its product with one point is twice as fast."""
        return np.asfortranarray(self._design)

    def _compute(self, points: Floats, design: Floats) -> Floats:
        """Return the different bounds, (kinds, T), from either layout of the design."""
        peer, *coefficients, correlation = points.T
        # A positive `peer` multiplies the design's first column, and a negative one its second.
        index = design @ np.array([np.maximum(peer, 0), np.minimum(peer, 0), *coefficients])
        if not correlation.any():
            return self._products(self._cdf(index))

        # Given a network's common shock the members are independent, so integrate over that shock.
        index /= np.sqrt(1 - correlation)
        loading = self._signs * np.sqrt(correlation / (1 - correlation))
        size, kinds = self._factors.shape
        shocks, weights = common_shock(correlation.max(), size)
        total = np.zeros((kinds, len(points)))
        for shock, weight in zip(shocks, weights, strict=True):
            total += weight * self._products(self._cdf(index + shock * loading))
        return total

    def _products(self, probabilities: Floats) -> Floats:
        """Multiply the different factors, (factors, T), into the different bounds, (kinds, T)."""
        product = probabilities.take(self._factors[0], axis=0)
        for factors in self._factors[1:]:
            product *= probabilities.take(factors, axis=0)
        return product


def _renumbered(first: Ints, number: Ints, key: Ints) -> tuple[Ints, Ints]:
    """Renumber the values that `distinct` found in the order of `key`, for faster memory access."""
    order = np.argsort(key, kind="stable")
    return first[order], np.argsort(order)[number]
