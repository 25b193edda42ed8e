"""The difference between two estimators in a measure, when both were fitted to the same samples.

To first order a measure is the mean of each replication's influence on it. So the difference has
the error of the mean difference of those, which is far below that of two separate studies.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.measures import performance
from simlab.measures.performance import Pair
from simlab.measures.sets import Sets


def contributions(
    truth: Floats, estimates: Floats, std_errors: Floats, sets: Sets
) -> dict[str, Floats]:
    """For each measure, what it summarises in each replication."""
    errors, covers = estimates - truth, sets.contain(truth)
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


def difference(measure: str, first: Floats, second: Floats) -> tuple[float, float, Pair, int]:
    """Both values and their difference, on the replications that both have; and how many."""
    shared = ~np.isnan(first) & ~np.isnan(second)
    if (count := int(shared.sum())) < 2:
        return np.nan, np.nan, (np.nan, np.nan), count
    with np.errstate(divide="ignore", invalid="ignore"):
        (a, on_a), (b, on_b) = (_influences(measure, each[shared]) for each in (first, second))
        return a, b, (a - b, (on_a - on_b).std(ddof=1) / np.sqrt(count)), count


def _influences(measure: str, values: Floats) -> tuple[float, Floats]:
    if measure.startswith("median"):
        middle, error = performance.median(values)
        return middle, np.sign(values - middle) * error * np.sqrt(len(values))
    if measure in ("sd", "rmse"):
        squares = (values - values.mean() * (measure == "sd")) ** 2
        root = np.sqrt(squares.sum() / (len(values) - (measure == "sd")))
        return root, squares / (2 * root or 1)
    return values.mean(), values
