"""The optimum of least norm of the linear program for balanced weights, compiled by Numba.

The program maximises Σ gains_ij W_ij, with each W_ij within bounds and A(W) = (0, ..., 0, 1/m).
The linear map A is `apply`, and its transpose A′ is `adjoint`.

It has many optima, since all non-links cost the same, and a vertex makes a noisy instrument.
Subtracting (ε/2)‖W‖² from the objective singles out the one of least norm once ε is small enough.
Then W = clip((gains − A′λ) / ε), with a multiplier in λ for each constraint; an entry is free if
it is not clipped. A stage finds λ for one ε by semismooth Newton steps, and ε is lowered until the
linear program's own duality gap shows W to be optimal.

The graph has m nodes, and W is (m, m). The C entries of A(W), in terms of `System`, are

- m balance conditions: row i of W, less its fixed effect's mean row, times row i of `influence`;
- m conditions for measurement error, or none: column k of W times column k of `noise`;
- the sum of W, over m.

The loops are written out, since NumPy's calls and temporary arrays would cost more than the
arithmetic on such small matrices.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network.compiled.compiler import compiled
from simlab.estimators.potential_iv.constraints import System

# The least and the greatest value of a weight.
Bounds = tuple[float, float]

# W is feasible if no constraint is off by this much.
_FEASIBLE = 1e-11
# W is optimal if the duality gap is within this share of the objective.
_GAP = 2e-7
# The first ε is this share of the gains' mean deviation, over the range of a weight.
_FIRST_EPSILON = 0.3
# Each stage multiplies ε by this.
_LOWERING = 0.2
# The solver gives up after this many stages.
_MOST_STAGES = 16
# The solver gives up after this many Newton steps in one stage.
_MOST_STEPS = 500
# A line search tries up to this many lengths.
_MOST_LENGTHS = 60
# The damping of a Newton step is raised until its matrix can be factorised, but not beyond this.
_MOST_DAMPING = 1e30
# Up to this many constraints, plain loops find the Cholesky factor faster than LAPACK.
_SMALL = 80


@compiled
def least_norm_optimum(
    gains: Floats, system: System, bounds: Bounds, marginal: float, scale: float
) -> tuple[Floats, bool]:
    """Maximise the sum of `gains` times weights. Return the weights, and whether that succeeded.

    A constant in the gains changes nothing, as the sum of W is fixed. The multiplier of that sum
    starts at the gain `marginal`. The duality gap is judged against at least `scale`.
    """
    lower, upper = bounds
    m = len(gains)
    flat_gains = gains.ravel()
    multipliers = np.zeros(m + len(system.noise) + 1)
    multipliers[-1] = marginal * m
    spread = 0.0
    for gain in flat_gains:
        spread += abs(gain - marginal) / (m * m)
    epsilon = _FIRST_EPSILON * (spread if spread else 1.0) / (upper - lower)

    # `unclipped` is (gains − adjoint(multipliers)) / ε. It is updated and never recomputed,
    # so that rounding in the numerator cannot spoil feasibility when ε is tiny.
    unclipped = (gains - marginal) / epsilon
    weights = np.empty((m, m))
    free = np.empty((m, m))
    for _ in range(_MOST_STAGES):
        if not _newton(system, bounds, unclipped, weights, free, multipliers, epsilon):
            break
        # While the same entries stay free, the multipliers are linear in ε: follow them to 0.
        slope = _direction(system, free, apply(system, free * unclipped), 1e-12)
        objective = _dot(flat_gains, weights.ravel())
        bound = min(
            _dual_objective(flat_gains, system, bounds, multipliers),
            _dual_objective(flat_gains, system, bounds, multipliers + epsilon * slope),
        )
        if bound - objective <= _GAP * max(abs(objective), scale):
            return weights, True
        # Start the next stage from the point on that line that belongs to its lower ε.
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
    """Shift `unclipped` until it is feasible once clipped, and say whether that succeeded.

    All the arrays change in place. `weights` gets the clipped values, and `free` gets 1 where they
    lie strictly between their bounds and 0 elsewhere.
    """
    lower, upper = bounds
    m = len(unclipped)
    values = unclipped.ravel()
    flat_weights = weights.ravel()
    flat_free = free.ravel()
    for _ in range(_MOST_STEPS):
        for k in range(m * m):
            flat_weights[k] = min(max(values[k], lower), upper)
            flat_free[k] = (lower < values[k]) & (values[k] < upper)
        excesses = apply(system, weights)
        excesses[-1] -= 1 / m
        worst = 0.0
        for excess in excesses:
            worst = max(worst, abs(excess))
        if worst < _FEASIBLE:
            return True

        damping = max(1e-8 * worst, 1e-13)  # it fades as the solution comes near
        step = _direction(system, free, excesses, damping)
        shift = adjoint(system, step).ravel()
        length = _line_search(values, shift, bounds, step[-1] / m, _dot(step, excesses))
        _add(values, -length, shift)
        _add(multipliers, epsilon * length, step)
    return False


@compiled
def _line_search(
    values: Floats, shift: Floats, bounds: Bounds, offset: float, first_slope: float
) -> float:
    """Return roughly the length of step at which the dual stops improving.

    Its slope there is the product of `shift` with the shifted and clipped `values`, less `offset`.
    That is `first_slope` at length 0, and falls.
    """
    lower, upper = bounds
    length = 1.0
    if first_slope < 1e-14:  # the slope is lost in rounding, and the full step is right
        return length
    too_short = 0.0
    too_long = np.inf
    for _ in range(_MOST_LENGTHS):
        slope = -offset
        curvature = 0.0
        for k in range(len(values)):
            trial = values[k] - length * shift[k]
            clipped = min(max(trial, lower), upper)
            slope += clipped * shift[k]
            # Only free entries bend. A product keeps this loop free of branches.
            curvature += shift[k] * shift[k] * (clipped == trial)
        nearly_flat = -0.1 * first_slope <= slope <= 0.3 * first_slope
        if nearly_flat:
            break
        if slope > 0:
            too_short = length
        else:
            too_long = length

        # Take Newton's step, unless it leaves the bracket or grows more than eightfold.
        length += slope / max(curvature, 1e-30)
        if not too_short < length < min(too_long, 8 * max(too_short, 1.0)):
            if too_long == np.inf:
                length = 4 * too_short
            elif too_short:
                length = (too_short + too_long) / 2
            else:
                length = too_long / 8
    return length


@compiled
def _dual_objective(gains: Floats, system: System, bounds: Bounds, multipliers: Floats) -> float:
    """Return the linear program's dual objective, which no feasible W can exceed.

    It is λ_last / m plus the maximum of Σ (gains − A′λ)_ij W_ij over all W within the bounds.
    """
    lower, upper = bounds
    prices = adjoint(system, multipliers).ravel()
    total = multipliers[-1] / len(system.groups)
    for k in range(len(gains)):
        net_gain = gains[k] - prices[k]
        total += max(lower * net_gain, upper * net_gain)
    return total


@compiled
def apply(system: System, weights: Floats) -> Floats:
    """Return the constraints' left sides, (C). All should be 0 but the last, which is to be 1/m."""
    groups, _, influence, noise = system
    m = len(weights)
    means = _means(system, weights)
    sides = np.zeros(m + len(noise) + 1)
    for i in range(m):
        group = groups[i]
        imbalance = 0.0
        row_sum = 0.0
        for k in range(m):
            imbalance += (weights[i, k] - means[group, k]) * influence[i, k]
            row_sum += weights[i, k]
        sides[i] = imbalance
        sides[-1] += row_sum / m
    for i in range(len(noise)):
        for k in range(m):
            sides[m + k] += noise[i, k] * weights[i, k]
    return sides


