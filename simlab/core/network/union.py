"""The graphs of a block's R replications, joined into one sparse matrix if they have few links.

One sparse product then does the work of R dense ones. Each replication has n nodes, and its graphs
come in stacks: groups of graphs that are held in one array.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Floats
from simlab.core.network.dense_stack import THIN, DenseStack
from simlab.core.network.storage import Stack

# Graphs are joined only if they have at least this many nodes.
_SMALLEST = 80
# Graphs are joined only if at most this share of their pairs is linked.
_DENSEST = 2 * THIN


class Union:
    """The unweighted graphs of R replications, given as (R, D, m, m): D graphs of m nodes in each.

    `weights` is the block-diagonal matrix of all their G, (R n, R n).
    """

    def __init__(self, links: Bools) -> None:
        self.size = links.shape[-1]
        self.sizes = np.full(links.shape[1], self.size)
        nodes = links.size // self.size
        # A link's row, counted through all the graphs, and its column within its own graph.
        source, target = np.divmod(np.flatnonzero(links), self.size)
        degrees = np.bincount(source, minlength=nodes)
        columns = target + source - source % self.size  # moved by its graph's first node
        row_starts = np.append(0, degrees.cumsum())
        self.weights = sparse.csr_array((1 / degrees[source], columns, row_starts), (nodes, nodes))

    def lag(self, v: np.ndarray) -> Floats:
        """Return G v, for v with replications first and nodes last, (R, ..., n)."""
        # Put replications next to nodes, (..., R, n), so that each vector has length R n.
        rows = np.moveaxis(np.asarray(v, dtype=float), 0, -2)
        lagged = [self.weights @ row for row in rows.reshape(-1, self.weights.shape[0])]
        return np.ascontiguousarray(np.moveaxis(np.reshape(lagged, rows.shape), -2, 0))


def union_of(stacks_by_replication: Sequence[Sequence[Stack]]) -> Union | None:
    """Join the replications' graphs, or return None unless each has one stack that `_suits`."""
    if not all(len(stacks) == 1 and _suits(stacks[0]) for stacks in stacks_by_replication):
        return None
    return Union(np.stack([stacks[0].adjacency for stacks in stacks_by_replication]))


def _suits(stack: Stack) -> bool:
    """Say whether a stack is dense, unweighted, without copies, large enough and mostly empty."""
    if not isinstance(stack, DenseStack) or not stack.unweighted:
        return False
    if stack.copies > 1 or stack.size < _SMALLEST:
        return False
    return stack.link_count <= _DENSEST * stack.adjacency.size
