"""Two-stage least squares on a whole block of replications.

A block has R replications of n nodes, and a variable is an array (R, n). A regression has k
regressors and L instruments, among which are its exogenous regressors.

Variables are orthogonalised by modified Gram–Schmidt, in all replications at once. Cross-product
matrices would square the condition number, and the instruments of a dense graph are nearly
collinear.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from simlab.core.arrays import Bools, Floats, diagonals, reciprocal

# The kinds of standard errors that take no correction and no bandwidth.
Covariance = Literal["homoskedastic", "robust", "cluster"]
# A function that sums over the nodes of each of M networks, from (..., n) to (..., M).
GroupSums = Callable[[Floats], Floats]

# A variable is collinear with those before it if less than this share of its length is left.
COLLINEAR = 1e-10


def length(v: Floats) -> Floats:
    """Return the Euclidean length of each vector, from (..., n) to (...)."""
    return np.sqrt(np.vecdot(v, v))


def project(basis: Sequence[Floats], v: Floats) -> tuple[list[Floats], Floats]:
    """Return the coordinates of v on orthonormal variables, each (R), and its residual, (R, n)."""
    rest = np.array(v, order="C")
    scratch = np.empty(v.shape)
    coordinates = []
    for unit in basis:
        coordinates.append(np.vecdot(unit, rest))
        rest -= np.multiply(unit, coordinates[-1][:, None], out=scratch)
    return coordinates, rest


@dataclass(frozen=True)
class Span:
    """An orthonormal basis for some variables, and each variable's coordinates on it.

    Attributes
    ----------
    variables
        The variables as they were added, each (R, n).
    basis
        A unit vector for each variable, (R, n). It is zero in a replication where that variable
        is collinear with earlier ones.
    coordinates
        For each variable, its coordinates, each (R), on the unit vectors up to its own. The last
        is the length of what earlier variables leave of it, or zero if it is collinear with them.
    optional
        The positions of the variables that may be collinear without the fit failing. Their
        coefficients are then zero.
    """

    variables: tuple[Floats, ...] = ()
    basis: tuple[Floats, ...] = ()
    coordinates: tuple[list[Floats], ...] = ()
    optional: tuple[int, ...] = ()

    def extended(self, variables: Sequence[Floats], scales: Sequence[Floats]) -> "Span":
        """Return the span with more variables.

        `scales` are the lengths, each (R), against which their collinearity is judged.
        """
        basis = list(self.basis)
        coordinates = list(self.coordinates)
        for variable, scale in zip(variables, scales, strict=True):
            on_basis, rest = project(basis, variable)
            length_left = length(rest)
            length_left[~(length_left > COLLINEAR * scale)] = 0
            rest *= reciprocal(length_left)[:, None]
            basis.append(rest)
            coordinates.append([*on_basis, length_left])
        return Span((*self.variables, *variables), tuple(basis), tuple(coordinates), self.optional)

    def rank(self, start: int = 0) -> Floats:
        """Count the variables, from position `start` on, that are not collinear, (R)."""
        return np.sum([each[-1] > 0 for each in self.coordinates[start:]], axis=0)

    def full_rank(self) -> Bools:
        """Tell in which replications, (R), no variable is collinear but the optional ones."""
        needed = [each[-1] > 0 for k, each in enumerate(self.coordinates) if k not in self.optional]
        return np.asarray(np.all(needed, axis=0))


def inverse_triangle(span: Span, count: int) -> Floats:
    """Return the matrices that turn coordinates on a span's basis into its variables' coefficients.

    Each is the inverse of the triangular factor in the variables' QR factorisation. They are
    (R, w, w) for w variables, and `count` is R. A replication that lacks full rank gets the
    identity, so that it does not stop the others.
    """
    if not span.basis:
        return np.zeros((count, 0, 0))
    triangle = _as_matrix(span.coordinates, len(span.basis))
    absent = diagonals(triangle) == 0
    # A collinear optional variable gets a 1 on the diagonal, so that the matrix can be inverted.
    # Its column of the inverse is then set to zero.
    for k in span.optional:
        triangle[absent[:, k], k, k] = 1
    deficient = ~span.full_rank()
    triangle[deficient] = np.eye(len(span.basis))
    absent[deficient] = False
    return np.linalg.inv(triangle) * ~absent[:, None]


def _as_matrix(columns: Sequence[Sequence[Floats]], rows: int) -> Floats:
    """Put lists of coordinates side by side, (R, rows, columns), with zeros below a short one."""
    matrix = np.zeros((len(columns[0][0]), rows, len(columns)))
    for j, column in enumerate(columns):
        matrix[:, : len(column), j] = np.transpose(column)
    return matrix


class Regression:
    """The 2SLS fit of y on exogenous and then endogenous regressors, or OLS if all are exogenous.

    Parameters
    ----------
    y
        The outcome, (R, n).
    instruments
        The span of the exogenous regressors, followed by the excluded instruments.
    exogenous
        The number of exogenous regressors.
    endogenous
        The endogenous regressors, each (R, n).
    scales
        Their lengths, each (R), against which their collinearity is judged.
    optional
        The positions, among all k regressors, of the endogenous ones that a sample may lack.

    Attributes
    ----------
    coefficients
        The estimates, (R, k).
    rank, full_rank
        The number of regressors whose projections on the instruments are not collinear, and
        whether that includes all that are needed. Each is (R).
    unexplained
        The first-stage residuals of each endogenous regressor, each (R, n).
    fitted
        The regressors' coordinates on the instruments' basis, (R, L, k).
    directions
        An orthonormal basis for the columns of `fitted`, (R, k, L).
    to_coefficients
        The matrices that turn coordinates on `directions` into coefficients, (R, k, k).
    weights
        The matrices that turn coordinates on the instruments' basis into coefficients, (R, k, L).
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
        self.y = y
        self.instruments = instruments
        self.exogenous = exogenous
        self.regressors = [*instruments.variables[:exogenous], *endogenous]
        first_stages = [project(instruments.basis, v) for v in endogenous]
        self.unexplained = [rest for _, rest in first_stages]

        # In the instruments' coordinates, 2SLS is a least-squares problem with L rows.
        columns = [*instruments.coordinates[:exogenous], *(along for along, _ in first_stages)]
        self.fitted = _as_matrix(columns, len(instruments.basis))
        # `instruments` has already decided which exogenous regressors are collinear. A scale of 0
        # keeps a regressor and one of infinity drops it, so that rounding cannot change that.
        settled_scales = [np.where(each[-1] > 0, 0, np.inf) for each in columns[:exogenous]]
        second_stage = Span(optional=(*instruments.optional, *optional)).extended(
            list(np.moveaxis(self.fitted, 2, 0)), [*settled_scales, *scales]
        )
        self.full_rank = second_stage.full_rank()
        self.rank = second_stage.rank()
        self.directions = np.stack(second_stage.basis, axis=1)
        self.to_coefficients = inverse_triangle(second_stage, len(y))
        self.weights = self.to_coefficients @ self.directions
        y_along = np.transpose(project(instruments.basis, y)[0])
        self.coefficients: Floats = np.vecdot(self.weights, y_along[:, None])

    @cached_property
    def basis(self) -> Floats:
        """An orthonormal basis of the instruments, with the exogenous ones first, (R, L, n)."""
        return np.stack(self.instruments.basis, axis=1)

    @property
    def excluded(self) -> Floats:
        """The part of `basis` that the excluded instruments add, (R, L − exogenous, n)."""
        return self.basis[:, self.exogenous :]

    @cached_property
    def projected(self) -> Floats:
        """An orthonormal basis of the regressors' projections on the instruments, (R, k, n)."""
        return self.directions @ self.basis

    @cached_property
    def residuals(self) -> Floats:
        """The outcome less the regressors times their coefficients, (R, n)."""
        residuals = np.array(self.y, order="C")
        for regressor, coefficient in zip(self.regressors, self.coefficients.T, strict=True):
            residuals -= regressor * coefficient[:, None]
        return residuals

    def covariances(
        self, covariance: Covariance, observations: Floats, group_sums: GroupSums
    ) -> Floats:
        """Return the coefficients' covariances, (R, k, k), with no small-sample correction.

        `observations`, (R), divides the sum of squared residuals for `homoskedastic` ones.
        """
        if covariance == "homoskedastic":
            error_variance = np.vecdot(self.residuals, self.residuals) / observations
            return error_variance[:, None, None] * (self.weights @ self.weights.mT)
        moments = self.basis * self.residuals[:, None]
        if covariance == "cluster":
            moments = group_sums(moments)
        influence = self.weights @ moments
        return influence @ influence.mT

    def variances(
        self, covariance: Covariance, observations: Floats, group_sums: GroupSums
    ) -> Floats:
        """Return the coefficients' variances, (R, k), with no small-sample correction."""
        return diagonals(self.covariances(covariance, observations, group_sums))
