"""The exact maximum for one sample, at the price of about one inverse and no eigenvalue.

b is a value of `peer`, M(b) = G(I − bG)⁻¹, and J removes any fixed effects. The Jacobian term,
tr(J M(b)), is minus the derivative of the likelihood's log determinant.

A few exact traces of powers of G place the maximum closely. M is formed there, and
M(b + δ) = M + δM² + δ²M³ + ... gives it at the exact maximum. Since δ is small, single precision
will do for M² and M³, which saves a tenth of a replication's time on redrawn graphs.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from simlab.core.arrays import Floats
from simlab.estimators.qml.exact import Exact
from simlab.estimators.qml.search import Squares, maximise, modes
from simlab.estimators.qml.traces import Traces
from simlab.models.series import summed_traces

# The series in δ is tried only for |b| below this.
_LARGEST_B = 0.95
# M is formed at no more than this many values of b.
_MOST_INVERSES = 6
# Below this value of δ‖M‖, the series up to M² is right to 1e-9.
_TWO_TERMS_SUFFICE = 3e-5
# Below this value of δ‖M‖, the series up to M³ is right to 1e-9.
_THREE_TERMS_SUFFICE = 1e-3
# The traces of this many powers of a matrix follow from it and its square.
_POWERS = 4
# Newton's method takes at most this many steps.
_MOST_NEWTON_STEPS = 8
# Newton's method has converged once a step is this small.
_CONVERGED = 1e-13


def maximise_one(squares: Squares, exact: Exact) -> tuple[Floats, Traces]:
    """Return the estimate of `peer` in a block of one, and traces that hold at that value.

    If the likelihood has several modes, or one near ±1, this falls back on G's eigenvalues.
    """
    rough = _RoughTraces(exact)
    if modes(squares, rough.on_the_grid).number.item() == 1:
        refined = _refine(squares, exact, maximise(squares, rough).item())
        if refined is not None:
            return refined
    return maximise(squares, exact), exact


def _refine(squares: Squares, exact: Exact, b: float) -> tuple[Floats, Traces] | None:
    """Move from a rough maximum b to the exact one, or return None if the series cannot."""
    for _ in range(_MOST_INVERSES):
        if np.isnan(b) or abs(b) >= _LARGEST_B:
            return None
        matrices = exact.matrices(b)
        squared = [_single_square(m) for m in matrices]
        step = _step_to_root(squares, b, _traces_of_powers(exact, matrices, squared))
        size = abs(step) / (1 - abs(b))  # ‖M‖ is at most 1/(1 − |b|)
        if size < _THREE_TERMS_SUFFICE:
            at_maximum = []
            for m, m2 in zip(matrices, squared, strict=True):
                if size > _TWO_TERMS_SUFFICE:
                    m2 += step * (m2 @ m.astype(np.float32))
                at_maximum.append(m + step * m2)
            return np.array([b + step]), _TracesAtMaximum(exact, at_maximum)
        b += step
    return None


def _single_square(matrices: Floats) -> np.ndarray:
    """Return the square of each matrix, in single precision."""
    single = matrices.astype(np.float32)
    return single @ single


def _traces_of_powers(exact: Exact, matrices: list[Floats], squared: list[Floats]) -> Floats:
    """Return tr(J Xᵏ) for k = 1 to 4, from X and X² for each entry of `exact.graphs`."""
    total = np.zeros(_POWERS)
    for graphs, x, square in zip(exact.graphs, matrices, squared, strict=True):
        square_transposed = np.ascontiguousarray(square.mT, dtype=float)
        traces = [
            np.einsum("dii->", x),
            np.einsum("dij,dji->", x, x),
            np.vdot(x, square_transposed),
            np.vdot(square, square_transposed),
        ]
        if exact.within.removes_means:  # subtract q′Xᵏq for each unit vector q that J removes
            units = exact.units(graphs)
            units_times_power = units
            for k in range(_POWERS):
                units_times_power = units_times_power @ x
                traces[k] -= np.vdot(units_times_power, units)
        total += graphs.copies * np.array(traces)
    return total


def _step_to_root(squares: Squares, b: float, traces: Floats) -> float:
    """Return the step from b to the root of the score, or NaN if that is no maximum.

    `traces` holds tr(J M(b)ᵏ) for k = 1 to 4, which are the Jacobian term's Taylor coefficients.
    """
    slopes = traces[1:] * np.arange(1, _POWERS)
    step = 0.0
    for _ in range(_MOST_NEWTON_STEPS):
        curvature = squares.curvature(b + step).item() + polyval(step, slopes)
        if np.isnan(curvature) or curvature <= 0:
            return np.nan
        change = (squares.score(b + step).item() - polyval(step, traces)) / curvature
        step += change
        if abs(change) < _CONVERGED:
            return float(step)
    return np.nan


class _RoughTraces(Traces):
    """An approximate Jacobian term, from the traces of the first four powers of G."""

    def __init__(self, exact: Exact) -> None:
        super().__init__(exact.network, exact.within)
        matrices = [graphs.g for graphs in exact.graphs]
        traces = _traces_of_powers(exact, matrices, [_single_square(g) for g in matrices])
        # Higher powers are taken to have only the eigenvalues 1 and −1. How many there are of each
        # follows from the third and fourth traces, and gives the fifth and sixth.
        ones = max(traces[3] + traces[2], 0) / 2
        minus_ones = max(traces[3] - traces[2], 0) / 2
        self._powers = np.append(traces, [ones - minus_ones, ones + minus_ones])

    def jacobian(self, b: Floats) -> Floats:
        """Approximate tr(J M(b)) by its series in those traces."""
        return summed_traces(self._powers, b)[0]


class _TracesAtMaximum(Traces):
    """Traces at the one value of b for which `matrices` holds M. Its methods ignore their b."""

    def __init__(self, exact: Exact, matrices: list[Floats]) -> None:
        super().__init__(exact.network, exact.within)
        self._exact = exact
        self._matrices = matrices

    def information(self, b: Floats) -> Floats:
        """Return the column of `Traces.information`, from the stored M."""
        return self._exact.information_from(self._matrices)[:, None]

    def times(self, b: Floats, v: Floats) -> Floats:
        """Return M v, for v of shape (1, n)."""
        return self._multiply(self._matrices, v)

    def reach(self, b: Floats, v: Floats) -> Floats:
        """Return M′v, for L vectors v, (1, L, n)."""
        return self._multiply([m.mT for m in self._matrices], v[0])[None]

    def _multiply(self, matrices: list[Floats], v: Floats) -> Floats:
        """Multiply each row of v by the block-diagonal matrix that has these blocks."""
        pairs = zip(self._exact.graphs, matrices, strict=True)
        return np.hstack([graphs.times(m, v).reshape(len(v), -1) for graphs, m in pairs])
