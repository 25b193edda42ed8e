"""The terms of the likelihood and of its information that depend on the graphs alone.

Below, M(b) = G(I − bG)⁻¹, and J removes the networks' means under fixed effects.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from simlab.core.arrays import Floats
from simlab.core.graphs import Graphs, dense_graphs
from simlab.core.network import Network
from simlab.estimators.partialled import EDGE
from simlab.estimators.qml.within import Within

# The traces are analytic in artanh(b), so on panels of this width a short polynomial gives
# them to about 1e-10.
_PANEL_WIDTH = 0.5
_PANEL_DEGREE = 11
SMOOTH_EDGE, _SMOOTH_DEGREE = 0.995, 90


class Traces:
    def __init__(self, network: Network, within: Within) -> None:
        self._network, self.within = network, within
        self._graphs = dense_graphs(network, "qml", 5)
        # A defective G has inexact eigenvalues, but their symmetric functions are accurate.
        values = [np.linalg.eigvals(each.g).ravel() for each in self._graphs]
        self._eigenvalues = np.concatenate(values)
        self._copies = np.repeat(
            [float(each.copies) for each in self._graphs], list(map(len, values))
        )
        self._panels: dict[int, np.ndarray] = {}

    def jacobian(self, b: Floats) -> Floats:
        """tr(J M(b)) for each b: minus the derivative of the log determinant.

        Where rows sum to one, J takes away 1/(1 − b) a network, as in Lee, Liu and Lin (2010).
        Where some name nobody their transformation fails, but this still centres the score.
        """
        total = (self._eigenvalues / (1 - b[:, None] * self._eigenvalues)).real @ self._copies
        if not len(self.within.units):
            return total
        network = self._network
        if network.out_degree.all():
            return total - len(network.sizes) / (1 - b)
        unit = self.within.units[0]  # any other is that of the isolates, whose rows of M are zero
        return total - network.solve(b, np.tile(network.lag(unit), (len(b), 1))) @ unit

    @cached_property
    def on_a_grid(self) -> tuple[Floats, Floats]:
        """Values of b, densest near the ends, and `jacobian` there."""
        grid = EDGE * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))
        return grid, self.jacobian(grid)

    @cached_property
    def smooth(self) -> chebyshev.Chebyshev:
        """(1 − b²) × `jacobian` as a polynomial in artanh(b), within ±`SMOOTH_EDGE`."""
        end = np.arctanh(SMOOTH_EDGE)
        return chebyshev.Chebyshev.interpolate(
            lambda t: self.jacobian(np.tanh(t)) / np.cosh(t) ** 2, _SMOOTH_DEGREE, (-end, end)
        )

    def information(self, b: Floats) -> Floats:
        """tr A, tr A², tr A′A and tr(J M²) with A = J M(b) J, then diag(J M): (4 + n, B)."""
        if len(b) == 1:
            return self._exactly(b.item())[:, None]
        place = np.arctanh(b) / _PANEL_WIDTH
        found = np.empty((4 + self._network.n, len(b)))
        for panel in np.unique(np.floor(place)).astype(int).tolist():
            inside = np.floor(place) == panel
            powers = chebyshev.chebvander(2 * (place[inside] - panel) - 1, _PANEL_DEGREE)
            found[:, inside] = (powers @ self._panel(panel)).T
        return found

    def overlap(self, b: Floats, r: Floats) -> Floats:
        """tr A(b)′A(r), for each pair."""
        found = np.zeros(len(b))
        for each in self._graphs:
            for k, pair in enumerate(zip(b, r, strict=True)):
                found[k] += each.copies * np.vdot(*(self._matrices(each, v)[2] for v in pair))
        return found

    def _matrices(self, graphs: Graphs, b: float) -> tuple[Floats, Floats, Floats]:
        """M, J M and J M J."""
        whole = np.asarray(np.linalg.solve(np.eye(graphs.size) - b * graphs.g, graphs.g), float)
        if not len(self.within.units):
            return whole, whole, whole
        units = self.within.units[:, graphs.nodes].reshape(len(self.within.units), -1, graphs.size)
        units = units[:, : len(graphs.g)].swapaxes(0, 1)
        left = whole - units.mT @ (units @ whole)
        return whole, left, left - (left @ units.mT) @ units

    def _panel(self, panel: int) -> Floats:
        if panel not in self._panels:
            points = chebyshev.chebpts1(_PANEL_DEGREE + 1)
            values = [self._exactly(b) for b in np.tanh((panel + (points + 1) / 2) * _PANEL_WIDTH)]
            self._panels[panel] = chebyshev.chebfit(points, values, _PANEL_DEGREE)
        return self._panels[panel]

    def _exactly(self, b: float) -> Floats:
        total, diagonals = np.zeros(4), []
        for each in self._graphs:
            whole, left, both = self._matrices(each, b)
            products = [(both, both.swapaxes(1, 2)), (both, both), (left, whole.swapaxes(1, 2))]
            sums = [np.einsum("dii->", both), *(np.einsum("dij,dij->", *p) for p in products)]
            total += each.copies * np.array(sums)
            diagonals.append(np.tile(np.diagonal(left, axis1=1, axis2=2).ravel(), each.copies))
        return np.concatenate([total, *diagonals])
