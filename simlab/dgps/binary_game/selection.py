"""Choose the equilibrium that is played."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import NoData, NoEquilibrium, TooManyEquilibria
from simlab.core.sample import Networks
from simlab.dgps.binary_game.equilibria import open_parts, undominated

Rule = Literal["uniform", "least", "greatest"]

_NONE = NoEquilibrium(
    "A network has no pure equilibrium, which can happen with a negative dgp.peer and links that "
    "are directed, or from a node to itself. Use other links, or a peer nearer to zero."
)
_TOO_MANY = TooManyEquilibria(
    "There are more candidate equilibria than dgp.most_candidates allows. Raise it, or with a "
    "positive dgp.peer use dgp.equilibrium=least or greatest, which enumerate nothing."
)


@dataclass(frozen=True)
class Played:
    """`y`, (R, n), and the share of each sample's networks with `several` equilibria, (R)."""

    y: Bools
    several: Floats
    failures: dict[int, NoData]


def eligible(holds: Bools, candidates: Bools, rule: Rule) -> Bools:
    """Of the equilibria, (C, P): all, or those with the fewest or the most ones."""
    if rule == "uniform":
        return holds
    score = np.where(holds, candidates.sum(axis=1) * (1 if rule == "greatest" else -1), -np.inf)
    return holds & (score == score.max(axis=1, keepdims=True, initial=-np.inf))


def play(
    networks: Networks, peer: float, index: Floats, rule: Rule, lots: Floats, limit: int
) -> Played:
    """`lots`, (R, n), are uniform numbers. Each part draws by that of its first node."""
    low, high = undominated(networks, peer, index)
    y = np.array(high if peer > 0 and rule == "greatest" else low)
    several = high & ~low & (peer > 0)
    failures: dict[int, NoData] = {}
    if peer < 0 or rule == "uniform":
        for parts in open_parts(networks, peer, index, low, high, limit):
            first, holds = parts.places[:, 0], parts.holds
            replications = first // index.shape[1]
            if holds is None:
                failures.setdefault(int(replications[0]), _TOO_MANY)
                continue
            failures |= dict.fromkeys(replications[~holds.any(axis=1)].tolist(), _NONE)
            if holds.any():
                several.flat[first] = holds.sum(axis=1) > 1
                ranks = eligible(holds, parts.candidates, rule).cumsum(axis=1)
                chosen = (ranks > lots.flat[first][:, None] * ranks[:, -1:]).argmax(axis=1)
                y.flat[parts.places] = parts.candidates[chosen]
    share = (networks.first.group_sums(several.astype(float)) > 0).mean(axis=1)
    if peer < 0:
        share[list(failures)] = np.nan
    return Played(y, share, failures)
