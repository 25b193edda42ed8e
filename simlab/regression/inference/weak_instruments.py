"""The strength of the instruments for Gy, allowing for the dependence of its first-stage error.

That error is M e, where e are the model's errors and M = G(I − peer G)⁻¹. It is correlated across
nodes even if e is independent, and the classical F, which ignores this, can be forty times too
large.

A block has R replications of n nodes, and the regression has q excluded instruments.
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

# M is taken at a `peer` no farther from zero than this. Near ±1 it has a pole, and a poor estimate
# would decide the statistic.
_FARTHEST = 0.9
# The largest eigenvalue of summed links is raised to this, since without a cycle it is zero.
_LEAST_RADIUS = 1e-9

_MANY = Caution(
    "The instruments are many for their strength, which biases the estimate towards least squares "
    "(see bias_over_se).",
    code="many_instruments",
)


@dataclass(frozen=True)
class Strength:
    """What a fit shows of its instruments for Gy. Each array is (R).

    Attributes
    ----------
    effective_f
        The effective first-stage F (Montiel Olea and Pflueger 2013).
    bias
        The second-order bias of `peer` (Nagar 1959), in standard errors.
    peer
        The estimate of `peer`, on the scale on which the model is stable within (−1, 1).
    summed
        Whether peers add up, so that this scale is `peer` times the links' largest eigenvalue.
    """

    effective_f: Floats
    bias: Floats
    peer: Floats
    summed: bool = False

    def diagnostics(self) -> dict[str, Floats]:
        return {"effective_f": self.effective_f, "bias_over_se": self.bias}

    def warnings(self, remedy: str = cautions.USE_ANDERSON_RUBIN) -> cautions.Warnings:
        """Give a replication at most one warning, followed by the `remedy`.

        Weak instruments take precedence over an unstable estimate, and that over many instruments.
        """
        many = np.abs(self.bias) > cautions.LARGE_BIAS
        # The F can miss this case. In complete groups, say, the residuals vanish at one unstable
        # value of `peer`, and so does the F's denominator.
        unstable = np.abs(self.peer) >= 1
        weak = ~(self.effective_f >= WEAK_FIRST_STAGE)
        # `|` keeps a replication's last warning, so the most important one comes last.
        return (
            cautions.where(many, _MANY.with_remedy(remedy))
            | cautions.where(unstable, _unstable(self.summed).with_remedy(remedy))
            | cautions.where(weak, cautions.WEAK.with_remedy(remedy))
        )


def _unstable(summed: bool) -> Caution:
    """Return the warning for an estimate at which the model has no stable solution."""
    quantity = "peer times the links' largest eigenvalue" if summed else "peer"
    return Caution(
        f"The estimate of {quantity} lies outside (−1, 1), where the model has no stable solution. "
        "The instruments are probably weaker than the effective F says.",
        code="unstable_estimate",
    )


def strength_of(
    fit: Regression,
    variables: Variables,
    errors: Floats,
    clustered: bool,
    reach: Callable[[Floats, Floats], Floats] | None = None,
) -> Strength:
    """Measure the instruments' strength for the last regressor, Gy, given the others.

    Let U be an orthonormal basis of the excluded instruments, d the unit vector in the direction of
    U′Gy, and C = Cov(U′M e, U′e). Then

        F = ‖U′Gy‖² / tr Var(U′M e),    bias = (tr C − 2 d′C d) / (‖U′Gy‖ sd(d′U′e)).

    `errors`, (R, n), are the model's residuals. `reach` takes `peer`, (R), and U, (R, q, n), and
    returns M′U. By default it uses the block's links.
    """
    if reach is None:
        reach = variables.networks.reach
    radius = np.maximum(variables.networks.radius, _LEAST_RADIUS) if variables.summed else 1.0
    peer = np.clip(np.nan_to_num(fit.coefficients[:, -1]) * radius, -_FARTHEST, _FARTHEST) / radius
    # U, or (I − G)′U under local differences, so that it multiplies the undifferenced errors.
    excluded = variables.on_errors(np.nan_to_num(_instruments_left_for(fit, -1)))

    # Each node's, or cluster's, terms in U′M e and in U′e.
    noise = reach(peer, excluded) * errors[:, None]
    moments = excluded * errors[:, None]
    if clustered:
        noise = variables.networks.first.group_sums(noise)
        moments = variables.networks.first.group_sums(moments)

    # ‖U′Gy‖, d, and the terms in d′U′e, which is the one combination of moments that 2SLS uses.
    signal = 1 / np.abs(fit.to_coefficients[:, -1, -1])
    direction = fit.directions[:, -1:, fit.exogenous :]
    used_moments = (direction @ moments)[:, 0]
    noise_variance = np.vecdot(noise, noise).sum(axis=1)
    moment_variance = np.vecdot(used_moments, used_moments)
    if variables.dependent:  # add the products of near nodes' terms, but let no variance fall
        near_noise = variables.nearby.sums(noise)
        near_moments = variables.nearby.sums(used_moments)
        noise_variance = np.maximum(noise_variance, np.vecdot(noise, near_noise).sum(axis=1))
        moment_variance = np.maximum(moment_variance, np.vecdot(used_moments, near_moments))
        noise = near_noise
    used_noise = (direction @ noise)[:, 0]
    covariance = np.vecdot(noise, moments).sum(axis=1) - 2 * np.vecdot(used_moments, used_noise)
    return Strength(
        effective_f=signal**2 / noise_variance,
        bias=covariance / (signal * np.sqrt(moment_variance)),
        peer=fit.coefficients[:, -1] * radius,
        summed=variables.summed,
    )


def least_observed_f(fit: Regression, group_sums: GroupSums) -> Floats:
    """Return the least effective F of the endogenous regressors, each given the others, (R).

    For the part x of a regressor that the others leave, F = ‖U′x‖² / tr Var(U′v). Here v is the
    first-stage residual of x, and U is the basis from `_instruments_left_for`. The variance is
    "observed": it comes from v, clustered by `group_sums`, and not from the model M e of
    `strength_of`. So it allows for the randomness of the links too.
    """
    residuals = np.stack(fit.unexplained, axis=1)
    # The first-stage slopes S on the excluded instruments' basis, and the 2SLS weights (S′S)⁻¹S′.
    slopes = fit.fitted[:, fit.exogenous :, fit.exogenous :]
    weights = fit.weights[:, fit.exogenous :, fit.exogenous :]
    statistics = []
    for j in range(residuals.shape[1]):
        # Column j of (S′S)⁻¹. Up to scale, it makes regressor j less its 2SLS fit on the others.
        combination = weights @ weights[:, j, :, None]
        signal = (slopes @ combination)[..., 0]
        instruments = _instruments_left_for(fit, fit.exogenous + j)
        noise = group_sums(instruments * (combination.mT @ residuals))
        statistics.append(np.vecdot(signal, signal) / np.vecdot(noise, noise).sum(axis=1))
    return np.fmin.reduce(statistics)


def _instruments_left_for(fit: Regression, position: int) -> Floats:
    """Return the excluded instruments' basis, (R, q, n), as it bears on one endogenous regressor.

    The first-stage fits of the other endogenous regressors are projected out of it. `position` is
    that regressor's place among all the regressors.
    """
    if len(fit.unexplained) == 1:
        return fit.excluded
    # In the basis's coordinates, `for_all` spans all the first-stage fits, and `for_this` the part
    # of this one that is orthogonal to the others. Their projections differ by that on the others.
    for_all = fit.directions[:, fit.exogenous :, fit.exogenous :]
    for_this = fit.weights[:, [position], fit.exogenous :]
    for_this = for_this / np.linalg.norm(for_this, axis=2, keepdims=True)
    return fit.excluded - (for_all.mT @ for_all - for_this.mT @ for_this) @ fit.excluded
