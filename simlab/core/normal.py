"""Normal shocks with one correlation between any two nodes of a network."""

import numpy as np

from simlab.core.arrays import Floats

MOST_CORRELATION = 0.95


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
