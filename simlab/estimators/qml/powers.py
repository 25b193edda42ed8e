"""The traces of powers of a large sparse G: the first few exactly, and the others by probing.

For a vector z of random signs, called a probe, z′Gᵏz has the mean tr Gᵏ (Hutchinson 1989). The
signs have a fixed seed, so a graph always gives the same estimates. The sample has n nodes, and J
is a matrix that removes any fixed effects, by projecting out some unit vectors q.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats
from simlab.core.network import Network, weights_of
from simlab.estimators.qml.within import Within

# Probes are drawn and multiplied this many at a time.
BATCH = 16


class Powers:
    """All that has been computed of the powers of one network's G.

    `within` is the likelihood's J, and `means` the J that removes each network's mean.
    """

    def __init__(self, network: Network, within: Within) -> None:
        self.network = network
        self.within = within
        self.means = Within(network, fixed_effects=True)
        self.g = weights_of(network)
        self._series_by_batch: dict[int, Floats] = {}

    @cached_property
    def paths(self) -> float:
        """The number of walks of two links, which bounds the number of entries of G²."""
        return np.diff(self.g.indptr)[self.g.indices].sum(dtype=float)

    def signs(self, batch: int) -> np.ndarray:
        """Return one batch of probes, (n, BATCH).

        They are in single precision, whose rounding is far below the probes' noise.
        """
        size = BATCH // 8 * self.network.n
        random_bytes = np.random.default_rng(batch).integers(256, size=size, dtype=np.uint8)
        return 2 * np.unpackbits(random_bytes).reshape(-1, BATCH).astype(np.float32) - 1

    def series(self, terms: int, probes: int) -> Floats:
        """Return each probe's estimate of tr(J Gᵏ) for k = 1 to `terms`, (terms, probes).

        Vectors that are constant within networks have the eigenvalue 1, and would add much noise.
        So the probes' network means are always subtracted, and that part is computed exactly.
        """
        estimates = np.hstack([self._batch_series(k, terms) for k in range(probes // BATCH)])
        if np.array_equal(self.within.units, self.means.units):
            return estimates
        left_out = self._traces_along(self.means, terms) - self._traces_along(self.within, terms)
        return estimates + left_out[:, None]

    def diagonals(self, count: int) -> tuple[Floats, Floats]:
        """Return the diagonals of Gᵏ and of J Gᵏ for k up to `count`, 2 or 4, each (count, n)."""
        plain = self._first_two if count == 2 else np.vstack([self._first_two, self._next_two])
        units = self.within.units
        removed = [(units * products).sum(axis=0) for products in self._reached(self.within, count)]
        return plain, plain - removed

    def _batch_series(self, batch: int, terms: int) -> Floats:
        """Return (z − its network means)′Gᵏz for each probe z of one batch: (terms, BATCH)."""
        if len(self._series_by_batch.get(batch, ())) < terms:
            term = self.signs(batch)
            left = np.ascontiguousarray(self.means(term.T).T, dtype=np.float32)
            series = np.empty((terms, BATCH))
            for k in range(terms):
                term = self._single_g @ term
                series[k] = np.einsum("ij,ij->j", left, term)
            self._series_by_batch[batch] = series
        return self._series_by_batch[batch][:terms]

    def _traces_along(self, within: Within, count: int) -> Floats:
        """Return the part of tr Gᵏ that `within` removes, Σ q′Gᵏq, for k = 1 to `count`."""
        return np.array([np.vdot(within.units, rows) for rows in self._reached(within, count)])

    def _reached(self, within: Within, count: int) -> Iterator[Floats]:
        """Yield G′q, G′²q, ... for the vectors q that `within` removes, each (0 to 2, n)."""
        rows = within.units
        for _ in range(count):
            rows = (self.g.T @ rows.T).T
            yield rows

    @cached_property
    def _first_two(self) -> Floats:
        """The diagonals of G and G², (2, n)."""
        return np.array([self.g.diagonal(), self.g.multiply(self.g.T).sum(axis=1)])

    @cached_property
    def _next_two(self) -> Floats:
        """The diagonals of G³ and G⁴, (2, n)."""
        square_transposed = (self.g @ self.g).T.tocsr()
        square = square_transposed.T.tocsr()  # transposing twice sorts the entries
        third = self.g.multiply(square_transposed).sum(axis=1)
        return np.array([third, square.multiply(square_transposed).sum(axis=1)])

    @cached_property
    def _single_g(self) -> sparse.csr_array:
        """G in single precision."""
        return self.g.astype(np.float32)
