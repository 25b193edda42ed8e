"""The optimum of least norm of the linear program for balanced weights, compiled by Numba.

The program has many optima, since all non-links cost the same, and a vertex makes a noisy
instrument. Subtracting (ε/2)‖W‖² from the objective singles out the one of least norm once ε is
small enough. The dual of that problem has one variable a constraint, and W is a clipped linear
function of them. It is solved by semismooth Newton steps, and ε is lowered until the linear
program's own duality gap shows W to be optimal.
"""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.network.compiled.compiler import compiled

# Each node's fixed effect, one over each one's size, the rows of E′, and P or no rows.
System = tuple[Ints, Floats, Floats, Floats]
Bounds = tuple[float, float]

_FEASIBLE = 1e-11
_GAP = 2e-7
_LOWERING = 0.2
_MOST_STEPS = 500
_MOST_STAGES = 16
_SMALL = 80


@compiled
def least_norm_optimum(
    gains: Floats, system: System, bounds: Bounds, marginal: float, scale: float
) -> tuple[Floats, bool]:
    """The weights, and whether they were found. The multiplier of their sum starts at the gain
    `marginal`, and the gap is judged against at least `scale`."""
    (lower, upper), n, flat = bounds, len(gains), gains.ravel()
    multipliers, spread = np.zeros(n + len(system[3]) + 1), 0.0
    multipliers[-1] = marginal * n
    for gain in flat:
        spread += abs(gain - marginal) / (n * n)
    epsilon = 0.3 * (spread if spread else 1.0) / (upper - lower)
    # `unclipped` is (gains − adjoint(multipliers)) / ε. It is updated and never recomputed,
    # so that rounding in the numerator cannot spoil feasibility when ε is tiny.
    unclipped, weights, free = (gains - marginal) / epsilon, np.empty((n, n)), np.empty((n, n))
    for _ in range(_MOST_STAGES):
        if not _newton(system, bounds, unclipped, weights, free, multipliers, epsilon):
            break
        # While the same entries stay free, the multipliers are linear in ε: follow them to 0.
        slope = _direction(system, free, apply(system, free * unclipped), 1e-12)
        objective, bound = _dot(flat, weights.ravel()), _bound(flat, system, bounds, multipliers)
        bound = min(bound, _bound(flat, system, bounds, multipliers + epsilon * slope))
        if bound - objective <= _GAP * max(abs(objective), scale):
            return weights, True
        _add(multipliers, (1 - _LOWERING) * epsilon, slope)
        unclipped = (unclipped - (1 - _LOWERING) * adjoint(system, slope)) / _LOWERING
        epsilon *= _LOWERING
    return weights, False


@compiled
def _newton(
    system: System,
    bounds: Bounds,
    unclipped: Floats,
    weights: Floats,
    free: Floats,
    multipliers: Floats,
    epsilon: float,
) -> bool:
    """Shift `unclipped` until it is feasible once clipped. All the arrays change in place."""
    (lower, upper), n = bounds, len(unclipped)
    values, clipped, inside = unclipped.ravel(), weights.ravel(), free.ravel()
    for _ in range(_MOST_STEPS):
        for k in range(n * n):
            clipped[k] = min(max(values[k], lower), upper)
            inside[k] = (lower < values[k]) & (values[k] < upper)
        excess, worst = apply(system, weights), 0.0
        excess[-1] -= 1 / n
        for each in excess:
            worst = max(worst, abs(each))
        if worst < _FEASIBLE:
            return True
        step = _direction(system, free, excess, max(1e-8 * worst, 1e-13))
        shift = adjoint(system, step).ravel()
        length = _line_search(values, shift, bounds, step[-1] / n, _dot(step, excess))
        _add(values, -length, shift)
        _add(multipliers, epsilon * length, step)
    return False


@compiled
def _line_search(
    values: Floats, shift: Floats, bounds: Bounds, offset: float, start: float
) -> float:
    """Roughly where the dual stops improving. Its slope is `start` at 0, and falls."""
    (lower, upper), low, high, length = bounds, 0.0, np.inf, 1.0
    if start < 1e-14:  # the slope is lost in rounding, and the full step is right
        return length
    for _ in range(60):
        slope, bending = -offset, 0.0
        for k in range(len(values)):
            trial = values[k] - length * shift[k]
            clipped = min(max(trial, lower), upper)
            slope += clipped * shift[k]
            bending += shift[k] * shift[k] * (clipped == trial)
        if -0.1 * start <= slope <= 0.3 * start:
            break
        low, high = (length, high) if slope > 0 else (low, length)
        length += slope / max(bending, 1e-30)
        if not low < length < min(high, 8 * max(low, 1.0)):
            length = 4 * low if high == np.inf else (low + high) / 2 if low else high / 8
    return length


