"""Measures whose Monte Carlo errors are paired: all estimators saw the same samples.

A measure is computed on the replications as they are and on bootstrap resamples of them, the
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
        """|t| or, for a set, how far zero is outside it: negative if it is inside."""
        if not np.isnan(self.std_errors).all():
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.abs(self.estimates / self.std_errors)
        sets = self.sets
        ends = np.column_stack([sets.lower, sets.upper, sets.gap_lower, sets.gap_upper])
        return np.fmin.reduce(np.abs(ends), axis=1) * (1 - 2 * sets.contain(0.0))


def resamples(count: int) -> Ints:
    """(1 + resamples, R) positions. The first row is the replications as they are."""
    drawn = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    return np.vstack([np.arange(count), drawn])


def resampled(fits: Fits, null: Fits, level: float, rows: Ints) -> dict[str, Floats]:
    """Each measure for each of `rows`. `null` is the same design with `peer` = 0."""
    errors, lengths = (fits.estimates - fits.truth)[rows], fits.sets.lengths()[rows]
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
    """A resampled measure's value and Monte Carlo error."""
    return values[0], values[1:].std(ddof=1) if np.isfinite(values).all() else np.nan


def difference(first: Floats, second: Floats) -> Pair:
    with np.errstate(invalid="ignore"):
        return with_error(first - second)


def _quantile(values: Floats, share: float) -> Floats:
    """Each row's order statistic at that share of its entries that are not NaN."""
    place = np.ceil(share * (~np.isnan(values)).sum(axis=1) - 1e-9).astype(int) - 1
    return np.sort(values, axis=1)[np.arange(len(values)), np.maximum(place, 0)]


def _median(values: Floats) -> Floats:
    """Unlike NumPy's it is quick with NaN, and takes infinite lengths."""
    return (_quantile(values, 0.5) - _quantile(-values, 0.5)) / 2
