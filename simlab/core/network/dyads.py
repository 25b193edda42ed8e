"""The ordered pairs within some networks, numbered so that a set of links is a sorted array."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Floats, Ints


class Dyads:
    """A numbering of the ordered pairs of nodes within networks of the given `sizes`.

    Pairs are counted row by row through each network's matrix, its diagonal included. In the pair
    (i, j), i is the source and j the target. An array of `pairs` holds such numbers.

    Attributes
    ----------
    n
        The number of nodes.
    widths
        The size of each node's network, (n).
    starts
        The number given to each node's first pair, and at the end `total`, (n + 1).
    total
        How many pairs there are.
    """

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes
        self.n = int(sizes.sum())
        self.widths = np.repeat(sizes, sizes)
        self.starts = np.append(0, np.cumsum(self.widths))
        self.total = int(self.starts[-1])
        # The pair (i, j) has the number _shifts[i] + j.
        self._shifts = self.starts[:-1] - np.repeat(np.cumsum(sizes) - sizes, sizes)

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """The source and the target of every pair, each (total)."""
        return self.decode(np.arange(self.total))

    def encode(self, source: Ints, target: Ints) -> Ints:
        """Return the numbers of the pairs with these sources and targets."""
        return self._shifts[source] + target

    def decode(self, pairs: Ints) -> tuple[Ints, Ints]:
        """Return the sources and the targets of some sorted pairs."""
        # Sorted pairs are grouped by source, so it is enough to count how many each node has.
        source = np.repeat(np.arange(self.n), np.diff(np.searchsorted(pairs, self.starts)))
        return source, pairs - self._shifts[source]

    def mirrored(self, pairs: Ints) -> Ints:
        """Return the number of (j, i) for each of the sorted pairs (i, j), in their order."""
        source, target = self.decode(pairs)
        return self.encode(target, source)

    def of(self, matrix: sparse.csr_array) -> Ints:
        """Return the numbers of the pairs at which a matrix, (n, n), stores entries, in its order.

        No entry may join two different networks.
        """
        return np.repeat(self._shifts, np.diff(matrix.indptr)) + matrix.indices

    def matrix(self, pairs: Ints, values: Floats | None = None) -> sparse.csr_array:
        """Return a matrix, (n, n), that has `values`, or else True, at some sorted pairs."""
        row_starts = np.searchsorted(pairs, self.starts)
        data = np.ones(len(pairs), dtype=bool) if values is None else values
        targets = pairs - np.repeat(self._shifts, np.diff(row_starts))
        return sparse.csr_array((data, targets, row_starts), shape=(self.n, self.n))

    def drawn(self, rng: np.random.Generator, rate: float, undirected: bool) -> Ints:
        """Draw each pair of two nodes with probability `rate`; if `undirected`, only with i < j.

        Return their sorted numbers. It draws the geometric gaps between those numbers, so the cost
        grows with the pairs that are drawn, and not with all pairs.
        """
        pieces = []
        last = -1
        while last < self.total:
            expected = rate * (self.total - last)
            # Draw four standard deviations more gaps than expected, so one round is usually enough.
            gaps = rng.geometric(rate, int(expected + 4 * expected**0.5) + 1)
            pieces.append(last + np.cumsum(np.minimum(gaps, self.total + 1)))
            last = int(pieces[-1][-1])
        pairs = np.concatenate(pieces)
        pairs = pairs[pairs < self.total]
        source, target = self.decode(pairs)
        return pairs[source < target if undirected else source != target]


def dyads_of(sizes: Ints) -> Dyads:
    """Return the numbering for networks of these sizes, reusing a recent one if it can."""
    return _cached_dyads(sizes.astype(np.int64).tobytes())


@lru_cache(maxsize=4)
def _cached_dyads(sizes: bytes) -> Dyads:
    return Dyads(np.frombuffer(sizes, dtype=np.int64))


def among(pairs: Ints, others: Ints) -> Bools:
    """Say for each of some pairs whether it is among the sorted `others`."""
    # The −1 equals no pair, and is what a pair beyond the last of `others` is compared with.
    return np.append(others, -1)[np.searchsorted(others, pairs)] == pairs
