"""One step, (d), from a `place` in the unit cube, for ratios that are linear in it.

The ratios are `t`, (J), at the place, with a `jacobian`, (J, d). A step is charged for its squared
length, and the less so the larger the `radius`.
"""

import numpy as np
from scipy.optimize import minimize

from simlab.core.arrays import Floats
from simlab.estimators.subnetwork_bounds.smooth_selection import violation


def downhill(place: Floats, t: Floats, jacobian: Floats, radius: float) -> Floats:
    """To lower the norm of the ratios' positive part."""
    slopes, scale = radius * jacobian, np.sum(np.maximum(t, 0) ** 2)

    def cost(step: Floats) -> tuple[float, Floats]:
        excess = np.maximum(t + slopes @ step, 0)
        return (excess @ excess / scale + step @ step / 4) / 2, excess @ slopes / scale + step / 4

    bounds = _bounds(place, radius)
    return radius * minimize(cost, 0 * place, jac=True, method="SLSQP", bounds=bounds).x


def outward(
    place: Floats,
    t: Floats,
    jacobian: Floats,
    radius: float,
    aim: Floats,
    limit: float,
    rise: Floats,
) -> Floats:
    """To go along `aim`, (d), with the norm of the ratios' positive part within a limit.

    That is `limit` at the place, and has the gradient `rise`, (d).
    """
    slopes, rise = radius * jacobian, radius * rise

    def room(step: Floats) -> float:
        return limit + float(rise @ step) - violation(t + slopes @ step)

    def gradient(step: Floats) -> Floats:
        excess = np.maximum(t + slopes @ step, 0)
        return rise - excess @ slopes / max(np.sqrt(excess @ excess), 1e-12)

    found = minimize(
        lambda step: step @ (step / 2 - aim),
        0 * place,
        jac=lambda step: step - aim,
        method="SLSQP",
        bounds=_bounds(place, radius),
        constraints={"type": "ineq", "fun": room, "jac": gradient},
        options={"ftol": 1e-4, "maxiter": 30},
    )
    return radius * found.x


def _bounds(place: Floats, radius: float) -> Floats:
    return np.column_stack([-place, 1 - place]) / radius
