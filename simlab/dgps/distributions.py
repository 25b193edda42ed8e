"""Distributions given by their mean and standard deviation."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from simlab.core.arrays import Floats

Shape = Literal["normal", "student_t", "laplace", "uniform", "lognormal", "bernoulli"]
Sampler = Callable[[np.random.Generator, int], Floats]


def sampler(shape: Shape, mean: float, sd: float, df: float) -> Sampler:
    """A function that draws n values. The mean of a Bernoulli variable settles its `sd`."""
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
        log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
        log_mean = np.log(mean) - log_sd**2 / 2
        return lambda rng, n: np.exp(rng.normal(log_mean, log_sd, n))
    return lambda rng, n: (rng.random(n) < mean).astype(float)
