"""Measures whose Monte Carlo errors are paired: all estimators saw the same samples.

A measure is computed on the R replications as they are and on B bootstrap resamples of them, the
same resamples for every estimator. The spread of a difference over those is its error.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.measures.performance import Pair
from simlab.measures.sets import Sets

_RESAMPLES = 400


@dataclass(frozen=True)
class Fits:
    """One estimator's results for `peer` in one cell, each (R)."""

    truth: float
    estimates: Floats
    std_errors: Floats
    sets: Sets

    def evidence_against_zero(self) -> Floats:
        """Return a statistic, (R), that is large where a fit speaks against `peer` = 0.

        That is |t|. For an estimator without standard errors, it is how far zero lies outside the
        confidence set, and is negative if zero is inside.
        """
        if not np.isnan(self.std_errors).all():
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.abs(self.estimates / self.std_errors)
        sets = self.sets
        ends = np.column_stack([sets.lower, sets.upper, sets.gap_lower, sets.gap_upper])
        distance = np.fmin.reduce(np.abs(ends), axis=1)  # from zero to the nearest end
        sign = 1 - 2 * sets.contain(0.0)
        return distance * sign


def resamples(count: int) -> Ints:
    """Return the replications' positions in each resample, (1 + B, R). Row 0 is 0, ..., R − 1."""
    drawn = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    return np.vstack([np.arange(count), drawn])


def resampled(fits: Fits, null: Fits, level: float, rows: Ints) -> dict[str, Floats]:
    """Compute each measure, (1 + B), on the `rows` that `resamples` drew.

    `null` is the same design with `peer` = 0, which gives the size-adjusted critical value.
    """
    errors = (fits.estimates - fits.truth)[rows]
    lengths = fits.sets.lengths()[rows]
    evidence = fits.evidence_against_zero()[rows]
    # The critical value that the null exceeds in 1 − level of its replications, or fewer.
    critical = _quantile(null.evidence_against_zero()[rows], level)[:, None]
    rejects = np.where(np.isnan(evidence) | np.isnan(critical), np.nan, evidence > critical)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # an estimator may report nothing
        return {
            "bias": np.nanmean(errors, axis=1),
            "rmse": np.sqrt(np.nanmean(errors**2, axis=1)),
            "median_abs_error": _median(np.abs(errors)),
            "coverage": np.nanmean(fits.sets.contain(fits.truth)[rows], axis=1),
            "median_ci_length": _median(lengths),
            "power": np.nanmean(1 - fits.sets.contain(0.0)[rows], axis=1),
            "adjusted_power": np.nanmean(rejects, axis=1),
        }


def with_error(values: Floats) -> Pair:
    """Return a measure's value and Monte Carlo error from `values`, (1 + B).

    The value is the first entry. The error is the SD of the others, or NaN unless all are finite.
    """
    error = values[1:].std(ddof=1) if np.isfinite(values).all() else np.nan
    return values[0], error


def difference(first: Floats, second: Floats) -> Pair:
    """Return one resampled measure less another, and the paired Monte Carlo error of that."""
    with np.errstate(invalid="ignore"):
        return with_error(first - second)


def _quantile(values: Floats, share: float) -> Floats:
    """Return each row's ⌈share × n⌉-th smallest entry, where n counts those that are not NaN."""
    place = np.ceil(share * (~np.isnan(values)).sum(axis=1) - 1e-9).astype(int) - 1
    return np.sort(values, axis=1)[np.arange(len(values)), np.maximum(place, 0)]


def _median(values: Floats) -> Floats:
    """Return each row's median. Unlike NumPy's, it is quick with NaN and takes infinities."""
    # The mean of the lower and the upper middle value.
    return (_quantile(values, 0.5) - _quantile(-values, 0.5)) / 2
