"""Probabilities of normal shocks."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats

MOST_CORRELATION = 0.95
_REACH, _STEPS_PER_UNIT = 7, 2048


def common_shock(correlation: float, count: int) -> tuple[Floats, Floats]:
    """Values and weights for integrating over the standard normal shock that `count` nodes share.

    Given it the nodes are independent, so a `count`-variate normal probability is one integral
    of a product. The trapezoid rule, with a step below the product's scale, is exact to 1e-9.
    """
    if not correlation:
        return np.zeros(1), np.ones(1)
    step = 0.9 / np.sqrt(1 + count * correlation / (1 - correlation))
    values = step * np.arange(-np.ceil(6.5 / step), np.ceil(6.5 / step) + 1)
    weights = np.exp(-(values**2) / 2)
    return values, weights / weights.sum()


def quick_cdf(z: Floats) -> Floats:
    """The normal distribution function to 1e-8, from a table, in a third of the time."""
    heights, rises = _table()
    place = np.clip(z, -_REACH, _REACH)
    place += _REACH
    place *= _STEPS_PER_UNIT
    step = place.astype(np.intp)
    place -= step
    place *= rises.take(step)
    place += heights.take(step)
    return place


@cache
def _table() -> tuple[Floats, Floats]:
    heights = ndtr(np.arange(2 * _REACH * _STEPS_PER_UNIT + 2) / _STEPS_PER_UNIT - _REACH)
    return heights[:-1], np.diff(heights)
