"""Simulated covariates and their coefficients, for any DGP.

Shapes are given for R replications of n nodes with K covariates. A score is a standard normal value
z, which becomes a covariate by taking the quantile Φ(z) of the covariate's distribution.
`streams(role)` yields a random generator for each replication.
"""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import InputError
from simlab.core.options import NonNegative, OneOrMore, Positive
from simlab.core.sample import Networks
from simlab.dgps.base import Process, Streams
from simlab.dgps.distributions import Shape, discrete, from_scores, sampler
from simlab.models import parameters
from simlab.networks.base import Draw

# How far from 1 the sum of `x_probabilities` may be, so that rounded thirds are accepted.
_SUM_TOLERANCE = 1e-3


class _Covariate(NamedTuple):
    """The distribution of one covariate. Each field is the option of that name after `x_`."""

    distribution: Literal[Shape, "discrete"]
    mean: float
    sd: float
    df: float
    zero_share: float
    group_sd: float


# The options that take one value for all covariates, or a list with one for each.
_PER_COVARIATE = ("own", "context", *(f"x_{name}" for name in _Covariate._fields))


class Moments(NamedTuple):
    """A covariate's mean, and its variances within and between networks."""

    mean: float
    within: float
    between: float


class WithCovariates(Process):
    """The base of a DGP that draws its covariates anew in every replication."""

    covariates: Annotated[int, Field(ge=0, le=200)] | None = None
    """The number of covariates, which may be 0. By default it is the length of the longest list
    among `own`, `context` and the other options that take a value for each covariate."""

    own: OneOrMore[float] = (1.0,)
    """The effect of a node's own covariates on its outcome. Give one value for all covariates, or
    a list with one for each."""

    context: OneOrMore[float] = (0.5,)
    """The contextual effect, which is that of peers' covariates on a node's outcome. Give one value
    for all covariates, or a list with one for each."""

    x_distribution: OneOrMore[Literal[Shape, "discrete"]] = ("normal",)
    """The covariates' distribution: normal, student_t, laplace, uniform, lognormal, bernoulli or
    discrete. Give one for all covariates, or a list with one for each."""

    x_values: Annotated[tuple[float, ...], Field(min_length=2)] = (-1.0, 1.0)
    """The values that every discrete covariate takes. Such a covariate ignores `x_mean` and
    `x_sd`."""

    x_probabilities: tuple[NonNegative, ...] | None = None
    """The probability of each of the `x_values`. By default they are equally likely."""

    x_mean: OneOrMore[float] = (0.0,)
    """The mean of all covariates, or a list with that of each. For lognormal it is the mean of the
    variable itself, and not of its logarithm."""

    x_sd: OneOrMore[Positive] = (1.0,)
    """The standard deviation of all covariates, or a list with that of each. For lognormal it is
    that of the variable itself, and bernoulli ignores it."""

    x_df: OneOrMore[Annotated[float, Field(gt=2)]] = (5.0,)
    """The degrees of freedom of a student_t covariate, above 2. Give one value for all covariates,
    or a list with one for each."""

    x_zero_share: OneOrMore[Annotated[float, Field(ge=0, lt=1)]] = (0.0,)
    """The probability that a node's value is set to zero after it is drawn. Give one value for all
    covariates, or a list with one for each."""

    x_group_sd: OneOrMore[NonNegative] = (0.0,)
    """The standard deviation of a normal shift that all nodes of a network share, which is added
    last. Give one value for all covariates, or a list with one for each."""

    x_correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The correlation between any two normal covariates. Others keep their distributions, and get
    the rank correlation that normal ones would have."""

    @model_validator(mode="after")
    def _lists_have_one_length(self) -> Self:
        for key in _PER_COVARIATE:
            entries = len(getattr(self, key))
            if entries not in (1, self.count):
                raise ValueError(
                    f"{key} has {entries} entries for {self.count} covariates. "
                    "Give one value for all of them, or one each."
                )
        return self

    @model_validator(mode="after")
    def _means_suit_the_distributions(self) -> Self:
        shapes = self.per_covariate("x_distribution")
        for shape, mean in zip(shapes, self.per_covariate("x_mean"), strict=True):
            if shape == "lognormal" and mean <= 0:
                raise ValueError(f"x_mean={mean}: a log-normal needs a positive mean, such as 1.")
            if shape == "bernoulli" and not 0 < mean < 1:
                raise ValueError(f"x_mean={mean}: a Bernoulli needs a mean between 0 and 1.")
        return self

    @model_validator(mode="after")
    def _probabilities_suit_the_values(self) -> Self:
        shares = self.x_probabilities
        if shares is None:
            return self
        if len(shares) != len(self.x_values) or abs(sum(shares) - 1) > _SUM_TOLERANCE:
            raise ValueError(
                f"x_probabilities needs an entry for each of the {len(self.x_values)} x_values, "
                f"with a sum of 1. It has {len(shares)}, with a sum of {sum(shares):g}."
            )
        return self

    @model_validator(mode="after")
    def _correlation_is_possible(self) -> Self:
        if self.x_correlation * (self.count - 1) <= -1:
            raise ValueError(
                f"x_correlation={self.x_correlation} is impossible between each two of "
                f"{self.count} covariates. It must be above {-1 / (self.count - 1):.3g}."
            )
        return self

    @property
    def count(self) -> int:
        """The number of covariates, K."""
        if self.covariates is not None:
            return self.covariates
        return max(len(getattr(self, key)) for key in _PER_COVARIATE)

    @property
    def names(self) -> tuple[str, ...]:
        """The covariates' names: `x` if there is one, and `x1`, `x2`, ... if there are several."""
        return parameters.covariate_names(self.count)

    def per_covariate(self, key: str) -> tuple[Any, ...]:
        """Return an option's value for each of the K covariates."""
        values = getattr(self, key)
        return values * self.count if len(values) == 1 else values

    def slopes(self) -> dict[str, float]:
        """Return the true own and contextual effects, by the names that results give them."""
        names = parameters.own(self.names) + parameters.context(self.names)
        values = self.per_covariate("own") + self.per_covariate("context")
        return dict(zip(names, values, strict=True))

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        """Check that the network generator suits these covariates, and return notes for the user.

        `supplies` names the variables that the generator draws with the links: "trait" is the first
        covariate's score, under homophily, and "covariates" is all of them. `independent` says
        whether every network of every replication is a new draw. If not, a note warns that those
        variables are reused with their graph.
        """
        if "trait" in supplies and not self.count:
            raise InputError(
                "network.homophily needs a covariate. Set dgp.covariates to 1 or more."
            )
        if "trait" in supplies and not independent:
            return [
                "Under homophily the first covariate belongs to the graph, and is repeated with "
                "it. For new values everywhere, set sample.redraw=true sample.distinct=true."
            ]
        if "covariates" in supplies and not independent:
            return [
                "The covariates decide the links, and so are repeated with the graph. For new "
                "values everywhere, set sample.redraw=true sample.distinct=true."
            ]
        return []

    def covariate_options(self) -> dict[str, Any]:
        """Return the options that decide the covariates' distribution."""
        options = {key: value for key, value in self if key.startswith("x_")}
        return options | {"covariates": self.count}

    def without_coefficients(self) -> "WithCovariates":
        """Return a DGP with only these covariates' options, for a generator that draws them."""
        return WithCovariates(**self.covariate_options())

    def sample(self, rng: np.random.Generator, sizes: Ints) -> Floats:
        """Draw covariates, (K, n), for networks of these sizes whose links are yet to be drawn."""
        # One replication without a trait, in which every stream is `rng`.
        return self._draw_given_traits(sizes, [None], lambda role: iter([rng]))[0]

    def draw_covariates(self, draws: Sequence[Draw], streams: Streams) -> Floats:
        """Return the covariates, (R, K, n): those that decided the links, or else new ones."""
        if draws[0].covariates is not None:
            return np.array([draw.covariates for draw in draws])
        traits = [draw.trait for draw in draws]
        return self._draw_given_traits(draws[0].network.sizes, traits, streams)

    def _draw_given_traits(
        self, sizes: Ints, traits: Sequence[Floats | None], streams: Streams
    ) -> Floats:
        """Draw covariates, (R, K, n). Each has its own stream, so adding one changes no other.

        `traits` has an entry for each replication. Under homophily that is the standard normal
        trait behind the links, (n), which the first covariate follows. Otherwise it is None.
        """
        n = int(sizes.sum())
        x = np.empty((len(traits), self.count, n))
        correlated = self._correlated_scores(n, traits, streams) if self.x_correlation else None
        for k in range(self.count):
            shape, mean, sd, df, zero_share, group_sd = self._covariate(k)
            if shape == "discrete":
                draw, transform = discrete(self.x_values, self.x_probabilities)
            else:
                draw = sampler(shape, mean, sd, df)
                transform = partial(from_scores, shape, mean, sd, df)

            # Each replication's scores for covariate k, or None if it is drawn directly.
            scores: Sequence[Floats | None] | Floats
            if correlated is not None:
                scores = correlated[:, k]
            elif k == 0:
                scores = traits
            else:
                scores = [None] * len(traits)

            for row, rng, z in zip(x[:, k], streams(f"covariate {k}"), scores, strict=True):
                row[:] = draw(rng, n) if z is None else transform(z)
                if zero_share:
                    row *= rng.random(n) >= zero_share
                if group_sd:
                    row += np.repeat(rng.normal(0, group_sd, len(sizes)), sizes)
        return x

    def _correlated_scores(
        self, n: int, traits: Sequence[Floats | None], streams: Streams
    ) -> Floats:
        """Draw standard normal scores, (R, K, n), with `x_correlation` between any two.

        The first is the trait behind the links, if there is one.
        """
        shape = self.count, n
        scores = np.array([rng.standard_normal(shape) for rng in streams("covariate scores")])
        if traits[0] is not None:
            scores[:, 0] = traits
        correlations = np.where(np.eye(self.count), 1, self.x_correlation)
        return np.linalg.cholesky(correlations) @ scores

    def covariate_effects(self, networks: Networks, x: Floats) -> Floats | float:
        """Return X own + GX context, (R, n), for the covariates x, (R, K, n)."""
        if not self.count:
            return 0.0
        own = np.einsum("k,rkn->rn", self.per_covariate("own"), x)
        context = np.einsum("k,rkn->rn", self.per_covariate("context"), x)
        return own + networks.lag(context)

    def moments_of_first_covariate(self) -> Moments:
        """Return the first covariate's mean and variances in the population."""
        first = self._covariate(0)
        mean, sd = first.mean, first.sd
        if first.distribution == "discrete":
            mean = np.average(self.x_values, weights=self.x_probabilities)
            squared_deviations = np.subtract(self.x_values, mean) ** 2
            sd = np.average(squared_deviations, weights=self.x_probabilities) ** 0.5
        mean_square = mean if first.distribution == "bernoulli" else mean**2 + sd**2
        not_zeroed = 1 - first.zero_share
        return Moments(
            not_zeroed * mean,
            not_zeroed * mean_square - (not_zeroed * mean) ** 2,
            first.group_sd**2,
        )

    def _covariate(self, k: int) -> _Covariate:
        """Return the distribution of covariate k, counting from 0."""
        return _Covariate(*(self.per_covariate(f"x_{name}")[k] for name in _Covariate._fields))
