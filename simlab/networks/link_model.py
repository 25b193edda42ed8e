"""What the generators with a latent trait v share (Jochmans 2023, section 2)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr

from simlab.core.arrays import Floats
from simlab.core.network import stack
from simlab.core.options import NonNegative
from simlab.networks.base import Draw, SizedGenerator


class LinkModel(SizedGenerator):
    """v and the dyadic shocks are both standard normal, or both standard exponential."""

    density: Annotated[float, Field(gt=0, lt=1)] = 0.25
    form: Literal["normal", "exponential"] = "normal"
    shock_sd: NonNegative = 0.0
    directed: bool = False

    def links(self, rng: np.random.Generator, latent: Floats, trait: Floats) -> Any:
        """Adjacency matrices from the normal scores of v and of the covariate, each (count, m)."""
        raise NotImplementedError

    def supplies(self) -> set[str]:
        return {"latent"}

    def mean_degree(self, size: int) -> float:
        return self.density * (size - 1)

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        stacks, scores = [], []
        for size, many in self.counts(count).items():
            graphs, copies = (many, 1) if distinct else (1, many)
            latent, trait = drawn = rng.standard_normal((2, graphs, size))
            stacks.append(stack(self.links(rng, latent, trait), copies))
            scores.append(np.tile(drawn.reshape(2, -1), copies))
        latent, trait = np.hstack(scores)
        return Draw(self.assemble(stacks), latent, trait if "trait" in self.supplies() else None)

    def propensity(self, latent: Floats) -> Floats:
        """v, from its normal score."""
        return latent if self.form == "normal" else -log_ndtr(-latent)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        draw = rng.standard_normal if self.form == "normal" else rng.standard_exponential
        return self.shock_sd * draw(shape)
