"""The bootstrap over groups. Arrays have the sample itself first, and then one row a draw."""

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats


def resampling_weights(rng: np.random.Generator, groups: int, draws: int) -> Floats:
    """Each group's share of the sample and of each draw with replacement, (1 + draws, groups)."""
    picks = rng.integers(groups, size=(draws, groups)) + groups * np.arange(draws)[:, None]
    counts = np.bincount(picks.ravel(), minlength=draws * groups).reshape(draws, groups)
    return np.vstack([np.ones(groups), counts], dtype=float) / groups


def weighted(weights: Floats, terms: Floats) -> Floats:
    """Means over groups: (B, L) and (L, ...) to (B, ...)."""
    return (weights @ terms.reshape(len(terms), -1)).reshape(len(weights), *terms.shape[1:])


def cross_means(weights: Floats, left: Floats, right: Floats) -> Floats:
    """Means of outer products: (B, L), (L, ..., p) and (L, ..., q) to (B, ..., p, q)."""
    left, right = (np.ascontiguousarray(np.moveaxis(each, 0, -1)) for each in (left, right))
    return weighted(weights, np.moveaxis(left[..., None, :] * right[..., None, :, :], -1, 0))


def interval(draws: Floats, level: float) -> Floats:
    """The percentile interval. Of B draws, the k-th smallest is the k/(B + 1) quantile."""
    return np.quantile(draws[1:], [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")


def spread(draws: Floats) -> Floats:
    """A standard error from the middle 68% of the draws: ratios of estimates have no variance."""
    lower, upper = interval(draws, 2 * ndtr(1) - 1)
    return (upper - lower) / 2
