"""The difference between two estimators in a measure, when both were fitted to the same samples.

To first order, a measure is a constant plus the mean of its influence function over the R
replications. So a difference has the Monte Carlo error sd(first's influences − second's) / √R,
which is usually far below that from two separate studies. Arrays are (R).
"""

from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.measures import performance
from simlab.measures.performance import Pair
from simlab.measures.sets import Sets


class Difference(NamedTuple):
    """A measure of two estimators, on the replications that both have, which `pairs` counts.

    `gap` is `first` less `second`, with its Monte Carlo error.
    """

    first: float
    second: float
    gap: Pair
    pairs: int


def contributions(
    truth: Floats, estimates: Floats, std_errors: Floats, sets: Sets
) -> dict[str, Floats]:
    """Return, for each measure, the quantity in each replication that it summarises."""
    errors = estimates - truth
    covers = sets.contain(truth)
    with np.errstate(invalid="ignore"):
        lengths = sets.lengths()
    return {
        **dict.fromkeys(("bias", "median_bias", "sd", "rmse"), errors),
        "median_abs_error": np.abs(errors),
        "mean_se": std_errors,
        "coverage": covers,
        "size": 1 - covers,
        "power": 1 - sets.contain(0.0),
        **dict.fromkeys(("ci_length", "median_ci_length"), lengths),
    }


def difference(measure: str, first: Floats, second: Floats) -> Difference:
    """Compare two estimators in a measure, given the `contributions` of each to it."""
    shared = ~np.isnan(first) & ~np.isnan(second)
    pairs = int(shared.sum())
    if pairs < 2:
        return Difference(np.nan, np.nan, (np.nan, np.nan), pairs)
    with np.errstate(divide="ignore", invalid="ignore"):
        of_first, on_first = _with_influences(measure, first[shared])
        of_second, on_second = _with_influences(measure, second[shared])
        error = (on_first - on_second).std(ddof=1) / np.sqrt(pairs)
        return Difference(of_first, of_second, (of_first - of_second, error), pairs)


def _with_influences(measure: str, values: Floats) -> tuple[float, Floats]:
    """Return a measure, and each replication's influence on it up to a constant."""
    if measure.startswith("median"):
        middle, error = performance.median(values)
        # The influence is sign / (2 × density), and the median's error is 1 / (2 × density × √R).
        return middle, np.sign(values - middle) * error * np.sqrt(len(values))
    if measure == "sd":
        return _root_with_influences((values - values.mean()) ** 2, len(values) - 1)
    if measure == "rmse":
        return _root_with_influences(values**2, len(values))
    return values.mean(), values


def _root_with_influences(squares: Floats, divisor: int) -> tuple[float, Floats]:
    """Return root = √(Σ squares / divisor), and the influences on it, squares / (2 root)."""
    root = np.sqrt(squares.sum() / divisor)
    return root, squares / (2 * root or 1)
