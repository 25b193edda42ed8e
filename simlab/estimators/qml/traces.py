"""The terms of the likelihood and of its information that depend on the graphs alone.

Throughout this package b is a value of `peer`, M(b) = G(I − bG)⁻¹, J removes any fixed effects, and
A = J M J. A block has R replications of n nodes, and B is a number of values of b.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import Chebyshev

from simlab.core.arrays import Floats
from simlab.core.network import Network
from simlab.core.sample import Networks
from simlab.estimators.qml.within import Within
from simlab.regression.partialled import EDGE

# Within plus or minus this, a polynomial stands in for the Jacobian term, tr(J M(b)).
SMOOTH_EDGE = 0.995
# The degree of the polynomial `Traces.smooth`.
_SMOOTH_DEGREE = 90
# The values of b at which the search starts. They are densest near the ends.
GRID = EDGE * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))
# `Traces.information` has this many rows of traces before its n rows for the diagonal.
TRACE_ROWS = 4


class Information(NamedTuple):
    """The rows of `Traces.information` by name. The traces have the shape of b."""

    trace: Floats  # tr A
    square: Floats  # tr A²
    norm: Floats  # tr A′A
    derivative: Floats  # tr(J M²), which is the derivative of tr(J M) in b
    diagonal: Floats  # diag(J M), with the nodes on a further, last axis

    @classmethod
    def of(cls, terms: Floats) -> Self:
        """Name the terms, which are on the last axis of an array (..., 4 + n)."""
        trace, square, norm, derivative = np.moveaxis(terms[..., :TRACE_ROWS], -1, 0)
        return cls(trace, square, norm, derivative, terms[..., TRACE_ROWS:])


class Traces:
    """The base of the ways to compute those terms. Every b and r below has shape (B).

    r is a second value at which M is taken: the correlation of errors u = r Gu + e.
    """

    def __init__(self, network: Network, within: Within) -> None:
        self.network = network
        self.within = within

    def jacobian(self, b: Floats) -> Floats:
        """Return tr(J M(b)), which is minus the derivative of the log determinant, (B).

        If G's rows sum to one, fixed effects lower it by 1/(1 − b) for each network, as in Lee, Liu
        and Lin (2010). If some nodes name nobody, that paper's transformation fails, but this trace
        still gives the score a mean of zero.
        """
        raise NotImplementedError

    def information(self, b: Floats) -> Floats:
        """Return tr A, tr A², tr A′A and tr(J M²), and then diag(J M), as one array (4 + n, B)."""
        raise NotImplementedError

    def overlap(self, b: Floats, r: Floats) -> Floats:
        """Return tr A(b)′A(r) for each pair of values, (B)."""
        raise NotImplementedError

    def times(self, b: Floats, v: Floats) -> Floats:
        """Return M(b) v, for v of shape (B, n)."""
        return self.network.solve(b, self.network.lag(v))

    def reach(self, b: Floats, v: Floats) -> Floats:
        """Return M(b)′v, for L vectors at each b, (B, L, n)."""
        return Networks([self.network] * len(b)).reach(b, v)

    @cached_property
    def on_the_grid(self) -> Floats:
        """The values of `jacobian` on `GRID`."""
        return self.jacobian(GRID)

    @cached_property
    def smooth(self) -> Chebyshev:
        """A polynomial in artanh(b) for (1 − b²) × `jacobian`, within ±`SMOOTH_EDGE`."""
        end = np.arctanh(SMOOTH_EDGE)
        return Chebyshev.interpolate(
            lambda t: self.jacobian(np.tanh(t)) / np.cosh(t) ** 2, _SMOOTH_DEGREE, (-end, end)
        )
