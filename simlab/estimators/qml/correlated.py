"""Quasi-maximum likelihood with errors u = r Gu + e: the estimates and their distribution.

The scores of b and r have the form of that in `score`, with M(b) and with M(r).
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri

from simlab.contract.estimate import Estimates
from simlab.core.arrays import Floats, diagonals, reciprocal
from simlab.core.errors import Failure, NotIdentified
from simlab.estimators.qml.ratio_sets import ratio_sets
from simlab.estimators.qml.score import BEYOND_CHANCE, NOT_NORMAL
from simlab.estimators.qml.traces import SMOOTH_EDGE, Traces
from simlab.estimators.qml.two_parameters import Likelihood, Point
from simlab.models.parameters import ERROR_CORRELATION, PEER
from simlab.regression.inference import cautions
from simlab.regression.iv import inverse_triangle
from simlab.regression.partialled import ABSORBED, Partialled, within_reach
from simlab.regression.variables import Variables, reported, reported_covariances

# How much farther than the usual interval the set for peer may reach on one side.
_LOPSIDED = 1.5
_FLAT = "The likelihood cannot tell peer from error_correlation in these networks."
_AT_THE_EDGE = (
    "The estimate of peer or of error_correlation is at the edge of (−1, 1), where intervals are "
    "unreliable."
)
_NOT_QUADRATIC = (
    "The likelihood hardly tells peer from error_correlation. Their sets allow for that, but the "
    "standard errors, and so the other intervals, are too small."
)
_UNEQUAL = (
    "The errors' variances differ with the nodes' places in the network, which biases qml. "
    "Use tsls with correlated_errors=true."
)


def fit_correlated(
    variables: Variables, columns: Mapping[str, Floats], traces: Traces, normal: bool
) -> Estimates:
    likelihood = Likelihood(variables, columns, traces)
    peaks, heights = likelihood.peaks()
    point = likelihood.at(best := peaks[:, 0])
    scores = _Scores(point, best, traces)
    covariances = scores.normal() if normal else scores.sandwich
    errors = np.sqrt(np.abs(diagonals(covariances)))
    bias, unequal = scores.bias(), scores.unequal()
    share = covariances[:, -2, -2] / scores.sandwich[:, -2, -2]
    quantile = chdtri(1, 1 - variables.block.level)
    sets = ratio_sets(likelihood, peaks, heights, quantile * scores.stretch(normal))
    reach = np.abs(np.array([each.hull for each in sets[0]]) - best[:, :1]).max(axis=1)
    warnings = cautions.joined(
        cautions.where((np.abs(best) >= SMOOTH_EDGE).any(axis=1), _AT_THE_EDGE),
        cautions.where(reach > _LOPSIDED * np.sqrt(quantile) * errors[:, -2], _NOT_QUADRATIC),
        cautions.where(np.abs(bias) > cautions.LARGE_BIAS, ABSORBED),
        cautions.where(cautions.too_short(share, variables.free), NOT_NORMAL),
        cautions.where(unequal, _UNEQUAL),
    )
    flat = ~np.isfinite(errors).all(axis=1) | ~(errors[:, -2] > 0) | ~point.span.full_rank()
    failures: dict[int, Failure] = dict.fromkeys(
        np.flatnonzero(flat).tolist(), NotIdentified(_FLAT)
    )
    names = [*columns, PEER, ERROR_CORRELATION]
    return Estimates(
        values=reported(names, [*point.coefficients.T, *best.T]),
        std_errors=reported(names, errors.T),
        confidence_sets={PEER: sets[0], ERROR_CORRELATION: sets[1]},
        diagnostics={"bias_over_se": bias},
        failures=failures | Partialled(variables, dict(columns)).failures(),
        warnings=warnings,
        covariance=reported_covariances(names, covariances),
    )


def located(
    variables: Variables, columns: Mapping[str, Floats], traces: Traces
) -> tuple[Floats, Floats]:
    """For one sample, the maximum and the curvature there."""
    likelihood = Likelihood(variables, columns, traces)
    best = likelihood.peaks()[0][:, 0]
    return best[0], likelihood.at(best, np.zeros(1, dtype=int)).curvature[0]


class _Scores:
    """Matrices are (R, w + 2, w + 2): first the regressors' basis, in units of σ, then b and r."""

    def __init__(self, point: Point, best: Floats, traces: Traces) -> None:
        self._point, self._best, self._traces = point, best, traces
        within = traces.within
        self._sd = sd = np.sqrt(np.vecdot(point.shocks, point.shocks) / within.free)[:, None, None]
        self._z = point.shocks / sd[:, 0]
        self._basis = basis = np.stack(point.span.basis, axis=1)
        self._terms = np.stack([traces.information(each).T for each in best.T], axis=1)
        self._mean_diagonal = self._terms[..., 0] / within.free
        self._diagonal = self._terms[..., 4:] - self._mean_diagonal[..., None] * within.kept(2)
        # What is left of the slopes without the part that the shocks make.
        self._linear = np.concatenate([basis, point.slopes / sd - self._through(self._z)], axis=1)

        # The curvature exceeds the information only under fixed effects, if some name nobody.
        self._excess = np.zeros((len(best), 2, 2))
        for unit in within.units if len(within.units) > 1 else ():
            rows = np.tile(unit, (len(best), 1))
            self._excess += self._through(rows) @ self._back(rows[:, None])[:, :, 0].mT
        self._excess = (self._excess + self._excess.mT) / 2

        crossed = point.crossed / sd
        curvature = self._padded(point.curvature + crossed.mT @ crossed)
        curvature[:, :-2] = np.dstack([np.tile(np.eye(basis.shape[1]), (len(sd), 1, 1)), crossed])
        curvature[:, -2:, :-2] = crossed.mT
        self._inverse = _inverse(curvature)
        self._skewness, self._kurtosis = within.cumulants(self._z)
        skewed = np.zeros(curvature.shape)
        skewed[:, -2:] = self._skewness[:, None, None] * self._diagonal @ self._linear.mT
        tails = self._kurtosis[:, None, None] * self._diagonal @ self._diagonal.mT
        self._not_normal = skewed + skewed.mT + self._padded(tails)
        variance = curvature + self._not_normal - self._padded(self._excess)
        self.sandwich = self._in_coefficients(self._inverse @ variance @ self._inverse)
        # Where the likelihood is not concave, as at an edge, only the expectation is of any use.
        least = np.linalg.eigvalsh(np.nan_to_num(np.stack([curvature, variance])))[..., 0]
        if (unusable := np.flatnonzero(~(least > 0).all(axis=0))).size:
            self.sandwich[unusable] = self.normal(unusable)[unusable]

    def normal(self, wanted: np.ndarray | slice = slice(None)) -> Floats:
        """The covariance matrices from the expected information, in the `wanted` replications."""
        (b, r), (trace, square, norm, derivative) = self._best.T, self._terms[..., :4].T.mT
        # M(b) − M(r) is (b − r) M(b) M(r).
        both = np.where(np.abs(b - r) > 1e-5, -np.diff(trace)[:, 0] / (b - r), derivative[:, 0])
        both[wanted] += self._traces.overlap(b[wanted], r[wanted])
        quadratic = (both - self._excess[:, 0, 1])[:, None, None] * (1 - np.eye(2))
        quadratic += (square + norm)[:, None] * np.eye(2)
        quadratic -= 2 * trace[:, None] * self._mean_diagonal[..., None]
        information = self._linear @ self._linear.mT + self._padded(quadratic)
        absent = np.asarray(~self._linear.any(axis=2))
        absent[:, -2:] = False
        information += absent[:, None] * np.eye(absent.shape[1])
        inverse = _inverse(information + self._padded(self._excess))
        return self._in_coefficients(inverse @ information @ inverse)

    def stretch(self, normal: bool) -> Floats:
        """The variances of b and r over those that the curvature implies, (R, 2). It multiplies
        the critical value of the likelihood ratio."""
        further = (0 if normal else self._not_normal) - self._padded(self._excess)
        ratio = diagonals(self._inverse @ further @ self._inverse) / diagonals(self._inverse)
        return np.maximum(1 + np.nan_to_num(ratio[:, -2:]), 0.5)

    def bias(self) -> Floats:
        """Of `peer`, in standard errors, from the share of each tr M that the regressors take."""
        taken = np.vecdot(self._back(self._basis), self._basis[:, None]).sum(axis=2)
        means = self._point.span.rank()[:, None] * self._mean_diagonal - taken
        return np.vecdot(self._inverse[:, -2, -2:], means) / np.sqrt(self.sandwich[:, -2, -2])

    def unequal(self) -> np.ndarray:
        """Would `peer` be clearly biased if each shock had its own square as its variance?"""
        diagonal = (self._inverse[:, -2:-1, -2:] @ self._diagonal)[:, 0]
        shift = np.vecdot(diagonal, self._z**2 * reciprocal(self._traces.within.kept(2)))
        chance = np.sqrt((self._kurtosis + 2) * np.vecdot(diagonal, diagonal))
        error = np.sqrt(self.sandwich[:, -2, -2])
        return np.abs(shift) > np.maximum(BEYOND_CHANCE * chance, cautions.LARGE_BIAS * error)

    def _through(self, v: Floats) -> Floats:
        """J M v at b and at r: from (R, n) to (R, 2, n)."""
        found = [self._traces.times(each, np.nan_to_num(v)) for each in self._best.T]
        return self._traces.within(np.stack(found, axis=1))

    def _back(self, v: Floats) -> Floats:
        """M′v likewise: from (R, L, n) to (R, 2, L, n)."""
        return np.stack([self._traces.reach(within_reach(each), v) for each in self._best.T], 1)

    def _padded(self, matrices: Floats) -> Floats:
        """From those for b and r alone."""
        w = self._basis.shape[1]
        return np.pad(matrices, ((0, 0), (w, 0), (w, 0)))

    def _in_coefficients(self, matrices: Floats) -> Floats:
        back = self._padded(np.tile(np.eye(2), (len(matrices), 1, 1)))
        back[:, :-2, :-2] = inverse_triangle(self._point.span, len(matrices)) * self._sd
        return back @ matrices @ back.mT


def _inverse(matrices: Floats) -> Floats:
    """NaN where a matrix is singular."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices))
    values = np.where(np.abs(values) > 1e-7, values, np.nan)
    return (vectors / values[:, None]) @ vectors.mT
