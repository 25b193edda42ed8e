"""Small graphs of one size, held as a dense stack."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from simlab.core.arrays import Floats, read_only, reciprocal
from simlab.core.network.cholesky import SymmetricSolver
from simlab.core.network.schur import ShiftedSolver

# The share of pairs that are linked, below which sparse products are the quicker.
THIN = 0.04
_MANY = 16
_FEW, _WORTH_KEEPING, _LAGS_KEPT, _KEY = 3, 100_000, 12, 256
# Lists of links pay up to this share of pairs, and repay the compiler's import from this much work.
_LISTED, _WORTH_LISTING = 0.55, 5_000_000


class DenseStack:
    """D graphs of m nodes, (D, m, m); or a single graph, (1, m, m), used `copies` times.

    Methods take B vectors over the stack's nodes, as (B, D × copies × m).
    """

    def __init__(self, adjacency: NDArray[Any], copies: int = 1) -> None:
        self.adjacency = read_only(np.ascontiguousarray(adjacency))
        self.copies = copies
        self.size = adjacency.shape[-1]
        self.sizes = np.full(len(adjacency) * copies, self.size)
        self._solved: dict[tuple[str, float], Any] = {}
        self._lags: dict[bytes, tuple[Floats, Floats]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return DenseStack, (self.adjacency, self.copies)

    @property
    def radius(self) -> float:
        """No eigenvalue of G is larger in size."""
        return 1.0

    @cached_property
    def weights(self) -> Floats:
        """The row-normalised matrices, (D, m, m)."""
        weights = self.adjacency.astype(float)
        weights *= reciprocal(self._totals)[..., None]
        return read_only(weights)

    @cached_property
    def _totals(self) -> Floats:
        """Each node's sum of weights, (D, m)."""
        if self.adjacency.dtype == bool:
            return np.einsum("dij->di", self.adjacency.view(np.uint8), dtype=np.uint16).astype(
                float
            )
        return self.adjacency.sum(axis=-1, dtype=float)

    @cached_property
    def _thin(self) -> sparse.csr_array | None:
        """G as a sparse matrix, if there is one graph and it is large and mostly empty."""
        if len(self.adjacency) > 1 or self._links > THIN * self.size**2:
            return None
        return sparse.csr_array(self.weights[0]) if self.size >= 150 else None

    @cached_property
    def _lists(self) -> Any:
        """The links of unweighted graphs, as `link_lists` takes them."""
        from simlab.core.network.compiled import link_lists  # whose compiler is slow to import

        return link_lists.lists_of(self.adjacency, self._links)

    @cached_property
    def _links(self) -> int:
        return int(np.count_nonzero(self.adjacency))

    @cached_property
    def _symmetric(self) -> bool:
        return np.array_equal(self.adjacency, self.adjacency.swapaxes(1, 2))

    def out_degree(self) -> NDArray[Any]:
        plain = self.adjacency.dtype == bool
        counts = self._totals.astype(int) if plain else np.count_nonzero(self.adjacency, axis=-1)
        return np.tile(counts.ravel(), self.copies)

    def to_sparse(self) -> sparse.csr_array:
        links, nodes = np.flatnonzero(self.adjacency), self.size * len(self.adjacency)
        source, target = np.divmod(links, self.size)
        values = np.tile(self.adjacency.ravel()[links].astype(float), self.copies)
        target = target + source - source % self.size + nodes * np.arange(self.copies)[:, None]
        ends = np.append(0, np.tile(np.bincount(source, minlength=nodes), self.copies).cumsum())
        return sparse.csr_array((values, target.ravel(), ends), shape=(nodes * self.copies,) * 2)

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
        if len(v) * self.copies >= _MANY and self._thin is not None:
            columns = np.ascontiguousarray(v.reshape(-1, self.size).T)
            return np.ascontiguousarray((self._thin @ columns).T).reshape(v.shape)
        if len(v) > _FEW or self.adjacency.size < _WORTH_KEEPING:
            return self._lag(v)
        # On redrawn graphs, estimators and cells ask for the same few products one after another.
        key = v[:, :_KEY].tobytes()
        if key not in self._lags or not np.array_equal(self._lags[key][0], v):
            if len(self._lags) >= _LAGS_KEPT:
                del self._lags[next(iter(self._lags))]
            self._lags[key] = (own := np.array(v, order="C")), self._lag(own)
        return self._lags[key][1].copy()

    def _lag(self, v: Floats) -> Floats:
        entries, vectors = self.adjacency.size, len(v) * self.copies
        stacked = len(self.adjacency) > 1 and entries >= _WORTH_KEEPING
        worth = self.adjacency.dtype == bool and (stacked or vectors * entries >= _WORTH_LISTING)
        if not worth or self._links > _LISTED * entries:
            return self.times(self.weights, v)
        from simlab.core.network.compiled import link_lists

        rows = v.reshape(vectors, -1, self.size)
        return link_lists.sums(self._lists, rows, *self._scales).reshape(v.shape)

    @cached_property
    def _scales(self) -> tuple[Floats, Floats]:
        """G is the adjacency matrix with its columns, and its rows, multiplied by these."""
        return np.ones(self._totals.shape), reciprocal(self._totals)

    def walks_without_each(self, x: Floats, steps: int) -> Floats:
        """The sums of Gx, G²x, ... when each node in turn is deleted from its unweighted graph:
        (steps, D, m), from x of shape (D, m)."""
        from simlab.core.network.compiled import link_lists

        return link_lists.walks_without_each(self._lists, self.adjacency, x, steps)

    def times(self, matrices: Floats, v: Floats) -> Floats:
        """Multiply each graph's part of v by its own matrix, of (D, m, m)."""
        return self._by_vector(self._by_graph(v) @ matrices.swapaxes(1, 2), len(v))

    def solve(self, b: Floats, v: Floats) -> Floats:
        """(I − bG)⁻¹ v, for a scalar b or one for each vector."""
        if b.ndim == 0:
            return self._by_vector(self._solve_alike(float(b), self._by_graph(v)), len(v))
        # A Schur form costs some fifty LU factorisations, and saves little on tiny graphs.
        changes = np.flatnonzero(b[1:] != b[:-1]) + 1
        if len(changes) < 4 or (self.size < 24 and len(self.adjacency) > 2 * len(changes) + 2):
            runs = zip(b[[0, *changes]], np.split(v, changes), strict=True)
            return np.concatenate([self.solve(value, rows) for value, rows in runs])
        each = np.repeat(b, self.copies)
        pairs = zip(self._solvers, self._by_graph(v), strict=True)
        return self._by_vector(np.stack([s.solve(each, rows) for s, rows in pairs]), len(v))

    def _solve_alike(self, b: float, rows: Floats) -> Any:
        """With many vectors, multiply by the inverse. The choice depends on the shapes alone."""
        if 4 * rows.shape[1] >= self.size and rows.shape[1] >= 10:
            inverse = self._kept("inverse", b, lambda: np.linalg.inv(self._system(b)))
            return rows @ inverse.swapaxes(1, 2)
        if abs(b) <= 0.999 and self._symmetric:
            factor = partial(SymmetricSolver, self.adjacency, self._totals, b, lambda: self._lists)
            return self._substitute(self._kept("factors", b, factor), rows)
        return np.linalg.solve(self._system(b), rows.swapaxes(1, 2)).swapaxes(1, 2)

    def _substitute(self, factors: SymmetricSolver, rows: Floats) -> Floats:
        return factors.solve(rows)

    def transposed(self) -> "DenseStack":
        return _Transposed(self)

    def _kept(self, kind: str, b: float, compute: Callable[[], Any]) -> Any:
        """For the next block, or the next cell on these graphs."""
        if (kind, b) not in self._solved:
            if len(self._solved) > 1:
                self._solved.clear()
            self._solved[kind, b] = compute()
        return self._solved[kind, b]

    def _system(self, b: float) -> Floats:
        system = self.weights * -b
        diagonal = np.arange(self.size)
        system[:, diagonal, diagonal] += 1
        return system

    @cached_property
    def _solvers(self) -> list[ShiftedSolver]:
        return [ShiftedSolver.of(matrix) for matrix in self.weights]

    def _by_graph(self, v: Floats) -> Floats:
        """(B, nodes) to (D, B × copies, m)."""
        return v.reshape(-1, len(self.adjacency), self.size).swapaxes(0, 1)

    def _by_vector(self, v: Floats, count: int) -> Floats:
        return v.swapaxes(0, 1).reshape(count, -1)


class _Transposed(DenseStack):
    """G′ in place of G, on the factorisations that the original has."""

    def __init__(self, original: DenseStack) -> None:
        super().__init__(original.adjacency, original.copies)
        self._original = original
        self._totals, self._symmetric = original._totals, original._symmetric
        self._links = original._links

    @cached_property
    def weights(self) -> Floats:
        return self._original.weights.swapaxes(1, 2)

    @cached_property
    def _lists(self) -> Any:
        if self._symmetric:
            return self._original._lists
        return DenseStack(self.adjacency.swapaxes(1, 2))._lists

    @cached_property
    def _scales(self) -> tuple[Floats, Floats]:
        return self._original._scales[::-1]

    @cached_property
    def _solvers(self) -> list[ShiftedSolver]:
        return [each.transposed() for each in self._original._solvers]

    def _substitute(self, factors: SymmetricSolver, rows: Floats) -> Floats:
        return factors.solve_transposed(rows)
