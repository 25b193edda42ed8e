"""Link formation with a taste for common friends (Jochmans 2023, equation 2.6)."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.options import NonNegative, OneOrMore
from simlab.models.assumptions import Departure
from simlab.networks.link_model import LinkModel

# The threshold is found on pilot graphs that have this many pairs in all.
_PILOT_PAIRS = 1_000_000
# However large the graphs, the pilot has at least this many.
_FEWEST_PILOT_GRAPHS = 500
# The search for the threshold stops at an interval of this length.
_THRESHOLD_TOLERANCE = 1e-3


class Transitivity(LinkModel):
    """Links that are chosen by an unobserved trait v and by a taste for common friends.

    Node i names j if v_i + v_j + taste × Σ_k A_jk A_ki > threshold + shock_ij, where A is the
    adjacency matrix. The model has many equilibria, and this is the least: links are added, from
    the empty graph on, until nobody wants another. The threshold is found by simulation.
    """

    references = (literature.JOCHMANS,)

    size: OneOrMore[Annotated[int, Field(ge=3, le=100)]] = (25,)
    """The number of nodes in each network, from 3 to 100. Given a list, the networks of a sample
    take its sizes in turn."""

    shock_sd: NonNegative = 1.0
    """The standard deviation of each pair's shock. With 0, the links follow from the nodes' traits
    and their common friends alone."""

    taste: NonNegative = 0.25
    """What one common friend adds to the value of a link. With a strong taste in a large network,
    most graphs are nearly empty or nearly complete."""

    subgroup_size: Annotated[int, Field(ge=2)] | None = None
    """If given, nodes are in known subgroups of this size, and a common friend counts only if in
    the subgroup of the one who names or, in an undirected graph, of either end."""

    @model_validator(mode="after")
    def _subgroups_fit(self) -> Self:
        if self.subgroup_size and self.subgroup_size >= min(self.size):
            raise ValueError(
                f"subgroup_size={self.subgroup_size} leaves nobody outside a subgroup. Make it "
                "smaller than network.size, or null for unrestricted transitivity."
            )
        return self

    def subgroups(self, size: int) -> np.ndarray | None:
        """Put consecutive nodes in subgroups of `subgroup_size`, or return None without one."""
        return None if self.subgroup_size is None else np.arange(size) // self.subgroup_size

    def departures(self) -> set[Departure]:
        """Report that links depend on common friends, unless `taste` is zero."""
        return {Departure.COMMON_FRIENDS} if self.taste else set()

    def links(self, rng: np.random.Generator, latent: Floats, trait: Floats) -> Bools:
        """Draw shocks, and return the least equilibria, (graphs, size, size). `trait` is unused."""
        return self.equilibrium(self.surplus(rng, latent) - _threshold(self, latent.shape[1]))

    def surplus(self, rng: np.random.Generator, latent: Floats) -> Floats:
        """Draw v_i + v_j − shock_ij, (graphs, size, size), with −inf on the diagonal.

        `latent`, (graphs, size), holds the normal scores of v.
        """
        count, size = latent.shape
        v = self.propensity(latent)
        shocks = self.shocks(rng, (count, size, size))
        if not self.directed:  # both directions take the shock from the lower triangle
            shocks = np.where(np.tri(size, dtype=bool), shocks, shocks.swapaxes(1, 2))
        return np.where(np.eye(size, dtype=bool), -np.inf, v[:, :, None] + v[:, None] - shocks)

    def equilibrium(self, surplus: Floats) -> Bools:
        """Return each graph's least equilibrium, given its `surplus` net of the threshold.

        Both are (graphs, size, size).
        """
        links = surplus > 0
        labels = self.subgroups(surplus.shape[1])
        same_subgroup = None if labels is None else labels[:, None] == labels
        unsettled = np.arange(len(links))  # the graphs whose links changed in the last round
        while len(unsettled):
            common_friends = self._common_friends(links[unsettled], same_subgroup)
            wanted = surplus[unsettled] + self.taste * common_friends > 0
            changed = (wanted != links[unsettled]).any(axis=(1, 2))
            links[unsettled] = wanted
            unsettled = unsettled[changed]
        return links

    def _common_friends(self, links: Bools, same_subgroup: Bools | None) -> Floats:
        """Return Σ_k A_jk A_ki at (i, j) of each graph, over the friends k that count."""
        adjacency = links.astype(np.float32)  # it is fast, and exact for counts this small
        if same_subgroup is None:
            return (adjacency @ adjacency).swapaxes(1, 2).astype(float)
        common = (adjacency @ (adjacency * same_subgroup)).swapaxes(1, 2)
        if not self.directed:  # j's subgroup counts too, if it is not also i's
            common = np.where(same_subgroup, common, common + common.swapaxes(1, 2))
        return common.astype(float)


@lru_cache(maxsize=256)
def _threshold(model: Transitivity, size: int) -> float:
    """Find the threshold at which graphs of this size have the model's `density`.

    It bisects on a fixed set of pilot graphs, whose density falls as the threshold rises.
    """
    rng = np.random.default_rng(0)
    count = max(_PILOT_PAIRS // size**2, _FEWEST_PILOT_GRAPHS)
    surplus = model.surplus(rng, rng.standard_normal((count, size)))
    off_diagonal = surplus[:, ~np.eye(size, dtype=bool)]
    wanted_links = model.density * off_diagonal.size
    # Without the taste, `low` would be the threshold. Common friends can only add links.
    low = float(np.quantile(off_diagonal, 1 - model.density))
    high = min(low + model.taste * size, float(off_diagonal.max()))
    while high - low > _THRESHOLD_TOLERANCE:
        middle = (low + high) / 2
        if model.equilibrium(surplus - middle).sum() > wanted_links:
            low = middle
        else:
            high = middle
    return (low + high) / 2
