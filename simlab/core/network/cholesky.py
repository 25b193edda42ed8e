"""Solve (I − bG) z = v on undirected graphs, at half the price of an LU factorisation or less."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from simlab.core.arrays import Floats
from simlab.core.network.sparse_stack import NEGLIGIBLE

_TINY, _SEVERAL, _FEW_VECTORS, _ROUNDING = 60, 4, 8, 1e-15


class SymmetricSolver:
    """With D the degrees, D − bA is positive definite if A, (graphs, m, m), is symmetric and
    |b| < 1. Its factors serve every later v. `lists` gives the links of unweighted graphs."""

    def __init__(
        self, adjacency: NDArray, degrees: Floats, b: float, lists: Callable[[], Any]
    ) -> None:
        self._adjacency, self._b, self._lists = adjacency, b, lists
        self._degrees = np.where(degrees > 0, degrees, 1)
        self._graphs, self._size = degrees.shape
        self._across = self._size <= _TINY and self._graphs > 2 * self._size

    def solve(self, v: Floats) -> Floats:
        """v is (graphs, B, m)."""
        return self._solve(v * self._degrees[:, None], _ROUNDING)

    def solve_transposed(self, v: Floats) -> Floats:
        return self._solve(v, NEGLIGIBLE) * self._degrees[:, None]

    def _solve(self, v: Floats, negligible: float) -> Floats:
        if self._across:
            from simlab.core.network.compiled import (
                small_graphs,
            )  # whose compiler is slow to import

            by_vector = np.require(v.swapaxes(0, 1), float, ["C", "W"])
            return small_graphs.substituted(*self._small_factors, by_vector).swapaxes(0, 1)
        few = self._size > _TINY and self._graphs >= _SEVERAL and v.shape[1] <= _FEW_VECTORS
        if few and self._adjacency.dtype == bool:
            from simlab.core.network.compiled.link_lists import conjugate_gradients

            rows = np.require(v, float, ["C", "W"])
            return conjugate_gradients(self._lists(), self._degrees, self._b, rows, negligible)
        pairs = zip(self._factors, v, strict=True)
        return np.array([lapack.dpotrs(f, rows.T, lower=True)[0].T for f, rows in pairs])

    @cached_property
    def _small_factors(self) -> tuple[Floats, Floats]:
        from simlab.core.network.compiled import small_graphs

        factors, pivots = small_graphs.factorised(self._adjacency, self._degrees, self._b)
        _require_definite(bool(((pivots > 0) & (pivots < np.inf)).all()))
        return factors, pivots

    @cached_property
    def _factors(self) -> Floats:
        system = np.multiply(self._adjacency, -self._b, dtype=float, order="C")
        system.reshape(self._graphs, -1)[:, :: self._size + 1] += self._degrees
        for each in (factors := system.swapaxes(1, 2)):
            _require_definite(not lapack.dpotrf(each, lower=True, overwrite_a=True, clean=False)[1])
        return factors


def _require_definite(definite: bool) -> None:
    if not definite:
        raise np.linalg.LinAlgError("A network has negative weights.")
