"""Conditionally balanced weights: the optimum of least norm of the program (13)–(14c)."""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.potential_iv.constraints import Constraints


@dataclass(frozen=True)
class Program:
    """The researcher's choices in (13) and (14b)."""

    lower: float = -1.0
    upper: float = 1.0
    cost: float = 0.01

    def gains(self, g: Floats) -> Floats:
        return np.where(g > 0, g, -self.cost)

    def is_feasible(self, n: int) -> bool:
        """Equal weights meet every balance condition, and no others sum to 1 if they cannot."""
        return self.lower <= 1 / n**2 <= self.upper

    def solve(self, g: Floats, constraints: Constraints) -> Floats | None:
        """The weights, (n, n), or None if there are none or they could not be found."""
        if not self.is_feasible(len(g)):
            return None
        from simlab.estimators.potential_iv import solver  # whose compiler is slow to import

        gains = np.ascontiguousarray(self.gains(g), dtype=float)
        # A constant in the gains changes nothing, as the sum of W is fixed. Its multiplier starts
        # at the gain of the entry that is marginal when the balance conditions are ignored.
        at_upper = min(int((1 - self.lower * g.size) / (self.upper - self.lower)), g.size - 1)
        marginal = -np.partition(-gains.ravel(), at_upper)[at_upper]
        bounds, scale = (float(self.lower), float(self.upper)), float(max(g.max(), self.cost, 1e-3))
        weights, found = solver.least_norm_optimum(
            gains, constraints.arrays, bounds, marginal, scale
        )
        return weights if found else None
