"""The exact maximum for one sample, at the price of about one inverse and no eigenvalue.

A few exact traces of powers of G place the maximum closely. M is formed there, and
M(b + δ) = M + δM² + δ²M³ + ... gives the rest. Since δ is small, single precision will do for M²
and M³.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import sparse

from simlab.core.arrays import Floats
from simlab.estimators.qml.exact import Exact
from simlab.estimators.qml.search import Squares, maximise, modes
from simlab.estimators.qml.traces import Traces
from simlab.models.series import summed_traces

_FARTHEST, _MOST_INVERSES = 0.95, 6
# δ‖M‖ below which the series, to M² or to M³, is right to 1e-9.
_TWO_TERMS, _THREE_TERMS = 3e-5, 1e-3


def maximise_one(squares: Squares, exact: Exact) -> tuple[Floats, Traces]:
    """The estimate, and traces that hold there. Eigenvalues decide where the likelihood has
    several modes, or one near an edge."""
    rough = _Rough(exact)
    b = maximise(squares, rough).item()
    one_mode = modes(squares, rough.on_the_grid)[1].item() == 1
    for _ in range(_MOST_INVERSES * one_mode):
        if not abs(b) < _FARTHEST:
            break
        first = exact.matrices(b)
        second = list(map(_squared, first))
        step = _step(squares, b, _traces(exact, first, second))
        if (size := abs(step) / (1 - abs(b))) < _THREE_TERMS:
            if size > _TWO_TERMS:
                for m, m2 in zip(first, second, strict=True):
                    m2 += step * (m2 @ m.astype(np.float32))
            there = [m + step * m2 for m, m2 in zip(first, second, strict=True)]
            return np.array([b + step]), _There(exact, there)
        b += step
    return maximise(squares, exact), exact


def _traces(exact: Exact, first: list[Floats], second: list[Floats]) -> Floats:
    """tr(J Xᵏ) for k = 1 to 4, from X and X² for each of the graphs."""
    total = np.zeros(4)
    for each, x, square in zip(exact.graphs, first, second, strict=True):
        units, back = exact.units(each), np.ascontiguousarray(square.mT, dtype=float)
        found = [np.einsum("dii->", x), np.einsum("dij,dji->", x, x)]
        found += [np.vdot(x, back), np.vdot(square, back)]
        reached = units
        for k in range(4 * bool(units.size)):
            reached = reached @ x
            found[k] -= np.vdot(reached, units)
        total += each.copies * np.array(found)
    return total


def _step(squares: Squares, b: float, traces: Floats) -> float:
    """To the root of the score with the Jacobian's Taylor series; NaN if that is no maximum."""
    step, slopes = 0.0, traces[1:] * np.arange(1, 4)
    for _ in range(8):
        curvature = squares.curvature(b + step).item() + polyval(step, slopes)
        if not curvature > 0:
            return np.nan
        step += (change := (squares.score(b + step).item() - polyval(step, traces)) / curvature)
        if abs(change) < 1e-13:
            return float(step)
    return np.nan


class _Rough(Traces):
    """From the first four powers of G."""

    def __init__(self, exact: Exact) -> None:
        super().__init__(exact.network, exact.within)
        first = [each.g for each in exact.graphs]
        traces = _traces(exact, first, list(map(_squared, first)))
        # The rest are those of the eigenvalues 1 and −1, of which there cannot be fewer than none.
        ones, others = max(traces[3] + traces[2], 0) / 2, max(traces[3] - traces[2], 0) / 2
        self._powers = np.append(traces, [ones - others, ones + others])

    def jacobian(self, b: Floats) -> Floats:
        return summed_traces(self._powers, b)[0]


def _squared(g: Floats) -> Floats:
    g = g.astype(np.float32)
    if len(g) == 1 and g.shape[1] > 500 and np.count_nonzero(g) < 0.02 * g.size:
        return (sparse.csr_array(g[0]) @ g[0])[None]
    return g @ g


class _There(Traces):
    """For the one value of b at which M is known."""

    def __init__(self, exact: Exact, matrices: list[Floats]) -> None:
        super().__init__(exact.network, exact.within)
        self._exact, self._matrices = exact, matrices

    def information(self, b: Floats) -> Floats:
        return self._exact.terms(self._matrices)[:, None]

    def times(self, b: Floats, v: Floats) -> Floats:
        return self._apply(self._matrices, v)

    def reach(self, b: Floats, v: Floats) -> Floats:
        return self._apply([each.mT for each in self._matrices], v[0])[None]

    def _apply(self, matrices: list[Floats], v: Floats) -> Floats:
        pairs = zip(self._exact.graphs, matrices, strict=True)
        return np.hstack([each.times(m, v).reshape(len(v), -1) for each, m in pairs])