@compiled
def _bound(gains: Floats, system: System, bounds: Bounds, multipliers: Floats) -> float:
    """The linear program's dual objective, which no feasible W can exceed."""
    prices, total = adjoint(system, multipliers).ravel(), multipliers[-1] / len(system[0])
    for k in range(len(gains)):
        total += max(bounds[0] * (gains[k] - prices[k]), bounds[1] * (gains[k] - prices[k]))
    return total


@compiled
def apply(system: System, weights: Floats) -> Floats:
    """The constraints' left sides. All should be zero but the last, which should be 1/n."""
    groups, _, influence, noise = system
    n, means = len(weights), _means(system, weights)
    sides = np.zeros(n + len(noise) + 1)
    for i in range(n):
        total, plain, group = 0.0, 0.0, groups[i]
        for k in range(n):
            total += (weights[i, k] - means[group, k]) * influence[i, k]
            plain += weights[i, k]
        sides[i] = total
        sides[-1] += plain / n
    for i in range(len(noise)):
        for k in range(n):
            sides[n + k] += noise[i, k] * weights[i, k]
    return sides


@compiled
def adjoint(system: System, multipliers: Floats) -> Floats:
    """The constraints' coefficients, (n, n), summed with these multipliers."""
    groups, _, influence, noise = system
    n = len(influence)
    total = np.empty((n, n))
    for i in range(n):
        own = multipliers[i]
        for k in range(n):
            total[i, k] = own * influence[i, k]
    means, constant = _means(system, total), multipliers[-1] / n
    for i in range(n):
        group = groups[i]
        for k in range(n):
            total[i, k] += constant - means[group, k]
    for i in range(len(noise)):
        for k in range(n):
            total[i, k] += noise[i, k] * multipliers[n + k]
    return total


@compiled
def hessian(system: System, free: Floats) -> Floats:
    """The matrix of `apply(free * adjoint(·))`."""
    groups, shares, influence, noise = system
    n, means, last = len(free), _means(system, free), apply(system, free)
    matrix, left = np.zeros((len(last), len(last))), np.empty((n, n))
    for i in range(n):
        own, group = 0.0, groups[i]
        for k in range(n):
            left[i, k] = (free[i, k] - means[group, k] / 2) * influence[i, k]
            own += free[i, k] * influence[i, k] * influence[i, k]
        matrix[i, i] = own
    overlap = left @ influence.T
    for i in range(n):
        share, group = shares[groups[i]], groups[i]
        for j in range(n):
            matrix[i, j] -= share * (groups[j] == group) * (overlap[i, j] + overlap[j, i])
    if len(noise):
        masked = free * noise
        means = _means(system, masked)
        for i in range(n):
            for k in range(n):
                entry = (masked[i, k] - means[groups[i], k]) * influence[i, k]
                matrix[i, n + k] = matrix[n + k, i] = entry
                matrix[n + k, n + k] += masked[i, k] * noise[i, k]
    for k in range(len(last)):
        matrix[-1, k] = matrix[k, -1] = last[k] / n
    return matrix


@compiled
def _direction(system: System, free: Floats, excess: Floats, damping: float) -> Floats:
    """A Newton step. Damping covers constraints that are redundant or have no free entry."""
    matrix, step = hessian(system, free), excess.copy()
    factor, done = _cholesky(matrix, damping)
    while not done and damping < 1e30:  # rounding outweighed the damping
        damping *= 100
        factor, done = _cholesky(matrix, damping)
    for i in range(len(step)):
        total = step[i]
        for k in range(i):
            total -= factor[i, k] * step[k]
        step[i] = total / factor[i, i]
    for i in range(len(step) - 1, -1, -1):
        step[i] = known = step[i] / factor[i, i]
        for k in range(i):
            step[k] -= factor[i, k] * known
    return step


@compiled
def _cholesky(matrix: Floats, damping: float) -> tuple[Floats, bool]:
    """The lower factor of the damped matrix, and whether there is one."""
    factor, size = matrix.copy(), len(matrix)
    for i in range(size):
        factor[i, i] += damping
    if size > _SMALL:
        try:
            return np.ascontiguousarray(np.linalg.cholesky(factor)), True
        except Exception:
            return factor, False
    for j in range(size):
        inverse = 0.0
        for i in range(j, size):
            total = factor[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if i == j:
                if not total > 0:
                    return factor, False
                inverse = 1 / np.sqrt(total)
            factor[i, j] = total * inverse
    return factor, True


@compiled
def _means(system: System, matrix: Floats) -> Floats:
    """Of the rows that share each fixed effect."""
    groups, shares = system[0], system[1]
    means = np.zeros((len(shares), len(matrix)))
    for i in range(len(matrix)):
        share, group = shares[groups[i]], groups[i]
        for k in range(len(matrix)):
            means[group, k] += share * matrix[i, k]
    return means


@compiled
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@compiled
def _add(total: Floats, factor: float, v: Floats) -> None:
    for k in range(len(v)):
        total[k] += factor * v[k]
