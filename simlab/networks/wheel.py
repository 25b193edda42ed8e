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

    The hub is node 0.
    """

    references = (literature.JOCHMANS,)

    size: OneOrMore[Annotated[int, Field(ge=4)]] = (25,)
    """The number of nodes in each wheel, the hub included. Given a list, the networks of a sample
    take its sizes in turn."""

    spokes: Literal["in", "out", "both"] = "both"
    """Which way the spokes point: `in`, so that the rim names the hub; `out`, so that the hub
    names the rim; or `both` ways."""

    directed: bool = True
    """Whether links have a direction. If false, every link goes both ways, whatever `spokes` is."""

    def mean_degree(self, size: int) -> float:
        """Return an upper bound: each node adds a rim link and a spoke, at most both ways."""
        return 4

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        """Return the wheel's adjacency matrix. Nothing about it is random."""
        rim = np.arange(1, size)
        hub = np.zeros_like(rim)
        # The sources and the targets of each kind of link.
        links = [(rim, np.roll(rim, -1))]
        if self.spokes in ("in", "both"):
            links.append((rim, hub))
        if self.spokes in ("out", "both"):
            links.append((hub, rim))
        source, target = np.concatenate(links, axis=1)
        pairs = Pairs(size, self.directed)
        return pairs.adjacency(pairs.encode(source, target))
