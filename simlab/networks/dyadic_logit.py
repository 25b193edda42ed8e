"""Independent links whose probability depends on the two nodes' covariates."""

from functools import lru_cache, partial
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr
from scipy.special import expit

from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError
from simlab.core.network import stack
from simlab.core.options import OneOrMore
from simlab.models.assumptions import Departure, chosen
from simlab.networks.base import Covariates, Draw, SizedGenerator
from simlab.networks.pairs import by_rows

_TERMS = ("gap", "same", "sender", "receiver")
_TRIAL_PAIRS = 400_000


class DyadicLogit(SizedGenerator):
    """P(i names j) is the logistic function of `intercept` plus, for each covariate,

        gap |x_i − x_j| + same 1(x_i = x_j) + sender x_i + receiver x_j.

    Without an `intercept`, it is the one that makes `density` the probability of a link.
    """

    references = (literature.BOUCHER_HOUNDETOUNGAN,)

    uses_covariates: ClassVar[bool] = True

    # Every pair is looked at, so the time grows with the square of the size.
    size: OneOrMore[Annotated[int, Field(ge=2, le=100_000)]] = (240,)
    density: Annotated[float, Field(gt=0, lt=1)] = 0.02
    intercept: float | None = None
    directed: bool = True
    gap: OneOrMore[float] = (-1.0,)
    same: OneOrMore[float] = (0.0,)
    sender: OneOrMore[float] = (0.0,)
    receiver: OneOrMore[float] = (0.0,)
    _covariates: Covariates = PrivateAttr()

    def on(self, covariates: Covariates) -> Self:
        if not covariates.count:
            raise InputError(
                "network=dyadic_logit needs a covariate. Set dgp.covariates=1 or more."
            )
        for key in _TERMS:
            if len(getattr(self, key)) not in (1, covariates.count):
                raise InputError(
                    f"network.{key} has {len(getattr(self, key))} entries, and the DGP has "
                    f"{covariates.count} covariates. Give one value for all of them, or one each."
                )
        if not self.directed and self.sender != self.receiver:
            raise InputError(
                "An undirected link has no sender. Give network.sender and network.receiver the "
                "same values, or set network.directed=true."
            )
        bound = self.model_copy()
        bound._covariates = covariates
        return bound

    def supplies(self) -> set[str]:
        return {"covariates"}

    def departures(self) -> set[Departure]:
        return chosen({Departure.HOMOPHILY: np.concatenate(self._terms).any()})

    def mean_degree(self, size: int) -> float:
        return (self.density if self.intercept is None else expit(self.intercept)) * (size - 1)

    def notes(self) -> list[str]:
        idle = self.intercept is not None and self.density != 0.02
        return ["network.density has no effect while network.intercept is given."] * idle

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        intercept, stacks, values = self.intercept, [], []
        if intercept is None:
            intercept = _intercept(self._terms, self._covariates, self.density)
        for size, many in self.counts(count).items():
            graphs, copies = (many, 1) if distinct else (1, many)
            x = self._covariates.sample(rng, np.full(graphs, size))
            named = partial(self._named, rng, intercept, x.reshape(-1, graphs, size))
            stacks.append(stack(by_rows(named, graphs, size, self.directed), copies))
            values.append(np.tile(x, copies))
        return Draw(self.assemble(stacks), covariates=np.hstack(values))

    @property
    def _terms(self) -> tuple[tuple[float, ...], ...]:
        return tuple(getattr(self, key) for key in _TERMS)

    def _named(
        self, rng: np.random.Generator, intercept: float, x: Floats, graphs: slice, rows: slice
    ) -> Bools:
        index = intercept + _index(self._terms, x[:, graphs, rows, None], x[:, graphs, None])
        with np.errstate(over="ignore", invalid="ignore"):
            return rng.random(index.shape) * (1 + np.exp(-index)) < 1


def _index(terms: tuple[tuple[float, ...], ...], own: Floats, other: Floats) -> Floats:
    """From the covariates of those who name and of those who are named, each (K, ...)."""
    total = np.zeros(np.broadcast_shapes(own.shape, other.shape)[1:])
    by_covariate = np.transpose([np.broadcast_to(each, len(own)) for each in terms])
    for a, b, (gap, same, sender, receiver) in zip(own, other, by_covariate, strict=True):
        if gap:
            total += gap * np.abs(a - b)
        if same:
            total += same * (a == b)
        if sender or receiver:
            total += sender * a + receiver * b
    return total


@lru_cache(maxsize=256)
def _intercept(
    terms: tuple[tuple[float, ...], ...], covariates: Covariates, density: float
) -> float:
    """From a fixed sample of pairs, which gives the density to within about 1%."""
    from scipy.optimize import brentq

    x = covariates.sample(np.random.default_rng(0), np.full(_TRIAL_PAIRS, 2))
    index = _index(terms, x[:, ::2], x[:, 1::2])
    return brentq(lambda c: expit(c + index).mean() - density, -index.max() - 50, 50 - index.min())
