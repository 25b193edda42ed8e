"""Probabilities of normal shocks."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats

# Nearer to 1, the integral over a common shock needs too many points.
MOST_CORRELATION = 0.95
# The table of the distribution function runs from minus this to plus this.
_REACH = 7
# With steps this fine, straight lines between its entries are right to 1e-8.
_STEPS_PER_UNIT = 2048


def common_shock(correlation: float, count: int) -> tuple[Floats, Floats]:
    """Return points and weights to integrate over a standard normal shock of `count` nodes.

    Given that shock the nodes are independent, so their joint probability is one integral of a
    product. The trapezoid rule, with a step below the product's scale, is exact to 1e-9.
    """
    if not correlation:
        return np.zeros(1), np.ones(1)
    step = 0.9 / np.sqrt(1 + count * correlation / (1 - correlation))
    values = step * np.arange(-np.ceil(6.5 / step), np.ceil(6.5 / step) + 1)
    weights = np.exp(-(values**2) / 2)
    return values, weights / weights.sum()


def quick_cdf(z: Floats) -> Floats:
    """Look up the normal distribution function to 1e-8, in a third of SciPy's time."""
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
    """Return the distribution function at each step, and its rise to the next step."""
    heights = ndtr(np.arange(2 * _REACH * _STEPS_PER_UNIT + 2) / _STEPS_PER_UNIT - _REACH)
    return heights[:-1], np.diff(heights)
