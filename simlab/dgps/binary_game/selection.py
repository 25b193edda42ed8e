"""Choose the equilibrium that is played.

A part is a connected component of the nodes that are still undecided once dominated choices are
removed. Its candidates are the vectors of its nodes' choices that may be equilibria. Shapes are
given for R replications of n nodes, and for C parts of k nodes with P candidates.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.errors import NoData, NoEquilibrium, TooManyEquilibria
from simlab.core.sample import Networks
from simlab.dgps.binary_game.equilibria import open_parts, undominated

Rule = Literal["uniform", "least", "greatest"]

_NO_EQUILIBRIUM = NoEquilibrium(
    "A network has no pure equilibrium, which can happen with a negative dgp.peer and links that "
    "are directed, or from a node to itself. Use other links, or a peer nearer to zero."
)
_TOO_MANY = TooManyEquilibria(
    "There are more candidate equilibria than dgp.most_candidates allows. Raise it, or with a "
    "positive dgp.peer use dgp.equilibrium=least or greatest, which enumerate nothing."
)


@dataclass(frozen=True)
class Played:
    """The result of the game in each replication.

    Attributes
    ----------
    y
        The choices, (R, n).
    several
        The share of each sample's networks that have more than one equilibrium, (R).
    failures
        Why a replication has no choices, by its place in the block.
    """

    y: Bools
    several: Floats
    failures: dict[int, NoData]


def eligible(holds: Bools, candidates: Bools, rule: Rule) -> Bools:
    """Mark the equilibria, (C, P), that a rule may play: all, or those with fewest or most ones.

    `holds`, (C, P), says which of the `candidates`, (P, k), are equilibria.
    """
    if rule == "uniform":
        return holds
    ones = candidates.sum(axis=1)
    score = np.where(holds, ones if rule == "greatest" else -ones, -np.inf)
    return holds & (score == score.max(axis=1, keepdims=True, initial=-np.inf))


def play(
    networks: Networks, peer: float, index: Floats, rule: Rule, lots: Floats, limit: int
) -> Played:
    """Find the equilibria of y = 1(index + peer Gy > 0), and play the one that `rule` selects.

    `index`, (R, n), is a node's gain from choosing 1 when none of its peers does. `lots`, (R, n),
    are uniform numbers: that of a part's first node chooses among its eligible equilibria. A search
    for equilibria holds at most `limit` candidates.
    """
    # Bounds on every equilibrium, (R, n). If peer > 0, they are the least and the greatest one.
    low, high = undominated(networks, peer, index)
    y = np.array(high if peer > 0 and rule == "greatest" else low)
    # With a positive peer effect both bounds are equilibria, so there are several if they differ.
    has_several = high & ~low if peer > 0 else np.zeros_like(low)
    failures: dict[int, NoData] = {}
    if peer < 0 or rule == "uniform":
        for parts in open_parts(networks, peer, index, low, high, limit):
            # `places` are positions in the flattened (R, n) arrays.
            first_nodes = parts.places[:, 0]
            replications = first_nodes // index.shape[1]
            if parts.holds is None:
                failures.setdefault(int(replications[0]), _TOO_MANY)
                continue
            without_any = replications[~parts.holds.any(axis=1)]
            failures |= dict.fromkeys(without_any.tolist(), _NO_EQUILIBRIUM)
            if parts.holds.any():
                has_several.flat[first_nodes] = parts.holds.sum(axis=1) > 1
                allowed = eligible(parts.holds, parts.candidates, rule)
                y.flat[parts.places] = parts.candidates[_by_lot(allowed, lots.flat[first_nodes])]
    share = (networks.first.group_sums(has_several.astype(float)) > 0).mean(axis=1)
    if peer < 0:  # without a complete search, the number of equilibria is unknown
        share[list(failures)] = np.nan
    return Played(y, share, failures)


def _by_lot(allowed: Bools, lots: Floats) -> Ints:
    """Choose one of each part's `allowed` candidates, (C, P), by its uniform number, (C)."""
    # Take the first candidate at which the count of allowed ones exceeds lot × their total.
    ranks = allowed.cumsum(axis=1)
    return (ranks > lots[:, None] * ranks[:, -1:]).argmax(axis=1)
