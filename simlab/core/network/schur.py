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

    @classmethod
    def of(cls, matrix: Floats) -> "ShiftedSolver":
        return cls(*schur(matrix))

    def transposed(self) -> "ShiftedSolver":
        """For G′. In the reverse order of rows and columns, T′ is upper triangular again."""
        return ShiftedSolver(self._triangle.T[::-1, ::-1], self._basis[:, ::-1].copy())

    def solve(self, b: Floats, v: Floats) -> Floats:
        """Row r of the result solves (I − b[r] G) z = v[r]. Shapes: b (B), v (B, n)."""
        from simlab.core.network.compiled import triangles  # whose compiler is slow to import

        z = v @ self._basis
        triangles.substitute(self._triangle, np.array(b), z)
        return z @ self._basis.T
