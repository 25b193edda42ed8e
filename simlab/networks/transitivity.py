"""Link formation with a taste for common friends (Jochmans 2023, equation 2.6)."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.options import NonNegative, OneOrMore
from simlab.models.assumptions import Departure, chosen
from simlab.networks.link_model import LinkModel

_PILOT_PAIRS = 1_000_000


class Transitivity(LinkModel):
    """i names j if v_i + v_j + taste × Σ_k A_jk A_ki > threshold + shock_ij.

    The model has many equilibria, and this is the least: links are added, from the empty
    graph on, until nobody wants another. With `subgroup_size`, k runs over i's subgroup only
    or, in an undirected graph, over those of i and j. The threshold is found by simulation.
    """

    references = (literature.JOCHMANS,)

    size: OneOrMore[Annotated[int, Field(ge=3, le=100)]] = (25,)
    shock_sd: NonNegative = 1.0
    taste: NonNegative = 0.25
    subgroup_size: Annotated[int, Field(ge=2)] | None = None

    @model_validator(mode="after")
    def _subgroups_fit(self) -> Self:
        if self.subgroup_size and self.subgroup_size >= min(self.size):
            raise ValueError(
                f"subgroup_size={self.subgroup_size} leaves nobody outside a subgroup. Make it "
                "smaller than network.size, or null for unrestricted transitivity."
            )
        return self

    def subgroups(self, size: int) -> np.ndarray | None:
        return None if self.subgroup_size is None else np.arange(size) // self.subgroup_size

    def departures(self) -> set[Departure]:
        return chosen({Departure.COMMON_FRIENDS: self.taste})

    def links(self, rng: np.random.Generator, latent: Floats, trait: Floats) -> Bools:
        return self.equilibrium(self.surplus(rng, latent) - _threshold(self, latent.shape[1]))

    def surplus(self, rng: np.random.Generator, latent: Floats) -> Floats:
        """v_i + v_j − shock_ij, (count, m, m), and −inf on the diagonal."""
        v, size = self.propensity(latent), latent.shape[1]
        shocks = self.shocks(rng, (len(v), size, size))
        if not self.directed:
            shocks = np.where(np.tri(size, dtype=bool), shocks, shocks.swapaxes(1, 2))
        return np.where(np.eye(size, dtype=bool), -np.inf, v[:, :, None] + v[:, None] - shocks)

    def equilibrium(self, surplus: Floats) -> Bools:
        """The least equilibrium of each graph, given its surplus net of the threshold."""
        links = surplus > 0
        labels = self.subgroups(surplus.shape[1])
        together = None if labels is None else labels[:, None] == labels
        moving = np.arange(len(links))
        while len(moving):
            now = links[moving].astype(np.float32)
            common = (now @ (now if together is None else now * together)).swapaxes(1, 2)
            if together is not None and not self.directed:
                common = np.where(together, common, common + common.swapaxes(1, 2))
            wanted = surplus[moving] + self.taste * common.astype(float) > 0
            changed = (wanted != links[moving]).any(axis=(1, 2))
            links[moving] = wanted
            moving = moving[changed]
        return links


@lru_cache(maxsize=256)
def _threshold(model: Transitivity, size: int) -> float:
    """Bisection on a fixed set of pilot graphs, whose density falls as the threshold rises."""
    rng = np.random.default_rng(0)
    surplus = model.surplus(rng, rng.standard_normal((max(_PILOT_PAIRS // size**2, 500), size)))
    pairs = surplus[:, ~np.eye(size, dtype=bool)]
    low = float(np.quantile(pairs, 1 - model.density))
    high = min(low + model.taste * size, float(pairs.max()))
    while high - low > 1e-3:
        middle = (low + high) / 2
        dense = model.equilibrium(surplus - middle).sum() > model.density * pairs.size
        low, high = (middle, high) if dense else (low, middle)
    return (low + high) / 2
