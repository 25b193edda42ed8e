"""Moment selection for inequalities that change with the point, with a continuous margin."""

from collections.abc import Callable

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.subnetwork_bounds.graded import GradedInequalities
from simlab.estimators.subnetwork_bounds.inference import quantile

# Added to the variance of each count, so that an inequality fades away as its cell empties.
_RIDGE = 0.25
_RAMP = 2.0
# The share of the draws, those nearest to the critical value, that give its gradient.
_NEAR = 0.1

# The t-ratios, (J), and what computes the critical value and its gradient in them, (J).
Ratios = tuple[Floats, Callable[[], tuple[float, Floats]]]


class SmoothSelection:
    """As `MomentSelection`, but the counts' noise is found again at each point.

    The same normal draws serve every point. An inequality's part in the critical value falls
    from all to nothing as its t-ratio goes from −κ to −κ − 2.
    """

    def __init__(
        self,
        system: GradedInequalities,
        y: Floats,
        level: float,
        draws: int,
        rng: np.random.Generator,
    ) -> None:
        self._system, self._shown, self._level = system, system.shown(y), level
        self._threshold = np.sqrt(np.log(len(system.shares)))
        self._normals = rng.standard_normal((system.count, draws))

    def ratios(self, point: Floats) -> Ratios:
        noise, excess, least = self._system.at(point, self._shown)
        correction = len(noise) / (len(noise) - 1)
        clustered = correction * np.einsum("uj,uj->j", noise, noise)
        variance = np.maximum(clustered, least)
        t = excess / np.sqrt(variance + _RIDGE)

        def critical() -> tuple[float, Floats]:
            covariance = correction * (noise.T @ noise) + _RIDGE * np.eye(len(t))
            squares = np.maximum(np.linalg.cholesky(covariance) @ self._normals, 0) ** 2
            scale = variance / (variance + _RIDGE) / (clustered + _RIDGE)
            kept = np.clip(1 + (t + self._threshold) / _RAMP, 0, 1)
            draws = np.sqrt((kept * scale) @ squares)
            value = float(quantile(draws[None], self._level)[0])
            near = np.argsort(np.abs(draws - value))[: round(_NEAR * len(draws))]
            rise = scale * squares[:, near].mean(axis=1) / (2 * _RAMP * max(value, 1e-6))
            return value, rise * ((kept > 0) & (kept < 1))

        return t, critical

    def margin(self, points: Floats) -> Floats:
        """Positive where it rejects, (T)."""
        found = map(self.ratios, points)
        return np.array([violation(t) - critical()[0] for t, critical in found])


def violation(t: Floats) -> float:
    """The statistic: the norm of the ratios' positive part."""
    excess = np.maximum(t, 0)
    return float(np.sqrt(excess @ excess))
