"""Two tests of a point. Each gives a margin, (T), that is positive where it rejects.

Both resample whole clusters. Given X and G only the counts are random, so their noise is
resampled once, and serves every point.
"""

import numpy as np

from simlab.core.arrays import Floats, reciprocal
from simlab.estimators.subnetwork_bounds.inequalities import Inequalities

_SUBSAMPLE = 0.25


class MomentSelection:
    """Andrews and Soares (2010): their statistic S₁, with κ = √(log U) for U clusters.

    Critical values are from normal draws with the clustered correlation of the counts. A count's
    variance is at least the one that it would have at the bound. That protects patterns which
    nearly all subnetworks show, and cells that rest on a few nodes.
    """

    def __init__(
        self, system: Inequalities, y: Floats, level: float, draws: int, rng: np.random.Generator
    ) -> None:
        self._system, self._level = system, level
        self._counts, by_cluster = system.seen(y)
        noise = by_cluster - system.exposure * (self._counts / system.sizes)
        self._threshold = np.sqrt(np.log(len(noise)))
        self._variance = np.einsum("uj,uj->j", noise, noise) * len(noise) / (len(noise) - 1)
        root = np.linalg.qr(noise, mode="r") if len(noise) > 2 * system.count else noise
        root = root * reciprocal(np.linalg.norm(root, axis=0))
        normals = rng.standard_normal((draws, len(root))) @ root
        always = (self._counts > 0) & (self._variance < 1e-12)
        normals[:, always] = rng.standard_normal((draws, always.sum()))
        self._excesses = np.maximum(normals, 0).T ** 2

    def margin(self, points: Floats) -> Floats:
        allowed = self._system.allowed(points)
        variance = np.maximum(self._variance, self._system.variance_at(allowed))
        t = (self._counts - allowed) / np.sqrt(np.maximum(variance, 1e-12))
        statistic = (np.maximum(t, 0) ** 2).sum(axis=1)
        critical = quantile((t >= -self._threshold) @ self._excesses, self._level)
        return np.sqrt(statistic) - np.sqrt(critical)


class Subsampling:
    """Li and Zhao (2016, section 3.3): S^`power` (Q − min Q), against subsamples of a quarter.

    The paper's power is 1, although Q, a mean of norms, converges at the rate of power ½.
    `anchor` must be given points around the minimum of `criterion` before `margin` is used.
    """

    def __init__(
        self,
        system: Inequalities,
        y: Floats,
        level: float,
        draws: int,
        rng: np.random.Generator,
        power: float,
    ) -> None:
        self._system, self._level = system, level
        counts, by_cluster = system.seen(y)
        # As integers they keep their order, and are ranked sooner.
        lots = rng.random((draws, len(by_cluster)), dtype=np.float32).view(np.int32)
        last = round(_SUBSAMPLE * (len(by_cluster) - 1))
        taken = (lots <= np.partition(lots, last, axis=1)[:, last, None]).astype(float)
        # Row 0 is the whole sample.
        owned = system.subnetworks.clusters.sum(axis=1)
        total = np.append(len(system.subnetworks.members), taken @ owned)
        self._counts, self._sizes = (
            np.ascontiguousarray(np.vstack([whole, taken @ each]).T / total)
            for whole, each in ((counts, by_cluster), (system.sizes, system.exposure))
        )
        self._most = (self._counts * reciprocal(self._sizes)).max(axis=1) * (1 + 1e-12)
        self._scale = total**power
        self._least = np.zeros(len(total))

    def criterion(self, points: Floats) -> Floats:
        return self._criteria(points, slice(1))[:, 0]

    def anchor(self, points: Floats) -> None:
        self._least = self._criteria(points, slice(None)).min(axis=0)

    def margin(self, points: Floats) -> Floats:
        excess = self._scale * np.maximum(self._criteria(points, slice(None)) - self._least, 0)
        return excess[:, 0] - quantile(excess[:, 1:], self._level)

    def _criteria(self, points: Floats, rows: slice) -> Floats:
        from simlab.estimators.subnetwork_bounds import criterion  # its compiler is slow to import

        bounds = np.ascontiguousarray(self._system.allowed(points) / self._system.sizes)
        counts, sizes = (
            np.ascontiguousarray(each[:, rows]) for each in (self._counts, self._sizes)
        )
        return criterion.sum_of_norms(bounds, counts, sizes, self._system.cell, self._most)


def quantile(draws: Floats, level: float) -> Floats:
    rank = min(int(np.ceil(level * (draws.shape[1] + 1))), draws.shape[1]) - 1
    return np.partition(draws, rank, axis=1)[:, rank]
