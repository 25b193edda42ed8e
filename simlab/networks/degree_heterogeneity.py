"""Dyadic link formation with degree heterogeneity (Jochmans 2023, equation 2.8 and section 4)."""

from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.options import NonNegative, OneOrMore
from simlab.models.assumptions import Departure, chosen
from simlab.networks.link_model import LinkModel
from simlab.networks.pairs import by_rows


class DegreeHeterogeneity(LinkModel):
    """i names j if v_i + v_j − homophily |z_i − z_j| > threshold + shock_ij.

    The threshold makes `density` the probability of a link. z is the normal score of the first
    covariate. With `one_way` the term v_j is left out, and condition (1.2) fails.
    """

    references = (literature.JOCHMANS,)

    # Every pair is looked at, so the time grows with the square of the size.
    size: OneOrMore[Annotated[int, Field(ge=2, le=100_000)]] = (240,)
    one_way: bool = False
    homophily: NonNegative = 0.0

    @model_validator(mode="after")
    def _direction_has_a_source(self) -> Self:
        if self.one_way and not self.directed:
            raise ValueError("one_way=true makes directed links. Add network.directed=true.")
        if self.directed and not (self.shock_sd or self.one_way):
            raise ValueError(
                "directed=true changes nothing without dyadic shocks, since v_i + v_j is "
                "symmetric. Add network.shock_sd=1, or set network.directed=false."
            )
        return self

    def supplies(self) -> set[str]:
        return {"latent", "trait"} if self.homophily else {"latent"}

    def departures(self) -> set[Departure]:
        return chosen({Departure.HOMOPHILY: self.homophily})

    def links(self, rng: np.random.Generator, latent: Floats, trait: Floats) -> Any:
        v = self.propensity(latent)
        return by_rows(
            lambda graphs, rows: self._rows(rng, v[graphs], trait[graphs], rows),
            len(latent),
            latent.shape[1],
            self.directed,
        )

    def _rows(self, rng: np.random.Generator, v: Floats, z: Floats, rows: slice) -> Bools:
        """Whom some nodes would name, (graphs, rows, m)."""
        needed = _threshold(self) - v[:, rows, None]
        if self.homophily:
            needed = needed + self.homophily * np.abs(z[:, rows, None] - z[:, None])
        if self.shock_sd:
            needed = needed + self.shocks(rng, (*needed.shape[:2], v.shape[1]))
        return (0 * v if self.one_way else v)[:, None] > needed

    def exceeds(self, t: float) -> float:
        """P(v_i + v_j − shock > t)."""
        terms, s = 1 if self.one_way else 2, self.shock_sd
        if self.form == "normal":
            return float(ndtr(-t / np.sqrt(terms + s**2)))
        if t < 0:
            return 1 - (np.exp(t / s) * (s / (1 + s)) ** terms if s else 0)
        return np.exp(-t) / (1 + s) * (1 + (terms - 1) * (t + s / (1 + s)))


@lru_cache(maxsize=1024)
def _threshold(model: DegreeHeterogeneity) -> float:
    if model.form == "normal" and not model.homophily:
        return float(-ndtri(model.density) * np.sqrt(2 - model.one_way + model.shock_sd**2))
    from scipy.integrate import quad
    from scipy.optimize import brentq

    def density(threshold: float) -> float:
        if not model.homophily:
            return model.exceeds(threshold)

        def at(distance: float) -> float:  # |z_i − z_j| is half-normal, with scale √2
            weight = np.exp(-(distance**2) / 4) / np.sqrt(np.pi)
            return weight * model.exceeds(threshold + model.homophily * distance)

        kink = np.clip(-threshold / model.homophily, 0, 14)
        return quad(at, 0, 15, points=[kink], limit=200)[0]

    reach = 50 * (1 + model.shock_sd + model.homophily)
    return brentq(lambda threshold: density(threshold) - model.density, -reach, reach)