@compiled
def adjoint(system: System, multipliers: Floats) -> Floats:
    """Return the sum, (m, m), of the constraints' coefficients times their `multipliers`, (C)."""
    groups, _, influence, noise = system
    m = len(influence)
    total = np.empty((m, m))
    for i in range(m):
        multiplier = multipliers[i]
        for k in range(m):
            total[i, k] = multiplier * influence[i, k]
    means = _means(system, total)
    constant = multipliers[-1] / m
    for i in range(m):
        group = groups[i]
        for k in range(m):
            total[i, k] += constant - means[group, k]
    for i in range(len(noise)):
        for k in range(m):
            total[i, k] += noise[i, k] * multipliers[m + k]
    return total


@compiled
def hessian(system: System, free: Floats) -> Floats:
    """Return the matrix, (C, C), of the linear map from v to `apply(free * adjoint(v))`."""
    groups, shares, influence, noise = system
    m = len(free)
    means = _means(system, free)
    with_the_sum = apply(system, free)
    matrix = np.zeros((len(with_the_sum), len(with_the_sum)))

    # The balance conditions with each other. Off the diagonal they meet through a fixed effect.
    left = np.empty((m, m))
    for i in range(m):
        group = groups[i]
        diagonal = 0.0
        for k in range(m):
            left[i, k] = (free[i, k] - means[group, k] / 2) * influence[i, k]
            diagonal += free[i, k] * influence[i, k] * influence[i, k]
        matrix[i, i] = diagonal
    overlap = left @ influence.T
    for i in range(m):
        group = groups[i]
        share = shares[group]
        for j in range(m):
            matrix[i, j] -= share * (groups[j] == group) * (overlap[i, j] + overlap[j, i])

    # The conditions for measurement error, with the balance conditions and with themselves.
    if len(noise):
        masked = free * noise
        means = _means(system, masked)
        for i in range(m):
            for k in range(m):
                entry = (masked[i, k] - means[groups[i], k]) * influence[i, k]
                matrix[i, m + k] = matrix[m + k, i] = entry
                matrix[m + k, m + k] += masked[i, k] * noise[i, k]

    for k in range(len(with_the_sum)):
        matrix[-1, k] = matrix[k, -1] = with_the_sum[k] / m
    return matrix


