"""Solve (I − bG) z = v for many different b at the price of one factorisation."""

import numpy as np
from scipy.linalg import schur

from simlab.core.arrays import Floats


class ShiftedSolver:
    """The real Schur form G = U T U′, which makes each system block triangular.

    An eigendecomposition would not do, since the G of a directed graph can be defective.
    """

    def __init__(self, triangle: Floats, basis: Floats) -> None:
        self._triangle, self._basis = np.ascontiguousarray(triangle), basis
        # T has a 2-by-2 block on its diagonal for each pair of complex eigenvalues.
        self._pairs = np.flatnonzero(np.diagonal(triangle, -1))
        self._starts = np.setdiff1d(np.arange(len(triangle)), self._pairs + 1).tolist()

    @classmethod
    def of(cls, matrix: Floats) -> "ShiftedSolver":
        return cls(*schur(matrix))

    def transposed(self) -> "ShiftedSolver":
        """For G′. In the reverse order of rows and columns, T′ is upper triangular again."""
        return ShiftedSolver(self._triangle.T[::-1, ::-1], self._basis[:, ::-1].copy())

    def solve(self, b: Floats, v: Floats) -> Floats:
        """Row r of the result solves (I − b[r] G) z = v[r]. Shapes: b (B), v (B, n)."""
        triangle, first, second = self._triangle, self._pairs, self._pairs + 1
        # The inverse of each diagonal block of I − bT, as its diagonal and off-diagonal entries.
        pivot = 1 - np.diagonal(triangle)[:, None] * b
        above, below = triangle[first, second, None] * b, triangle[second, first, None] * b
        determinant = pivot[first] * pivot[second] - above * below
        straight, cross = 1 / pivot, np.empty_like(pivot)
        straight[first], straight[second] = pivot[second] / determinant, pivot[first] / determinant
        cross[first], cross[second] = above / determinant, below / determinant

        z = self._basis.T @ v.T
        stop = len(z)
        for start in reversed(self._starts):
            rows = slice(start, stop)
            known = triangle[rows, stop:] @ z[stop:]
            known *= b
            known += z[rows]
            np.multiply(straight[rows], known, out=z[rows])
            if stop - start == 2:
                z[rows] += cross[rows] * known[::-1]
            stop = start
        return z.T @ self._basis.T
