"""Conditionally balanced weights: the optimum of least norm of the program (13)–(14c).

The linear program has many optima, since all non-links cost the same, and a vertex makes a
noisy instrument. Subtracting (ε/2)‖W‖² from the objective singles out the one of least norm
once ε is small enough. The dual of that problem has one variable a constraint, and W is a
clipped linear function of them. It is solved by semismooth Newton steps, and ε is lowered until
the linear program's own duality gap shows W to be optimal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from simlab.core.arrays import Floats
from simlab.estimators.potential_iv.constraints import Constraints

_FEASIBLE = 1e-11
_GAP = 2e-7
_LOWERING = 0.2
_MOST_STEPS = 500
_MOST_STAGES = 16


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
        gains = self.gains(g)
        # A constant in the gains changes nothing, as the sum of W is fixed. Its multiplier starts
        # at the gain of the entry that is marginal when the balance conditions are ignored.
        at_upper = min(int((1 - self.lower * g.size) / (self.upper - self.lower)), g.size - 1)
        marginal = -np.partition(-gains.ravel(), at_upper)[at_upper]
        multipliers = np.zeros(len(constraints.target))
        multipliers[-1] = marginal * len(g)
        epsilon = 0.3 * (np.abs(gains - marginal).mean() or 1.0) / (self.upper - self.lower)
        # `unclipped` is (gains − adjoint(multipliers)) / ε. It is updated and never recomputed,
        # so that rounding in the numerator cannot spoil feasibility when ε is tiny.
        unclipped = (gains - marginal) / epsilon
        for _ in range(_MOST_STAGES):
            moved = self._newton(constraints, unclipped)
            if moved is None:
                return None
            multipliers += epsilon * moved
            weights = np.clip(unclipped, self.lower, self.upper)
            # While the same entries stay free, the multipliers are linear in ε: follow them to 0.
            free = self._free(unclipped)
            slope = _direction(constraints, free, constraints.apply(free * unclipped), 1e-12)
            objective = np.vdot(gains, weights)
            bound = min(
                self._bound(gains, constraints, multipliers + share * epsilon * slope)
                for share in (0, 1)
            )
            if bound - objective <= _GAP * max(abs(objective), g.max(), self.cost, 1e-3):
                return weights
            multipliers += (1 - _LOWERING) * epsilon * slope
            unclipped -= (1 - _LOWERING) * constraints.adjoint(slope)
            unclipped /= _LOWERING
            epsilon *= _LOWERING
        return None

    def _free(self, unclipped: Floats) -> Floats:
        return ((self.lower < unclipped) & (unclipped < self.upper)).astype(float)

    def _bound(self, gains: Floats, constraints: Constraints, multipliers: Floats) -> float:
        """The linear program's dual objective, which no feasible W can exceed."""
        net = gains - constraints.adjoint(multipliers)
        best = np.maximum(self.lower * net, self.upper * net).sum()
        return best + multipliers @ constraints.target

    def _newton(self, constraints: Constraints, unclipped: Floats) -> Floats | None:
        """Shift `unclipped`, in place, until it is feasible once clipped; return the total step."""
        total = np.zeros(len(constraints.target))
        for _ in range(_MOST_STEPS):
            excess = constraints.apply(np.clip(unclipped, self.lower, self.upper))
            excess -= constraints.target
            if (worst := np.abs(excess).max()) < _FEASIBLE:
                return total
            damping = max(1e-8 * worst, 1e-13)
            step = _direction(constraints, self._free(unclipped), excess, damping)
            shift = constraints.adjoint(step)
            offset, start = float(step @ constraints.target), float(step @ excess)
            length = self._line_search(unclipped, shift, offset, start)
            unclipped -= length * shift
            total += length * step
        return None

    def _line_search(self, unclipped: Floats, shift: Floats, offset: float, start: float) -> float:
        """Roughly where the dual stops improving. Its slope is `start` at 0, and falls."""
        low, high, length = 0.0, np.inf, 1.0
        if start < 1e-14:  # the slope is lost in rounding, and the full step is right
            return length
        for _ in range(60):
            trial = unclipped - length * shift
            clipped = np.clip(trial, self.lower, self.upper)
            slope = np.vdot(clipped, shift) - offset
            if -0.1 * start <= slope <= 0.3 * start:
                break
            low, high = (length, high) if slope > 0 else (low, length)
            bending = shift[clipped == trial]
            length += slope / max(bending @ bending, 1e-30)
            if not low < length < min(high, 8 * max(low, 1)):
                length = 4 * low if np.isinf(high) else (low + high) / 2 if low else high / 8
        return length


def _direction(constraints: Constraints, free: Floats, excess: Floats, damping: float) -> Floats:
    """A Newton step. Damping covers constraints that are redundant or have no free entry."""
    hessian = constraints.hessian(free)
    hessian[np.diag_indices_from(hessian)] += damping
    try:
        return cho_solve(cho_factor(hessian, check_finite=False), excess, check_finite=False)
    except np.linalg.LinAlgError:  # rounding outweighed the damping
        return _direction(constraints, free, excess, 100 * damping)
