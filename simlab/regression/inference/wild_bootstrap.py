"""Confidence sets from the wild cluster bootstrap, with one random sign for each cluster.

A block has R replications, each of M clusters. A regression has L instruments, of which q are
excluded, and e endogenous regressors. A test is run on many null values at once, with many draws
of the signs.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import partial

import numpy as np

from simlab.core.arrays import Bools, Floats
from simlab.core.confidence import ConfidenceSet
from simlab.core.sample import Block, networks_of
from simlab.models.patterns import patterns
from simlab.regression.inference.cr2 import products_by_cluster
from simlab.regression.iv import GroupSums, Regression

# Up to this many clusters, every vector of signs is used and nothing is random.
_MOST_ENUMERATED = 12
# The values first tested lie this many standard errors from the estimate. Beyond the last, a set
# is taken to be unbounded.
_DISTANCES = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 10, 20, 50, 200, 1e4])
# The number of bisections that locate each end of the set, between two of the values first tested.
_HALVINGS = 16
# Values are tested in batches whose arrays hold about this many numbers.
_NUMBERS_AT_ONCE = 300_000
# Statistics that differ by less than this, relative to their size, are tied.
_TIE = 1e-9
# Ties are ignored if they are no more than this share of the draws.
_RARE_TIES = 1e-3


def bootstrap_sets(
    fit: Regression, block: Block, errors: Floats, draws: int, failed: Container[int]
) -> list[ConfidenceSet]:
    """Return each replication's set for the last coefficient, by `RestrictedEfficient`.

    `errors`, (R), are that coefficient's standard errors, which give the scale of the search.
    """
    test = RestrictedEfficient(fit, networks_of(block).first.group_sums)
    return sets_from_test(test.p_values, block, fit.coefficients[:, -1], errors, draws, failed)


def sets_from_test(
    p_values: Callable[..., Floats],
    block: Block,
    centres: Floats,
    scales: Floats,
    draws: int,
    failed: Container[int],
) -> list[ConfidenceSet]:
    """Invert a bootstrap test in each replication. One that failed gets the whole line.

    `p_values(r, values, signs)` tests some values in replication r. The search starts from
    `centres` and takes steps in units of `scales`, each (R).
    """
    clusters = len(networks_of(block).first.sizes)
    sets = []
    for r, (centre, scale) in enumerate(zip(centres, scales, strict=True)):
        if r in failed or not 0 < scale < np.inf:
            sets.append(ConfidenceSet([(-np.inf, np.inf)]))
            continue
        signs = draw_signs(clusters, draws, block[r].rng)
        test = partial(p_values, r, signs=signs)
        sets.append(invert_test(test, block.level, centre, scale, signs.size))
    return sets


def draw_signs(clusters: int, draws: int, rng: np.random.Generator) -> Floats:
    """Return a row of ones, for the sample itself, and then a row of signs for each draw."""
    if clusters <= _MOST_ENUMERATED:
        flipped = patterns(clusters)
    else:
        flipped = rng.random((draws, clusters)) < 0.5
    return np.vstack([np.ones(clusters), 1 - 2.0 * flipped])


def invert_test(
    p_values: Callable[[Floats], Floats], level: float, centre: float, scale: float, cost: int
) -> ConfidenceSet:
    """Return the values that a test does not reject, from a grid and then by bisection.

    `cost` is how many numbers the test holds in memory for each value that it tries.
    """

    def accepts(values: Floats) -> Bools:
        count = min(len(values), 1 + len(values) * cost // _NUMBERS_AT_ONCE)
        batches = np.array_split(values, count)
        return np.concatenate([p_values(batch) for batch in batches]) > 1 - level

    grid = centre + scale * np.concatenate([-_DISTANCES[::-1], [0], _DISTANCES])
    inside = accepts(grid)
    changes = np.flatnonzero(inside[1:] != inside[:-1])
    low, high = grid[changes], grid[changes + 1]
    if len(changes):
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            like_low = accepts(middle) == inside[changes]
            low = np.where(like_low, middle, low)
            high = np.where(like_low, high, middle)
    ends = list((low + high) / 2)
    if inside[0]:
        ends.insert(0, -np.inf)
    if inside[-1]:
        ends.append(np.inf)
    return ConfidenceSet(zip(ends[::2], ends[1::2], strict=True))


class RestrictedEfficient:
    """Davidson and MacKinnon's (2010) test of the last coefficient of a `Regression`.

    Every residual that it needs is a combination of q + e + 1 terms: the excluded instruments'
    basis, and what all instruments leave of the endogenous regressors and of y. So a draw costs
    only products of each cluster's sums. In least squares, the last regressor instruments itself.
    """

    def __init__(self, fit: Regression, group_sums: GroupSums) -> None:
        exogenous = min(fit.exogenous, len(fit.regressors) - 1)
        self._exogenous = exogenous
        # Split the endogenous regressors and y into what the instruments explain, and the rest.
        variables = np.stack([*fit.regressors[exogenous:], fit.y], axis=1)
        on_basis = variables @ fit.basis.mT
        rest = variables - on_basis @ fit.basis
        self._explained = on_basis[..., exogenous:].mT  # (R, q, e + 1)
        self._unexplained = rest @ rest.mT  # (R, e + 1, e + 1)
        terms = np.concatenate([fit.basis[:, exogenous:], rest], axis=1)
        self._sums = products_by_cluster(fit.basis, terms, group_sums)  # (R, M, L, terms)
        # Which of the endogenous regressors each sample has, (R, e).
        self._present = np.asarray(fit.directions[:, exogenous:].any(axis=2))

    def p_values(self, r: int, values: Floats, signs: Floats) -> Floats:
        """Return twice the smaller tail for each null value in replication r.

        A draw whose signs are all +1 reproduces the sample, and so ties with it. Unless ties are
        rare, as they are from ten clusters on, they count in both tails. Otherwise two clusters
        could reject at any level.
        """
        statistics = self.statistics(r, values, signs)
        observed, drawn = statistics[:, :1], statistics[:, 1:]
        margin = _TIE * (1 + np.abs(observed))
        below = drawn < observed - margin
        above = drawn > observed + margin
        tied = (~below & ~above).mean(axis=1)
        smaller_tail = np.minimum(below.mean(axis=1), above.mean(axis=1))
        return np.minimum(2 * (smaller_tail + np.where(tied > _RARE_TIES, tied, 0)), 1)

    def statistics(self, r: int, values: Floats, signs: Floats) -> Floats:
        """Return the clustered t statistic in replication r, (values, rows of signs)."""
        exogenous = self._exogenous
        sums = self._sums[r]
        count, draws, clusters = len(values), len(signs), len(sums)
        slopes, residuals = self._restricted(r, values)
        q, e = slopes.shape[1:]

        # The instruments' products with the restricted residuals, of which y's is last: those of
        # each cluster, (values, M, L, e + 1), and each draw's signed total.
        by_cluster = sums @ residuals[:, None]
        totals = (signs @ by_cluster.reshape(count, clusters, -1)).reshape(count, draws, -1, e + 1)

        # Refit each draw: its first stage, and how far its coefficients move from the null's.
        # In the subscripts, v is a null value, b a draw, and w an exogenous regressor.
        first_stage = slopes[:, None] + totals[:, :, exogenous:, :e]
        if e == 1:
            weights = first_stage / (first_stage**2).sum(axis=2, keepdims=True)
        else:
            weights = first_stage @ np.linalg.inv(first_stage.mT @ first_stage)
        change = np.einsum("vbqe,vbq->vbe", weights, totals[:, :, exogenous:, e])

        # A cluster's score is that of its signed residuals, less what the refit takes out.
        combination = np.concatenate([-change, np.ones((count, draws, 1))], axis=2)
        on_exogenous = np.einsum("vbwe,vbe->vbw", totals[:, :, :exogenous], combination)
        taken_out = np.concatenate([on_exogenous, change @ slopes.mT], axis=2)
        last_weights = weights[..., -1:]
        with_excluded = by_cluster[:, :, exogenous:].reshape(count, clusters, -1).mT
        scores = (last_weights * combination[:, :, None]).reshape(count, draws, -1) @ with_excluded
        scores *= signs
        # Each cluster's products of the excluded instruments with all the instruments, (q L, M).
        overlap = sums[:, :, :q].transpose(2, 1, 0).reshape(-1, clusters)
        scores -= (last_weights * taken_out[:, :, None]).reshape(count, draws, -1) @ overlap
        return change[..., -1] / np.sqrt(np.vecdot(scores, scores))

    def _restricted(self, r: int, values: Floats) -> tuple[Floats, Floats]:
        """Fit replication r under each null value.

        Return the first-stage slopes, (values, q, e), and the residuals of the first stages and
        then of the equation, as combinations of the terms, (values, terms, e + 1).
        """
        explained, unexplained = self._explained[r], self._unexplained[r]
        present = np.flatnonzero(self._present[r])
        others = present[:-1]

        # The equation's error, as a combination of the endogenous regressors and y. The last
        # coefficient is the null value, and the others come from 2SLS given that.
        error = np.zeros((len(values), explained.shape[1]))
        error[:, -2] = -values
        error[:, -1] = 1
        error[:, others] = -error @ (np.linalg.pinv(explained[:, others]) @ explained).T
        moments = error @ explained.T

        # The efficient first stage has that error as a further regressor.
        covariances = error @ unexplained
        loadings = covariances[:, present] / np.vecdot(covariances, error)[:, None]
        shift = moments[:, :, None] * loadings[:, None]
        units = np.eye(explained.shape[1])[:, present]
        units = np.broadcast_to(units, (len(values), *units.shape))
        of_first_stages = np.concatenate([shift, units], axis=1)
        of_equation = np.hstack([moments, error])[..., None]
        return explained[:, present] - shift, np.concatenate([of_first_stages, of_equation], axis=2)


@dataclass(frozen=True)
class ScoreTest:
    """The score bootstrap of Kline and Santos (2012), for scores that are linear in a parameter.

    `sums` is (R, M, 2, q). At the value b, the q scores of cluster m in replication r are
    sums[r, m, 0] + b sums[r, m, 1].
    """

    sums: Floats

    def p_values(self, r: int, values: Floats, signs: Floats) -> Floats:
        """Return, for each value, the share of draws whose statistic is at least the sample's.

        With g the clusters' scores and s their signs, the statistic is (Σ s g)′(Σ g g′)⁻¹(Σ s g).
        The first row of `signs` is all ones, and gives the sample's.
        """
        # An instrument that was dropped as collinear has no score.
        sums = self.sums[r][:, :, self.sums[r].any(axis=(0, 1))]
        scores = sums[:, 0] + values[:, None, None] * sums[:, 1]
        projections = signs @ np.linalg.qr(scores).Q
        statistics = np.vecdot(projections, projections)
        return (statistics[:, 1:] >= statistics[:, :1] * (1 - _TIE)).mean(axis=1)
