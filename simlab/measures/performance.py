"""Each measure with its Monte Carlo error, as a pair. NaN entries are left out."""

import numpy as np
from scipy.special import ndtri

from simlab.core.arrays import Floats
from simlab.measures.sets import Sets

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

SHARES = ("coverage", "size", "power")

# The kurtosis of Student's t with about five degrees of freedom. The normal's is 3.
HEAVY_KURTOSIS = 10
_UNDEFINED = (np.nan, np.nan)
_Z = float(ndtri(0.975))


def measure(
    truth: float | Floats, estimates: Floats, std_errors: Floats, sets: Sets
) -> dict[str, Pair]:
    """All of `MEASURES` for one parameter, from its R replications.

    If the truth `varies`, `sd` is that of the errors, which is what a standard error estimates.
    """
    errors = estimates - truth
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        t = errors / std_errors
        covers, lengths = sets.contain(truth), sets.lengths()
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
    """By more than rounding."""
    values = _present(np.atleast_1d(truth))
    return bool(len(values) and np.ptp(values) > 1e-12 * np.abs(values).max())


def mean(values: Floats) -> Pair:
    values = _present(values)
    if len(values) < 2:
        return (values[0], np.nan) if len(values) else _UNDEFINED
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def median(values: Floats) -> Pair:
    """The error is the width of the order-statistic 95% interval over 2 × 1.96."""
    values = np.sort(_present(values))
    count = len(values)
    if count == 0:
        return _UNDEFINED
    middle = (values[(count - 1) // 2] + values[count // 2]) / 2
    reach = _Z * np.sqrt(count) / 2
    low = int(np.floor((count - 1) / 2 - reach + 0.5))
    if low < 0 or not np.isfinite(values[[low, -1 - low]]).all():
        return middle, np.nan
    return middle, (values[-1 - low] - values[low]) / (count - 1 - 2 * low) * np.sqrt(count) / 2


def standard_deviation(values: Floats) -> Pair:
    """The error uses the fourth moment, since IV estimates are far from normal."""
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
    square, error = mean(values**2)
    return (0.0, 0.0) if square == 0 else (np.sqrt(square), error / (2 * np.sqrt(square)))


def share(indicators: Floats) -> Pair:
    indicators = _present(indicators)
    if len(indicators) == 0:
        return _UNDEFINED
    p = indicators.mean()
    return p, np.sqrt(p * (1 - p) / len(indicators))


def wilson(p: Floats, count: Floats) -> tuple[Floats, Floats]:
    """The 95% Wilson interval for a share, which keeps a width at 0 and 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        pull = _Z**2 / np.asarray(count, dtype=float)
        centre = (p + pull / 2) / (1 + pull)
        reach = np.sqrt(pull * p * (1 - p) + pull**2 / 4) / (1 + pull)
    return np.clip(centre - reach, 0, p), np.clip(centre + reach, p, 1)


def kurtosis(values: Floats) -> float:
    values = _present(values)
    if len(values) < 2 or values.min() == values.max():
        return np.nan
    deviations = values - values.mean()
    squares = (deviations / np.abs(deviations).max()) ** 2
    return (squares**2).mean() / squares.mean() ** 2


def _present(values: Floats) -> Floats:
    return values[~np.isnan(values)]
