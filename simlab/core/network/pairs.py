"""Conversions between a network and the sorted numbers of its linked pairs.

Ordered pairs are numbered row by row through each network's matrix, one network after another.
"""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.dyads import dyads_of
from simlab.core.network.network import Network, Unasked, stacks_of
from simlab.core.network.sparse_stack import SparseStack
from simlab.core.network.storage import DENSE_ENTRIES, DENSE_SIZE, runs_of_equal_size

# Consecutive networks of one size share a dense array, or stack. From this many stacks, one sparse
# matrix is quicker.
_TOO_MANY_STACKS = 200


def pairs_of(network: Network) -> tuple[Ints, Floats | None]:
    """Return the sorted numbers of the linked pairs, and their weights or None if all are 1."""
    pairs, weights = [], []
    first_pair = 0
    for part, _ in stacks_of(network):
        if isinstance(part, DenseStack):
            linked = np.flatnonzero(part.adjacency)
            weights.append(np.tile(part.adjacency.ravel()[linked], part.copies))
            # Repeat the numbers for each copy of the graph, moved by the pairs that come before it.
            linked = (linked + part.adjacency.size * np.arange(part.copies)[:, None]).ravel()
        else:
            linked = dyads_of(part.sizes).of(part.adjacency)
            weights.append(part.adjacency.data)
        pairs.append(first_pair + linked)
        first_pair += int(part.sizes @ part.sizes)
    all_weights = np.concatenate(weights)
    if (all_weights == 1).all():
        return np.concatenate(pairs), None
    return np.concatenate(pairs), all_weights.astype(float)


def from_pairs(
    sizes: Ints,
    pairs: Ints,
    weights: Floats | None = None,
    subgroup: Ints | None = None,
    unasked: Unasked = None,
) -> Network:
    """Build networks of the given sizes from the sorted numbers of their linked pairs."""
    dyads = dyads_of(sizes)
    runs = runs_of_equal_size(sizes)
    if sizes.max() > DENSE_SIZE or dyads.total > DENSE_ENTRIES or len(runs) >= _TOO_MANY_STACKS:
        return Network([SparseStack(dyads.matrix(pairs, weights), sizes)], subgroup, unasked)
    entries = np.zeros(dyads.total, dtype=bool if weights is None else float)
    entries[pairs] = True if weights is None else weights
    first_pairs = np.append(0, np.cumsum(sizes**2))
    stacks = []
    for start, stop in runs:
        shape = (stop - start, sizes[start], sizes[start])
        stacks.append(DenseStack(entries[first_pairs[start] : first_pairs[stop]].reshape(shape)))
    return Network(stacks, subgroup, unasked)
