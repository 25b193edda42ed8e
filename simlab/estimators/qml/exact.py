"""Exact traces from dense matrices, for many values of b on the same graphs.

b is a value of `peer`, M(b) = G(I − bG)⁻¹, J removes any fixed effects, and A = J M J. Methods take
B values of b at once. The sample has n nodes, and graphs of one size are held together: D graphs of
m nodes.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import lapack

from simlab.core.arrays import Floats
from simlab.core.network import Network
from simlab.core.network.graphs import Graphs, dense_graphs
from simlab.estimators.qml.traces import TRACE_ROWS, Traces
from simlab.estimators.qml.within import Within

# The number of dense matrices that this method holds at once for each graph.
MATRICES = 5
# From this many nodes, an inverse gives M in half the time of solving for G.
_INVERTED_FROM = 60
# Below this |b|, the formula M = ((I − bG)⁻¹ − I)/b would lose digits.
_NEAR_ZERO = 0.01
# LAPACK's inverse gets this many numbers of workspace a node, so that it can work in blocks.
_WORKSPACE = 64
# The traces are analytic in artanh(b), and are interpolated on panels (intervals) of this width.
_PANEL_WIDTH = 0.5
# On one panel, a polynomial of this degree gives the traces to about 1e-10.
_PANEL_DEGREE = 11


class Exact(Traces):
    """Traces from the eigenvalues of G, and from M itself at a few values of b."""

    def __init__(self, network: Network, within: Within) -> None:
        super().__init__(network, within)
        self.graphs = dense_graphs(network, "qml", MATRICES)
        self._panels: dict[int, np.ndarray] = {}

    def jacobian(self, b: Floats) -> Floats:
        """Return tr(J M(b)), (B): Σ λ/(1 − bλ) over G's eigenvalues, less what J removes."""
        eigenvalues, copies = self._spectrum
        total = (eigenvalues / (1 - b[:, None] * eigenvalues)).real @ copies
        if not self.within.removes_means:
            return total
        if self.network.out_degree.all():
            return total - len(self.network.sizes) / (1 - b)
        unit = self.within.units[0]  # any other is that of the isolates, whose rows of M are zero
        return total - self.times(b, np.tile(unit, (len(b), 1))) @ unit

    def information(self, b: Floats) -> Floats:
        """Return tr A, tr A², tr A′A, tr(J M²) and diag(J M), as one array (4 + n, B).

        One value of b is computed directly, and several by Chebyshev interpolation.
        """
        if len(b) == 1:
            return self.information_from(self.matrices(b.item()))[:, None]
        place = np.arctanh(b) / _PANEL_WIDTH
        terms = np.empty((TRACE_ROWS + self.network.n, len(b)))
        for panel in np.unique(np.floor(place)).astype(int).tolist():
            inside = np.floor(place) == panel
            powers = chebyshev.chebvander(2 * (place[inside] - panel) - 1, _PANEL_DEGREE)
            terms[:, inside] = (powers @ self._panel_coefficients(panel)).T
        return terms

    def overlap(self, b: Floats, r: Floats) -> Floats:
        """Return tr A(b)′A(r) for each pair of values, (B), from the dense matrices."""
        totals = np.zeros(len(b))
        for k in range(len(b)):
            matrices = zip(self.graphs, self.matrices(b[k]), self.matrices(r[k]), strict=True)
            for graphs, at_b, at_r in matrices:
                _, a_at_b = self._without_means(graphs, at_b)
                totals[k] += graphs.copies * np.vdot(a_at_b, at_r)
        return totals

    def matrices(self, b: float) -> list[Floats]:
        """Return M(b), (D, m, m), for each entry of `graphs`."""
        return [_multiplier(graphs.g, b) for graphs in self.graphs]

    def information_from(self, matrices: list[Floats]) -> Floats:
        """Return the terms of `information`, (4 + n), at the b for which `matrices` holds M."""
        traces = np.zeros(TRACE_ROWS)
        diagonals = []
        for graphs, m in zip(self.graphs, matrices, strict=True):
            jm, a = self._without_means(graphs, m)
            square = np.einsum("dij,dji->", a, a)
            derivative = np.einsum("dij,dji->", jm, m) if self.within.removes_means else square
            sums = [np.einsum("dii->", a), square, np.vdot(a, a), derivative]
            traces += graphs.copies * np.array(sums)
            diagonals.append(np.tile(np.diagonal(jm, axis1=1, axis2=2).ravel(), graphs.copies))
        return np.concatenate([traces, *diagonals])

    def units(self, graphs: Graphs) -> Floats:
        """Return the unit vectors that J projects out of each of these graphs, (D, 0 to 2, m)."""
        units = self.within.units[:, graphs.nodes.start :][:, : len(graphs.g) * graphs.size]
        return units.reshape(len(units), len(graphs.g), graphs.size).swapaxes(0, 1)

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, Floats]:
        """The eigenvalues of all the graphs, and how many networks have each.

        A defective G has inexact ones, but their symmetric functions are accurate.
        """
        values = [_eigenvalues(graphs.g).ravel() for graphs in self.graphs]
        copies = [float(graphs.copies) for graphs in self.graphs]
        return np.concatenate(values), np.repeat(copies, list(map(len, values)))

    def _without_means(self, graphs: Graphs, m: Floats) -> tuple[Floats, Floats]:
        """Return J M and J M J for these graphs, each (D, m, m)."""
        if not self.within.removes_means:
            return m, m
        units = self.units(graphs)
        jm = m - units.mT @ (units @ m)
        return jm, jm - (jm @ units.mT) @ units

    def _panel_coefficients(self, panel: int) -> Floats:
        """Return the Chebyshev coefficients of every term of `information` on one panel."""
        if panel not in self._panels:
            points = chebyshev.chebpts1(_PANEL_DEGREE + 1)
            places = np.tanh((panel + (points + 1) / 2) * _PANEL_WIDTH)
            values = [self.information_from(self.matrices(b)) for b in places]
            self._panels[panel] = chebyshev.chebfit(points, values, _PANEL_DEGREE)
        return self._panels[panel]


def _multiplier(g: Floats, b: float) -> Floats:
    """Return M(b) = G(I − bG)⁻¹ for graphs of shape (D, m, m)."""
    size = g.shape[1]
    if size < _INVERTED_FROM:
        return np.asarray(np.linalg.solve(np.eye(size) - b * g, g), dtype=float)
    matrices = np.multiply(g, -b, order="C")
    # This is a view, so that changing it changes the matrices' diagonals.
    diagonals = matrices.reshape(len(g), -1)[:, :: size + 1]
    diagonals += 1
    for matrix in matrices:  # each is inverted in place; its transpose is in Fortran's order
        factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
        inverse, _ = lapack.dgetri(factors, pivots, lwork=_WORKSPACE * size, overwrite_lu=True)
        matrix[...] = inverse.T
    if abs(b) < _NEAR_ZERO:
        return g @ matrices
    diagonals -= 1
    matrices /= b
    return matrices


def _eigenvalues(g: Floats) -> np.ndarray:
    """Return the eigenvalues, (D, m), of graphs of shape (D, m, m).

    If links are mutual and unweighted, G is similar to the symmetric √(G ∘ G′), which is quicker.
    """
    linked = g > 0
    if (linked == linked.mT).all() and (g == linked * g.max(axis=2, keepdims=True)).all():
        return np.linalg.eigvalsh(np.sqrt(g * g.mT))
    return np.linalg.eigvals(g)
