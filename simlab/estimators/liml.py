"""Limited-information maximum likelihood, and Fuller's (1977) modification.

A block has R replications. D holds the regressors, with Gy last, and M takes residuals from a
regression on all the instruments. The k-class estimate is (D′(I − κM)D)⁻¹D′(I − κM)y, which is 2SLS
at κ = 1. `variables.free` is the number of equations less that of the fixed effects.
"""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from simlab.contract.estimator import Appearance
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.options import NonNegative
from simlab.regression.inference.cr2 import Correction
from simlab.regression.inference.weak_instruments import Strength
from simlab.regression.iv import Covariance, GroupSums, Regression, Span, project
from simlab.regression.two_stage import Final, TwoStage
from simlab.regression.variables import Variables


class Liml(TwoStage):
    """Limited-information maximum likelihood for y on Gy, X and GX, with the instruments of `tsls`.

    It is the k-class estimator at LIML's κ, less `fuller`/(n − instruments) as in Fuller (1977).
    The diagnostic `kappa` is the value used. With one excluded instrument κ is 1 and LIML is 2SLS,
    so give it several covariates or `powers=3`. On a network it removes only part of the bias from
    many instruments, and `bias_over_se` estimates what is left.
    """

    appearance = Appearance("LIML", "#DDAA33", (0, (3, 1)), "v")
    references = (
        literature.BRAMOULLE_DJEBBARI_FORTIN,
        "Fuller, W. A. (1977). Some properties of a modification of the limited information "
        "estimator. Econometrica 45, 939–953.",
    )

    fuller: NonNegative = 0.0
    """Fuller's constant. Zero gives LIML itself, and the usual choice of 1 gives the estimate a
    finite mean and variance."""

    covariance: Literal[Covariance, Correction, "network"] = "robust"
    """The kind of standard errors: `homoskedastic`, `robust` to heteroskedasticity (HC0), or
    `cluster` by network (CR0). `cr2` and `cr3` correct the last for few or unequal networks, and
    `network` allows for dependence between nodes a few links apart."""

    isolate_instruments: bool = False
    """Whether, with `isolates=intercept`, the share of one's peers who name nobody is an instrument
    too. Without it the estimate is that of any other package, given a dummy for those nodes, but
    on a directed network it depends on where x has its zero."""

    # A ClassVar removes the inherited option `draws`, since there is no bootstrap here.
    draws: ClassVar[int] = 0  # type: ignore[misc]

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        """Find κ, and turn the 2SLS fit, `first`, into the k-class fit.

        κ is 1 + λ − fuller/dof, where λ is the least root of det(E − λU) = 0. E and U, (R, 2, 2),
        are the cross-products of the explained and the unexplained parts of y and Gy.
        """
        # Split y and Gy into what the excluded instruments explain, and what no instrument does.
        [peers_residual] = first.unexplained
        y_coordinates, y_residual = project(first.instruments.basis, first.y)
        coordinates = np.stack([np.transpose(y_coordinates), first.fitted[:, :, -1]], axis=1)
        # In the instruments' orthonormal basis, the exogenous regressors come first.
        explained = coordinates[:, :, first.exogenous :]
        unexplained = np.stack([y_residual, peers_residual], axis=1)

        dof = variables.free - first.instruments.rank()
        root = _least_root(explained @ explained.mT, unexplained @ unexplained.mT)
        excess = root - self.fuller / dof
        fit = KClass(first, excess, np.vecdot(peers_residual, y_residual))
        strength = self._k_class_strength(variables, columns, first, fit)
        return Final(fit, {}, strength.diagnostics() | {"kappa": 1 + excess}, strength.warnings())

    def _k_class_strength(
        self, variables: Variables, columns: dict[str, Floats], first: Regression, fit: Regression
    ) -> Strength:
        """Return the instruments' strength in the 2SLS fit, with the estimate and bias of `fit`.

        Nagar's bias of the k-class `fit` is that of 2SLS, `first`, less (q − 1 − fuller) σ /
        signal. Here q counts the excluded instruments, σ is the covariance of the errors of the two
        stages, and the signal is the sum of squares of Gy that those instruments explain. On a
        network, some bias remains after that. With clustered or network standard errors the formula
        is not known to hold, so the bias of 2SLS is reported.
        """
        strength = self.strength(variables, columns, first)
        change = (fit.coefficients - first.coefficients)[:, -1]
        # `strength.peer` is the estimate times a bound on the size of G's eigenvalues.
        strength = replace(strength, peer=strength.peer + change * variables.networks.radius)
        if self.clustered or variables.dependent:
            return strength
        [peers_residual] = first.unexplained
        dof = variables.free - first.instruments.rank()
        multiple = first.instruments.rank(first.exogenous) - 1 - self.fuller
        inverse_signal = first.to_coefficients[:, -1, -1] ** 2
        removed = multiple * np.vecdot(peers_residual, fit.residuals) / dof * inverse_signal
        group_sums = variables.networks.first.group_sums
        variance = first.variances(self.plain_covariance, variables.observations, group_sums)[:, -1]
        return replace(strength, bias=strength.bias - removed / np.sqrt(variance))


