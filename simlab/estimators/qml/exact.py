"""Exact traces from dense matrices, for many values of b on the same graphs."""

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from simlab.core.arrays import Floats
from simlab.core.network import Network
from simlab.core.network.graphs import Graphs, dense_graphs
from simlab.estimators.qml.traces import Traces
from simlab.estimators.qml.within import Within

MATRICES = 5
_INVERTED, _HALVED = 60, 40
# The traces are analytic in artanh(b), so on panels of this width a short polynomial gives
# them to about 1e-10.
_PANEL_WIDTH = 0.5
_PANEL_DEGREE = 11


class Exact(Traces):
    def __init__(self, network: Network, within: Within) -> None:
        super().__init__(network, within)
        self.graphs = dense_graphs(network, "qml", MATRICES)
        self._panels: dict[int, np.ndarray] = {}

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, Floats]:
        """The eigenvalues, and how many networks have each. A defective G has inexact ones, but
        their symmetric functions are accurate."""
        values = [_eigenvalues(each.g).ravel() for each in self.graphs]
        copies = np.repeat([float(each.copies) for each in self.graphs], list(map(len, values)))
        return np.concatenate(values), copies

    def jacobian(self, b: Floats) -> Floats:
        (values, copies), network = self._spectrum, self.network
        total = (values / (1 - b[:, None] * values)).real @ copies
        if not len(self.within.units):
            return total
        if network.out_degree.all():
            return total - len(network.sizes) / (1 - b)
        unit = self.within.units[0]  # any other is that of the isolates, whose rows of M are zero
        return total - self.times(b, np.tile(unit, (len(b), 1))) @ unit

    def information(self, b: Floats) -> Floats:
        if len(b) == 1:
            return self.terms(self.matrices(b.item()))[:, None]
        place = np.arctanh(b) / _PANEL_WIDTH
        found = np.empty((4 + self.network.n, len(b)))
        for panel in np.unique(np.floor(place)).astype(int).tolist():
            inside = np.floor(place) == panel
            powers = chebyshev.chebvander(2 * (place[inside] - panel) - 1, _PANEL_DEGREE)
            found[:, inside] = (powers @ self._panel(panel)).T
        return found

    def overlap(self, b: Floats, r: Floats) -> Floats:
        found = np.zeros(len(b))
        for k, pair in enumerate(zip(b, r, strict=True)):
            for each, first, second in zip(self.graphs, *map(self.matrices, pair), strict=True):
                found[k] += each.copies * np.vdot(self._within(each, first)[1], second)
        return found

    def matrices(self, b: float) -> list[Floats]:
        """M(b), for each of `graphs`."""
        return [_reached(each.g, b) for each in self.graphs]

    def terms(self, matrices: list[Floats]) -> Floats:
        """`information` from those."""
        total, diagonals = np.zeros(4), []
        for each, whole in zip(self.graphs, matrices, strict=True):
            left, both = self._within(each, whole)
            square = np.einsum("dij,dji->", both, both)
            further = square if left is whole else np.einsum("dij,dji->", left, whole)
            sums = [np.einsum("dii->", both), square, np.vdot(both, both), further]
            total += each.copies * np.array(sums)
            diagonals.append(np.tile(np.diagonal(left, axis1=1, axis2=2).ravel(), each.copies))
        return np.concatenate([total, *diagonals])

    def units(self, graphs: Graphs) -> Floats:
        """What J removes from each of these graphs, (D, units, m)."""
        units = self.within.units[:, graphs.nodes.start :][:, : len(graphs.g) * graphs.size]
        return units.reshape(len(units), len(graphs.g), graphs.size).swapaxes(0, 1)

    def _within(self, graphs: Graphs, whole: Floats) -> tuple[Floats, Floats]:
        """J M and J M J."""
        if not len(self.within.units):
            return whole, whole
        units = self.units(graphs)
        left = whole - units.mT @ (units @ whole)
        return left, left - (left @ units.mT) @ units

    def _panel(self, panel: int) -> Floats:
        if panel not in self._panels:
            points = chebyshev.chebpts1(_PANEL_DEGREE + 1)
            places = np.tanh((panel + (points + 1) / 2) * _PANEL_WIDTH)
            values = [self.terms(self.matrices(b)) for b in places]
            self._panels[panel] = chebyshev.chebfit(points, values, _PANEL_DEGREE)
        return self._panels[panel]


def _reached(g: Floats, b: float) -> Floats:
    """M(b), (D, m, m). For larger graphs an inverse takes half the time of solving for G."""
    size = g.shape[1]
    if size < _INVERTED:
        return np.asarray(np.linalg.solve(np.eye(size) - b * g, g), dtype=float)
    inverses = np.multiply(g, -b, order="C")
    inverses.reshape(len(g), -1)[:, :: size + 1] += 1
    _invert(inverses)
    if abs(b) < 0.01:  # where the difference below would lose digits
        return g @ inverses
    inverses.reshape(len(g), -1)[:, :: size + 1] -= 1
    inverses /= b
    return inverses


def _invert(matrices: Floats) -> None:
    """In place, by halves, since products are twice as fast as LAPACK's inverse. I − bG and its
    Schur complements are diagonally dominant, so no pivoting is needed."""
    if matrices.shape[1] <= _HALVED:
        matrices[...] = np.linalg.inv(matrices)
        return
    half = matrices.shape[1] // 2
    first, above = matrices[:, :half, :half], matrices[:, :half, half:]
    below, last = matrices[:, half:, :half], matrices[:, half:, half:]
    _invert(first)
    right, left = first @ above, below @ first
    last -= below @ right
    _invert(last)
    np.negative(right @ last, out=above)
    np.negative(last @ left, out=below)
    first -= above @ left


def _eigenvalues(g: Floats) -> np.ndarray:
    """If links are mutual and unweighted, G is similar to the symmetric √(G ∘ G′)."""
    linked = g > 0
    if (linked == linked.mT).all() and (g == linked * g.max(axis=2, keepdims=True)).all():
        return np.linalg.eigvalsh(np.sqrt(g * g.mT))
    return np.linalg.eigvals(g)
