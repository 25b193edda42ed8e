"""The distribution of the scores with errors u = r Gu + e, and so of the estimates.

b is `peer`, M(b) = G(I − bG)⁻¹, and J removes any fixed effects. A block has R replications of n
nodes, with w exogenous regressors and shocks e of variance σ². As in `score`, σ² times the score of
b or of r is a linear form in e plus e′(JM − τJ)e, with M at that parameter and τ = tr(JM) / tr J.
"""

import numpy as np

from simlab.core.arrays import Bools, Floats, diagonals
from simlab.estimators.qml.score import biased_by_unequal_variances
from simlab.estimators.qml.traces import Information, Traces
from simlab.estimators.qml.two_parameters import Point
from simlab.regression.iv import inverse_triangle
from simlab.regression.partialled import within_reach

# If b and r are closer than this, a derivative takes the place of a divided difference.
_NEARLY_EQUAL = 1e-5
# A matrix with an eigenvalue this small in size is singular.
_SINGULAR = 1e-7
# The likelihood ratio's critical value is multiplied by no less than this.
_LEAST_STRETCH = 0.5


class TwoScores:
    """The scores at the `estimates` of b and r, (R, 2), where the likelihood's parts are `point`.

    Matrices have shape (R, w + 2, w + 2). Their rows are first the regressors' basis, in units of
    σ, and then b and r. `sandwich` holds the covariance matrices that allow for skewness and
    kurtosis; in those the first rows are the regressors' coefficients.
    """

    def __init__(self, point: Point, estimates: Floats, traces: Traces) -> None:
        self._point = point
        self._estimates = estimates
        self._traces = traces
        within = traces.within
        self._sd = np.sqrt(np.vecdot(point.shocks, point.shocks) / within.free)[:, None, None]
        self._standardised = point.shocks / self._sd[:, 0]
        self._skewness, self._kurtosis = within.cumulants(self._standardised)
        self._basis = np.stack(point.span.basis, axis=1)

        # Each score is a linear form in the shocks; those of b and r add a quadratic form.
        terms = np.stack([traces.information(values).T for values in estimates.T], axis=1)
        self._terms = Information.of(terms)
        # τ, (R, 2), and the diagonal of JM − τJ, (R, 2, n). `kept(2)` is the diagonal of J.
        self._mean_diagonal = self._terms.trace / within.free
        self._diagonal = self._terms.diagonal - self._mean_diagonal[..., None] * within.kept(2)
        expected_slopes = point.slopes / self._sd - self._times(self._standardised)
        self._linear = np.concatenate([self._basis, expected_slopes], axis=1)

        self._excess = self._excess_curvature()
        self._not_normal = self._variance_beyond_normal()
        curvature = self._observed_curvature()
        self._inverse = _inverse(curvature)
        variance = curvature + self._not_normal - self._padded(self._excess)
        self.sandwich = self._in_coefficients(self._inverse @ variance @ self._inverse)
        # Where the likelihood is not concave, as at an edge, only the expectation is of any use.
        least = np.linalg.eigvalsh(np.nan_to_num(np.stack([curvature, variance])))[..., 0]
        unusable = np.flatnonzero(~(least > 0).all(axis=0))
        if unusable.size:
            self.sandwich[unusable] = self.normal(unusable)[unusable]

    def normal(self, wanted: np.ndarray | slice = slice(None)) -> Floats:
        """Return the covariance matrices from the expected information under normality.

        Only those of the `wanted` replications are complete.
        """
        b, r = self._estimates.T
        terms = self._terms
        # This is tr(J M(b) M(r)), since M(b) − M(r) is (b − r) M(b) M(r).
        divided_difference = -np.diff(terms.trace)[:, 0] / (b - r)
        between = np.where(
            np.abs(b - r) > _NEARLY_EQUAL, divided_difference, terms.derivative[:, 0]
        )
        between[wanted] += self._traces.overlap(b[wanted], r[wanted])
        # The covariance matrix of the two quadratic forms, (R, 2, 2).
        quadratic = (between - self._excess[:, 0, 1])[:, None, None] * (1 - np.eye(2))
        quadratic += (terms.square + terms.norm)[:, None] * np.eye(2)
        quadratic -= 2 * terms.trace[:, None] * self._mean_diagonal[..., None]
        information = self._linear @ self._linear.mT + self._padded(quadratic)
        # A regressor that a sample lacks gets a 1, so that the others can be inverted.
        absent = np.asarray(~self._linear.any(axis=2))
        absent[:, -2:] = False
        information += absent[:, None] * np.eye(absent.shape[1])
        inverse = _inverse(information + self._padded(self._excess))
        return self._in_coefficients(inverse @ information @ inverse)

    def stretch(self, normal: bool) -> Floats:
        """Return the variances of b and r over those that the curvature implies, (R, 2).

        This multiplies the critical value of the likelihood ratio.
        """
        beyond_curvature = -self._padded(self._excess)
        if not normal:
            beyond_curvature += self._not_normal
        extra = diagonals(self._inverse @ beyond_curvature @ self._inverse)
        ratio = extra / diagonals(self._inverse)
        return np.maximum(1 + np.nan_to_num(ratio[:, -2:]), _LEAST_STRETCH)

    def bias(self) -> Floats:
        """Return the bias of `peer` in standard errors, (R).

        Fitting the regressors gives the scores of b and r a mean: the sum of τ − q′Mq over the
        vectors q of the regressors' basis. The inverse curvature turns those means into a bias.
        """
        absorbed = np.vecdot(self._reach(self._basis), self._basis[:, None]).sum(axis=2)
        means = self._point.span.rank()[:, None] * self._mean_diagonal - absorbed
        return np.vecdot(self._inverse[:, -2, -2:], means) / np.sqrt(self.sandwich[:, -2, -2])

    def biased_by_unequal_variances(self) -> Bools:
        """Say where the squared residuals show unequal variances that clearly bias `peer`, (R)."""
        # The diagonal of the quadratic form in the error of `peer`, which mixes the two scores'.
        diagonal = (self._inverse[:, -2:-1, -2:] @ self._diagonal)[:, 0]
        kept = self._traces.within.kept(2)
        std_error = np.sqrt(self.sandwich[:, -2, -2])
        return biased_by_unequal_variances(
            diagonal, self._standardised, kept, self._kurtosis, std_error
        )

    def _excess_curvature(self) -> Floats:
        """Return by how much the curvature in b and r exceeds the information, (R, 2, 2).

        For b and r that is the sum of q′M(b) J M(r)q over the unit vectors q that J removes, made
        symmetric. It is zero unless there are fixed effects and some nodes name nobody.
        """
        replications = len(self._estimates)
        units = self._traces.within.units
        excess = np.zeros((replications, 2, 2))
        if len(units) > 1:
            for unit in units:
                rows = np.tile(unit, (replications, 1))
                excess += self._times(rows) @ self._reach(rows[:, None])[:, :, 0].mT
        return (excess + excess.mT) / 2

    def _observed_curvature(self) -> Floats:
        """Return minus the likelihood's second derivatives, with only σ concentrated out."""
        crossed = self._point.crossed / self._sd
        curvature = self._padded(self._point.curvature + crossed.mT @ crossed)
        curvature[:, :-2, :-2] = np.eye(self._basis.shape[1])
        curvature[:, :-2, -2:] = crossed
        curvature[:, -2:, :-2] = crossed.mT
        return curvature

    def _variance_beyond_normal(self) -> Floats:
        """Return what the shocks' skewness and kurtosis add to the scores' variance."""
        replications, size, _ = self._linear.shape
        skewed = np.zeros((replications, size, size))
        skewed[:, -2:] = self._skewness[:, None, None] * self._diagonal @ self._linear.mT
        tails = self._kurtosis[:, None, None] * self._diagonal @ self._diagonal.mT
        return skewed + skewed.mT + self._padded(tails)

    def _times(self, v: Floats) -> Floats:
        """Return J M v at b and at r: from (R, n) to (R, 2, n)."""
        products = [self._traces.times(values, v) for values in self._estimates.T]
        return self._traces.within(np.stack(products, axis=1))

    def _reach(self, v: Floats) -> Floats:
        """Return M′v at b and at r, both clipped away from ±1: from (R, L, n) to (R, 2, L, n)."""
        products = [self._traces.reach(within_reach(values), v) for values in self._estimates.T]
        return np.stack(products, axis=1)

    def _padded(self, matrices: Floats) -> Floats:
        """Extend matrices for b and r, (R, 2, 2), with zeros for the regressors."""
        w = self._basis.shape[1]
        return np.pad(matrices, ((0, 0), (w, 0), (w, 0)))

    def _in_coefficients(self, matrices: Floats) -> Floats:
        """Turn covariances in the regressors' basis into those of their coefficients."""
        change = self._padded(np.tile(np.eye(2), (len(matrices), 1, 1)))
        change[:, :-2, :-2] = inverse_triangle(self._point.span, len(matrices)) * self._sd
        return change @ matrices @ change.mT


def _inverse(matrices: Floats) -> Floats:
    """Invert symmetric matrices, with NaN for any that is singular or not finite."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices))
    finite = np.all(np.isfinite(matrices), axis=(1, 2)).reshape(-1, 1)
    values = np.where(finite & (np.abs(values) > _SINGULAR), values, np.nan)
    return (vectors / values[:, None]) @ vectors.mT
