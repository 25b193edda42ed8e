"""Sets of links as sorted integers, so that large graphs need no n-by-n array."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Ints
from simlab.core.network import DENSE_SIZE

_PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Pairs:
    """A numbering, from 0, of the possible links among `size` nodes."""

    size: int
    directed: bool

    @property
    def total(self) -> int:
        return self.size * (self.size - 1) // (1 if self.directed else 2)

    def encode(self, source: Ints, target: Ints) -> Ints:
        """The sorted numbers of some links, without self-links or repeats."""
        source, target = source[source != target], target[source != target]
        if self.directed:
            return np.unique(source * (self.size - 1) + target - (target > source))
        high, low = np.maximum(source, target), np.minimum(source, target)
        return np.unique(high * (high - 1) // 2 + low)

    def decode(self, links: Ints) -> tuple[Ints, Ints]:
        if self.directed:
            source, rest = np.divmod(links, self.size - 1)
            return source, rest + (rest >= source)
        high = ((1 + np.sqrt(1 + 8 * links)) // 2).astype(np.int64)
        return high, links - high * (high - 1) // 2

    def sample(self, rng: np.random.Generator, count: int, taken: Ints | None = None) -> Ints:
        """`count` different links in random order, uniformly among those not `taken` (sorted)."""
        if taken is None:
            return rng.choice(self.total, count, replace=False)
        ranks = rng.choice(self.total - len(taken), count, replace=False)
        return ranks + np.searchsorted(taken - np.arange(len(taken)), ranks, side="right")

    def cliques(self, sizes: Sequence[int]) -> Ints:
        """The links of disjoint complete graphs on consecutive nodes."""
        each = np.repeat(sizes, sizes)
        first = np.repeat(np.cumsum(sizes) - sizes, sizes)
        source = np.repeat(np.arange(len(each)), each)
        place = np.arange(len(source)) - np.repeat(np.cumsum(each) - each, each)
        return self.encode(source, first[source] + place)

    def adjacency(self, links: Ints) -> Any:
        """A boolean adjacency matrix: dense if it is small, and sparse if not."""
        source, target = self.decode(links)
        if not self.directed:
            source, target = np.concatenate([source, target]), np.concatenate([target, source])
        if self.size > DENSE_SIZE:
            ones = np.ones(len(source), dtype=bool)
            return sparse.csr_array((ones, (source, target)), shape=(self.size, self.size))
        matrix = np.zeros((self.size, self.size), dtype=bool)
        matrix[source, target] = True
        return matrix


def by_rows(named: Callable[[slice, slice], Bools], count: int, size: int, directed: bool) -> Any:
    """Adjacency matrices from a rule that looks at every pair, a few at a time.

    `named(graphs, rows)` says whom some nodes would name, (graphs, rows, size).
    """
    if size > DENSE_SIZE:
        return [_large(named, slice(g, g + 1), size, directed) for g in range(count)]
    links = np.empty((count, size, size), dtype=bool)
    step = max(1, _PAIRS_AT_ONCE // size**2)
    for start in range(0, count, step):
        links[start : start + step] = named(slice(start, start + step), slice(None))
    if directed:
        return links & ~np.eye(size, dtype=bool)
    links &= np.tri(size, k=-1, dtype=bool)
    return links | links.swapaxes(1, 2)


def _large(
    named: Callable[[slice, slice], Bools], graph: slice, size: int, directed: bool
) -> sparse.csr_array:
    step = max(1, _PAIRS_AT_ONCE // size)
    pieces = (named(graph, slice(i, i + step))[0] for i in range(0, size, step))
    links = sparse.vstack([sparse.csr_array(piece) for piece in pieces])
    lower = sparse.tril(links, -1)
    return sparse.csr_array(lower + (sparse.triu(links, 1) if directed else lower.T))
