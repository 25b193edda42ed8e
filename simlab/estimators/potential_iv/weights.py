"""The linear program (13)–(14c) of Packalen (2010), for the weights W of the instrument Wy.

It maximises Σ gain_ij W_ij over weights that lie within bounds, sum to 1 and are balanced: at the
tested value of `peer`, no node's error moves its own instrument. Of its optima, the one of least
norm is taken.
"""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.potential_iv.constraints import Constraints

# The duality gap is judged against an objective of at least this size.
_LEAST_SCALE = 1e-3


@dataclass(frozen=True)
class Program:
    """The linear program for a graph's weights, with the bounds of (14b) and the cost in (13)."""

    lower: float = -1.0
    upper: float = 1.0
    cost: float = 0.01

    def gains(self, g: Floats) -> Floats:
        """Return each weight's coefficient in the objective: G on a link, and −`cost` off one."""
        return np.where(g > 0, g, -self.cost)

    def is_feasible(self, size: int) -> bool:
        """Say whether a graph with this many nodes has any weights that meet the constraints.

        Equal weights meet every balance condition. If they are out of bounds, no others sum to 1.
        """
        return self.lower <= 1 / size**2 <= self.upper

    def solve(self, g: Floats, constraints: Constraints) -> Floats | None:
        """Return the weights, shaped like G, or None if there are none or the solver failed."""
        if not self.is_feasible(len(g)):
            return None
        # Numba is slow to import, so that waits until weights are needed.
        from simlab.estimators.potential_iv.solver import least_norm_optimum

        gains = np.ascontiguousarray(self.gains(g), dtype=float)
        bounds = float(self.lower), float(self.upper)
        scale = float(max(g.max(), self.cost, _LEAST_SCALE))
        weights, solved = least_norm_optimum(
            gains, constraints.arrays, bounds, self._marginal_gain(gains), scale
        )
        return weights if solved else None

    def _marginal_gain(self, gains: Floats) -> float:
        """Return the cut-off gain of the program without balance conditions, to start the solver.

        There, weights with larger gains are at their upper bound, and the others at their lower.
        """
        at_upper = int((1 - self.lower * gains.size) / (self.upper - self.lower))
        rank = min(at_upper, gains.size - 1)
        return -np.partition(-gains.ravel(), rank)[rank]
