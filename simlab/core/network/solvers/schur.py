"""A method that solves (I − bG)z = v for many different b at the price of one factorisation.

The real Schur form G = U T U′ makes every such system block triangular. An eigendecomposition
would not do, since the G of a directed graph can be defective.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

from simlab.core.arrays import Floats
from simlab.core.network.dense_stack import DenseStack, TransposedDense


class SchurForm(NamedTuple):
    """The factors of G = U T U′ for one graph of m nodes, each (m, m)."""

    triangle: Floats  # T, which is upper triangular but for 2-by-2 blocks on its diagonal
    basis: Floats  # U, which is orthogonal

    @classmethod
    def of(cls, matrix: Floats) -> "SchurForm":
        triangle, basis = schur(matrix)
        return cls(np.ascontiguousarray(triangle), basis)

    def transposed(self) -> "SchurForm":
        """Return the form of G′. With its rows and columns reversed, T′ is upper triangular."""
        triangle = np.ascontiguousarray(self.triangle.T[::-1, ::-1])
        return SchurForm(triangle, self.basis[:, ::-1].copy())

    def solve(self, b: Floats, v: Floats) -> Floats:
        """Return z = U (I − bT)⁻¹U′v for B vectors v, (B, m), each with its own b, (B)."""
        from simlab.core.network.compiled import triangles  # Numba is slow to import

        z = v @ self.basis
        triangles.substitute(self.triangle, np.array(b), z)
        return z @ self.basis.T


def solve(stack: DenseStack, b: Floats, rows: Floats) -> Floats:
    """Solve for B vectors on each of D graphs, (D, B, m), with a b for each vector, (B)."""
    graphs = zip(_forms_of(stack), rows, strict=True)
    return np.stack([form.solve(b, v) for form, v in graphs])


def _forms_of(stack: DenseStack) -> list[SchurForm]:
    """Return the Schur form of each graph. They are computed once, and cached on the stack."""
    if not stack.schur_forms:
        if isinstance(stack, TransposedDense):
            stack.schur_forms = [form.transposed() for form in _forms_of(stack.original)]
        else:
            stack.schur_forms = [SchurForm.of(matrix) for matrix in stack.weights]
    return stack.schur_forms
