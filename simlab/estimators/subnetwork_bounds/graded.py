"""Inequalities whose instruments are the bounds themselves, at the point that is tested.

A bound depends on X, G and that point alone, so a weight that is a non-negative function of it
keeps an inequality valid. Each pattern of a subnetwork is shared between the two grades nearest
to its bound, which makes the counts continuous in the point. There is one inequality for each
grade, number of ones, and bin of the subnetworks' share of outside peers.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

from simlab.core.arrays import Floats, Ints
from simlab.estimators.subnetwork_bounds.bounds import Bounds
from simlab.estimators.subnetwork_bounds.labels import distinct
from simlab.estimators.subnetwork_bounds.subnetworks import Subnetworks
from simlab.models.patterns import number_of, patterns

# Evenly spaced in the square root of the bound, from 0 to 1.
GRADES = 10


class Counts(NamedTuple):
    """The weighted counts' `excess` over their bounds, (J), and its `noise` by cluster, (U, J).

    `least_variance`, (J), is the variance of counts that meet their bounds, with a covariance
    for every member that two subnetworks share, as in `Inequalities.variance_at`.
    """

    noise: Floats
    excess: Floats
    least_variance: Floats


class GradedInequalities:
    """J of them, ordered by bin, then by the number of ones, then by grade.

    `bin`, (S), is each subnetwork's. `shares`, (U, bins), divides each bin among the clusters.
    """

    def __init__(
        self, subnetworks: Subnetworks, regressors: Floats, bins: int, smallest_cell: int
    ) -> None:
        self.subnetworks, self._bounds = subnetworks, Bounds(subnetworks, regressors)
        members = subnetworks.members
        count, size = members.shape
        self.bin = _bins(subnetworks.outside.mean(axis=1), min(bins, count // smallest_cell))
        self._bins, self._width = int(self.bin.max()) + 1, (size + 1) * GRADES
        self.count = self._bins * self._width
        ones = GRADES * patterns(size).sum(axis=1)
        self._places = (self._width * np.arange(count)[:, None] + ones).ravel()
        self._cells = (self._width * self.bin[:, None] + ones).ravel()
        self._in_bin = np.eye(self._bins)[self.bin].T.copy()
        cluster, owner = subnetworks.clusters.tocoo().coords
        self._clusters = self._adder(cluster, owner)
        held = self._clusters.sum(axis=1).reshape(-1, self._bins)
        self.shares: Floats = held / held.sum(axis=0)
        shared = np.bincount(members.ravel())[members] > 1
        self._nodes = self._adder(members[shared], np.nonzero(shared)[0])
        self._shared_in_bin = self._in_bin * shared.sum(axis=1)
        typical = (np.clip(np.arange(GRADES), 0.5, GRADES - 1.5) / (GRADES - 1)) ** 2
        self._covariance = np.resize(typical ** (-1 / size) - 1, self.count)

    def shown(self, y: Floats) -> Ints:
        """Where the pattern that each subnetwork shows, (S), lies in a flattened (S, 2^k)."""
        members = self.subnetworks.members
        return (np.arange(len(members)) << members.shape[1]) + number_of(y[members])

    def at(self, point: Floats, shown: Ints) -> Counts:
        bound = self._bounds.of_patterns(point)
        upper = np.sqrt(bound)
        upper *= GRADES - 1 - 1e-12  # so that a bound of 1 has a grade above it
        grade = upper.astype(np.intp)
        upper -= grade  # the weight of the grade above
        above = bound * upper
        bound -= above
        places = self._places + grade
        allowed = np.bincount(places, bound, len(shown) * self._width).astype(float, copy=False)
        np.add.at(allowed[1:], places, above)
        allowed = allowed.reshape(-1, self._width)
        total = (self._in_bin @ allowed).ravel()
        # A weight w has the neighbour 1 − w, so Σ w²b is Σ wb less the products w(1 − w)b.
        bound *= upper
        grade += self._cells
        products = np.bincount(grade, bound, self.count).astype(float)
        products[1:] += products[:-1].copy()
        variance = total - products + self._dependence(allowed)
        seen = np.concatenate([1 - upper[shown], upper[shown]])
        excess = np.bincount(np.append(grade[shown], grade[shown] + 1), seen, self.count) - total
        places = np.append(places[shown], places[shown] + 1)
        return Counts(self._noise(allowed, total, excess, places, seen), excess, variance)

    def _dependence(self, allowed: Floats) -> Floats:
        """What Σ w²b lacks of a variance, (J), from each subnetwork's Σ wb, (S, width)."""
        squares = allowed**2
        found: Floats = -(self._in_bin @ squares).ravel()
        if self._nodes.nnz:
            by_node = (self._nodes @ allowed).reshape(-1, self.count)
            alone = (self._shared_in_bin @ squares).ravel()
            found += self._covariance * (np.einsum("ij,ij->j", by_node, by_node) - alone)
        return found

    def _noise(
        self, allowed: Floats, total: Floats, excess: Floats, places: Ints, seen: Floats
    ) -> Floats:
        """The clusters' counts less their means, (U, J). It overwrites `allowed`.

        Slack is taken from the clusters in proportion to their bounds. A violation is spread by
        their sizes, since bounds that are far too small may lie nearly all in one cluster.
        """
        scale = np.minimum(1 + excess / np.maximum(total, 1e-200), 1)
        allowed *= -scale.reshape(self._bins, -1)[self.bin if self._bins > 1 else 0]
        allowed.ravel()[places] += seen
        noise = (self._clusters @ allowed).reshape(-1, self.count)
        over = np.eye(self._bins).repeat(self._width, axis=1) * np.maximum(excess, 0)
        # This is noise − shares @ over, in place.
        return dgemm(-1, over.T, self.shares.T, 1, noise.T, overwrite_c=True).T

    def _adder(self, holder: Ints, owner: Ints) -> sparse.csr_array:
        """What adds up the subnetworks of each holder, bin by bin, (holders × bins, S)."""
        first, holder = distinct(holder)
        places = holder * self._bins + self.bin[owner], owner
        shape = len(first) * self._bins, len(self.bin)
        return sparse.csr_array((np.ones(len(owner)), places), shape=shape)


def _bins(values: Floats, most: int) -> Ints:
    """Each value's bin, of up to `most` between quantiles. None is empty."""
    cuts = np.quantile(values.round(9), np.arange(1, most) / most, method="lower")
    return distinct(cuts.searchsorted(values.round(9)))[1]
