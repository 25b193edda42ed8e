"""Sets of links as sorted integers, so that large graphs need no n-by-n array.

A link runs from its source, the node that names, to its target, the node that is named.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Ints
from simlab.core.network import DENSE_SIZE

# A `Rule` is asked about roughly this many pairs at a time, to bound the memory that it takes.
_PAIRS_AT_ONCE = 200_000

# A function `names(graphs, rows)` that decides every pair: it says whom the nodes in the slice
# `rows` name in each graph of the slice `graphs`, as an array (graphs, rows, size).
Rule = Callable[[slice, slice], Bools]


@dataclass(frozen=True)
class Pairs:
    """A numbering, from 0, of the possible links among `size` nodes.

    Directed links are counted row by row through the adjacency matrix, skipping its diagonal.
    Undirected ones are counted row by row through its lower triangle.
    """

    size: int
    directed: bool

    @property
    def total(self) -> int:
        """The number of possible links."""
        ordered_pairs = self.size * (self.size - 1)
        return ordered_pairs if self.directed else ordered_pairs // 2

    def encode(self, source: Ints, target: Ints) -> Ints:
        """Return the sorted numbers of the links with these ends, without self-links or repeats."""
        different = source != target
        source = source[different]
        target = target[different]
        if self.directed:
            place_in_row = target - (target > source)  # one less after the diagonal
            return np.unique(source * (self.size - 1) + place_in_row)
        row = np.maximum(source, target)
        column = np.minimum(source, target)
        return np.unique(row * (row - 1) // 2 + column)

    def decode(self, links: Ints) -> tuple[Ints, Ints]:
        """Return the source and the target of the links with these numbers."""
        if self.directed:
            source, place_in_row = np.divmod(links, self.size - 1)
            return source, place_in_row + (place_in_row >= source)
        # Row r of the lower triangle starts at the number r(r − 1)/2.
        row = ((1 + np.sqrt(1 + 8 * links)) // 2).astype(np.int64)
        return row, links - row * (row - 1) // 2

    def sample(self, rng: np.random.Generator, count: int, taken: Ints | None = None) -> Ints:
        """Draw `count` different links, in random order, uniformly among those not `taken`.

        `taken` must be sorted.
        """
        if taken is None:
            return rng.choice(self.total, count, replace=False)
        # Draw ranks among the links not taken, and move each past the taken ones that precede it.
        ranks = rng.choice(self.total - len(taken), count, replace=False)
        free_before_taken = taken - np.arange(len(taken))
        return ranks + np.searchsorted(free_before_taken, ranks, side="right")

    def cliques(self, sizes: Sequence[int]) -> Ints:
        """Return the sorted links of complete graphs of these sizes, on consecutive nodes."""
        # For each node, the size of its clique and that clique's first node.
        members = np.repeat(sizes, sizes)
        first_member = np.repeat(np.cumsum(sizes) - sizes, sizes)
        # Each node names every member in turn. `encode` drops its link to itself.
        source = np.repeat(np.arange(len(members)), members)
        turn = np.arange(len(source)) - np.repeat(np.cumsum(members) - members, members)
        return self.encode(source, first_member[source] + turn)

    def adjacency(self, links: Ints) -> Any:
        """Return the boolean adjacency matrix of some links: dense if small, and sparse if not."""
        source, target = self.decode(links)
        if not self.directed:
            source, target = np.concatenate([source, target]), np.concatenate([target, source])
        if self.size > DENSE_SIZE:
            ones = np.ones(len(source), dtype=bool)
            return sparse.csr_array((ones, (source, target)), shape=(self.size, self.size))
        matrix = np.zeros((self.size, self.size), dtype=bool)
        matrix[source, target] = True
        return matrix


def by_rows(names: Rule, count: int, size: int, directed: bool) -> Any:
    """Return `count` adjacency matrices from a rule that looks at every pair, a few at a time.

    Self-links are dropped. In an undirected graph, the rule's answer for i > j settles the pair.
    Small graphs come as one boolean array, (count, size, size), and large ones as a list of sparse
    matrices.
    """
    if size > DENSE_SIZE:
        return [_sparse_by_rows(names, graph, size, directed) for graph in range(count)]
    links = np.empty((count, size, size), dtype=bool)
    graphs_at_once = max(1, _PAIRS_AT_ONCE // size**2)
    for start in range(0, count, graphs_at_once):
        graphs = slice(start, start + graphs_at_once)
        links[graphs] = names(graphs, slice(None))
    if directed:
        return links & ~np.eye(size, dtype=bool)
    return mirror_lower_triangles(links)


def mirror_lower_triangles(links: Bools) -> Bools:
    """Return undirected graphs, (count, size, size), from the entries below the diagonals.

    The other entries of `links` are overwritten.
    """
    links &= np.tri(links.shape[1], k=-1, dtype=bool)
    return links | links.swapaxes(1, 2)


def _sparse_by_rows(names: Rule, graph: int, size: int, directed: bool) -> sparse.csr_array:
    """Return the adjacency matrix of one large graph, asking the rule for a few rows at a time."""
    rows_at_once = max(1, _PAIRS_AT_ONCE // size)
    pieces = []
    for start in range(0, size, rows_at_once):
        [piece] = names(slice(graph, graph + 1), slice(start, start + rows_at_once))
        pieces.append(sparse.csr_array(piece))
    links = sparse.vstack(pieces)
    lower = sparse.tril(links, -1)
    upper = sparse.triu(links, 1) if directed else lower.T
    return sparse.csr_array(lower + upper)
