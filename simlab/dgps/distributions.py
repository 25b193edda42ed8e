"""Distributions given by their mean and standard deviation.

`shape` names the family, and `df` is the degrees of freedom of a family that has them.
"""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtr, stdtrit

from simlab.core.arrays import Floats
from simlab.core.streams import Streams

Shape = Literal["normal", "student_t", "laplace", "uniform", "lognormal", "bernoulli"]
ErrorShape = Literal[
    "normal", "student_t", "laplace", "uniform", "exponential", "chi_squared", "lognormal"
]
# A function that draws a given number of independent values.
Sampler = Callable[[np.random.Generator, int], Floats]


def sampler(shape: Shape, mean: float, sd: float, df: float) -> Sampler:
    """Return a function `(rng, n)` that draws n values. A Bernoulli variable ignores `sd`."""
    if shape == "normal":
        return lambda rng, n: rng.normal(mean, sd, n)
    if shape == "student_t":
        scale = sd * np.sqrt((df - 2) / df)
        return lambda rng, n: mean + scale * rng.standard_t(df, n)
    if shape == "laplace":
        return lambda rng, n: rng.laplace(mean, sd / 2**0.5, n)
    if shape == "uniform":
        return lambda rng, n: rng.uniform(mean - 3**0.5 * sd, mean + 3**0.5 * sd, n)
    if shape == "lognormal":
        log_mean, log_sd = _moments_of_logarithm(mean, sd)
        return lambda rng, n: np.exp(rng.normal(log_mean, log_sd, n))
    return lambda rng, n: (rng.random(n) < mean).astype(float)


def error_sampler(shape: ErrorShape, sd: float, df: float) -> Sampler:
    """Return a function that draws n errors with mean zero and the standard deviation `sd`.

    Their skewness is 2 if exponential, √(8/df) if chi-squared, and 6.2 if log-normal.
    """
    if shape == "exponential":
        return lambda rng, n: sd * (rng.standard_exponential(n) - 1)
    if shape == "chi_squared":
        return lambda rng, n: sd * (rng.chisquare(df, n) - df) / np.sqrt(2 * df)
    if shape == "lognormal":
        return lambda rng, n: sd * np.expm1(rng.standard_normal(n) - 0.5) / np.sqrt(np.e - 1)
    return sampler(shape, 0, sd, df)


def measurement_errors(sd: float, n: int, streams: Streams) -> list[Floats]:
    """Draw normal errors in the measurement of n outcomes, for each replication."""
    return [rng.normal(0, sd, n) for rng in streams("measurement")]


def from_scores(shape: Shape, mean: float, sd: float, df: float, z: Floats) -> Floats:
    """Map standard normal z to the quantile Φ(z) of the distribution, element by element."""
    if shape == "lognormal":
        log_mean, log_sd = _moments_of_logarithm(mean, sd)
        return np.exp(log_mean + log_sd * z)
    if shape == "bernoulli":
        return (ndtr(-z) < mean).astype(float)
    if shape == "student_t":
        z = stdtrit(df, ndtr(z)) * np.sqrt((df - 2) / df)
    elif shape == "laplace":
        z = -np.sign(z) * (np.log(2) + log_ndtr(-np.abs(z))) / 2**0.5
    elif shape == "uniform":
        z = 3**0.5 * (2 * ndtr(z) - 1)
    return mean + sd * z


def discrete(
    values: Sequence[float], probabilities: Sequence[float] | None
) -> tuple[Sampler, Callable[[Floats], Floats]]:
    """Return two functions for a discrete variable, which takes the given `values`.

    The first, `(rng, n)`, draws it. The second maps standard normal z to its quantile Φ(z). Without
    `probabilities`, the values are equally likely.
    """
    ordered = np.sort(values)

    def quantile(ranks: Floats) -> Floats:
        if probabilities:
            steps = np.cumsum(np.take(probabilities, np.argsort(values)))
            return ordered[np.searchsorted(steps[:-1] / steps[-1], ranks, side="right")]
        return ordered[(ranks * len(ordered)).astype(int)]

    return lambda rng, n: quantile(rng.random(n)), lambda z: quantile(ndtr(z))


def _moments_of_logarithm(mean: float, sd: float) -> tuple[float, float]:
    """Return the mean and standard deviation of the logarithm of a log-normal variable."""
    log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
    return np.log(mean) - log_sd**2 / 2, log_sd
