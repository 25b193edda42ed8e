"""The instruments Q_s x of Jochmans (2023, section 3), for all n nodes at once.

(Q_s x)_i is the mean of H^s x over the nodes that remain when i (or i's subgroup) is deleted
from its network, where H is what is left of the adjacency matrix, row-normalised again.
"""

from functools import partial

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network import DenseStack, Network, remembered, stacks_of, subgroups_of
from simlab.estimators.leave_own_out import dense, sparse


def leave_own_out_means(
    network: Network, x: Floats, steps: int, by_subgroup: bool = False
) -> Floats:
    """Return Q₁x, ..., Q_steps x, from (..., n) to (..., steps, n)."""
    # Consecutive cells that differ only in their outcomes have the same x. So the last x and its
    # result are cached on the network, in a dictionary that starts empty.
    last: dict[str, Floats] = remembered(network, ("leave-own-out means", steps, by_subgroup), dict)
    if not last or not np.array_equal(last["x"], x):
        means = _means(network, x.reshape(-1, network.n), steps, by_subgroup)
        last.update(x=x, means=means.reshape(*x.shape[:-1], steps, network.n))
    return last["means"]


def _means(network: Network, x: Floats, steps: int, by_subgroup: bool) -> Floats:
    """Compute Q_s x for B vectors, from (B, n) to (B, steps, n).

    It takes one stack at a time: a group of networks that are held in one dense or sparse array.
    """
    subgroups = subgroups_of(network, "leave_out=subgroup") if by_subgroup else None
    pieces = []
    for position, (stack, nodes) in enumerate(stacks_of(network)):
        labels = None if subgroups is None else subgroups[nodes] - subgroups[nodes].min()
        if not isinstance(stack, DenseStack):
            pieces.append(sparse.means(stack, labels, x[:, nodes], steps))
        elif len(x) == 1 and stack.copies == 1:
            # Each graph is used for a single vector, so its matrices Q_s are not worth caching.
            pieces.append(dense.means_of_one(stack, labels, x[0, nodes], steps)[None])
        else:
            key = ("leave-own-out weights", position, steps, by_subgroup)
            weights = remembered(network, key, partial(dense.weights, stack, labels, steps))
            pieces.append(np.stack([stack.times(q, x[:, nodes]) for q in weights], axis=1))
    return np.concatenate(pieces, axis=-1)
