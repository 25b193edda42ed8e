"""A sparse matrix times a few vectors."""

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats

# Below this many nodes the vectors stay in the processor's cache, and SciPy is as quick.
FETCH_AHEAD_FROM = 200_000
_WIDEST = 16


def sparse_product(matrix: sparse.sparray, v: Floats) -> Floats:
    """`matrix @ v`, for a square matrix and v of shape (n, B)."""
    fits = matrix.format in ("csr", "csc") and matrix.dtype == v.dtype
    if len(v) < FETCH_AHEAD_FROM or not fits or not 1 <= v.size // len(v) <= _WIDEST:
        return matrix @ v
    if matrix.shape != (len(v), len(v)):
        raise ValueError(f"A matrix of shape {matrix.shape} cannot multiply {len(v):,} values.")
    from simlab.core.network.compiled import look_ahead  # whose compiler is slow to import

    found, links = np.zeros(v.shape, v.dtype), (matrix.indptr, matrix.indices, matrix.data)
    width = (0,) * (v.size // len(v))
    look_ahead.add_product(links, matrix.format == "csc", v.ravel(), found.ravel(), width)
    return found
