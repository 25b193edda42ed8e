"""The bootstrap over L groups. An array's B rows are the sample itself, and then each draw."""

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats, reciprocal

# The probability of lying within one standard deviation of a normal mean, about 0.68.
_WITHIN_ONE_SD = 2 * ndtr(1) - 1
# Draws are clipped to these quantiles before their correlations are computed.
_CLIPPED_TO = (0.01, 0.99)


def resampling_weights(rng: np.random.Generator, groups: int, draws: int) -> Floats:
    """Return each group's share of the sample and of each draw with replacement, (B, L)."""
    picks = rng.integers(groups, size=(draws, groups))
    picks += groups * np.arange(1, draws + 1)[:, None]  # their places in the flattened result
    counts = np.bincount(picks.ravel(), minlength=(1 + draws) * groups).reshape(-1, groups)
    counts[0] = 1
    return counts / groups


def interval(draws: Floats, level: float) -> Floats:
    """Return the ends, (2, ...), of the percentile intervals of some estimates, (B, ...).

    The k-th smallest of D draws is their k/(D + 1) quantile. If any draw is NaN, so are the ends.
    """
    ordered = np.sort(draws[1:], axis=0)
    count = len(ordered)
    # The two ends' fractional indices among the ordered draws, which are then interpolated.
    places = np.clip(np.array([1 - level, 1 + level]) / 2 * (count + 1) - 1, 0, count - 1)
    whole_places = places.astype(int)
    below = ordered[whole_places]
    above = ordered[np.minimum(whole_places + 1, count - 1)]
    ends = below + ((above - below).T * (places - whole_places)).T
    return np.where(np.isnan(ordered[-1]), np.nan, ends)


def spread(draws: Floats) -> Floats:
    """Return standard errors, (...), as half the width of the middle 68% of the draws, (B, ...).

    The draws' standard deviation would not do, since a ratio of estimates has no variance.
    """
    lower, upper = interval(draws, _WITHIN_ONE_SD)
    return (upper - lower) / 2


def covariance(draws: Floats) -> Floats:
    """Return the covariance matrix of the columns of `draws`, (B, k), with `spread`'s variances.

    The correlations are those of clipped draws, so that outliers do not dominate them.
    """
    finite = np.nan_to_num(draws[1:])
    clipped = np.clip(finite, *np.quantile(finite, _CLIPPED_TO, axis=0))
    scaled = (clipped - clipped.mean(axis=0)) * reciprocal(clipped.std(axis=0)) * spread(draws)
    return scaled.T @ scaled / len(scaled)