@compiled
def _direction(system: System, free: Floats, excesses: Floats, damping: float) -> Floats:
    """Return the Newton step, (C), in the multipliers that would remove these `excesses`.

    It solves (hessian + damping I) step = excesses. The damping keeps that solvable when
    constraints are redundant or have no free entry.
    """
    matrix = hessian(system, free)
    factor, succeeded = _cholesky(matrix, damping)
    while not succeeded and damping < _MOST_DAMPING:  # rounding outweighed the damping
        damping *= 100
        factor, succeeded = _cholesky(matrix, damping)

    # Solve with the factor, and then with its transpose.
    step = excesses.copy()
    for i in range(len(step)):
        total = step[i]
        for k in range(i):
            total -= factor[i, k] * step[k]
        step[i] = total / factor[i, i]
    for i in range(len(step) - 1, -1, -1):
        known = step[i] / factor[i, i]
        step[i] = known
        for k in range(i):
            step[k] -= factor[i, k] * known
    return step


@compiled
def _cholesky(matrix: Floats, damping: float) -> tuple[Floats, bool]:
    """Return the lower Cholesky factor of matrix + damping I, and whether there is one."""
    size = len(matrix)
    factor = matrix.copy()
    for i in range(size):
        factor[i, i] += damping
    if size > _SMALL:
        try:
            return np.ascontiguousarray(np.linalg.cholesky(factor)), True
        except Exception:  # Numba can catch no narrower class
            return factor, False
    for j in range(size):
        inverse_pivot = 0.0
        for i in range(j, size):
            total = factor[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if i == j:
                if not total > 0:
                    return factor, False
                inverse_pivot = 1 / np.sqrt(total)
            factor[i, j] = total * inverse_pivot
    return factor, True


@compiled
def _means(system: System, matrix: Floats) -> Floats:
    """Return the mean of the rows that share each fixed effect, (effects, m)."""
    groups, shares, _, _ = system
    means = np.zeros((len(shares), len(matrix)))
    for i in range(len(matrix)):
        group = groups[i]
        share = shares[group]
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
    """Add `factor` times v to `total`, in place."""
    for k in range(len(v)):
        total[k] += factor * v[k]
