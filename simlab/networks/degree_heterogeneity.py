"""Dyadic link formation with degree heterogeneity (Jochmans 2023, equation 2.8 and section 4)."""

from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.options import NonNegative, OneOrMore
from simlab.models.assumptions import Departure
from simlab.networks.link_model import LinkModel
from simlab.networks.pairs import by_rows

# |z_i − z_j| is integrated up to here. It is half-normal with scale √2, so nothing lies beyond.
_LARGEST_DISTANCE = 15


class DegreeHeterogeneity(LinkModel):
    """Links that are chosen by an unobserved trait v, which can also enter the errors.

    Node i names j if v_i + v_j − homophily |z_i − z_j| > threshold + shock_ij. Here z is the normal
    score of the first covariate, and the threshold makes `density` the probability of a link.
    """

    references = (literature.JOCHMANS,)

    size: OneOrMore[Annotated[int, Field(ge=2, le=100_000)]] = (240,)
    """The number of nodes in each network, or a list of sizes that the networks take in turn. It
    is at most 100,000, since the time grows with its square."""

    one_way: bool = False
    """Whether only the trait of the one who names counts, which needs `directed=true`. Others'
    links then say nothing about one's own, so condition (1.2) of Jochmans (2023) fails."""

    homophily: NonNegative = 0.0
    """What one standard deviation of distance in the first covariate takes from the value of a
    link. If it is positive, that covariate is drawn together with the graph."""

    @model_validator(mode="after")
    def _direction_has_a_source(self) -> Self:
        """Refuse `one_way` without `directed`, and `directed` with a rule that is symmetric."""
        if self.one_way and not self.directed:
            raise ValueError("one_way=true makes directed links. Add network.directed=true.")
        if self.directed and not (self.shock_sd or self.one_way):
            raise ValueError(
                "directed=true changes nothing without dyadic shocks, since v_i + v_j is "
                "symmetric. Add network.shock_sd=1, or set network.directed=false."
            )
        return self

    def supplies(self) -> set[str]:
        """Name what its draws include: the normal score of v and, under homophily, z (`trait`)."""
        return {"latent", "trait"} if self.homophily else {"latent"}

    def departures(self) -> set[Departure]:
        """Report homophily, if there is any."""
        return {Departure.HOMOPHILY} if self.homophily else set()

    def links(self, rng: np.random.Generator, latent: Floats, trait: Floats) -> Any:
        """Draw each graph's adjacency matrix from the normal scores of v and z, (graphs, size)."""
        v = self.propensity(latent)
        count, size = latent.shape

        def names(graphs: slice, rows: slice) -> Bools:
            return self._names(rng, v[graphs], trait[graphs], rows)

        return by_rows(names, count, size, self.directed)

    def _names(self, rng: np.random.Generator, v: Floats, z: Floats, rows: slice) -> Bools:
        """Return whom the nodes in `rows` name, (graphs, rows, size). v, z are (graphs, size)."""
        # Node i names j if v_j is above this.
        needed = _threshold(self) - v[:, rows, None]
        if self.homophily:
            needed = needed + self.homophily * np.abs(z[:, rows, None] - z[:, None])
        if self.shock_sd:
            needed = needed + self.shocks(rng, (*needed.shape[:2], v.shape[1]))
        v_of_named = np.zeros_like(v) if self.one_way else v
        return v_of_named[:, None] > needed

    @property
    def traits_in_a_link(self) -> int:
        """The number of v's in the rule: v_i and v_j, or v_i alone."""
        return 1 if self.one_way else 2

    def exceeds(self, t: float) -> float:
        """Return P(v_i + v_j − shock > t), or P(v_i − shock > t) if links are `one_way`."""
        traits = self.traits_in_a_link
        sd = self.shock_sd
        if self.form == "normal":
            return float(ndtr(-t / np.sqrt(traits + sd**2)))
        # The v's sum to a Gamma(traits) variable, and the shock is exponential with mean sd.
        if t >= 0:
            return np.exp(-t) / (1 + sd) * (1 + (traits - 1) * (t + sd / (1 + sd)))
        if not sd:  # exponential traits are positive
            return 1
        return 1 - np.exp(t / sd) * (sd / (1 + sd)) ** traits


@lru_cache(maxsize=1024)
def _threshold(model: DegreeHeterogeneity) -> float:
    """Return the threshold at which the probability of a link is the model's `density`."""
    if model.form == "normal" and not model.homophily:
        return float(-ndtri(model.density) * np.sqrt(model.traits_in_a_link + model.shock_sd**2))
    from scipy.optimize import brentq

    def excess_density(threshold: float) -> float:
        return _link_probability(model, threshold) - model.density

    far_out = 50 * (1 + model.shock_sd + model.homophily)
    return brentq(excess_density, -far_out, far_out)


def _link_probability(model: DegreeHeterogeneity, threshold: float) -> float:
    """Return the probability of a link at this threshold, averaged over |z_i − z_j|."""
    if not model.homophily:
        return model.exceeds(threshold)
    from scipy.integrate import quad

    def integrand(distance: float) -> float:
        density_of_distance = np.exp(-(distance**2) / 4) / np.sqrt(np.pi)
        return density_of_distance * model.exceeds(threshold + model.homophily * distance)

    # In the exponential form, `exceeds` changes its formula where its argument is zero.
    kink = np.clip(-threshold / model.homophily, 0, _LARGEST_DISTANCE - 1)
    return quad(integrand, 0, _LARGEST_DISTANCE, points=[kink], limit=200)[0]
