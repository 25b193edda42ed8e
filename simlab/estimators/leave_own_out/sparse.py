"""Leave-own-out means on a large sparse graph, with no n-by-n array.

A unit is what is deleted at once: a node, or a subgroup of one network. H is G without a unit,
row-normalised again. H^s x differs from G^s x only for the nodes within s links of that unit. So it
is held as G^s x plus a sparse correction, and units are taken a batch at a time. The work for a
node is about its number of walks of steps − 1 links.

A node's Q_s x is the mean of H^s x over the nodes of its network that remain when its unit is
deleted. There are n nodes, B is a number of vectors over them, and ∘ multiplies entry by entry.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.errors import NotApplicable
from simlab.core.network import SparseStack

# The corrections of one batch of units have about this many entries.
_ENTRIES_AT_ONCE = 2_000_000
# Networks whose corrections have more entries than this in all are refused.
_MOST_ENTRIES = 2e9


def means(stack: SparseStack, labels: Ints | None, x: Floats, steps: int) -> Floats:
    """Return Q_s x, from (B, n) to (B, steps, n).

    `labels` gives each node's subgroup if whole subgroups are left out, and is otherwise None.
    """
    n = x.shape[1]
    unit_of_node = np.arange(n) if labels is None else labels
    members = sparse.csr_array((np.ones(n), (unit_of_node, np.arange(n))))  # (units, n)
    network_of_node = np.repeat(np.arange(len(stack.sizes)), stack.sizes)
    # A unit's network is that of its first member.
    network_of_unit = network_of_node[members.indices[members.indptr[:-1]]]
    network_sizes = stack.sizes[network_of_unit]

    lags = [x]
    for _ in range(steps):
        lags.append(stack.lag(lags[-1]))
    powers = np.stack(lags, axis=1)
    starts = np.cumsum(stack.sizes) - stack.sizes
    # Sum G^s x over each unit's network, and add the corrections to get the sums of H^s x.
    totals = np.add.reduceat(powers[:, 1:], starts, axis=-1)[..., network_of_unit]
    corrections = _Corrections(stack)
    for units in _batches(stack, members, network_sizes, steps):
        totals[..., units] += corrections.summed(members[units], powers)
    remaining_nodes = network_sizes - members.sum(axis=1)
    return (totals * reciprocal(remaining_nodes))[..., unit_of_node]


class _Corrections:
    """The differences H^s x − G^s x that deleting units makes.

    Its methods' sparse matrices have a row for each deleted unit, and a column for each node.
    `deleted` marks the units' members.
    """

    def __init__(self, stack: SparseStack) -> None:
        self._g = sparse.csr_array(stack.weights)
        self._g_transposed = sparse.csr_array(stack.weights.T)
        self._named_by = (self._g_transposed != 0).astype(float)
        self._degree = stack.out_degree()
        self._column_sums = self._g.sum(axis=0)

    def summed(self, deleted: sparse.csr_array, powers: Floats) -> Floats:
        """Sum the differences over all nodes, (B, steps, units), given G^s x, (B, steps + 1, n)."""
        rescale = self._rescaling(deleted)
        rescaled_links = rescale @ self._g
        sums = np.empty((len(powers), powers.shape[1] - 1, deleted.shape[0]))
        # The correction c starts as −x on the deleted nodes. With S from `_rescaling`, the next one
        # is S ∘ G^s x + (1 + S) ∘ Gc, where G^s x is `lag`.
        for b, (x, *lags) in enumerate(powers):
            correction = -deleted.multiply(x).tocsr()
            for s, lag in enumerate(lags):
                # Sum the next correction without forming it, which the last step then never has to.
                sums[b, s] = rescale @ lag + correction @ self._column_sums
                sums[b, s] += rescaled_links.multiply(correction).sum(axis=1)
                if s + 1 < len(lags):
                    spread = correction @ self._g_transposed
                    correction = spread + (rescale.multiply(lag) + rescale.multiply(spread))
        return sums

    def _rescaling(self, deleted: sparse.csr_array) -> sparse.csr_array:
        """Return the matrix S with H v = (1 + S) ∘ G v, for any v that is zero on deleted nodes.

        S is 1/(1 − w) − 1 for a node that loses the share w of its links' weight. It is −1 for a
        node that is deleted, or that loses all its links.
        """
        weight_lost = deleted @ self._g_transposed
        links_lost = deleted @ self._named_by
        weight_lost.sort_indices()
        links_lost.sort_indices()
        has_links_left = links_lost.data < self._degree[links_lost.indices]
        rescale = weight_lost  # reused, since S has its entries in the same places
        rescale.data = reciprocal(has_links_left * (1 - weight_lost.data)) - 1
        return rescale - rescale.multiply(deleted) - deleted


def _batches(stack: SparseStack, members: sparse.csr_array, sizes: Ints, steps: int) -> list[slice]:
    """Split the units into runs whose corrections fit in memory together, by counting their walks.

    `sizes` holds the size of each unit's network.
    """
    named_by = (stack.adjacency.T != 0).astype(float)
    walks = np.ones(named_by.shape[0])
    # Count the walks of up to steps − 1 links that end at each node: a correction spreads that far.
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
