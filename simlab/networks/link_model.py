"""What the generators with a latent trait v share (Jochmans 2023, section 2)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr

from simlab.core.arrays import Floats
from simlab.core.network import stack
from simlab.core.options import NonNegative
from simlab.networks.base import Draw, SizedGenerator, graphs_and_copies


class LinkModel(SizedGenerator):
    """A generator whose links depend on each node's unobserved trait v and each pair's shock.

    A subclass gives the rule, in `links`. The trait is drawn as a standard normal score, which the
    DGP can add to the errors whatever the distribution of v itself.
    """

    density: Annotated[float, Field(gt=0, lt=1)] = 0.25
    """The expected share of pairs that are linked. The threshold in the rule for a link is set so
    as to give it."""

    form: Literal["normal", "exponential"] = "normal"
    """The distribution of the nodes' traits and of the pairs' shocks: both standard `normal`, or
    both standard `exponential`."""

    shock_sd: NonNegative = 0.0
    """The standard deviation of each pair's shock. With 0, the links follow from the nodes' traits
    alone."""

    directed: bool = False
    """Whether i's link to j and j's link to i have separate shocks. If false, every link goes both
    ways."""

    def links(self, rng: np.random.Generator, latent: Floats, trait: Floats) -> Any:
        """Draw an adjacency matrix for each of some graphs of one size.

        `latent` and `trait`, each (graphs, size), are the normal scores of v and of the first
        covariate.
        """
        raise NotImplementedError

    def supplies(self) -> set[str]:
        """Say that its draws include `latent`, the normal score of v."""
        return {"latent"}

    def mean_degree(self, size: int) -> float:
        """Return the expected number of peers that a node names."""
        return self.density * (size - 1)

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """Draw each node's normal scores of v and of the first covariate, and then the links.

        Copies of a graph share its scores. The covariate's are returned only if the links use them.
        """
        stacks = []
        all_scores = []
        for size, networks in self.counts(count).items():
            graphs, copies = graphs_and_copies(networks, distinct)
            scores = rng.standard_normal((2, graphs, size))
            stacks.append(stack(self.links(rng, latent=scores[0], trait=scores[1]), copies))
            all_scores.append(np.tile(scores.reshape(2, -1), copies))
        latent, trait = np.hstack(all_scores)
        return Draw(self.assemble(stacks), latent, trait if "trait" in self.supplies() else None)

    def propensity(self, latent: Floats) -> Floats:
        """Return the trait v, which has the distribution `form`, from its normal score."""
        return latent if self.form == "normal" else -log_ndtr(-latent)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw independent shocks, with the distribution `form` and the scale `shock_sd`."""
        draw = rng.standard_normal if self.form == "normal" else rng.standard_exponential
        return self.shock_sd * draw(shape)
