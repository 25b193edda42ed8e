"""Solve (I − bG) z = v on undirected graphs, at half the price of an LU factorisation."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from simlab.core.arrays import Floats

_LARGEST_SWEPT = 60


class SymmetricSolver:
    """With D the degrees, D − bA is positive definite if A, (graphs, m, m), is symmetric and
    |b| < 1. Its factors serve every later v."""

    def __init__(self, adjacency: NDArray, degrees: Floats, b: float) -> None:
        size = adjacency.shape[-1]
        self._degrees = np.where(degrees > 0, degrees, 1)
        system = np.multiply(adjacency, -b, dtype=float, order="C")
        system.reshape(len(system), -1)[:, :: size + 1] += self._degrees
        self._swept = size <= _LARGEST_SWEPT and len(system) > 2 * size
        if self._swept:
            self._factors = np.linalg.cholesky(system)
        else:
            self._factors = system.swapaxes(1, 2)
            for each in self._factors:
                if lapack.dpotrf(each, lower=True, overwrite_a=True, clean=False)[1]:
                    raise np.linalg.LinAlgError("A network has negative weights.")

    def solve(self, v: Floats) -> Floats:
        """v is (graphs, B, m)."""
        return self._substitute(v * self._degrees[:, None])

    def solve_transposed(self, v: Floats) -> Floats:
        return self._substitute(np.array(v)) * self._degrees[:, None]

    def _substitute(self, z: Floats) -> Floats:
        if not self._swept:
            pairs = zip(self._factors, z, strict=True)
            return np.array([lapack.dpotrs(f, rows.T, lower=True)[0].T for f, rows in pairs])
        # Many tiny graphs: one row of the substitution at a time, in all of them.
        factors = self._factors[:, None]
        pivots = 1 / np.diagonal(factors, axis1=2, axis2=3)
        for i in range(z.shape[-1]):
            z[..., i] -= np.einsum("gbj,gbj->gb", factors[..., i, :i], z[..., :i])
            z[..., i] *= pivots[..., i]
        for i in reversed(range(z.shape[-1])):
            z[..., i] -= np.einsum("gbj,gbj->gb", factors[..., i + 1 :, i], z[..., i + 1 :])
            z[..., i] *= pivots[..., i]
        return z
