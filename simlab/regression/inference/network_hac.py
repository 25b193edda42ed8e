"""Variances that allow for dependence between nodes a few links apart (Kojevnikov, Marmer and
Song 2021). They need no clusters, and so serve a single network."""

import numpy as np

from simlab.core.arrays import Bools, Floats, diagonals, reciprocal
from simlab.core.errors import Caution
from simlab.core.network.neighbourhoods import neighbourhoods_of
from simlab.core.sample import Networks

TOO_WIDE = Caution(
    "The neighbourhoods of covariance=network cover too much of the graph, so intervals are too "
    "short (see neighbourhood_share). With several networks, use covariance=cr2. With one, use a "
    "smaller bandwidth, or tsls with correlated_errors=true and covariance=robust.",
    code="bandwidth_too_wide",
)
TOO_NARROW = Caution(
    "The errors are correlated well beyond the bandwidth of covariance=network, so intervals are "
    "too short. Use a larger bandwidth, correlated_errors=true, or covariance=cr2 if there are "
    "several networks.",
    code="bandwidth_too_narrow",
)
_DRAWS = 4


class Nearby:
    """For a block. Methods take arrays with replications first and nodes last."""

    def __init__(self, networks: Networks, bandwidth: int | None) -> None:
        self._networks, self._bandwidth = networks, bandwidth

    def sums(self, v: Floats) -> Floats:
        """Over each node's neighbourhood, itself included."""
        return self._networks.apply(
            lambda one, rows: neighbourhoods_of(one, self._bandwidth).sums(rows), v
        )

    def covariance(self, scores: Floats) -> Floats:
        """Of the sums of some scores, (R, k, n): (R, k, k).

        Equal weights on all near pairs need not give a covariance matrix. Where they do not, pairs
        are weighted by the overlap of their neighbourhoods, which always does, but is biased
        towards zero. So each variance is then the larger of the two.
        """
        scores = np.nan_to_num(scores)
        found = scores @ self.sums(scores).swapaxes(1, 2)
        if (indefinite := _indefinite(found, np.vecdot(scores, scores))).any():
            roots = self.sums(scores / np.sqrt(self._sizes[:, None]))
            overlap = roots @ roots.swapaxes(1, 2)
            scale = np.sqrt(np.maximum(diagonals(found) * reciprocal(diagonals(overlap)), 1))
            found[indefinite] = (overlap * scale[:, :, None] * scale[:, None])[indefinite]
        return found

    def kept(self, weights: Floats, basis: Floats) -> Floats:
        """The share of the variance of weights′e that is estimated on average, once regressors
        with this orthonormal basis, (R, k, n), are fitted. Weights, (R, n), have unit length."""
        products = basis * weights[:, None]
        return 1 - np.vecdot(products, self.sums(products)).sum(axis=1)

    def reached(self, weights: Floats, errors: Floats) -> Floats:
        """The share of that variance which lies within the bandwidth, (R), if the errors follow
        u = r Gu + e. r makes e′Ge zero, and a few seeded draws of e give the near pairs' part."""
        networks = self._networks
        twice = networks.lag(once := networks.lag(errors))
        a, c = np.vecdot(once, twice), np.vecdot(errors, once)
        b = np.vecdot(once, once) + np.vecdot(errors, twice)
        r = np.clip(
            np.nan_to_num(2 * c / (b + np.sqrt(np.maximum(b**2 - 4 * a * c, 0)))), -0.9, 0.9
        )
        weights, near = np.nan_to_num(weights), np.ones(len(r))
        for signs in np.random.default_rng(0).choice([-1.0, 1.0], (_DRAWS, 1, weights.shape[1])):
            # Less the same at r = 0, whose mean is 1, and which has much the same noise.
            pair = [weights * networks.solve(r, signs + 0 * weights), weights * signs]
            near += np.subtract(*(np.vecdot(each, self.sums(each)) for each in pair)) / _DRAWS
        whole = weights + r[:, None] * networks.reach(r, weights[:, None])[:, 0]
        return near / np.vecdot(whole, whole)

    def effective_number(self, weights: Floats) -> Floats:
        """How many equal clusters would give that estimate as much noise, (R)."""
        return 1 / np.vecdot(weights**2, self.sums(weights**2))

    def diagnostics(self) -> dict[str, Floats]:
        share = self._sizes.mean(axis=1) / self._networks.first.n
        return {"bandwidth": self._each, "neighbourhood_share": share + 0 * self._each}

    @property
    def _each(self) -> Floats:
        """Each replication's bandwidth."""
        found = [neighbourhoods_of(one, self._bandwidth).bandwidth for one in self._networks.each]
        return np.array(found, dtype=float)

    @property
    def _sizes(self) -> Floats:
        return self.sums(np.ones(self._networks.out_degree.shape))


def _indefinite(matrices: Floats, scales: Floats) -> Bools:
    unit = reciprocal(np.sqrt(scales))
    return np.linalg.eigvalsh(matrices * unit[:, :, None] * unit[:, None])[:, 0] < -1e-9
