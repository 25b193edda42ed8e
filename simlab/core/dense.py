"""Small graphs of one size, held as a dense stack."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from simlab.core.arrays import Floats, read_only, reciprocal
from simlab.core.schur import ShiftedSolver


class DenseStack:
    """D graphs of m nodes, (D, m, m); or a single graph, (1, m, m), used `copies` times.

    Methods take B vectors over the stack's nodes, as (B, D × copies × m).
    """

    def __init__(self, adjacency: NDArray[Any], copies: int = 1) -> None:
        self.adjacency = read_only(adjacency)
        self.copies = copies
        self.size = adjacency.shape[-1]
        self.sizes = np.full(len(adjacency) * copies, self.size)
        self._inverses: dict[float, Any] = {}

    @cached_property
    def weights(self) -> Floats:
        """The row-normalised matrices, (D, m, m)."""
        weights = self.adjacency.astype(float)
        weights *= reciprocal(weights @ np.ones(self.size))[..., None]
        return read_only(weights)

    def out_degree(self) -> NDArray[Any]:
        return np.tile(np.count_nonzero(self.adjacency, axis=-1).ravel(), self.copies)

    def to_sparse(self) -> sparse.csr_array:
        graph, source, target = np.nonzero(self.adjacency)
        values = np.tile(self.adjacency[graph, source, target].astype(float), self.copies)
        offset = (graph + np.arange(self.copies)[:, None]) * self.size
        places = ((offset + source).ravel(), (offset + target).ravel())
        return sparse.csr_array((values, places), shape=(self.sizes.sum(),) * 2)

    def triad_counts(self) -> tuple[int, int, int]:
        """Links, paths i→j→k among three different nodes, and those paths with a link i→k."""
        links = (self.adjacency != 0).astype(np.float32)
        diagonal = np.arange(self.size)
        links[:, diagonal, diagonal] = 0
        paths = links @ links
        paths[:, diagonal, diagonal] = 0
        count, total, closed = (
            int(terms.sum(axis=-1).sum(dtype=np.float64)) for terms in (links, paths, paths * links)
        )
        return count * self.copies, total * self.copies, closed * self.copies

    def lag(self, v: Floats) -> Floats:
        return self.times(self.weights, v)

    def times(self, matrices: Floats, v: Floats) -> Floats:
        """Multiply each graph's part of v by its own matrix, of (D, m, m)."""
        return self._by_vector(self._by_graph(v) @ matrices.swapaxes(1, 2), len(v))

    def solve(self, b: Floats, v: Floats) -> Floats:
        """(I − bG)⁻¹ v, for a scalar b or one for each vector."""
        if b.ndim == 0:
            return self._by_vector(self._solve_alike(float(b), self._by_graph(v)), len(v))
        # A Schur form costs some fifty LU factorisations, and saves little on tiny graphs.
        if len(v) < 5 or (self.size < 24 and len(self.adjacency) > 2 * len(v)):
            return np.concatenate([self.solve(b[r], v[r : r + 1]) for r in range(len(v))])
        each = np.repeat(b, self.copies)
        pairs = zip(self._solvers, self._by_graph(v), strict=True)
        return self._by_vector(np.stack([s.solve(each, rows) for s, rows in pairs]), len(v))

    def _solve_alike(self, b: float, rows: Floats) -> Any:
        """With many vectors, multiply by the inverse, which the next block can use again."""
        if 4 * rows.shape[1] < self.size or rows.shape[1] < 10:
            return np.linalg.solve(self._system(b), rows.swapaxes(1, 2)).swapaxes(1, 2)
        if b not in self._inverses:
            if len(self._inverses) > 1:
                self._inverses.clear()
            self._inverses[b] = np.linalg.inv(self._system(b))
        return rows @ self._inverses[b].swapaxes(1, 2)

    def _system(self, b: float) -> Floats:
        system = self.weights * -b
        diagonal = np.arange(self.size)
        system[:, diagonal, diagonal] += 1
        return system

    @cached_property
    def _solvers(self) -> list[ShiftedSolver]:
        return [ShiftedSolver(matrix) for matrix in self.weights]

    def _by_graph(self, v: Floats) -> Floats:
        """(B, nodes) to (D, B × copies, m)."""
        return v.reshape(-1, len(self.adjacency), self.size).swapaxes(0, 1)

    def _by_vector(self, v: Floats, count: int) -> Floats:
        return v.swapaxes(0, 1).reshape(count, -1)
