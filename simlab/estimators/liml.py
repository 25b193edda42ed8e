"""Limited-information maximum likelihood, and Fuller's (1977) modification."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from simlab.contract.estimator import Appearance
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.options import NonNegative
from simlab.estimators.tsls import Final, TwoStage
from simlab.regression.inference.cr2 import Correction
from simlab.regression.iv import Covariance, GroupSums, Regression, Span, project
from simlab.regression.variables import Variables


class Liml(TwoStage):
    """The k-class estimator with the instruments of `tsls`, at κ − `fuller`/(n − instruments).

    With one excluded instrument κ is 1, and LIML is 2SLS.
    """

    appearance = Appearance("LIML", "#DDAA33", (0, (3, 1)), "v")
    references = (
        literature.BRAMOULLE_DJEBBARI_FORTIN,
        "Fuller, W. A. (1977). Some properties of a modification of the limited information "
        "estimator. Econometrica 45, 939–953.",
    )

    fuller: NonNegative = 0.0
    covariance: Literal[Covariance, Correction, "network"] = "robust"
    draws: ClassVar[int] = 0  # type: ignore[misc]  # no option, since there is no bootstrap
    # So that the estimate is that of any other package, given a dummy for the isolates.
    isolate_instruments: bool = False

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        [peers], (along, y) = first.unexplained, project(first.instruments.basis, first.y)
        explained = np.stack([np.transpose(along), first.fitted[:, :, -1]], axis=1)
        explained, left = explained[:, :, first.exogenous :], np.stack([y, peers], axis=1)
        dof = variables.free - first.instruments.rank()
        excess = _least_root(explained @ explained.mT, left @ left.mT) - self.fuller / dof
        fit = KClass(first, excess, np.vecdot(peers, y))

        # Nagar's bias of a k-class estimator is that of 2SLS, less a multiple of the covariance of
        # the two equations' errors. On a network the rest does not vanish, as it would elsewhere.
        # With dependent errors nothing shows that any of it does.
        strength = self.strength(variables, columns, first)
        spare = first.instruments.rank(first.exogenous) - 1 - self.fuller
        removed = (
            spare * np.vecdot(peers, fit.residuals) / dof * first.to_coefficients[:, -1, -1] ** 2
        )
        removed *= not (self.clustered or variables.dependent)
        group_sums = variables.networks.first.group_sums
        variance = first.variances(self.plain_covariance, variables.observations, group_sums)[:, -1]
        strength = replace(
            strength,
            bias=strength.bias - removed / np.sqrt(variance),
            peer=strength.peer
            + (fit.coefficients - first.coefficients)[:, -1] * variables.networks.radius,
        )
        return Final(fit, {}, strength.diagnostics() | {"kappa": 1 + excess}, strength.warnings())


class KClass(Regression):
    """From a 2SLS fit with one endogenous regressor, for κ = 1 + `excess`, (R).

    `cross` is the product of y and that regressor, net of all instruments. The covariance matrices
    are the usual ones, with (D′(I − κM)D)⁻¹ as the bread and the scores of 2SLS.
    """

    def __init__(self, fit: Regression, excess: Floats, cross: Floats) -> None:
        vars(self).update({k: v for k, v in vars(fit).items() if k != "residuals"})
        [rest], last = fit.unexplained, fit.to_coefficients[:, :, -1]
        squares = np.vecdot(rest, rest)
        factor = 1 / (1 - excess * squares * last[:, -1] ** 2)
        step = factor * excess * (squares * fit.coefficients[:, -1] - cross) * last[:, -1]
        self.coefficients = fit.coefficients + step[:, None] * last
        self.to_coefficients = fit.to_coefficients.copy()
        self.to_coefficients[:, :, -1] *= factor[:, None]
        self.weights = self.to_coefficients @ self.directions
        self._bread = self.to_coefficients @ fit.to_coefficients.mT

    def covariances(
        self, covariance: Covariance, observations: Floats, group_sums: GroupSums
    ) -> Floats:
        if covariance != "homoskedastic":
            return super().covariances(covariance, observations, group_sums)
        variance = np.vecdot(self.residuals, self.residuals) / observations
        return variance[:, None, None] * self._bread


def _least_root(a: Floats, b: Floats) -> Floats:
    """Of det(a − λb) = 0, for positive semi-definite matrices (R, 2, 2). Either may be singular."""
    middle = a[:, 0, 0] * b[:, 1, 1] + a[:, 1, 1] * b[:, 0, 0] - 2 * a[:, 0, 1] * b[:, 0, 1]
    first, second = (np.maximum(m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] ** 2, 0) for m in (a, b))
    root = middle + np.sqrt(np.maximum(middle**2 - 4 * first * second, 0))
    return np.divide(2 * first, root, out=np.zeros(len(root)), where=root > 0)
