"""The small worlds of Bramoullé, Djebbari and Fortin (2009, section 5.2)."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.core import literature
from simlab.core.options import Share
from simlab.networks.base import SizedGenerator
from simlab.networks.pairs import Pairs

# The search for a clique size to suggest stops here, to stay quick in a huge network.
_LARGEST_SUGGESTION = 10_000


class SmallWorld(SizedGenerator):
    """Disjoint cliques, each link of which is moved at random with probability `rewire`.

    As many links are placed among the free pairs as were removed, so the density is
    (clique_size − 1) / (size − 1) exactly. This is not the Watts–Strogatz ring.
    """

    references = (literature.BRAMOULLE_DJEBBARI_FORTIN,)

    clique_size: Annotated[int, Field(ge=2)] = 5
    """The number of nodes in each clique, which must divide `size`. The cliques before rewiring
    are the nodes' known subgroups."""

    rewire: Share = 0.1
    """The probability that a link is removed from its clique and placed at random."""

    directed: bool = True
    """Whether i can name j without j naming i. If false, every link goes both ways."""

    @model_validator(mode="after")
    def _cliques_fill_the_network(self) -> Self:
        for size in self.size:
            if size % self.clique_size:
                raise ValueError(
                    f"clique_size={self.clique_size} does not divide network.size={size}. "
                    f"The nearest value that does is {_nearest_divisor(size, self.clique_size)}."
                )
        return self

    def mean_degree(self, size: int) -> float:
        """Return the degree in a clique, which rewiring leaves unchanged on average."""
        return self.clique_size - 1

    def subgroups(self, size: int) -> np.ndarray:
        """Return the number of each node's clique before rewiring."""
        return np.arange(size) // self.clique_size

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        """Draw one adjacency matrix: remove links from cliques, and place as many at random."""
        pairs = Pairs(size, self.directed)
        links = pairs.cliques([self.clique_size] * (size // self.clique_size))
        kept = links[rng.random(len(links)) >= self.rewire]
        moved = pairs.sample(rng, len(links) - len(kept), taken=kept)
        return pairs.adjacency(np.concatenate([kept, moved]))


def _nearest_divisor(size: int, wanted: int) -> int:
    """Return the divisor of `size`, other than 1, that is nearest to `wanted`."""
    candidates = range(2, min(size, _LARGEST_SUGGESTION) + 1)
    divisors = [candidate for candidate in candidates if size % candidate == 0]
    return min(divisors, key=lambda divisor: abs(divisor - wanted), default=size)
