"""The bootstrap over groups. Arrays have the sample itself first, and then one row a draw."""

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats, reciprocal


def resampling_weights(rng: np.random.Generator, groups: int, draws: int) -> Floats:
    """Each group's share of the sample and of each draw with replacement, (1 + draws, groups)."""
    picks = rng.integers(groups, size=(draws, groups))
    picks += groups * np.arange(1, draws + 1)[:, None]
    counts = np.bincount(picks.ravel(), minlength=(1 + draws) * groups).reshape(-1, groups)
    counts[0] = 1
    return counts / groups


def interval(draws: Floats, level: float) -> Floats:
    """The percentile interval. Of B draws, the k-th smallest is the k/(B + 1) quantile."""
    ordered, count = np.sort(draws[1:], axis=0), len(draws) - 1
    places = np.clip(np.array([1 - level, 1 + level]) / 2 * (count + 1) - 1, 0, count - 1)
    below = places.astype(int)
    lower, upper = ordered[below], ordered[np.minimum(below + 1, count - 1)]
    ends = lower + ((upper - lower).T * (places - below)).T
    return np.where(np.isnan(ordered[-1]), np.nan, ends)


def spread(draws: Floats) -> Floats:
    """A standard error from the middle 68% of the draws: ratios of estimates have no variance."""
    lower, upper = interval(draws, 2 * ndtr(1) - 1)
    return (upper - lower) / 2


def covariance(table: Floats) -> Floats:
    """Of the columns. It has the variances of `spread`, and outliers do not rule it either."""
    draws = np.nan_to_num(table[1:])
    kept = np.clip(draws, *np.quantile(draws, [0.01, 0.99], axis=0))
    scaled = (kept - kept.mean(axis=0)) * reciprocal(kept.std(axis=0)) * spread(table)
    return scaled.T @ scaled / len(scaled)
