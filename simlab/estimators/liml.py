"""Limited-information maximum likelihood, and Fuller's (1977) modification.

A block has R replications.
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

    # This is no option here, since there is no bootstrap.
    draws: ClassVar[int] = 0  # type: ignore[misc]

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        """Find κ, and move the 2SLS fit to the k-class estimate."""
        # Split y and Gy into what the excluded instruments explain, and what no instrument does.
        [peers_rest] = first.unexplained
        y_along, y_rest = project(first.instruments.basis, first.y)
        along = np.stack([np.transpose(y_along), first.fitted[:, :, -1]], axis=1)
        explained = along[:, :, first.exogenous :]
        unexplained = np.stack([y_rest, peers_rest], axis=1)

        dof = variables.free - first.instruments.rank()
        root = _least_root(explained @ explained.mT, unexplained @ unexplained.mT)
        excess = root - self.fuller / dof
        fit = KClass(first, excess, np.vecdot(peers_rest, y_rest))
        strength = self._k_class_strength(variables, columns, first, fit)
        return Final(fit, {}, strength.diagnostics() | {"kappa": 1 + excess}, strength.warnings())

    def _k_class_strength(
        self, variables: Variables, columns: dict[str, Floats], first: Regression, fit: Regression
    ) -> Strength:
        """Return the strength of the 2SLS fit, `first`, with the estimate and bias of `fit`.

        Nagar's bias of a k-class estimator is that of 2SLS, less a multiple of the covariance of
        the two equations' errors. On a network the rest does not vanish, as it would elsewhere.
        With dependent errors nothing shows that any of it does.
        """
        strength = self.strength(variables, columns, first)
        change = (fit.coefficients - first.coefficients)[:, -1]
        strength = replace(strength, peer=strength.peer + change * variables.networks.radius)
        if self.clustered or variables.dependent:
            return strength
        [peers_rest] = first.unexplained
        dof = variables.free - first.instruments.rank()
        multiple = first.instruments.rank(first.exogenous) - 1 - self.fuller
        inverse_signal = first.to_coefficients[:, -1, -1] ** 2
        removed = multiple * np.vecdot(peers_rest, fit.residuals) / dof * inverse_signal
        group_sums = variables.networks.first.group_sums
        variance = first.variances(self.plain_covariance, variables.observations, group_sums)[:, -1]
        return replace(strength, bias=strength.bias - removed / np.sqrt(variance))


class KClass(Regression):
    """The k-class fit at κ = 1 + `excess`, (R), from a 2SLS fit with one endogenous regressor.

    `cross`, (R), is the product of y and that regressor, net of all instruments. The covariance
    matrices are the usual ones, with the scores of 2SLS and (D′(I − κM)D)⁻¹ as the bread. Here D
    holds the regressors, and M partials out the instruments.
    """

    def __init__(self, fit: Regression, excess: Floats, cross: Floats) -> None:
        # All that 2SLS has computed still holds, except for its residuals and what is set below.
        vars(self).update(vars(fit))
        vars(self).pop("residuals", None)

        # D′(I − κM)D differs from that of 2SLS in its last entry alone, so the inverse changes by
        # a matrix of rank one.
        [rest] = fit.unexplained
        squares = np.vecdot(rest, rest)
        last_column = fit.to_coefficients[:, :, -1]
        factor = 1 / (1 - excess * squares * last_column[:, -1] ** 2)
        step = factor * excess * (squares * fit.coefficients[:, -1] - cross) * last_column[:, -1]
        self.coefficients = fit.coefficients + step[:, None] * last_column
        self.to_coefficients = fit.to_coefficients.copy()
        self.to_coefficients[:, :, -1] *= factor[:, None]
        self.weights = self.to_coefficients @ self.directions
        self._bread = self.to_coefficients @ fit.to_coefficients.mT

    def covariances(
        self, covariance: Covariance, observations: Floats, group_sums: GroupSums
    ) -> Floats:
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
    return np.divide(2 * det_a, denominator, out=np.zeros(len(a)), where=denominator > 0)
