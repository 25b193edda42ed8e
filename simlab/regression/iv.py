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

from simlab.core.arrays import Bools, Floats, diagonals, reciprocal
from simlab.regression.inference.first_stage import FirstStage

Covariance = Literal["homoskedastic", "robust", "cluster"]
GroupSums = Callable[[Floats], Floats]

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

    Where a variable is collinear with earlier ones, its unit vector is zero. That is no fault in
    one of the positions `optional`, whose coefficient is then zero.
    """

    variables: tuple[Floats, ...] = ()
    basis: tuple[Floats, ...] = ()
    coordinates: tuple[list[Floats], ...] = ()
    optional: tuple[int, ...] = ()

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
        return Span((*self.variables, *variables), tuple(basis), tuple(coordinates), self.optional)

    def rank(self, start: int = 0) -> Floats:
        """How many variables, from position `start` on, are not collinear, (R)."""
        return np.sum([each[-1] > 0 for each in self.coordinates[start:]], axis=0)

    def full_rank(self) -> Bools:
        needed = [each[-1] > 0 for k, each in enumerate(self.coordinates) if k not in self.optional]
        return np.asarray(np.all(needed, axis=0))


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
    absent = diagonals(triangle) == 0
    for k in span.optional:
        triangle[absent[:, k], k, k] = 1
    triangle[~span.full_rank()], absent[~span.full_rank()] = np.eye(len(span.basis)), False
    return np.linalg.inv(triangle) * ~absent[:, None]


class Regression:
    """2SLS of y on [exogenous, endogenous], with k regressors in all, and L instruments.

    `instruments` spans the `exogenous` regressors first and then the excluded instruments.
    With no endogenous regressor this is OLS. `scales` are the endogenous regressors' lengths.
    `optional` are the positions, among all k, of endogenous ones that a sample may lack.
    """

    def __init__(
        self,
        y: Floats,
        instruments: Span,
        exogenous: int,
        endogenous: Sequence[Floats] = (),
        scales: Sequence[Floats] = (),
        optional: tuple[int, ...] = (),
    ) -> None:
        self.y, self.instruments, self.exogenous = y, instruments, exogenous
        self.regressors = [*instruments.variables[:exogenous], *endogenous]
        first_stages = [project(instruments.basis, v) for v in endogenous]
        self.unexplained = [rest for _, rest in first_stages]

        # In the instruments' coordinates, 2SLS is a least-squares problem with L rows.
        columns = [*instruments.coordinates[:exogenous], *(along for along, _ in first_stages)]
        self.fitted = as_matrix(columns, len(instruments.basis))  # (R, L, k)
        # Which exogenous regressors are collinear is settled, whatever rounding leaves of them.
        settled = [np.where(each[-1] > 0, 0, np.inf) for each in columns[:exogenous]]
        small = Span(optional=(*instruments.optional, *optional)).extended(
            list(np.moveaxis(self.fitted, 2, 0)), [*settled, *scales]
        )
        self.full_rank, self.rank = small.full_rank(), small.rank()
        self.directions = np.stack(small.basis, axis=1)  # (R, k, L)
        self.to_coefficients = inverse_triangle(small, len(y))
        self.weights = self.to_coefficients @ self.directions  # (R, k, L)
        target = np.transpose(project(instruments.basis, y)[0])
        self.coefficients: Floats = np.vecdot(self.weights, target[:, None])  # (R, k)

    @cached_property
    def basis(self) -> Floats:
        """Of the instruments, (R, L, n)."""
        return np.stack(self.instruments.basis, axis=1)

    @cached_property
    def projected(self) -> Floats:
        """An orthonormal basis of the regressors' projections on the instruments, (R, k, n)."""
        return self.directions @ self.basis

    @cached_property
    def residuals(self) -> Floats:
        residuals = np.array(self.y, order="C")
        for regressor, coefficient in zip(self.regressors, self.coefficients.T, strict=True):
            residuals -= regressor * coefficient[:, None]
        return residuals

    def covariances(
        self, covariance: Covariance, observations: Floats, group_sums: GroupSums
    ) -> Floats:
        """The coefficients' covariance matrices, (R, k, k), with no small-sample correction."""
        if covariance == "homoskedastic":
            error_variance = np.vecdot(self.residuals, self.residuals) / observations
            return error_variance[:, None, None] * (self.weights @ self.weights.swapaxes(1, 2))
        moments = self.basis * self.residuals[:, None]
        influence = self.weights @ (group_sums(moments) if covariance == "cluster" else moments)
        return influence @ influence.swapaxes(1, 2)

    def variances(
        self, covariance: Covariance, observations: Floats, group_sums: GroupSums
    ) -> Floats:
        """Their diagonals, (R, k)."""
        return diagonals(self.covariances(covariance, observations, group_sums))

    def overidentification(
        self,
        covariance: Covariance,
        observations: Floats,
        group_sums: GroupSums,
        dependent: Callable[[Floats], Floats] | None = None,
    ) -> dict[str, Floats]:
        """Sargan's test or, unless homoskedastic, Hansen's. NaN with no instrument to spare.

        `dependent` gives the covariance matrix of the sums of scores that are not independent.
        """
        moments = self.basis * self.residuals[:, None]
        total, dof = moments.sum(axis=2), self.instruments.rank() - self.rank
        if covariance == "homoskedastic":
            variance = np.vecdot(self.residuals, self.residuals) / observations
            statistic = np.vecdot(total, total) / variance
        else:
            # Hansen's J is a score test of the moments that 2SLS does not set to zero.
            moments = group_sums(moments) if covariance == "cluster" else moments
            spare = np.nan_to_num(moments - self.fitted @ (self.weights @ moments))
            if dependent:
                # In coordinates of the spare moments alone, where a change of scale keeps the rank.
                values, vectors = np.linalg.eigh(np.nan_to_num(self.fitted @ self.weights))
                turn = (vectors * (values < 0.5)[:, None]).swapaxes(1, 2)
                spare, total = turn @ spare, np.vecdot(turn, total[:, None])
            matrices = dependent(spare) if dependent else spare @ spare.swapaxes(1, 2)
            precision = np.linalg.pinv(matrices, rtol=1e-12, hermitian=True)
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
        excluded = self.fitted[:, self.exogenous :, self.exogenous :]
        unexplained = [[np.vecdot(a, b) for a in self.unexplained] for b in self.unexplained]
        explained = excluded.swapaxes(1, 2) @ excluded
        # A regressor that the sample lacks counts as one that is predicted perfectly.
        explained += np.eye(explained.shape[1]) * ~explained.any(axis=1, keepdims=True)
        return FirstStage(
            explained,
            np.transpose(unexplained),
            self.instruments.rank(self.exogenous),
            observations - self.instruments.rank(),
            self.full_rank,
        )

    def conditional_f(
        self, stage: FirstStage, covariance: Covariance, group_sums: GroupSums
    ) -> Floats:
        """The Sanderson–Windmeijer F of each endogenous regressor given the others, (R, e).

        It tests the instruments on the residual of a 2SLS fit of that regressor on the others,
        by a Wald test with the given covariance.
        """
        combinations = stage.hardest_combinations().swapaxes(1, 2)
        slopes = combinations @ self.fitted[:, self.exogenous :, self.exogenous :].swapaxes(1, 2)
        residuals = combinations @ np.stack(self.unexplained, axis=1)
        if covariance == "homoskedastic":
            wald = np.vecdot(slopes, slopes) / np.vecdot(residuals, residuals) * stage.dof[:, None]
        else:
            wald = np.empty(slopes.shape[:2])
            excluded = self.basis[:, self.exogenous :]
            for j in range(wald.shape[1]):
                moments = excluded * residuals[:, j, None]
                moments = group_sums(moments) if covariance == "cluster" else moments
                variance = np.nan_to_num(moments @ moments.swapaxes(1, 2))
                precision = np.linalg.pinv(variance, rtol=1e-12, hermitian=True)
                wald[:, j] = np.vecdot(slopes[:, j], np.vecdot(precision, slopes[:, j, None]))
        return wald / (stage.instruments - wald.shape[1] + 1)[:, None]
