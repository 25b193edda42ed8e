"""All pure equilibria of y = 1(index + peer Gy > 0), without listing 2^n outcomes.

`index`, (R, n), is a node's gain from choosing 1 when none of its peers does. Removing dominated
choices settles most nodes, and the others are called open. A part is a connected component of the
open nodes. Parts do not affect each other, so an equilibrium is any combination of theirs.

Shapes are given for R replications of n nodes, and for C parts of k nodes with P candidates, which
are vectors of a part's choices that may be equilibria.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network import weights_of
from simlab.core.sample import Networks
from simlab.models.patterns import patterns

# In a part of up to this many nodes, all 2^k outcomes are tried. A larger part is searched.
_LARGEST_LISTED = 10
# About how many utilities are computed at once, which bounds the memory.
_NUMBERS_AT_ONCE = 4_000_000
# Above this many nodes, a search may hold fewer candidates, so that its memory stops growing.
_LARGEST_WITH_FULL_LIMIT = 250


@dataclass(frozen=True)
class Parts:
    """The equilibria of C parts of k nodes each.

    Attributes
    ----------
    places
        Where their nodes are in the flattened (R, n) outcomes, (C, k).
    candidates
        The outcomes that may be equilibria, (P, k).
    holds
        Which candidates are equilibria of each part, (C, P). It is None if there were too many to
        enumerate.
    """

    places: Ints
    candidates: Bools
    holds: Bools | None


def undominated(networks: Networks, peer: float, index: Floats) -> tuple[Bools, Bools]:
    """Return a lower and an upper bound, each (R, n), on every equilibrium.

    Dominated choices are removed until none is left. If peer > 0, the bounds are themselves the
    least and the greatest equilibrium.
    """
    # The lower and the upper bound, (R, 2, n). They start from Gy being between 0 and 1.
    bounds = np.stack([index + min(peer, 0) > 0, index + max(peer, 0) > 0], axis=1)
    while True:
        # With a negative peer effect, a node's lowest reply is to its peers' highest choices.
        means = networks.lag(bounds if peer > 0 else bounds[:, ::-1])
        replies = index[:, None] + peer * means > 0
        # The bounds may only tighten.
        replies[:, 0] |= bounds[:, 0]
        replies[:, 1] &= bounds[:, 1]
        if np.array_equal(replies, bounds):
            return bounds[:, 0], bounds[:, 1]
        bounds = replies


def open_parts(
    networks: Networks, peer: float, index: Floats, low: Bools, high: Bools, limit: int
) -> Iterator[Parts]:
    """Yield the equilibria of the parts whose choices the bounds `low` and `high` leave open.

    A search holds at most `limit` candidates.
    """
    is_open = high & ~low
    places = np.flatnonzero(is_open)
    if not len(places):
        return
    # An open node's utility is `base`, plus `effects` times the choices of the open nodes.
    effects = peer * _links_among(networks, is_open)
    base = (index + peer * networks.lag(low)).ravel()[places]

    # Sort the open nodes by part, and take all parts of one size together, as (C, k) `members`.
    part_of_node = connected_components(effects, directed=False)[1]
    by_part = np.argsort(part_of_node, kind="stable")
    sizes = np.bincount(part_of_node)[part_of_node[by_part]]
    for size in np.unique(sizes).tolist():
        members = by_part[sizes == size].reshape(-1, size)
        if size <= _LARGEST_LISTED:
            for batch in np.array_split(members, 1 + members.size * 2**size // _NUMBERS_AT_ONCE):
                yield Parts(places[batch], patterns(size), _try_all(effects, base, batch))
            continue
        for nodes in members:
            equilibria = _search(effects[nodes][:, nodes], base[nodes], limit)
            if equilibria is None:
                yield Parts(places[nodes][None], patterns(0), None)
            else:
                all_hold = np.ones((1, len(equilibria)), dtype=bool)
                yield Parts(places[nodes][None], equilibria, all_hold)


def _links_among(networks: Networks, chosen: Bools) -> sparse.csr_array:
    """Return G among the `chosen` nodes, (R, n), of all replications, as one matrix."""
    # Number the chosen nodes from 0, take their rows of G, and drop links to nodes not chosen.
    new_number = np.cumsum(chosen).reshape(chosen.shape) - 1
    replication, node = np.nonzero(chosen)
    if networks.shared:
        rows = weights_of(networks.first)[node].tocoo()
    else:
        by_replication = [
            weights_of(network)[np.flatnonzero(nodes)]
            for network, nodes in zip(networks.each, chosen, strict=True)
        ]
        rows = sparse.vstack(by_replication).tocoo()
    targets = replication[rows.row], rows.col
    to_chosen = chosen[targets]
    entries = rows.data[to_chosen], (rows.row[to_chosen], new_number[targets][to_chosen])
    return sparse.csr_array(entries, shape=(len(node), len(node)))


def _try_all(effects: sparse.csr_array, base: Floats, members: Ints) -> Bools:
    """Tell which of all 2^k outcomes are equilibria, (C, 2^k), in parts with `members`, (C, k).

    Choices y are an equilibrium if y = 1(base + effects y > 0).
    """
    size = members.shape[1]
    choices = patterns(size).T
    # Each part's k-by-k block of `effects`, flattened.
    within = effects[np.repeat(members, size), np.tile(members, size).ravel()]
    utility = within.reshape(-1, size, size) @ choices + base[members][..., None]
    return ((utility > 0) == choices).all(axis=1)


def _search(effects: sparse.csr_array, base: Floats, limit: int) -> Bools | None:
    """Return one part's equilibria, (P, k), or None if the search needs over `limit` candidates.

    An equilibrium solves y = 1(base + effects y > 0). Here a candidate may be partly undecided: it
    is a row of `low` and of `high`, which bound each node's choice. Each round fixes the choices
    that those bounds force. Where they force none, it tries both choices of one node.
    """
    size = len(base)
    peer_is_positive = effects.sum() > 0
    most_held = min(limit, _LARGEST_WITH_FULL_LIMIT * limit // size)
    order = breadth_first_order(effects, 0, directed=False)[0]
    low = np.zeros((1, size), dtype=bool)
    high = np.ones((1, size), dtype=bool)
    equilibria = np.zeros((0, size), dtype=bool)
    while len(low):
        if len(equilibria) + len(low) > most_held:
            return None

        # Fix the forced choices, and drop the candidates that they contradict.
        worst, best = (low, high) if peer_is_positive else (high, low)
        forced_low = low | ((effects @ worst.T).T + base > 0)
        forced_high = high & ((effects @ best.T).T + base > 0)
        unchanged = ((forced_low == low) & (forced_high == high)).all(axis=1)
        possible = ~(forced_low & ~forced_high).any(axis=1)
        low, high, unchanged = forced_low[possible], forced_high[possible], unchanged[possible]

        undecided = (high & ~low)[:, order]
        complete = unchanged & ~undecided.any(axis=1)
        equilibria = np.concatenate([equilibria, low[complete]])

        # Split each other unchanged candidate: its first undecided node chooses 0, and in a copy 1.
        split = np.flatnonzero(unchanged & ~complete)
        node = order[undecided[split].argmax(axis=1)]
        copied_low, copied_high = low[split], high[split]
        copied_low[np.arange(len(split)), node] = True
        high[split, node] = False
        low = np.concatenate([low[~complete], copied_low])
        high = np.concatenate([high[~complete], copied_high])
    return equilibria
