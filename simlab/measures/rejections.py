"""How often a test rejects, from its p-values. NaN entries are left out."""

import numpy as np

from simlab.core.arrays import Floats
from simlab.measures.performance import Pair, share


def rejection_rate(p: Floats, size: float) -> Pair:
    """A p-value equal to the nominal size rejects, as a bootstrap test needs."""
    return share(_below(p, round(size, 12)))


def size_adjusted_power(p: Floats, null: Floats, size: float) -> Pair:
    """At the largest critical value that rejects no more than `size` of the `null` p-values.

    The error allows for that value being estimated, and for the draws that the two cells share.
    """
    ordered, count = np.sort(null[~np.isnan(null)]), int((~np.isnan(p)).sum())
    place = int(round(size, 12) * len(ordered) + 1e-9)
    if place < 1 or not count:
        return np.nan, np.nan

    def at(k: int) -> tuple[Floats, Floats]:
        critical = np.nextafter(ordered[np.clip(k, 0, len(ordered) - 1)], -1)
        return _below(p, critical), _below(null, critical)

    reach = int(np.ceil(2 * np.sqrt(place)))
    low, middle, high = (np.nanmean(at(place + k), axis=1) for k in (-reach, 0, reach))
    slope = (high[0] - low[0]) / (high[1] - low[1]) if high[1] > low[1] else 0
    own, of_null = np.nan_to_num(np.array(at(place)) - middle[:, None])
    return middle[0], np.linalg.norm(own / count - slope * of_null / len(ordered)).item()


def _below(p: Floats, critical: float) -> Floats:
    return np.where(np.isnan(p), np.nan, p <= critical)
