"""Array types and small array helpers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Return a view of an array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def reciprocal(values: NDArray[Any]) -> Floats:
    """Return 1 / values, and zero where a value is zero."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values != 0)


def diagonals(matrices: Floats) -> Floats:
    """Return the diagonals, (..., k), of square matrices, (..., k, k)."""
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def binary_scale(v: Floats) -> Floats:
    """Return a power of two near the largest size in each vector: from (..., n) to (..., 1).

    Dividing by it changes no digit, and keeps sums of squares from overflowing or vanishing.
    """
    _, exponents = np.frexp(np.abs(v).max(axis=-1, keepdims=True))
    return np.ldexp(0.5, exponents)
