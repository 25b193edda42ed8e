"""Array types and small array helpers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# The `indptr`, `indices` and `data` of a CSR or CSC matrix, as compiled code takes it.
Compressed = tuple[Ints, Ints, Floats]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """A view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def reciprocal(values: NDArray[Any]) -> Floats:
    """1 / values, and zero where a value is zero."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values != 0)


def diagonals(matrices: Floats) -> Floats:
    """From (..., k, k) to (..., k)."""
    return np.diagonal(matrices, axis1=-2, axis2=-1)
