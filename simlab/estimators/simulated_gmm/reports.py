"""The reports on a sample's links: what was observed of each ordered pair within a network."""

from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Ints
from simlab.core.errors import NotApplicable
from simlab.core.network import pairs_of
from simlab.core.network.dyads import Dyads, dyads_of
from simlab.core.sample import Sample

# The state of a pair (i, j) in which i was asked about j, and reported no link.
UNLINKED = 0
# The state of a pair in which i reported a link to j.
LINKED = 1
# The state of a pair in which i was never asked about j.
UNASKED = 2
# The state of a node's pair with itself, which has no link.
ITSELF = 3
STATE_COUNT = 4

# The method holds several numbers for every pair, so memory limits how many there can be.
_MOST_PAIRS = 10_000_000


class Reports(NamedTuple):
    """The reports on all of a sample's pairs."""

    dyads: Dyads  # the numbering of the pairs
    links: Ints  # the pairs that were reported as linked, in ascending order
    states: Ints  # the state of every pair
    undirected: bool  # whether (i, j) always has the state of (j, i)


def reports_of(sample: Sample) -> Reports:
    """Return a sample's reports. Raise `NotApplicable` for too many pairs, or weighted links."""
    dyads = dyads_of(sample.network.sizes)
    if dyads.total > _MOST_PAIRS:
        raise NotApplicable(
            f"It holds a probability for each pair, and takes up to {_MOST_PAIRS:,} pairs, not "
            f"{dyads.total:,}. Use fewer or smaller networks."
        )
    links, weights = pairs_of(sample.network)
    if weights is not None:
        raise NotApplicable("Its link model has no weights. Count all links alike.")
    unasked = dyads.of(sample.unasked)
    nodes = np.arange(dyads.n)

    states = np.full(dyads.total, UNLINKED)
    states[unasked] = UNASKED
    states[links] = LINKED
    states[dyads.encode(nodes, nodes)] = ITSELF
    undirected = all(
        (states[dyads.mirrored(pairs)] == states[pairs]).all() for pairs in (links, unasked)
    )
    return Reports(dyads, links, states, undirected)
