"""Group interactions: the models of Manski (1993), Moffitt (2001) and Lee (2007)."""

from collections import Counter

import numpy as np

from simlab.core.arrays import Ints
from simlab.core.network import Network, stack
from simlab.networks.base import Draw, Generator, Sizes, refuse_if_huge


class Groups(Generator):
    """Groups in which everyone is linked to everyone.

    Each group is a network of its own, with its own fixed effect and cluster. A sample holds
    `sample.networks` groups for each entry of `sizes`.
    """

    sizes: Sizes = (3, 5, 10)
    include_self: bool = False

    def sizes_of(self, count: int) -> Ints:
        refuse_if_huge(
            "network.sizes", count * sum(self.sizes), count * sum(s * s for s in self.sizes)
        )
        counts = Counter(self.sizes)
        return np.repeat(list(counts), [many * count for many in counts.values()])

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        stacks = [
            stack([np.eye(size, dtype=bool) <= self.include_self], many * count)
            for size, many in Counter(self.sizes).items()
        ]
        return Draw(Network(stacks))
