"""Independent links whose probability depends on the two nodes' covariates."""

from functools import lru_cache, partial
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr
from scipy.special import expit

from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError
from simlab.core.network import stack
from simlab.core.options import OneOrMore
from simlab.models.assumptions import Departure
from simlab.networks.base import Covariates, Draw, SizedGenerator, graphs_and_copies
from simlab.networks.pairs import by_rows

# The intercept is found on this many pairs of nodes, which gives the density to within about 1%.
_TRIAL_PAIRS = 400_000
# Where every pair's index is this far from zero, the density is as good as 0 or 1.
_EXTREME_INDEX = 50


class _Coefficients(NamedTuple):
    """The logit's coefficients. Each has one value for all the covariates, or one for each."""

    gap: tuple[float, ...]
    same: tuple[float, ...]
    sender: tuple[float, ...]
    receiver: tuple[float, ...]


class DyadicLogit(SizedGenerator):
    """Independent links whose probability is a logit in the covariates of the DGP.

    The index of the probability that i names j is an intercept plus, for each covariate x,

        gap |x_i − x_j| + same 1(x_i = x_j) + sender x_i + receiver x_j.
    """

    references = (literature.BOUCHER_HOUNDETOUNGAN,)

    uses_covariates: ClassVar[bool] = True

    size: OneOrMore[Annotated[int, Field(ge=2, le=100_000)]] = (240,)
    """The number of nodes in each network, or a list of sizes that the networks take in turn. It
    is at most 100,000, since the time grows with its square."""

    density: Annotated[float, Field(gt=0, lt=1)] = 0.02
    """The mean probability of a link, which is met to within about 1% by the choice of the
    intercept. It has no effect if `intercept` is given."""

    intercept: float | None = None
    """The intercept of the logit, in place of `density`. By default it is the one that gives that
    density."""

    directed: bool = True
    """Whether i's link to j and j's link to i are drawn apart. If not, every link goes both ways,
    and `sender` must equal `receiver`."""

    gap: OneOrMore[float] = (-1.0,)
    """The coefficient on the distance |x_i − x_j|, which is negative under homophily. Give one
    value for all covariates, or a list with one for each."""

    same: OneOrMore[float] = (0.0,)
    """The coefficient on the indicator that x_i = x_j. Give one value for all covariates, or a
    list with one for each."""

    sender: OneOrMore[float] = (0.0,)
    """The coefficient on x_i, the covariate of the node that names. Give one value for all
    covariates, or a list with one for each."""

    receiver: OneOrMore[float] = (0.0,)
    """The coefficient on x_j, the covariate of the node that is named. Give one value for all
    covariates, or a list with one for each."""

    _covariates: Covariates = PrivateAttr()

    def on(self, covariates: Covariates) -> Self:
        """Check the options against the DGP's `covariates`, and return a copy that draws those."""
        if not covariates.count:
            raise InputError(
                "network=dyadic_logit needs a covariate. Set dgp.covariates=1 or more."
            )
        for key, values in self._coefficients._asdict().items():
            if len(values) not in (1, covariates.count):
                raise InputError(
                    f"network.{key} has {len(values)} entries, and the DGP has "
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
        """Say that its draws include the covariates, which the DGP must then use."""
        return {"covariates"}

    def departures(self) -> set[Departure]:
        """Report homophily if any coefficient on the covariates is not zero."""
        depends_on_covariates = np.concatenate(self._coefficients).any()
        return {Departure.HOMOPHILY} if depends_on_covariates else set()

    def mean_degree(self, size: int) -> float:
        """Return a rough mean degree. If `intercept` is given, it ignores the covariates."""
        return (self.density if self.intercept is None else expit(self.intercept)) * (size - 1)

    def notes(self) -> list[str]:
        """Point out a `density` that `intercept` overrides."""
        density_was_set = self.density != DyadicLogit.model_fields["density"].default
        if density_was_set and self.intercept is not None:
            return ["network.density has no effect while network.intercept is given."]
        return []

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """Draw the covariates and then the links. Copies of a graph share its covariates."""
        intercept = self.intercept
        if intercept is None:
            intercept = _intercept_for(self.density, self._coefficients, self._covariates)
        stacks = []
        covariates = []
        for size, networks in self.counts(count).items():
            graphs, copies = graphs_and_copies(networks, distinct)
            x = self._covariates.sample(rng, np.full(graphs, size))
            names = partial(self._names, rng, intercept, x.reshape(-1, graphs, size))
            stacks.append(stack(by_rows(names, graphs, size, self.directed), copies))
            covariates.append(np.tile(x, copies))
        return Draw(self.assemble(stacks), covariates=np.hstack(covariates))

    @property
    def _coefficients(self) -> _Coefficients:
        return _Coefficients(self.gap, self.same, self.sender, self.receiver)

    def _names(
        self, rng: np.random.Generator, intercept: float, x: Floats, graphs: slice, rows: slice
    ) -> Bools:
        """Draw whom the nodes in `rows` name, (graphs, rows, size).

        `x`, (K, all graphs, size), holds the K covariates.
        """
        senders = x[:, graphs, rows, None]
        receivers = x[:, graphs, None]
        index = intercept + _index(self._coefficients, senders, receivers)
        # This is "uniform < 1 / (1 + exp(−index))". An overflow rightly gives no link.
        with np.errstate(over="ignore", invalid="ignore"):
            return rng.random(index.shape) * (1 + np.exp(-index)) < 1


def _index(coefficients: _Coefficients, senders: Floats, receivers: Floats) -> Floats:
    """Return the logit's index for some pairs, without the intercept.

    `senders` and `receivers`, each (K, ...), hold the K covariates of those who name and of those
    who are named. They are broadcast against each other.
    """
    total = np.zeros(np.broadcast_shapes(senders.shape, receivers.shape)[1:])
    by_covariate = np.transpose([np.broadcast_to(each, len(senders)) for each in coefficients])
    for x_i, x_j, values in zip(senders, receivers, by_covariate, strict=True):
        gap, same, sender, receiver = values
        if gap:
            total += gap * np.abs(x_i - x_j)
        if same:
            total += same * (x_i == x_j)
        if sender or receiver:
            total += sender * x_i + receiver * x_j
    return total


@lru_cache(maxsize=256)
def _intercept_for(density: float, coefficients: _Coefficients, covariates: Covariates) -> float:
    """Return the intercept that makes `density` the mean link probability of some trial pairs."""
    from scipy.optimize import brentq

    # Each trial pair is a network of two nodes: the even one names, and the odd one is named.
    x = covariates.sample(np.random.default_rng(0), np.full(_TRIAL_PAIRS, 2))
    index = _index(coefficients, x[:, ::2], x[:, 1::2])

    def excess_density(intercept: float) -> float:
        return expit(intercept + index).mean() - density

    return brentq(excess_density, -index.max() - _EXTREME_INDEX, _EXTREME_INDEX - index.min())
