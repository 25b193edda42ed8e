"""Two tests of the inequalities at a point. Each gives a margin that is positive if it rejects.

A point is a value for every parameter. An inequality says that the count of subnetworks that show
some pattern of choices is, in expectation, at most the sum of their bounds at that point.

Both resample whole clusters. Given X and G only the counts are random, so their noise is
resampled once, and serves every point.

There are T points, J inequalities, U clusters and S subnetworks.
"""

import numpy as np

from simlab.core.arrays import Floats, reciprocal
from simlab.estimators.subnetwork_bounds.inequalities import Inequalities

# The share of the clusters that a subsample holds.
_SUBSAMPLE = 0.25
# A variance below this is zero, but for rounding.
_NO_VARIANCE = 1e-12
# The columns of `Subsampling`'s tables: the whole sample comes first, and then the subsamples.
_WHOLE_SAMPLE = slice(1)
_WITH_SUBSAMPLES = slice(None)


class MomentSelection:
    """The test of Andrews and Soares (2010), with their statistic S₁ and κ = √(log U).

    With t = (count − bound) / standard error, S₁ = Σ max(t, 0)². Its critical value is from normal
    draws with the clustered correlation of the counts, over the inequalities with t ≥ −κ. A count's
    variance is at least the one that it would have at the bound. That avoids false rejections for
    patterns which nearly all subnetworks show, and for counts that rest on a few nodes.
    """

    def __init__(
        self,
        inequalities: Inequalities,
        y: Floats,
        level: float,
        draws: int,
        rng: np.random.Generator,
    ) -> None:
        self._inequalities = inequalities
        self._level = level
        self._counts, by_cluster = inequalities.seen(y)
        clusters = len(by_cluster)
        noise = by_cluster - inequalities.exposure * (self._counts / inequalities.sizes)
        self._kappa = np.sqrt(np.log(clusters))
        self._variance = np.einsum("uj,uj->j", noise, noise) * clusters / (clusters - 1)

        # The draws need root′root to be the counts' correlation matrix. The scaled noise will do;
        # with many clusters, so will the smaller triangle of its QR decomposition.
        root = np.linalg.qr(noise, mode="r") if clusters > 2 * inequalities.count else noise
        root = root * reciprocal(np.linalg.norm(root, axis=0))
        normals = rng.standard_normal((draws, len(root))) @ root
        # A pattern that is seen, but equally often in every cluster, gets independent draws.
        never_varies = (self._counts > 0) & (self._variance < _NO_VARIANCE)
        normals[:, never_varies] = rng.standard_normal((draws, never_varies.sum()))
        self._drawn_squares = np.maximum(normals, 0).T ** 2  # (J, draws)

    def margin(self, points: Floats) -> Floats:
        """Return √statistic − √(critical value) at each point, (T)."""
        allowed = self._inequalities.allowed(points)
        variance = np.maximum(self._variance, self._inequalities.variance_at(allowed))
        t = (self._counts - allowed) / np.sqrt(np.maximum(variance, _NO_VARIANCE))
        statistic = (np.maximum(t, 0) ** 2).sum(axis=1)
        selected = t >= -self._kappa
        critical = quantile(selected @ self._drawn_squares, self._level)
        return np.sqrt(statistic) - np.sqrt(critical)


class Subsampling:
    """The test of Li and Zhao (2016, section 3.3), against subsamples of a quarter of the clusters.

    Q adds up, over groups of similar subnetworks, the norm of their counts' excess over the bounds,
    and divides by S. The statistic is S^`power` (Q − min Q). The paper's power is 1, although Q
    converges at the rate √S. Call `anchor` before `margin`.
    """

    def __init__(
        self,
        inequalities: Inequalities,
        y: Floats,
        level: float,
        draws: int,
        rng: np.random.Generator,
        power: float,
    ) -> None:
        self._inequalities = inequalities
        self._level = level
        counts, by_cluster = inequalities.seen(y)
        taken = _draw_subsamples(rng, draws, len(by_cluster))
        subnetworks = inequalities.subnetworks
        sample_sizes = np.append(len(subnetworks.members), taken @ subnetworks.clusters.sum(axis=1))

        def per_subnetwork(whole: Floats, clustered: Floats) -> Floats:
            """Divide totals, (J) and (U, J), by the size of each sample: (J, 1 + draws)."""
            return np.ascontiguousarray(np.vstack([whole, taken @ clustered]).T / sample_sizes)

        self._counts = per_subnetwork(counts, by_cluster)
        self._sizes = per_subnetwork(inequalities.sizes, inequalities.exposure)
        shares = self._counts * reciprocal(self._sizes)
        self._largest_share = shares.max(axis=1) * (1 + 1e-12)  # with room for rounding
        self._scale = sample_sizes**power
        self._minima = np.zeros(len(sample_sizes))

    def criterion(self, points: Floats) -> Floats:
        """Return the whole sample's Q at each point, (T)."""
        return self._criteria(points, _WHOLE_SAMPLE)[:, 0]

    def anchor(self, points: Floats) -> None:
        """Set each sample's min Q to its least over these points, which must include the best."""
        self._minima = self._criteria(points, _WITH_SUBSAMPLES).min(axis=0)

    def margin(self, points: Floats) -> Floats:
        """Return the statistic less its critical value, at each point: (T)."""
        above_minimum = np.maximum(self._criteria(points, _WITH_SUBSAMPLES) - self._minima, 0)
        statistics = self._scale * above_minimum
        return statistics[:, 0] - quantile(statistics[:, 1:], self._level)

    def _criteria(self, points: Floats, samples: slice) -> Floats:
        """Return Q at each point in some of the samples, (T, samples)."""
        # Numba is slow to import, and only this test needs it.
        from simlab.estimators.subnetwork_bounds.criterion import sum_of_norms

        inequalities = self._inequalities
        bounds = np.ascontiguousarray(inequalities.allowed(points) / inequalities.sizes)
        counts = np.ascontiguousarray(self._counts[:, samples])
        sizes = np.ascontiguousarray(self._sizes[:, samples])
        return sum_of_norms(bounds, counts, sizes, inequalities.cell, self._largest_share)


def _draw_subsamples(rng: np.random.Generator, draws: int, clusters: int) -> Floats:
    """Return 1 where a subsample holds a cluster and 0 elsewhere, (draws, U)."""
    # Each takes the clusters with the lowest random numbers. Viewed as integers, these keep their
    # order and are faster to rank.
    lots = rng.random((draws, clusters), dtype=np.float32).view(np.int32)
    last = round(_SUBSAMPLE * (clusters - 1))
    return (lots <= np.partition(lots, last, axis=1)[:, last, None]).astype(float)


def quantile(draws: Floats, level: float) -> Floats:
    """Return the ⌈level (B + 1)⌉-th smallest in each row of B draws, or at most the largest."""
    count = draws.shape[1]
    rank = min(int(np.ceil(level * (count + 1))), count) - 1
    return np.partition(draws, rank, axis=1)[:, rank]
