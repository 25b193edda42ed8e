"""Random graphs with independent links."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simlab.core.network import DENSE_SIZE
from simlab.core.options import Share
from simlab.networks.base import SizedGenerator
from simlab.networks.pairs import Pairs


class ErdosRenyi(SizedGenerator):
    """Each pair is linked with probability `density`, independently."""

    density: Share = 0.02
    directed: bool = True

    def mean_degree(self, size: int) -> float:
        return self.density * (size - 1)

    def graphs(self, rng: np.random.Generator, size: int, count: int) -> Sequence[Any] | np.ndarray:
        if size > DENSE_SIZE:
            return super().graphs(rng, size, count)
        # One uniform number per pair: across a sweep of densities, the graphs are nested.
        links = np.empty((count, size, size), dtype=bool)
        step = max(1, 1_000_000 // size**2)
        for chunk in (links[start : start + step] for start in range(0, count, step)):
            np.less(rng.random(chunk.shape), self.density, out=chunk)
        if self.directed:
            links.reshape(count, -1)[:, :: size + 1] = False
            return links
        links &= np.tri(size, k=-1, dtype=bool)
        return links | links.swapaxes(1, 2)

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        pairs = Pairs(size, self.directed)
        return pairs.adjacency(pairs.sample(rng, rng.binomial(pairs.total, self.density)))
