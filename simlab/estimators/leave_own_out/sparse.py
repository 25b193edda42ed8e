"""Leave-own-out means on a large sparse graph, with no n-by-n array.

Deleting a node changes H^s x only for the nodes within s links of it. So each column is held as
G^s x plus a sparse correction, and columns are taken a batch at a time. The work for a node is
about its number of walks of steps − 1 links.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.errors import NotApplicable
from simlab.core.network import SparseStack

_ENTRIES_AT_ONCE = 2_000_000
_MOST_ENTRIES = 2e9


def means(stack: SparseStack, labels: Ints | None, x: Floats, steps: int) -> Floats:
    """Q_s x for B vectors: (B, n) to (B, steps, n)."""
    n = x.shape[1]
    network = np.repeat(np.arange(len(stack.sizes)), stack.sizes)
    # A unit is what is deleted at once: a node, or a subgroup of one network.
    unit = np.arange(n) if labels is None else labels
    members = sparse.csr_array((np.ones(n), (unit, np.arange(n))))
    home = network[members.indices[members.indptr[:-1]]]

    lagged = [x]
    for _ in range(steps):
        lagged.append(stack.lag(lagged[-1]))
    powers = np.stack(lagged, axis=1)
    totals = np.add.reduceat(powers[:, 1:], np.cumsum(stack.sizes) - stack.sizes, axis=-1)[
        ..., home
    ]
    corrections = _Corrections(stack)
    for units in _batches(stack, members, stack.sizes[home], steps):
        totals[..., units] += corrections.summed(members[units], powers)
    return (totals * reciprocal(stack.sizes[home] - members.sum(axis=1)))[..., unit]


class _Corrections:
    """Sparse matrices here have a row for each deleted unit, and a column for each node."""

    def __init__(self, stack: SparseStack) -> None:
        self._forward = sparse.csr_array(stack.weights)
        self._backward = sparse.csr_array(stack.weights.T)
        self._named_by = (self._backward != 0).astype(float)
        self._degree = stack.out_degree()
        self._popularity = self._forward.sum(axis=0)

    def summed(self, deleted: sparse.csr_array, powers: Floats) -> Floats:
        """Σ_k (H^s x − G^s x)_k, (B, steps, units), from G^s x, (B, steps + 1, n)."""
        rescale = self._rescaling(deleted)
        onward = rescale @ self._forward
        found = np.empty((len(powers), powers.shape[1] - 1, deleted.shape[0]))
        for b, (x, *lags) in enumerate(powers):
            correction = -deleted.multiply(x).tocsr()
            for s, lag in enumerate(lags):
                # The sum of the next correction, which the last step need not form.
                found[b, s] = rescale @ lag + correction @ self._popularity
                found[b, s] += onward.multiply(correction).sum(axis=1)
                if s + 1 < len(lags):
                    spread = correction @ self._backward
                    correction = spread + (rescale.multiply(lag) + rescale.multiply(spread))
        return found

    def _rescaling(self, deleted: sparse.csr_array) -> sparse.csr_array:
        """H v = (1 + this) × G v, for a v that is zero on the deleted nodes."""
        lost, links = deleted @ self._backward, deleted @ self._named_by
        lost.sort_indices()
        links.sort_indices()
        some_left = links.data < self._degree[links.indices]
        lost.data = reciprocal(some_left * (1 - lost.data)) - 1
        return lost - lost.multiply(deleted) - deleted


def _batches(stack: SparseStack, members: sparse.csr_array, sizes: Ints, steps: int) -> list[slice]:
    """Runs of units whose corrections fit in memory together, by counting their walks."""
    named_by = (stack.adjacency.T != 0).astype(float)
    walks = np.ones(named_by.shape[0])
    for _ in range(steps - 1):
        walks = np.minimum(1 + named_by @ walks, len(walks))
    entries = np.minimum(members @ (walks + named_by @ stack.out_degree()), 2 * sizes)
    if entries.sum() > _MOST_ENTRIES:
        raise NotApplicable(
            f"leave_own_out would follow {entries.sum():.1g} walks in these networks, and the "
            f"limit is {_MOST_ENTRIES:.1g}. Use fewer steps."
        )
    cuts = np.flatnonzero(np.diff(np.cumsum(entries) // _ENTRIES_AT_ONCE)) + 1
    return [slice(start, stop) for start, stop in pairwise([0, *cuts, len(entries)])]
