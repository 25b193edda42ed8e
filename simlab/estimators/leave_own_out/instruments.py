"""The instruments Q_s x of Jochmans (2023, section 3), for all nodes at once.

(Q_s x)_i is the mean of H^s x over the nodes that remain when i (or i's subgroup) is deleted
from its network, where H is what is left of the adjacency matrix, row-normalised again.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network import DenseStack, Network, remembered, stacks_of, subgroups_of
from simlab.estimators.leave_own_out import dense, sparse


def leave_own_out_means(
    network: Network, x: Floats, steps: int, by_subgroup: bool = False
) -> Floats:
    """Q₁x, ..., Q_steps x: (..., n) to (..., steps, n)."""
    # Cells that differ only in their outcomes come one after another, with the same x.
    last: list[Floats] = remembered(network, ("leave-own-out means", steps, by_subgroup), list)
    if last and np.array_equal(last[0], x):
        return last[1]
    subgroups = subgroups_of(network, "leave_out=subgroup") if by_subgroup else None
    rows, pieces = x.reshape(-1, network.n), []
    for position, (part, nodes) in enumerate(stacks_of(network)):
        labels = None if subgroups is None else subgroups[nodes] - subgroups[nodes].min()
        if not isinstance(part, DenseStack):
            pieces.append(sparse.means(part, labels, rows[:, nodes], steps))
        elif len(rows) * part.copies == 1:
            pieces.append(dense.means_of_one(part, labels, rows[0, nodes], steps)[None])
        else:
            key = ("leave-own-out weights", position, steps, by_subgroup)
            weights = remembered(network, key, lambda: dense.weights(part, labels, steps))  # noqa: B023
            pieces.append(np.stack([part.times(q, rows[:, nodes]) for q in weights], axis=1))
    last[:] = x, np.concatenate(pieces, axis=-1).reshape(*x.shape[:-1], steps, network.n)
    return last[1]
