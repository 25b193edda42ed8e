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
    """The sizes of the groups. A sample has `sample.networks` groups for each entry."""

    include_self: bool = False
    """Whether each node is among its own peers, so that the peer mean is that of the whole
    group."""

    def sizes_of(self, count: int) -> Ints:
        """Return each group's size, with `count` groups for each entry of `sizes`."""
        nodes = count * sum(self.sizes)
        links = count * sum(size * size for size in self.sizes)
        refuse_if_huge("network.sizes", nodes, links)
        counts = self._counts(count)
        return np.repeat(list(counts), list(counts.values()))

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """Return `count` complete graphs for each entry of `sizes`. Nothing is random."""
        stacks = []
        for size, groups in self._counts(count).items():
            links = np.ones((size, size), dtype=bool)
            np.fill_diagonal(links, self.include_self)
            stacks.append(stack([links], groups))
        return Draw(Network(stacks))

    def _counts(self, count: int) -> dict[int, int]:
        """Return how many groups of each size there are in a sample for `sample.networks=count`."""
        return {size: entries * count for size, entries in Counter(self.sizes).items()}
