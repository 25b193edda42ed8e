"""Random graphs with independent links."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simlab.core.network import DENSE_SIZE
from simlab.core.options import Share
from simlab.networks.base import SizedGenerator
from simlab.networks.pairs import Pairs, mirror_lower_triangles

# Uniform numbers are drawn about this many at a time, to bound the memory that they take.
_PAIRS_AT_ONCE = 1_000_000


class ErdosRenyi(SizedGenerator):
    """Random graphs in which each pair is linked with the same probability, independently."""

    density: Share = 0.02
    """The probability of each link."""

    directed: bool = True
    """Whether i can name j without j naming i. If false, every link goes both ways."""

    def mean_degree(self, size: int) -> float:
        """Return the expected number of peers that a node names."""
        return self.density * (size - 1)

    def graphs(self, rng: np.random.Generator, size: int, count: int) -> Sequence[Any] | np.ndarray:
        """Draw `count` adjacency matrices: small ones pair by pair, and large ones by `graph`."""
        if size > DENSE_SIZE:
            return super().graphs(rng, size, count)
        # With one uniform number per pair, a higher density only adds links to a seed's graph.
        links = np.empty((count, size, size), dtype=bool)
        graphs_at_once = max(1, _PAIRS_AT_ONCE // size**2)
        for start in range(0, count, graphs_at_once):
            chunk = links[start : start + graphs_at_once]
            np.less(rng.random(chunk.shape), self.density, out=chunk)
        if self.directed:
            links.reshape(count, -1)[:, :: size + 1] = False  # the diagonals
            return links
        return mirror_lower_triangles(links)

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        """Draw a large graph without looking at every pair: its number of links, and then which."""
        pairs = Pairs(size, self.directed)
        link_count = rng.binomial(pairs.total, self.density)
        return pairs.adjacency(pairs.sample(rng, link_count))
