"""How often a test rejects, from its p-values in R replications, (R). NaN entries are left out."""

import numpy as np

from simlab.core.arrays import Floats
from simlab.measures.performance import Pair, share

# A size is rounded to this many decimals, since 1 − 0.9 is not exactly 0.1.
_DECIMALS_OF_A_SIZE = 12


def rejections(p: Floats, size: float) -> Floats:
    """Return 1 where a test rejects at a nominal size, 0 where it does not, and NaN for NaN.

    A p-value equal to the size rejects, as a bootstrap test needs.
    """
    return _at_most(p, round(size, _DECIMALS_OF_A_SIZE))


def rejection_rate(p: Floats, size: float) -> Pair:
    """Return the share of p-values that reject at a nominal size, and its Monte Carlo error."""
    return share(rejections(p, size))


def size_adjusted_power(p: Floats, null: Floats, size: float) -> Pair:
    """Return the power at the largest critical value that rejects at most `size` of the `null`.

    `null` are the p-values of the cell in which the null holds. The Monte Carlo error is that of
    power − slope × size, where slope is that of power against size, and the two cells' replications
    are paired. So it allows for the estimated critical value, and for the draws that they share.
    """
    ordered = np.sort(null[~np.isnan(null)])
    count = int((~np.isnan(p)).sum())
    allowed = int(round(size, _DECIMALS_OF_A_SIZE) * len(ordered) + 1e-9)
    if allowed < 1 or not count:
        return np.nan, np.nan

    def rejecting(most: int) -> Floats:
        """Return both cells' rejections, (2, R), if the null may reject `most` times."""
        # Just below the null's (most + 1)-th smallest p-value.
        critical = np.nextafter(ordered[np.clip(most, 0, len(ordered) - 1)], -1)
        return np.array([_at_most(p, critical), _at_most(null, critical)])

    # The slope of power against size, over about two standard errors of the size to each side.
    step = int(np.ceil(2 * np.sqrt(allowed)))
    low_power, low_size = np.nanmean(rejecting(allowed - step), axis=1)
    high_power, high_size = np.nanmean(rejecting(allowed + step), axis=1)
    slope = (high_power - low_power) / (high_size - low_size) if high_size > low_size else 0

    rejected = rejecting(allowed)
    rates = np.nanmean(rejected, axis=1)
    # Each replication's deviation from the power and from the size, or 0 without a p-value.
    on_power, on_size = np.nan_to_num(rejected - rates[:, None])
    return rates[0], np.linalg.norm(on_power / count - slope * on_size / len(ordered)).item()


def _at_most(p: Floats, critical: float) -> Floats:
    """Return 1 where p ≤ critical, 0 where it is greater, and NaN for NaN."""
    return np.where(np.isnan(p), np.nan, p <= critical)
