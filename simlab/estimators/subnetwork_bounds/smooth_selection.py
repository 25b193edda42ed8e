"""Moment selection for inequalities that change with the point, with a continuous margin.

A point is a value for every parameter. Each of J inequalities says that a weighted count of choices
is at most its bound, and has the t-ratio (count − bound) / standard error. The margin is the
statistic ‖max(t, 0)‖ less its critical value. There are U clusters and T points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.subnetwork_bounds.graded import GradedInequalities
from simlab.estimators.subnetwork_bounds.inference import quantile

# This is added to the variance of each count, so that t goes to 0 as the count's weights do.
_RIDGE = 0.25
# An inequality's part in the critical value fades out over this range of its t-ratio, below −κ.
_RAMP = 2.0
# The share of the draws, those nearest to the critical value, that give its gradient.
_NEAR = 0.1
# The critical value is raised to at least this where its gradient divides by it.
_LEAST_CRITICAL = 1e-6


class Ratios(NamedTuple):
    """The test at one point, with the costly part left until it is needed."""

    t: Floats  # the t-ratios, (J)
    critical_value: Callable[[], tuple[float, Floats]]  # returns it, and its gradient in t, (J)


class SmoothSelection:
    """The test of Andrews and Soares (2010), with the counts' covariance estimated at each point.

    The same normal draws serve every point. An inequality's part in the critical value falls
    from all to nothing as its t-ratio goes from −κ to −κ − 2, where κ = √(log U).
    """

    def __init__(
        self,
        inequalities: GradedInequalities,
        y: Floats,
        level: float,
        draws: int,
        rng: np.random.Generator,
    ) -> None:
        self._inequalities = inequalities
        self._shown = inequalities.shown(y)
        self._level = level
        self._kappa = np.sqrt(np.log(len(inequalities.shares)))
        self._normals = rng.standard_normal((inequalities.count, draws))

    def ratios(self, point: Floats) -> Ratios:
        """Return the inequalities' t-ratios at one point, and a function for the critical value."""
        noise, excess, least_variance = self._inequalities.at(point, self._shown)
        correction = len(noise) / (len(noise) - 1)
        clustered = correction * np.einsum("uj,uj->j", noise, noise)
        variance = np.maximum(clustered, least_variance)
        t = excess / np.sqrt(variance + _RIDGE)

        def critical_value() -> tuple[float, Floats]:
            """Return the `level` quantile of the simulated statistics, and its gradient in t."""
            covariance = correction * (noise.T @ noise) + _RIDGE * np.eye(len(t))
            squares = np.maximum(np.linalg.cholesky(covariance) @ self._normals, 0) ** 2
            # This gives each draw the variance that its t-ratio has.
            scale = variance / (variance + _RIDGE) / (clustered + _RIDGE)
            selection = np.clip(1 + (t + self._kappa) / _RAMP, 0, 1)
            statistics = np.sqrt((selection * scale) @ squares)
            critical = float(quantile(statistics[None], self._level)[0])

            # Differentiate the statistics through `selection`, and average over the nearest draws.
            near = np.argsort(np.abs(statistics - critical))[: round(_NEAR * len(statistics))]
            divisor = 2 * _RAMP * max(critical, _LEAST_CRITICAL)
            gradient = scale * squares[:, near].mean(axis=1) / divisor
            on_the_ramp = (selection > 0) & (selection < 1)
            return critical, gradient * on_the_ramp

        return Ratios(t, critical_value)

    def margin(self, points: Floats) -> Floats:
        """Return the statistic less its critical value, (T), which is positive where it rejects."""
        margins = []
        for point in points:
            t, critical_value = self.ratios(point)
            critical, _ = critical_value()
            margins.append(violation(t) - critical)
        return np.array(margins)


def violation(t: Floats) -> float:
    """Return the test's statistic: the norm of the positive part of the t-ratios."""
    excess = np.maximum(t, 0)
    return float(np.sqrt(excess @ excess))
