"""All pure equilibria of y = 1(index + peer Gy > 0), without listing 2^n outcomes.

Removing dominated choices settles most nodes. The others fall into connected parts that do not
affect each other, so the equilibria are the product of those of the parts.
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

_LARGEST_LISTED = 10
_NUMBERS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Parts:
    """C parts of k nodes each, at `places`, (C, k), in the flattened (R, n) outcomes.

    `holds`, (C, P), says which of the `candidates`, (P, k), are equilibria of each. It is None
    if there were too many to enumerate.
    """

    places: Ints
    candidates: Bools
    holds: Bools | None


def undominated(networks: Networks, peer: float, index: Floats) -> tuple[Bools, Bools]:
    """Bounds, (R, n), on every equilibrium. If peer > 0 they are the least and the greatest."""
    bounds = np.stack([index + min(peer, 0) > 0, index + max(peer, 0) > 0], axis=1)
    while True:
        means = networks.lag(bounds if peer > 0 else bounds[:, ::-1])
        replies = index[:, None] + peer * means > 0
        replies[:, 0] |= bounds[:, 0]
        replies[:, 1] &= bounds[:, 1]
        if np.array_equal(replies, bounds):
            return bounds[:, 0], bounds[:, 1]
        bounds = replies


def open_parts(
    networks: Networks, peer: float, index: Floats, low: Bools, high: Bools, limit: int
) -> Iterator[Parts]:
    """The parts that the bounds leave open. A search holds at most `limit` candidates."""
    places = np.flatnonzero(high & ~low)
    if not len(places):
        return
    effects = peer * _links_among(networks, high & ~low)
    base = (index + peer * networks.lag(low)).ravel()[places]
    part = connected_components(effects, directed=False)[1]
    order = np.argsort(part, kind="stable")
    sizes = np.bincount(part)[part[order]]
    for size in np.unique(sizes).tolist():
        members = order[sizes == size].reshape(-1, size)
        if size > _LARGEST_LISTED:
            for own in members:
                found = _search(effects[own][:, own], base[own], limit)
                holds = None if found is None else np.ones((1, len(found)), dtype=bool)
                yield Parts(places[own][None], patterns(0) if found is None else found, holds)
            continue
        for some in np.array_split(members, 1 + members.size * 2**size // _NUMBERS_AT_ONCE):
            among = effects[np.repeat(some, size), np.tile(some, size).ravel()]
            utility = among.reshape(-1, size, size) @ patterns(size).T + base[some][..., None]
            yield Parts(places[some], patterns(size), ((utility > 0) == patterns(size).T).all(1))


def _links_among(networks: Networks, chosen: Bools) -> sparse.csr_array:
    """G among the chosen nodes, (R, n), of all replications, as one matrix."""
    number = np.cumsum(chosen).reshape(chosen.shape) - 1
    replication, node = np.nonzero(chosen)
    if networks.shared:
        rows = weights_of(networks.first)[node].tocoo()
    else:
        pairs = zip(networks.each, chosen, strict=True)
        rows = sparse.vstack([weights_of(one)[np.flatnonzero(own)] for one, own in pairs]).tocoo()
    ends = replication[rows.row], rows.col
    kept = chosen[ends]
    entries = rows.data[kept], (rows.row[kept], number[ends][kept])
    return sparse.csr_array(entries, shape=(len(node), len(node)))


def _search(effects: sparse.csr_array, base: Floats, limit: int) -> Bools | None:
    """One part's equilibria, (P, k): try both choices of a node, and follow what each forces."""
    count, rising = len(base), effects.sum() > 0
    order = breadth_first_order(effects, 0, directed=False)[0]
    low, high = np.zeros((1, count), dtype=bool), np.ones((1, count), dtype=bool)
    found = low[:0]
    while len(low):
        if len(found) + len(low) > min(limit, 250 * limit // count):
            return None
        worst, best = (low, high) if rising else (high, low)
        forced_low = low | ((effects @ worst.T).T + base > 0)
        forced_high = high & ((effects @ best.T).T + base > 0)
        settled = ((forced_low == low) & (forced_high == high)).all(axis=1)
        alive = ~(forced_low & ~forced_high).any(axis=1)
        low, high, settled = forced_low[alive], forced_high[alive], settled[alive]
        undecided = (high & ~low)[:, order]
        done = settled & ~undecided.any(axis=1)
        found = np.concatenate([found, low[done]])
        split = np.flatnonzero(settled & ~done)
        node = order[undecided[split].argmax(axis=1)]
        raised, unchanged = low[split], high[split]
        raised[np.arange(len(split)), node] = True
        high[split, node] = False
        low, high = np.concatenate([low[~done], raised]), np.concatenate([high[~done], unchanged])
    return found
