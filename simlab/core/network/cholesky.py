"""Solve (I − bG) z = v on undirected graphs, at half the price of an LU factorisation or less."""

from functools import cached_property
from types import ModuleType

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from simlab.core.arrays import Floats
from simlab.core.network.sparse_stack import NEGLIGIBLE

_TINY, _LARGE, _SEVERAL, _FEW_VECTORS = 60, 120, 4, 6


class SymmetricSolver:
    """With D the degrees, D − bA is positive definite if A, (graphs, m, m), is symmetric and
    |b| < 1. Its factors serve every later v."""

    def __init__(self, adjacency: NDArray, degrees: Floats, b: float) -> None:
        self._adjacency, self._b = np.ascontiguousarray(adjacency), b
        self._degrees = np.where(degrees > 0, degrees, 1)
        self._graphs, self._size = degrees.shape
        self._across = self._size <= _TINY and self._graphs > 2 * self._size

    def solve(self, v: Floats) -> Floats:
        """v is (graphs, B, m)."""
        return self._substitute(v * self._degrees[:, None])

    def solve_transposed(self, v: Floats) -> Floats:
        """These systems serve diagnostics, each at its own b, where factors would be used once."""
        iterate = self._size >= _LARGE and self._graphs >= _SEVERAL and v.shape[1] <= _FEW_VECTORS
        if iterate and self._adjacency.dtype == bool:
            system = self._adjacency, self._degrees, self._b
            solved = _kernels().conjugate_gradients(*system, np.array(v, order="C"), NEGLIGIBLE)
        else:
            solved = self._substitute(v)
        return solved * self._degrees[:, None]

    @cached_property
    def _factors(self) -> Floats:
        if self._across:
            factors = _kernels().factors_across(self._adjacency, self._degrees, self._b)
            failed = not np.isfinite(factors[-1, -1]).all()
        else:
            system = np.multiply(self._adjacency, -self._b, dtype=float, order="C")
            system.reshape(self._graphs, -1)[:, :: self._size + 1] += self._degrees
            factors = system.swapaxes(1, 2)
            failed = any(
                lapack.dpotrf(each, lower=True, overwrite_a=True, clean=False)[1]
                for each in factors
            )
        if failed:
            raise np.linalg.LinAlgError("A network has negative weights.")
        return factors

    def _substitute(self, v: Floats) -> Floats:
        if not self._across:
            pairs = zip(self._factors, v, strict=True)
            return np.array([lapack.dpotrs(f, rows.T, lower=True)[0].T for f, rows in pairs])
        z = np.array(v.transpose(1, 2, 0), order="C")
        _kernels().substitute_across(self._factors, z)
        return np.ascontiguousarray(z.transpose(2, 0, 1))


def _kernels() -> ModuleType:
    from simlab.core.network import kernels  # whose compiler is slow to import

    return kernels
