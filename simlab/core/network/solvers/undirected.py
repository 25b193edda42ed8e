"""Methods that solve (I − bG)z = v on undirected graphs, at half the price of LU or less.

Let A be a symmetric adjacency matrix and S the diagonal matrix of its row sums, so that G = S⁻¹A.
Then S − bA is positive definite for |b| < 1, and each `Method` solves (S − bA)z = v. They take B
vectors for each of a stack's D graphs of m nodes, as `rows` (D, B, m). Modules of `compiled` are
imported where they are first needed, since Numba is slow to import.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from simlab.core.arrays import Floats, binary_scale
from simlab.core.network.dense_stack import DenseStack, TransposedDense

# A method takes the stack, the diagonal of S as (D, m), b and the rows.
Method = Callable[[DenseStack, Floats, float, Floats], Floats]
_NOT_DEFINITE = "A network has negative weights."


def solve(method: Method, stack: DenseStack, b: float, rows: Floats) -> Floats:
    """Solve (I − bG)z = v, or (I − bG′)z = v on a transposed stack, by a method for S − bA.

    S − bA is both S(I − bG) and (I − bG′)S. So z is (S − bA)⁻¹Sv, or S(S − bA)⁻¹v if transposed.
    """
    sums = np.where(stack.row_sums > 0, stack.row_sums, 1)  # for those who name nobody, z = v
    if isinstance(stack, TransposedDense):
        return method(stack, sums, b, rows) * sums[:, None]
    return method(stack, sums, b, rows * sums[:, None])


def by_cholesky(stack: DenseStack, sums: Floats, b: float, rows: Floats) -> Floats:
    """Solve by LAPACK's Cholesky factors, one graph at a time. They are cached on the stack."""

    def factorise() -> Floats:
        systems = np.multiply(stack.adjacency, -b, dtype=float, order="C")
        systems.reshape(len(systems), -1)[:, :: stack.size + 1] += sums  # on the diagonals
        factors = systems.swapaxes(1, 2)  # in Fortran's order, so that LAPACK works in place
        for factor in factors:
            _, failed = lapack.dpotrf(factor, lower=True, overwrite_a=True, clean=False)
            if failed:
                raise np.linalg.LinAlgError(_NOT_DEFINITE)
        return factors

    graphs = zip(stack.factorised("Cholesky", b, factorise), rows, strict=True)
    return np.array([lapack.dpotrs(factor, v.T, lower=True)[0].T for factor, v in graphs])


def by_cholesky_across_graphs(stack: DenseStack, sums: Floats, b: float, rows: Floats) -> Floats:
    """Solve by compiled Cholesky factors, many graphs at a time. They are cached on the stack."""
    from simlab.core.network.compiled import small_graphs

    def factorise() -> tuple[Floats, Floats]:
        factors, inverse_pivots = small_graphs.factorised(stack.adjacency, sums, b)
        if not ((inverse_pivots > 0) & (inverse_pivots < np.inf)).all():
            raise np.linalg.LinAlgError(_NOT_DEFINITE)
        return factors, inverse_pivots

    factors, inverse_pivots = stack.factorised("Cholesky across graphs", b, factorise)
    by_vector = np.require(rows.swapaxes(0, 1), float, ["C", "W"])
    return small_graphs.substituted(factors, inverse_pivots, by_vector).swapaxes(0, 1)


def by_conjugate_gradients(
    stack: DenseStack, sums: Floats, b: float, rows: Floats, negligible: float
) -> Floats:
    """Solve on unweighted graphs by conjugate gradients, to a relative residual of `negligible`."""
    from simlab.core.network.compiled.link_lists import conjugate_gradients

    scale = binary_scale(rows)  # a power of two near each vector's size, against overflow
    scaled = np.divide(rows, scale, order="C")
    solved = conjugate_gradients(stack.peer_lists, sums, b, scaled, negligible)
    solved *= scale
    return solved
