"""Library methods that solve (I − bG)z = v on any graph.

The dense ones take a stack of D graphs of m nodes, and B vectors v for each, as `rows` (D, B, m).
The sparse ones take the matrix I − bG itself, as `system`.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import gmres, splu

from simlab.core.arrays import Floats, binary_scale
from simlab.core.network.dense_stack import DenseStack

# GMRES has converged once its residual is at most this times the length of v.
_GMRES_ERROR = 1e-12
# GMRES restarts after this many steps.
_GMRES_STEPS = 50
# GMRES gives up after this many rounds of `_GMRES_STEPS` steps.
_GMRES_ROUNDS = 6


def by_inverse(stack: DenseStack, b: float, rows: Floats) -> Floats:
    """Solve by multiplying by the inverses of I − bG, which are cached on the stack."""
    inverses = stack.factorised("inverse", b, lambda: np.linalg.inv(_systems(stack, b)))
    return rows @ inverses.swapaxes(1, 2)


def by_lu(stack: DenseStack, b: float, rows: Floats) -> Floats:
    """Solve by LU factors, which are not cached."""
    return np.asarray(np.linalg.solve(_systems(stack, b), rows.swapaxes(1, 2))).swapaxes(1, 2)


def by_gmres(system: sparse.csr_array, v: Floats) -> Floats | None:
    """Solve a sparse system for one vector by GMRES, or return None if that does not converge."""
    scale = binary_scale(v)  # a power of two near v's size, so that squares do not overflow
    solved, unconverged = gmres(
        system, v / scale, rtol=_GMRES_ERROR, restart=_GMRES_STEPS, maxiter=_GMRES_ROUNDS
    )
    return None if unconverged else solved * scale


def by_sparse_lu(system: sparse.csr_array, v: Floats) -> Floats:
    """Solve a sparse system for one vector by LU factors."""
    return splu(system.tocsc()).solve(v)


def _systems(stack: DenseStack, b: float) -> Floats:
    """Return I − bG for each graph, (D, m, m)."""
    systems = stack.weights * -b
    diagonal = np.arange(stack.size)
    systems[:, diagonal, diagonal] += 1
    return systems
