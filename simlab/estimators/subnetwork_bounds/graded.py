"""Inequalities whose instruments are the bounds themselves, at the point that is tested.

A pattern is the 0/1 choices of the members of a subnetwork, and its bound is the highest
probability that the model allows it at a point, which is a value for every parameter. A bound
depends on X, G and that point alone, so any weight w ≥ 0 that is a function of it gives a valid
inequality: in expectation, Σ w over the patterns seen is at most Σ w × bound over all patterns.

The grades are ten fixed values of the bound. A pattern's weight of 1 is split between the grades
on either side of its bound, which makes the counts continuous in the point. There is one inequality
for each grade, number of ones in the pattern, and bin of the share of peers outside the subnetwork.

There are S subnetworks of k members, U clusters and J inequalities, of which each bin has W.
Below, b is a pattern's bound and w its weight in a grade.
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

# The number of grades. They are evenly spaced in the square root of the bound, from 0 to 1.
GRADES = 10
# A bound of 1 is put just below the top grade, so that every bound has a grade above it.
_HIGHEST_POSITION = GRADES - 1 - 1e-12
# This keeps an inequality in which no pattern has any weight from dividing by zero.
_TINY = 1e-200


class Counts(NamedTuple):
    """The weighted counts of the patterns that were seen, against their bounds at one point.

    Attributes
    ----------
    noise
        Each cluster's count less its estimated mean, (U, J).
    excess
        The counts less their bounds, (J).
    least_variance
        The variance of counts that just meet their bounds, (J), with a covariance for every member
        that two subnetworks share, as in `Inequalities.variance_at`.
    """

    noise: Floats
    excess: Floats
    least_variance: Floats


class GradedInequalities:
    """A sample's inequalities, ordered by bin, then by the number of ones, then by grade.

    Attributes
    ----------
    count
        The number of inequalities, J.
    bin
        Each subnetwork's bin, (S).
    shares
        Each cluster's share of the subnetworks in each bin, (U, bins).
    """

    def __init__(
        self, subnetworks: Subnetworks, regressors: Floats, bins: int, smallest_cell: int
    ) -> None:
        self.subnetworks = subnetworks
        self._bounds = Bounds(subnetworks, regressors)
        members = subnetworks.members
        subnetwork_count, size = members.shape

        most_bins = min(bins, subnetwork_count // smallest_cell)
        self.bin = _quantile_bins(subnetworks.outside.mean(axis=1), most_bins)
        self._bin_count = int(self.bin.max()) + 1
        self._in_bin = np.eye(self._bin_count)[self.bin].T.copy()  # (bins, S)
        self._width = (size + 1) * GRADES  # W
        self.count = self._bin_count * self._width

        # Where each subnetwork's and pattern's lowest grade lies: in a flattened table (S, W), and
        # among the J inequalities. Both are a flattened (S, 2^k).
        within_bin = GRADES * patterns(size).sum(axis=1)
        rows = np.arange(subnetwork_count)[:, None]
        self._lowest_place = (self._width * rows + within_bin).ravel()
        self._lowest_inequality = (self._width * self.bin[:, None] + within_bin).ravel()

        cluster, subnetwork = subnetworks.clusters.tocoo().coords
        self._sum_by_cluster = self._summing_matrix(cluster, subnetwork)
        held = self._sum_by_cluster.sum(axis=1).reshape(-1, self._bin_count)
        self.shares: Floats = held / held.sum(axis=0)

        is_shared = np.bincount(members.ravel())[members] > 1  # (S, k)
        self._sum_by_node = self._summing_matrix(members[is_shared], np.nonzero(is_shared)[0])
        self._shared_members_in_bin = self._in_bin * is_shared.sum(axis=1)
        # If two patterns with the bound b share a member, whose factor is b^(1/k), then their
        # covariance is b² (b^(−1/k) − 1). The bracket is taken at a typical b of each grade.
        typical = (np.clip(np.arange(GRADES), 0.5, GRADES - 1.5) / (GRADES - 1)) ** 2
        self._relative_covariance = np.resize(typical ** (-1 / size) - 1, self.count)

    def shown(self, y: Floats) -> Ints:
        """Return where the pattern that each subnetwork shows lies in a flattened (S, 2^k): (S)."""
        members = self.subnetworks.members
        subnetwork_count, size = members.shape
        return np.arange(subnetwork_count) * 2**size + number_of(y[members])

    def at(self, point: Floats, shown: Ints) -> Counts:
        """Compare the patterns that were `shown` with their bounds at one point.

        A search spends most of its time here, so the large arrays are changed in place.
        """
        # Each pattern lies between the grade `below` and the next, which gets `weight_above`.
        bound = self._bounds.of_patterns(point)
        weight_above = np.sqrt(bound)
        weight_above *= _HIGHEST_POSITION
        below = weight_above.astype(np.intp)
        weight_above -= below
        bound_above = bound * weight_above
        bound_below = np.subtract(bound, bound_above, out=bound)

        # Σ wb, for each subnetwork, (S, W), and for the whole sample, (J).
        places = self._lowest_place + below
        table_size = len(shown) * self._width
        allowed = np.bincount(places, bound_below, table_size).astype(float, copy=False)
        np.add.at(allowed[1:], places, bound_above)  # the slice moves each place up one grade
        allowed = allowed.reshape(-1, self._width)
        total = (self._in_bin @ allowed).ravel()

        # Σ w²b = Σ wb − Σ w(1 − w)b, and w(1 − w)b is the same in both of a pattern's grades.
        inequality = np.add(below, self._lowest_inequality, out=below)
        product = np.multiply(bound_below, weight_above, out=bound_below)
        products = np.bincount(inequality, product, self.count).astype(float)
        products[1:] += products[:-1].copy()
        least_variance = total - products + self._rest_of_variance(allowed)

        # Each pattern that was seen counts in the grade below it and in the one above.
        seen_weights = np.concatenate([1 - weight_above[shown], weight_above[shown]])
        seen_inequalities = np.append(inequality[shown], inequality[shown] + 1)
        seen_places = np.append(places[shown], places[shown] + 1)
        excess = np.bincount(seen_inequalities, seen_weights, self.count) - total
        noise = self._noise(allowed, total, excess, seen_places, seen_weights)
        return Counts(noise, excess, least_variance)

    def _rest_of_variance(self, allowed: Floats) -> Floats:
        """Return what must be added to Σ w²b, (J), to give the variance of the counts.

        That is the covariances through shared members, less the square of each subnetwork's mean.
        `allowed`, (S, W), holds those means, Σ wb.
        """
        squares = allowed**2
        rest: Floats = -(self._in_bin @ squares).ravel()
        if self._sum_by_node.nnz:
            by_node = (self._sum_by_node @ allowed).reshape(-1, self.count)
            all_pairs = np.einsum("ij,ij->j", by_node, by_node)
            with_itself = (self._shared_members_in_bin @ squares).ravel()
            rest += self._relative_covariance * (all_pairs - with_itself)
        return rest

    def _noise(
        self,
        allowed: Floats,
        total: Floats,
        excess: Floats,
        seen_places: Ints,
        seen_weights: Floats,
    ) -> Floats:
        """Return the clusters' counts less their means, (U, J). This overwrites `allowed`.

        Where the total count is below its bound, a cluster's mean is its own bound, scaled down by
        their ratio. Otherwise it is its own bound plus a share of the `excess`. That share goes by
        the cluster's size, since bounds that are far too small may lie nearly all in one cluster.
        """
        share_used = np.minimum(1 + excess / np.maximum(total, _TINY), 1)
        rows = self.bin if self._bin_count > 1 else 0  # a single row is broadcast, not copied
        allowed *= -share_used.reshape(self._bin_count, -1)[rows]
        allowed.ravel()[seen_places] += seen_weights
        noise = (self._sum_by_cluster @ allowed).reshape(-1, self.count)
        violations = np.eye(self._bin_count).repeat(self._width, axis=1) * np.maximum(excess, 0)
        # This is noise − shares @ violations, in place.
        return dgemm(-1, violations.T, self.shares.T, 1, noise.T, overwrite_c=True).T

    def _summing_matrix(self, holder: Ints, subnetwork: Ints) -> sparse.csr_array:
        """Return the matrix, (holders × bins, S), that adds up each holder's subnetworks by bin.

        A holder is a cluster or a node. The arguments pair each with one of its subnetworks.
        """
        first, holder = distinct(holder)
        places = holder * self._bin_count + self.bin[subnetwork], subnetwork
        shape = len(first) * self._bin_count, len(self.bin)
        return sparse.csr_array((np.ones(len(subnetwork)), places), shape=shape)


def _quantile_bins(values: Floats, most: int) -> Ints:
    """Return each value's bin, of up to `most` bins between quantiles. No bin is empty."""
    rounded = values.round(9)
    cuts = np.quantile(rounded, np.arange(1, most) / most, method="lower")
    return distinct(cuts.searchsorted(rounded)).number
