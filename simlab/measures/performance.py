"""The measures of an estimator's performance, each with its Monte Carlo error.

Arrays are (R), for R replications. NaN entries are left out.
"""

import numpy as np
from scipy.special import ndtri

from simlab.core.arrays import Floats
from simlab.measures.sets import Sets

# A value and its Monte Carlo error.
Pair = tuple[float, float]

MEASURES = (
    "bias",
    "median_bias",
    "sd",
    "rmse",
    "median_abs_error",
    "mean_se",
    "model_se",
    "t_mean",
    "t_sd",
    "coverage",
    "size",
    "power",
    "ci_length",
    "median_ci_length",
)

# The measures that are shares of replications.
SHARES = ("coverage", "size", "power")

# The kurtosis of Student's t with about five degrees of freedom. The normal's is 3.
HEAVY_KURTOSIS = 10
_UNDEFINED = (np.nan, np.nan)
# A 95% interval reaches this many standard errors to each side.
_Z = float(ndtri(0.975))


def measure(
    truth: float | Floats, estimates: Floats, std_errors: Floats, sets: Sets
) -> dict[str, Pair]:
    """Compute all of `MEASURES` for one parameter, in that order.

    If the truth differs between replications, `sd` is that of estimate − truth, which is what a
    standard error estimates. `power` is the share of confidence sets that exclude zero.
    """
    errors = estimates - truth
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        t = errors / std_errors
        covers = sets.contain(truth)
        lengths = sets.lengths()
        return {
            "bias": mean(errors),
            "median_bias": median(errors),
            "sd": standard_deviation(errors if varies(truth) else estimates),
            "rmse": root_mean_square(errors),
            "median_abs_error": median(np.abs(errors)),
            "mean_se": mean(std_errors),
            "model_se": root_mean_square(std_errors),
            "t_mean": mean(t),
            "t_sd": standard_deviation(t),
            "coverage": share(covers),
            "size": share(1 - covers),
            "power": share(1 - sets.contain(0.0)),
            "ci_length": mean(lengths),
            "median_ci_length": median(lengths),
        }


def varies(truth: float | Floats) -> bool:
    """Tell whether the true value differs between replications by more than rounding."""
    values = _present(np.atleast_1d(truth))
    return bool(len(values) and np.ptp(values) > 1e-12 * np.abs(values).max())


def mean(values: Floats) -> Pair:
    """Return the mean and its standard error."""
    values = _present(values)
    if len(values) < 2:
        return (values[0], np.nan) if len(values) else _UNDEFINED
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def median(values: Floats) -> Pair:
    """Return the median and its standard error.

    The error is about the width of the 95% interval between two order statistics, over 2 × 1.96. It
    is NaN if there are too few values for that interval, or if one of its ends is infinite.
    """
    values = np.sort(_present(values))
    count = len(values)
    if count == 0:
        return _UNDEFINED
    middle = (values[(count - 1) // 2] + values[count // 2]) / 2
    ranks_to_a_side = _Z * np.sqrt(count) / 2
    low = int(np.floor((count - 1) / 2 - ranks_to_a_side + 0.5))
    high = count - 1 - low
    if low < 0 or not np.isfinite(values[[low, high]]).all():
        return middle, np.nan
    # The change in value per rank, times sqrt(count) / 2, the SD of the true median's rank.
    return middle, (values[high] - values[low]) / (high - low) * np.sqrt(count) / 2


def standard_deviation(values: Floats) -> Pair:
    """Return the standard deviation and its standard error.

    The error is sd √((kurtosis − (R − 3) / (R − 1)) / R) / 2. It uses the kurtosis, since IV
    estimates are far from normal.
    """
    values = _present(values)
    count = len(values)
    if count < 2:
        return _UNDEFINED
    sd = values.std(ddof=1)
    if sd == 0:
        return 0.0, 0.0
    excess = kurtosis(values) - (count - 3) / (count - 1)
    return sd, sd * np.sqrt(excess / count) / 2


def root_mean_square(values: Floats) -> Pair:
    """Return the root mean square, and its standard error by the delta method."""
    square, error = mean(values**2)
    return (0.0, 0.0) if square == 0 else (np.sqrt(square), error / (2 * np.sqrt(square)))


def share(indicators: Floats) -> Pair:
    """Return the share of ones among zeros and ones, and its binomial standard error."""
    indicators = _present(indicators)
    if len(indicators) == 0:
        return _UNDEFINED
    p = indicators.mean()
    return p, np.sqrt(p * (1 - p) / len(indicators))


def wilson(p: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Return the 95% Wilson interval for shares `p` of `count`, which keeps a width at 0 and 1.

    With k = 1.96² / count, its ends are (p + k / 2 ± √(k p (1 − p) + k² / 4)) / (1 + k).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        k = _Z**2 / np.asarray(count, dtype=float)
        centre = (p + k / 2) / (1 + k)
        half_width = np.sqrt(k * p * (1 - p) + k**2 / 4) / (1 + k)
    return np.clip(centre - half_width, 0, p), np.clip(centre + half_width, p, 1)


def kurtosis(values: Floats) -> float:
    """Return the fourth central moment over the squared variance, or NaN for a constant."""
    values = _present(values)
    if len(values) < 2 or values.min() == values.max():
        return np.nan
    deviations = values - values.mean()
    # Scaling keeps the fourth powers from overflowing.
    squares = (deviations / np.abs(deviations).max()) ** 2
    return (squares**2).mean() / squares.mean() ** 2


def _present(values: Floats) -> Floats:
    return values[~np.isnan(values)]
