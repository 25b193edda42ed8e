"""The ordered pairs within some networks, numbered so that a set of links is a sorted array."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints


class Dyads:
    """Pairs are counted row by row through each network's matrix, its diagonal included."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes, self.n = sizes, int(sizes.sum())
        self.widths = np.repeat(sizes, sizes)
        self.starts = np.append(0, np.cumsum(self.widths))
        self.total = int(self.starts[-1])
        self._shifts = self.starts[:-1] - np.repeat(np.cumsum(sizes) - sizes, sizes)

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """Those of every pair."""
        return self.decode(np.arange(self.total))

    def encode(self, source: Ints, target: Ints) -> Ints:
        return self._shifts[source] + target

    def decode(self, pairs: Ints) -> tuple[Ints, Ints]:
        """The two ends of some sorted pairs."""
        source = np.repeat(np.arange(self.n), np.diff(np.searchsorted(pairs, self.starts)))
        return source, pairs - self._shifts[source]

    def mirrored(self, pairs: Ints) -> Ints:
        """(j, i) for each of the sorted pairs (i, j), in their order."""
        return self.encode(*self.decode(pairs)[::-1])

    def of(self, matrix: sparse.csr_array) -> Ints:
        """The entries of a matrix that has none between networks, in its own order."""
        return np.repeat(self._shifts, np.diff(matrix.indptr)) + matrix.indices

    def matrix(self, pairs: Ints, values: Floats | None = None) -> sparse.csr_array:
        """With `values`, or True, at some sorted pairs."""
        ends = np.searchsorted(pairs, self.starts)
        data = np.ones(len(pairs), dtype=bool) if values is None else values
        targets = pairs - np.repeat(self._shifts, np.diff(ends))
        return sparse.csr_array((data, targets, ends), shape=(self.n, self.n))

    def drawn(self, rng: np.random.Generator, rate: float, undirected: bool) -> Ints:
        """Each pair of two nodes with probability `rate`; if `undirected`, only with i < j.

        The gaps between them are drawn, so the cost grows with their number alone.
        """
        pieces, last = [], -1
        while last < self.total:
            expected = rate * (self.total - last)
            gaps = rng.geometric(rate, int(expected + 4 * expected**0.5) + 1)
            pieces.append(last + np.cumsum(np.minimum(gaps, self.total + 1)))
            last = int(pieces[-1][-1])
        pairs = np.concatenate(pieces)
        pairs = pairs[pairs < self.total]
        source, target = self.decode(pairs)
        return pairs[source < target if undirected else source != target]


def dyads_of(sizes: Ints) -> Dyads:
    return _dyads(sizes.astype(np.int64).tobytes())


@lru_cache(maxsize=4)
def _dyads(sizes: bytes) -> Dyads:
    return Dyads(np.frombuffer(sizes, dtype=np.int64))


def among(pairs: Ints, others: Ints) -> np.ndarray:
    """Which of some pairs are among the sorted `others`."""
    return np.append(others, -1)[np.searchsorted(others, pairs)] == pairs
