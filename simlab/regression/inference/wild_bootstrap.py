"""Confidence sets from the wild cluster bootstrap, with one random sign for each cluster."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats
from simlab.core.confidence import ConfidenceSet
from simlab.models.patterns import patterns
from simlab.regression.inference.cr2 import products_by_cluster
from simlab.regression.iv import GroupSums, Regression

# Up to this many clusters, every vector of signs is used and nothing is random.
ENUMERATED = 12
# In standard errors from the estimate. Beyond the last, a set is taken to be unbounded.
_DISTANCES = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 10, 20, 50, 200, 1e4])
_HALVINGS = 16
_NUMBERS_AT_ONCE = 300_000
_TIE, _RARE_TIES = 1e-9, 1e-3


def signs(clusters: int, draws: int, rng: np.random.Generator) -> Floats:
    """The sample itself, all ones, and then each draw: (1 + draws, clusters)."""
    flips = patterns(clusters) if clusters <= ENUMERATED else rng.random((draws, clusters)) < 0.5
    return np.vstack([np.ones(clusters), 1 - 2.0 * flips])


def inverted(
    p_value: Callable[[Floats], Floats], level: float, centre: float, scale: float, cost: int
) -> ConfidenceSet:
    """The values that a test does not reject. It holds `cost` numbers for each value tried."""

    def accepts(values: Floats) -> Bools:
        pieces = np.array_split(
            values, min(len(values), 1 + len(values) * cost // _NUMBERS_AT_ONCE)
        )
        return np.concatenate([p_value(each) for each in pieces]) > 1 - level

    grid = centre + scale * np.concatenate([-_DISTANCES[::-1], [0], _DISTANCES])
    inside = accepts(grid)
    changes = np.flatnonzero(inside[1:] != inside[:-1])
    low, high = grid[changes], grid[changes + 1]
    for _ in range(_HALVINGS if len(changes) else 0):
        middle = (low + high) / 2
        as_below = accepts(middle) == inside[changes]
        low, high = np.where(as_below, middle, low), np.where(as_below, high, middle)
    ends = [*[-np.inf] * int(inside[0]), *(low + high) / 2, *[np.inf] * int(inside[-1])]
    return ConfidenceSet(zip(ends[::2], ends[1::2], strict=True))


class RestrictedEfficient:
    """Davidson and MacKinnon's (2010) test of the last coefficient of a `Regression`.

    Every residual that it needs is a combination of a few variables T: the excluded instruments'
    basis, and what all instruments leave of the endogenous regressors and of y. So a draw costs
    only products of each cluster's sums. In least squares, the last regressor instruments itself.
    """

    def __init__(self, fit: Regression, group_sums: GroupSums) -> None:
        self._w = w = min(fit.exogenous, len(fit.regressors) - 1)
        variables = np.stack([*fit.regressors[w:], fit.y], axis=1)
        along = variables @ fit.basis.swapaxes(1, 2)
        rest = variables - along @ fit.basis
        self._explained = along[..., w:].swapaxes(1, 2)  # (R, q, e + 1)
        self._unexplained = rest @ rest.swapaxes(1, 2)
        terms = np.concatenate([fit.basis[:, w:], rest], axis=1)
        self._sums = products_by_cluster(fit.basis, terms, group_sums)  # (R, M, L, q + e + 1)
        self._present = np.asarray(fit.directions[:, w:].any(axis=2))

    def p_values(self, r: int, values: Floats, signs: Floats) -> Floats:
        """Twice the smaller tail, for each null value in replication r.

        The sample ties with its own signs. Where that is a real share of the draws, as below ten
        clusters, ties count in both tails: else two clusters could reject at any level.
        """
        t = self.statistics(r, values, signs)
        margin = _TIE * (1 + np.abs(t[:, :1]))
        below, above = t[:, 1:] < t[:, :1] - margin, t[:, 1:] > t[:, :1] + margin
        tied = (~below & ~above).mean(axis=1)
        smaller = np.minimum(below.mean(axis=1), above.mean(axis=1))
        return np.minimum(2 * (smaller + tied * (tied > _RARE_TIES)), 1)

    def statistics(self, r: int, values: Floats, signs: Floats) -> Floats:
        """The clustered t statistic, (values, draws)."""
        w, sums, (count, draws) = self._w, self._sums[r], (len(values), len(signs))
        slopes, residuals = self._restricted(r, values)
        q, e = slopes.shape[1:]
        by_cluster = sums @ residuals[:, None]  # (values, M, L, e + 1), with y's residual last
        totals = (signs @ by_cluster.reshape(count, len(sums), -1)).reshape(count, draws, -1, e + 1)
        first_stage = slopes[:, None] + totals[:, :, w:, :e]
        if e == 1:
            weights = first_stage / (first_stage**2).sum(axis=2, keepdims=True)
        else:
            weights = first_stage @ np.linalg.inv(first_stage.swapaxes(2, 3) @ first_stage)
        change = np.einsum("vbqe,vbq->vbe", weights, totals[:, :, w:, e])

        # A cluster's score is that of its signed residuals, less what the refit takes out.
        combination = np.concatenate([-change, np.ones((count, draws, 1))], axis=2)
        on_exogenous = np.einsum("vbwe,vbe->vbw", totals[:, :, :w], combination)
        taken = np.concatenate([on_exogenous, change @ slopes.swapaxes(1, 2)], axis=2)
        last = weights[..., -1:]
        own = by_cluster[:, :, w:].reshape(count, len(sums), -1).swapaxes(1, 2)
        scores = (last * combination[:, :, None]).reshape(count, draws, -1) @ own
        scores *= signs
        overlap = sums[:, :, :q].transpose(2, 1, 0).reshape(-1, len(sums))
        scores -= (last * taken[:, :, None]).reshape(count, draws, -1) @ overlap
        return change[..., -1] / np.sqrt(np.vecdot(scores, scores))

    def _restricted(self, r: int, values: Floats) -> tuple[Floats, Floats]:
        """Under each null: the first stage, (values, q, e), and the coordinates on T of its
        residuals and of the equation's, (values, T, e + 1)."""
        explained, unexplained = self._explained[r], self._unexplained[r]
        kept = np.flatnonzero(self._present[r])
        error = np.zeros((len(values), explained.shape[1]))
        error[:, -2], error[:, -1] = -values, 1
        error[:, kept[:-1]] = -error @ (np.linalg.pinv(explained[:, kept[:-1]]) @ explained).T
        moments, covariances = error @ explained.T, error @ unexplained
        loadings = covariances[:, kept] / np.vecdot(covariances, error)[:, None]
        shift = moments[:, :, None] * loadings[:, None]
        units = np.eye(explained.shape[1])[:, kept]
        first = np.concatenate([shift, np.broadcast_to(units, (len(values), *units.shape))], axis=1)
        residuals = np.concatenate([first, np.hstack([moments, error])[..., None]], axis=2)
        return explained[:, kept] - shift, residuals


@dataclass(frozen=True)
class ScoreTest:
    """How often random signs make a self-normalised sum of scores at least as large (Kline and
    Santos 2012). A cluster's q scores at the value b are sums[0] + b sums[1]: (M, 2, q)."""

    sums: Floats
    signs: Floats

    def __call__(self, values: Floats) -> Floats:
        scores = self.sums[:, 0] + values[:, None, None] * self.sums[:, 1]
        projections = self.signs @ np.linalg.qr(scores).Q
        statistics = np.vecdot(projections, projections)
        return (statistics[:, 1:] >= statistics[:, :1] * (1 - _TIE)).mean(axis=1)
