"""Simulated covariates and their coefficients, for any DGP."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal, Self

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

_PER_COVARIATE = (
    "own",
    "context",
    "x_distribution",
    "x_mean",
    "x_sd",
    "x_df",
    "x_zero_share",
    "x_group_sd",
)


class WithCovariates(Process):
    """K covariates. Each option is one value for all, or a list of K.

    `x_correlation` is between the normal scores of any two, and so theirs if they are normal.
    """

    covariates: Annotated[int, Field(ge=0, le=200)] | None = None
    own: OneOrMore[float] = (1.0,)
    context: OneOrMore[float] = (0.5,)
    x_distribution: OneOrMore[Literal[Shape, "discrete"]] = ("normal",)
    x_values: Annotated[tuple[float, ...], Field(min_length=2)] = (-1.0, 1.0)
    x_probabilities: tuple[NonNegative, ...] | None = None
    x_mean: OneOrMore[float] = (0.0,)
    x_sd: OneOrMore[Positive] = (1.0,)
    x_df: OneOrMore[Annotated[float, Field(gt=2)]] = (5.0,)
    x_zero_share: OneOrMore[Annotated[float, Field(ge=0, lt=1)]] = (0.0,)
    x_group_sd: OneOrMore[NonNegative] = (0.0,)
    x_correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0

    @model_validator(mode="after")
    def _covariates_agree(self) -> Self:
        for key in _PER_COVARIATE:
            if len(getattr(self, key)) not in (1, self.count):
                raise ValueError(
                    f"{key} has {len(getattr(self, key))} entries for {self.count} covariates. "
                    "Give one value for all of them, or one each."
                )
        for shape, mean in zip(self.each("x_distribution"), self.each("x_mean"), strict=True):
            if shape == "lognormal" and mean <= 0:
                raise ValueError(f"x_mean={mean}: a log-normal needs a positive mean, such as 1.")
            if shape == "bernoulli" and not 0 < mean < 1:
                raise ValueError(f"x_mean={mean}: a Bernoulli needs a mean between 0 and 1.")
        if (shares := self.x_probabilities) is not None and (
            len(shares) != len(self.x_values) or abs(sum(shares) - 1) > 1e-3
        ):
            raise ValueError(
                f"x_probabilities needs an entry for each of the {len(self.x_values)} x_values, "
                f"with a sum of 1. It has {len(shares)}, with a sum of {sum(shares):g}."
            )
        if self.x_correlation * (self.count - 1) <= -1:
            raise ValueError(
                f"x_correlation={self.x_correlation} is impossible between each two of "
                f"{self.count} covariates. It must be above {-1 / (self.count - 1):.3g}."
            )
        return self

    @property
    def count(self) -> int:
        if self.covariates is not None:
            return self.covariates
        return max(len(getattr(self, key)) for key in _PER_COVARIATE)

    @property
    def names(self) -> tuple[str, ...]:
        return parameters.covariate_names(self.count)

    def each(self, key: str) -> tuple[Any, ...]:
        """An option's value for each of the K covariates."""
        values = getattr(self, key)
        return values * self.count if len(values) == 1 else values

    def slopes(self) -> dict[str, float]:
        names = parameters.own(self.names) + parameters.context(self.names)
        return dict(zip(names, self.each("own") + self.each("context"), strict=True))

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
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
        """All that decides the covariates' distribution."""
        return {k: v for k, v in self if k.startswith("x_")} | {"covariates": self.count}

    def without_coefficients(self) -> "WithCovariates":
        return WithCovariates(**self.covariate_options())

    def sample(self, rng: np.random.Generator, sizes: Ints) -> Floats:
        """(K, n), for networks of these sizes that are yet to be drawn."""
        return self._drawn(sizes, [None], lambda role: iter([rng]))[0]

    def draw_covariates(self, draws: Sequence[Draw], streams: Streams) -> Floats:
        """(R, K, n). Each covariate has its own stream, so adding one changes no other."""
        if draws[0].covariates is not None:
            return np.array([each.covariates for each in draws])
        return self._drawn(draws[0].network.sizes, [each.trait for each in draws], streams)

    def _drawn(self, sizes: Ints, traits: Sequence[Floats | None], streams: Streams) -> Floats:
        n = int(sizes.sum())
        x = np.empty((len(traits), self.count, n))
        scores = self._correlated_scores(n, traits, streams) if self.x_correlation else None
        for k in range(self.count):
            shape, mean, sd, df, zero_share, group_sd = self._options_of(k)
            draw, transform = (
                discrete(self.x_values, self.x_probabilities)
                if shape == "discrete"
                else (sampler(shape, mean, sd, df), partial(from_scores, shape, mean, sd, df))
            )
            given = [None if k else each for each in traits] if scores is None else scores[:, k]
            for row, rng, z in zip(x[:, k], streams(f"covariate {k}"), given, strict=True):
                row[:] = draw(rng, n) if z is None else transform(z)
                if zero_share:
                    row *= rng.random(n) >= zero_share
                if group_sd:
                    row += np.repeat(rng.normal(0, group_sd, len(sizes)), sizes)
        return x

    def _correlated_scores(
        self, n: int, traits: Sequence[Floats | None], streams: Streams
    ) -> Floats:
        """(R, K, n). The first is the trait behind the links, if there is one."""
        shape = self.count, n
        scores = np.array([rng.standard_normal(shape) for rng in streams("covariate scores")])
        if traits[0] is not None:
            scores[:, 0] = traits
        correlations = np.where(np.eye(self.count), 1, self.x_correlation)
        return np.linalg.cholesky(correlations) @ scores

    def covariate_effects(self, networks: Networks, x: Floats) -> Floats | float:
        """X own + GX context, (R, n)."""
        if not self.count:
            return 0.0
        own, context = (np.einsum("k,rkn->rn", self.each(key), x) for key in ("own", "context"))
        return own + networks.lag(context)

    def first_moments(self) -> tuple[float, float, float]:
        """The first covariate's mean, and its variances within and between networks."""
        shape, mean, sd, _, zero_share, group_sd = self._options_of(0)
        if shape == "discrete":
            mean = np.average(self.x_values, weights=self.x_probabilities)
            sd = (
                np.average(np.subtract(self.x_values, mean) ** 2, weights=self.x_probabilities)
                ** 0.5
            )
        square = mean if shape == "bernoulli" else mean**2 + sd**2
        kept = 1 - zero_share
        return kept * mean, kept * square - (kept * mean) ** 2, group_sd**2

    def _options_of(self, k: int) -> list[Any]:
        return [self.each(key)[k] for key in _PER_COVARIATE if key.startswith("x_")]
