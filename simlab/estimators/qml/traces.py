"""The terms of the likelihood and of its information that depend on the graphs alone.

Below, M(b) = G(I − bG)⁻¹, J removes any fixed effects, and A = J M J.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev

from simlab.core.arrays import Floats
from simlab.core.network import Network
from simlab.core.sample import Networks
from simlab.estimators.qml.within import Within
from simlab.regression.partialled import EDGE

SMOOTH_EDGE, _SMOOTH_DEGREE = 0.995, 90
# Values of b, densest near the ends.
GRID = EDGE * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))


class Traces:
    """What the likelihood asks of a way to compute them. Each b is (B)."""

    def __init__(self, network: Network, within: Within) -> None:
        self.network, self.within = network, within

    def jacobian(self, b: Floats) -> Floats:
        """tr(J M(b)): minus the derivative of the log determinant.

        Where rows sum to one, J takes away 1/(1 − b) a network, as in Lee, Liu and Lin (2010).
        Where some name nobody their transformation fails, but this still centres the score.
        """
        raise NotImplementedError

    def information(self, b: Floats) -> Floats:
        """tr A, tr A², tr A′A and tr(J M²), then diag(J M): (4 + n, B)."""
        raise NotImplementedError

    def overlap(self, b: Floats, r: Floats) -> Floats:
        """tr A(b)′A(r), for each pair."""
        raise NotImplementedError

    def times(self, b: Floats, v: Floats) -> Floats:
        """M(b) v, for v of shape (B, n)."""
        return self.network.solve(b, self.network.lag(v))

    def reach(self, b: Floats, v: Floats) -> Floats:
        """M(b)′v, for v of shape (B, L, n)."""
        return Networks([self.network] * len(b)).reach(b, v)

    @cached_property
    def on_the_grid(self) -> Floats:
        return self.jacobian(GRID)

    @cached_property
    def smooth(self) -> Chebyshev:
        """(1 − b²) × `jacobian` as a polynomial in artanh(b), within ±`SMOOTH_EDGE`."""
        end = np.arctanh(SMOOTH_EDGE)
        return Chebyshev.interpolate(
            lambda t: self.jacobian(np.tanh(t)) / np.cosh(t) ** 2, _SMOOTH_DEGREE, (-end, end)
        )
