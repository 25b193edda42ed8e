"""One step, (d), from a `place` in the unit cube, for J t-ratios that are linear in the step.

The cube is the range of d parameters, rescaled, and no step leaves it. After a step s the ratios
are t + jacobian s, for `t`, (J), and a `jacobian`, (J, d). A positive ratio is a violated moment
inequality, and t₊ = max(t, 0). The solver's variable is u = s / `radius`, and long steps are
penalised through ‖u‖².
"""

import numpy as np
from scipy.optimize import minimize

from simlab.core.arrays import Floats
from simlab.estimators.subnetwork_bounds.smooth_selection import violation


def downhill(place: Floats, t: Floats, jacobian: Floats, radius: float) -> Floats:
    """Return the step s that minimises ‖(t + jacobian s)₊‖² / ‖t₊‖² + ‖u‖² / 4."""
    slopes = radius * jacobian
    at_start = np.sum(np.maximum(t, 0) ** 2)

    def cost_and_gradient(step: Floats) -> tuple[float, Floats]:
        excess = np.maximum(t + slopes @ step, 0)
        cost = (excess @ excess / at_start + step @ step / 4) / 2
        return cost, excess @ slopes / at_start + step / 4

    solution = minimize(
        cost_and_gradient,
        np.zeros_like(place),
        jac=True,
        method="SLSQP",
        bounds=_within_the_cube(place, radius),
    )
    return radius * solution.x


def outward(
    place: Floats,
    t: Floats,
    jacobian: Floats,
    radius: float,
    aim: Floats,
    limit: float,
    limit_gradient: Floats,
) -> Floats:
    """Return a step s in the direction `aim`, (d), that keeps the violations within a limit.

    It maximises aim′u − ‖u‖² / 2, subject to ‖(t + jacobian s)₊‖ ≤ limit + limit_gradient′s.
    """
    slopes = radius * jacobian
    limit_slopes = radius * limit_gradient

    def room(step: Floats) -> float:
        return limit + float(limit_slopes @ step) - violation(t + slopes @ step)

    def gradient_of_room(step: Floats) -> Floats:
        excess = np.maximum(t + slopes @ step, 0)
        return limit_slopes - excess @ slopes / max(np.sqrt(excess @ excess), 1e-12)

    solution = minimize(
        lambda step: step @ (step / 2 - aim),
        np.zeros_like(place),
        jac=lambda step: step - aim,
        method="SLSQP",
        bounds=_within_the_cube(place, radius),
        constraints={"type": "ineq", "fun": room, "jac": gradient_of_room},
        options={"ftol": 1e-4, "maxiter": 30},
    )
    return radius * solution.x


def _within_the_cube(place: Floats, radius: float) -> Floats:
    """Return the least and the greatest step in each coordinate, (d, 2), in units of the radius."""
    return np.column_stack([-place, 1 - place]) / radius
