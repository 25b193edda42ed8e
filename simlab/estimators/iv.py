"""Two-stage least squares on a whole block of replications.

A variable is an array (R, n). Variables are orthogonalised by modified Gram–Schmidt, in all
replications at once. Cross-product matrices would square the condition number, and the
instruments of a dense graph are nearly collinear.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import chdtrc

from simlab.core.arrays import Bools, Floats, reciprocal
from simlab.estimators.first_stage import FirstStage

Covariance = Literal["homoskedastic", "robust", "cluster"]

# A variable is collinear with those before it if less than this share of its length is left.
COLLINEAR = 1e-10


def length(v: Floats) -> Floats:
    return np.sqrt(np.vecdot(v, v))


def project(basis: Sequence[Floats], v: Floats) -> tuple[list[Floats], Floats]:
    """The coordinates of v on orthonormal variables, each (R), and what is left of it."""
    rest, along, coordinates = np.array(v, order="C"), np.empty(v.shape), []
    for unit in basis:
        coordinates.append(np.vecdot(unit, rest))
        rest -= np.multiply(unit, coordinates[-1][:, None], out=along)
    return coordinates, rest


@dataclass(frozen=True)
class Span:
    """An orthonormal basis for some variables, and each variable's coordinates on it.

    Where a variable is collinear with earlier ones, its unit vector is zero.
    """

    variables: tuple[Floats, ...] = ()
    basis: tuple[Floats, ...] = ()
    coordinates: tuple[list[Floats], ...] = ()

    def extended(self, variables: Sequence[Floats], scales: Sequence[Floats]) -> "Span":
        """Add variables. `scales` are the lengths, each (R), that collinearity is judged by."""
        basis, coordinates = list(self.basis), list(self.coordinates)
        for variable, scale in zip(variables, scales, strict=True):
            along, rest = project(basis, variable)
            left = length(rest)
            left[~(left > COLLINEAR * scale)] = 0
            rest *= reciprocal(left)[:, None]
            basis.append(rest)
            coordinates.append([*along, left])
        return Span((*self.variables, *variables), tuple(basis), tuple(coordinates))

    def rank(self, start: int = 0) -> Floats:
        """How many variables, from position `start` on, are not collinear, (R)."""
        return np.sum([each[-1] > 0 for each in self.coordinates[start:]], axis=0)


def as_matrix(columns: Sequence[Sequence[Floats]], rows: int) -> Floats:
    """(R, rows, columns) from lists of coordinates, which may stop short."""
    matrix = np.zeros((len(columns[0][0]), rows, len(columns)))
    for j, column in enumerate(columns):
        matrix[:, : len(column), j] = np.transpose(column)
    return matrix


def inverse_triangle(span: Span, count: int) -> Floats:
    """From coordinates on the basis to coefficients, (R, w, w)."""
    if not span.basis:
        return np.zeros((count, 0, 0))
    triangle = as_matrix(span.coordinates, len(span.basis))
    triangle[span.rank() < len(span.basis)] = np.eye(len(span.basis))
    return np.linalg.inv(triangle).astype(float)


class Regression:
    """2SLS of y on [exogenous, endogenous], with k regressors in all.

    `instruments` spans the `exogenous` regressors first and then the excluded instruments.
    With no endogenous regressor this is OLS. `scales` are the endogenous regressors' lengths.
    """

    def __init__(
        self,
        y: Floats,
        instruments: Span,
        exogenous: int,
        endogenous: Sequence[Floats] = (),
        scales: Sequence[Floats] = (),
    ) -> None:
        self._y, self._instruments, self._exogenous = y, instruments, exogenous
        self._regressors = [*instruments.variables[:exogenous], *endogenous]
        first_stages = [project(instruments.basis, v) for v in endogenous]
        self._unexplained = [rest for _, rest in first_stages]

        # In the instruments' coordinates, 2SLS is a least-squares problem with L rows.
        columns = [*instruments.coordinates[:exogenous], *(along for along, _ in first_stages)]
        self._fitted = as_matrix(columns, len(instruments.basis))
        small = Span().extended(
            list(np.moveaxis(self._fitted, 2, 0)), [*[np.zeros(len(y))] * exogenous, *scales]
        )
        self.full_rank: Bools = small.rank() == len(columns)
        triangle = as_matrix(small.coordinates, len(columns))
        triangle[~self.full_rank] = np.eye(len(columns))
        self._weights = np.linalg.solve(triangle, np.stack(small.basis, axis=1))  # (R, k, L)
        target = np.transpose(project(instruments.basis, y)[0])
        self.coefficients: Floats = np.vecdot(self._weights, target[:, None])  # (R, k)

    @cached_property
    def residuals(self) -> Floats:
        residuals = np.array(self._y, order="C")
        for regressor, coefficient in zip(self._regressors, self.coefficients.T, strict=True):
            residuals -= regressor * coefficient[:, None]
        return residuals

    def variances(
        self, covariance: Covariance, observations: Floats, group_sums: Callable[[Floats], Floats]
    ) -> Floats:
        """The coefficients' variances, (R, k), with no small-sample correction."""
        if covariance == "homoskedastic":
            error_variance = np.vecdot(self.residuals, self.residuals) / observations
            return error_variance[:, None] * np.vecdot(self._weights, self._weights)
        moments = np.stack(self._instruments.basis, axis=1)
        moments *= self.residuals[:, None]
        influence = self._weights @ (group_sums(moments) if covariance == "cluster" else moments)
        return np.vecdot(influence, influence)

    def overidentification(
        self, covariance: Covariance, observations: Floats, group_sums: Callable[[Floats], Floats]
    ) -> dict[str, Floats]:
        """Sargan's test or, unless homoskedastic, Hansen's. NaN with no instrument to spare."""
        moments = np.stack(self._instruments.basis, axis=1) * self.residuals[:, None]
        total, dof = moments.sum(axis=2), self._instruments.rank() - len(self._regressors)
        if covariance == "homoskedastic":
            variance = np.vecdot(self.residuals, self.residuals) / observations
            statistic = np.vecdot(total, total) / variance
        else:
            # Hansen's J is a score test of the moments that 2SLS does not set to zero.
            moments = group_sums(moments) if covariance == "cluster" else moments
            spare = np.nan_to_num(moments - self._fitted @ (self._weights @ moments))
            precision = np.linalg.pinv(spare @ spare.swapaxes(1, 2), rtol=1e-12, hermitian=True)
            statistic = np.vecdot(total, np.vecdot(precision, total[:, None]))
            dof = np.where(moments.shape[2] > dof, dof, 0)
        statistic, dof = (np.where(dof > 0, each, np.nan) for each in (statistic, dof))
        return {
            "overid_statistic": statistic,
            "overid_dof": dof,
            "overid_p": chdtrc(dof, statistic),
        }

    def first_stage(self, observations: Floats) -> FirstStage:
        """`observations`, (R), is net of any fixed effects absorbed."""
        excluded = self._fitted[:, self._exogenous :, self._exogenous :]
        unexplained = [[np.vecdot(a, b) for a in self._unexplained] for b in self._unexplained]
        return FirstStage(
            excluded.swapaxes(1, 2) @ excluded,
            np.transpose(unexplained),
            self._instruments.rank(self._exogenous),
            observations - self._instruments.rank(),
            self.full_rank,
        )

    def conditional_f(
        self, stage: FirstStage, covariance: Covariance, group_sums: Callable[[Floats], Floats]
    ) -> Floats:
        """The Sanderson–Windmeijer F of each endogenous regressor given the others, (R, e).

        It tests the instruments on the residual of a 2SLS fit of that regressor on the others,
        by a Wald test with the given covariance.
        """
        combinations = stage.hardest_combinations().swapaxes(1, 2)
        slopes = combinations @ self._fitted[:, self._exogenous :, self._exogenous :].swapaxes(1, 2)
        residuals = combinations @ np.stack(self._unexplained, axis=1)
        if covariance == "homoskedastic":
            wald = np.vecdot(slopes, slopes) / np.vecdot(residuals, residuals) * stage.dof[:, None]
        else:
            wald = np.empty(slopes.shape[:2])
            excluded = np.stack(self._instruments.basis[self._exogenous :], axis=1)
            for j in range(wald.shape[1]):
                moments = excluded * residuals[:, j, None]
                moments = group_sums(moments) if covariance == "cluster" else moments
                variance = np.nan_to_num(moments @ moments.swapaxes(1, 2))
                precision = np.linalg.pinv(variance, rtol=1e-12, hermitian=True)
                wald[:, j] = np.vecdot(slopes[:, j], np.vecdot(precision, slopes[:, j, None]))
        return wald / (stage.instruments - wald.shape[1] + 1)[:, None]