class KClass(Regression):
    """The k-class fit at κ = 1 + `excess`, (R), from a 2SLS fit with one endogenous regressor.

    With d that regressor, `cross` is d′My, (R). The covariance matrices are the usual sandwiches,
    with the scores of 2SLS and (D′(I − κM)D)⁻¹ as the bread.
    """

    def __init__(self, fit: Regression, excess: Floats, cross: Floats) -> None:
        # All that 2SLS has computed still holds, except for its residuals and what is set below.
        vars(self).update(vars(fit))
        vars(self).pop("residuals", None)

        # In 2SLS the bread is T T′, with T the upper triangular `fit.to_coefficients`. D′(I − κM)D
        # differs from its inverse only in the last entry, by −excess × d′Md. By Sherman and
        # Morrison's formula, the new bread is T diag(1, ..., 1, factor) T′.
        [first_stage_residual] = fit.unexplained
        squares = np.vecdot(first_stage_residual, first_stage_residual)
        last_column = fit.to_coefficients[:, :, -1]
        factor = 1 / (1 - excess * squares * last_column[:, -1] ** 2)
        step = factor * excess * (squares * fit.coefficients[:, -1] - cross) * last_column[:, -1]
        self.coefficients = fit.coefficients + step[:, None] * last_column
        self.to_coefficients = fit.to_coefficients.copy()
        self.to_coefficients[:, :, -1] *= factor[:, None]
        # The sandwich multiplies the instruments' moments by `weights`, so it takes the new bread.
        self.weights = self.to_coefficients @ self.directions
        self._bread = self.to_coefficients @ fit.to_coefficients.mT

    def covariances(
        self, covariance: Covariance, observations: Floats, group_sums: GroupSums
    ) -> Floats:
        """Return the coefficients' covariance matrices: σ² × the bread if homoskedastic."""
        if covariance != "homoskedastic":
            return super().covariances(covariance, observations, group_sums)
        error_variance = np.vecdot(self.residuals, self.residuals) / observations
        return error_variance[:, None, None] * self._bread


def _least_root(a: Floats, b: Floats) -> Floats:
    """Return the least λ with det(a − λb) = 0, (R).

    The matrices, (R, 2, 2), are positive semi-definite, and either may be singular.
    """
    # det(a − λb) = det(b) λ² − middle λ + det(a).
    middle = a[:, 0, 0] * b[:, 1, 1] + a[:, 1, 1] * b[:, 0, 0] - 2 * a[:, 0, 1] * b[:, 0, 1]
    det_a, det_b = (np.maximum(m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] ** 2, 0) for m in (a, b))
    denominator = middle + np.sqrt(np.maximum(middle**2 - 4 * det_a * det_b, 0))
    # The quadratic formula's smaller root, in the form that also holds if det(b) is zero.
    return np.divide(2 * det_a, denominator, out=np.zeros(len(a)), where=denominator > 0)
