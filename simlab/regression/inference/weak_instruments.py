"""The strength of the instruments for Gy, allowing for the dependence of its first-stage error.

That error is M e with M = G(I − peer G)⁻¹. It is correlated across nodes even if e is
independent, and the classical F, which ignores this, can be forty times too large.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats
from simlab.core.errors import Caution
from simlab.regression.inference import cautions
from simlab.regression.iv import GroupSums, Regression
from simlab.regression.variables import Variables

# Near ±1 M has a pole, and a poor estimate of `peer` would decide the statistic.
_FARTHEST = 0.9
# In complete groups, say, residuals vanish at one such value, and take the F's denominator along.
_UNSTABLE = (
    "The estimate of peer{} lies outside (−1, 1), where the model has no stable solution. The "
    "instruments are probably weaker than the effective F says."
)
_MANY = Caution(
    "The instruments are many for their strength, which biases the estimate towards least squares "
    "(see bias_over_se).",
    code="many_instruments",
)


@dataclass(frozen=True)
class Strength:
    """Each (R). `bias` is the second-order bias of `peer` (Nagar 1959), in standard errors.

    If links are `summed`, `peer` is multiplied by their largest eigenvalue.
    """

    effective_f: Floats
    bias: Floats
    peer: Floats
    summed: bool = False

    def diagnostics(self) -> dict[str, Floats]:
        return {"effective_f": self.effective_f, "bias_over_se": self.bias}

    def warnings(self, remedy: str = cautions.USE_ANDERSON_RUBIN) -> cautions.Warnings:
        many = cautions.where(np.abs(self.bias) > cautions.LARGE_BIAS, _MANY.with_remedy(remedy))
        weak = ~(self.effective_f >= WEAK_FIRST_STAGE)
        text = _UNSTABLE.format(" times the links' largest eigenvalue" * self.summed)
        unstable = cautions.where(
            np.abs(self.peer) >= 1, Caution(f"{text} {remedy}", code="unstable_estimate")
        )
        return many | unstable | cautions.where(weak, cautions.WEAK.with_remedy(remedy))


def strength_of(
    fit: Regression,
    variables: Variables,
    errors: Floats,
    clustered: bool,
    reach: Callable[[Floats, Floats], Floats] | None = None,
) -> Strength:
    """For the last regressor, Gy, given the others. `errors`, (R, n), are the model's residuals.

    With U the basis of the excluded instruments, F is the squared length of U′Gy over the
    variance of U′M e (Montiel Olea and Pflueger 2013). `reach` stands in for that of the links.
    """
    radius = np.maximum(variables.networks.radius, 1e-9) if variables.summed else 1.0
    peer = np.clip(np.nan_to_num(fit.coefficients[:, -1]) * radius, -_FARTHEST, _FARTHEST) / radius
    excluded = variables.on_errors(np.nan_to_num(_spare(fit, -1)))
    noise = (reach or variables.networks.reach)(peer, excluded) * errors[:, None]
    moments = excluded * errors[:, None]
    if clustered:
        noise, moments = map(variables.networks.first.group_sums, (noise, moments))
    signal = 1 / np.abs(fit.to_coefficients[:, -1, -1])
    direction = fit.directions[:, -1:, fit.exogenous :]
    along, along_noise = (direction @ moments)[:, 0], (direction @ noise)[:, 0]
    variance, own = np.vecdot(noise, noise).sum(axis=1), np.vecdot(along, along)
    if variables.dependent:
        near = variables.nearby.sums(noise)
        variance = np.maximum(variance, np.vecdot(noise, near).sum(axis=1))
        own = np.maximum(own, np.vecdot(along, variables.nearby.sums(along)))
        noise, along_noise = near, (direction @ near)[:, 0]
    covariance = np.vecdot(noise, moments).sum(axis=1) - 2 * np.vecdot(along, along_noise)
    return Strength(
        signal**2 / variance,
        covariance / (signal * np.sqrt(own)),
        fit.coefficients[:, -1] * radius,
        variables.summed,
    )


def least_observed_f(fit: Regression, group_sums: GroupSums) -> Floats:
    """The least effective F of the endogenous regressors, each given the others, (R).

    Its variance comes from the first-stage residuals, summed by network, and so allows for the
    randomness of the links too.
    """
    residuals, found = np.stack(fit.unexplained, axis=1), []
    slopes = fit.fitted[:, fit.exogenous :, fit.exogenous :]
    for j in range(residuals.shape[1]):
        # Regressor j less its 2SLS fit on the others.
        weights = fit.weights[:, fit.exogenous + j, fit.exogenous :]
        combination = fit.weights[:, fit.exogenous :, fit.exogenous :] @ weights[..., None]
        signal = (slopes @ combination)[..., 0]
        noise = group_sums(
            _spare(fit, fit.exogenous + j) * (combination.swapaxes(1, 2) @ residuals)
        )
        found.append(np.vecdot(signal, signal) / np.vecdot(noise, noise).sum(axis=1))
    return np.fmin.reduce(found)


def _spare(fit: Regression, position: int) -> Floats:
    """The excluded instruments' basis, less the part that predicts other regressors, (R, q, n)."""
    excluded = fit.basis[:, fit.exogenous :]
    if len(fit.unexplained) == 1:
        return excluded
    used = fit.directions[:, fit.exogenous :, fit.exogenous :]
    own = fit.weights[:, [position], fit.exogenous :]
    own = own / np.linalg.norm(own, axis=2, keepdims=True)
    return excluded - (used.swapaxes(1, 2) @ used - own.swapaxes(1, 2) @ own) @ excluded
