"""A hub and a rim."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from simlab.core import literature
from simlab.core.options import OneOrMore
from simlab.networks.base import SizedGenerator
from simlab.networks.pairs import Pairs


class Wheel(SizedGenerator):
    """A hub joined by spokes to a rim, on which each node names the next.

    The hub is node 0. Spokes point `in` (the rim names the hub), `out` (the hub names the
    rim) or `both` ways. In an undirected wheel every link goes both ways.
    """

    references = (literature.JOCHMANS,)

    size: OneOrMore[Annotated[int, Field(ge=4)]] = (25,)
    spokes: Literal["in", "out", "both"] = "both"
    directed: bool = True

    def mean_degree(self, size: int) -> float:
        return 4

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        rim = np.arange(1, size)
        hub = np.zeros_like(rim)
        links = [(rim, np.roll(rim, -1))]
        if self.spokes != "out":
            links.append((rim, hub))
        if self.spokes != "in":
            links.append((hub, rim))
        pairs = Pairs(size, self.directed)
        return pairs.adjacency(pairs.encode(*np.concatenate(links, axis=1)))
