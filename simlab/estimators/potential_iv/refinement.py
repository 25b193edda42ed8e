"""Halve the grid's steps around each replication's set, until interpolation no longer matters.

The confidence set holds the values of `peer` that lie within the interval of their own IV fit.
Those fits are made only at grid values; a step is the gap between two of them. The error of
interpolating across it does not shrink with the sample, so in a large one it decides the result.

There are R replications and k coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Bools, Floats

# The error allowed, as a share of half an interval's length: a tenth of a standard error.
_TOLERANCE = 0.05
# No step is halved that is shorter than this share of half an interval's length. On a finer scale
# the fits are rough, since the weights jump; but that is noise, and no bias.
_FINEST = 0.5
# A step of the grid is halved at most this many times.
_MOST_HALVINGS = 12


@dataclass(frozen=True)
class Curve:
    """The IV fits along each replication's grid.

    Attributes
    ----------
    grid
        The tested values of `peer`, in ascending order, (R, grid).
    lower, upper
        The ends of the coefficients' intervals, with `peer` last, (R, grid, k).
    slope
        The instrument's coefficient in the first stage, (R, grid).
    values
        The coefficients, (R, grid, k), or NaN where there is no fit.
    strength, clusters
        The first-stage F and the effective number of clusters, (R, grid), or NaN without a fit.
    """

    grid: Floats
    lower: Floats
    upper: Floats
    slope: Floats
    values: Floats
    strength: Floats
    clusters: Floats

    @property
    def is_weak(self) -> Bools:
        """Whether each value has a fit with a weak first stage, (R, grid)."""
        return self.strength < WEAK_FIRST_STAGE

    @property
    def is_untested(self) -> Bools:
        """Whether each value has no instrument, and so no fit, (R, grid)."""
        return np.isnan(self.strength)

    def with_some_of(self, other: Self, wanted: Bools) -> Self:
        """Merge in the `wanted` fits, (R, other's grid), of another curve, in ascending order.

        A replication with fewer values than another repeats its last.
        """
        # Values that are not wanted become infinite, so that they sort last and are cut off.
        values = np.hstack([self.grid, np.where(wanted, other.grid, np.inf)])
        counts = np.isfinite(values).sum(axis=1)
        order = np.argsort(values, axis=1, kind="stable")
        rows = np.arange(len(values))[:, None]
        places = order[rows, np.minimum(np.arange(counts.max()), counts[:, None] - 1)]
        merged = {}
        for field in fields(self):
            both = np.concatenate([getattr(self, field.name), getattr(other, field.name)], axis=1)
            merged[field.name] = both[rows, places]
        return type(self)(**merged)


def refined(curve: Curve, fit: Callable[[Floats], Curve], at_once: int) -> tuple[Curve, Bools]:
    """Return the curve with further values, and the replications where it is still too coarse, (R).

    `fit` tests up to `at_once` further values in every replication. Only midpoints are added, so
    that replications often ask for the same value, whose instrument is costly to find. Each takes
    only the values that it asked for, and so does not depend on the others in its block.
    """
    for _ in range(_MOST_HALVINGS):
        midpoints = (curve.grid[:, 1:] + curve.grid[:, :-1]) / 2
        asked_for = np.where(_too_coarse(curve), midpoints, np.nan)
        values = np.unique(asked_for[~np.isnan(asked_for)])
        if not len(values):
            break
        for start in range(0, len(values), at_once):
            further = fit(values[start : start + at_once])
            wanted = (asked_for[:, :, None] == further.grid[:, None]).any(axis=1)
            curve = curve.with_some_of(further, wanted & ~further.is_untested)
    return curve, np.asarray(_too_coarse(curve).any(axis=1))


def _too_coarse(curve: Curve) -> Bools:
    """Mark the steps, (R, grid − 1), in or near the set, over which the interval's ends bend.

    Where the first stage is weak there may be a pole, which no halving would smooth. Such a step
    is left alone, and its fit has a warning anyway.
    """
    steps = np.diff(curve.grid)
    ends = np.stack([curve.lower[..., -1], curve.upper[..., -1]])
    with np.errstate(divide="ignore", invalid="ignore"):
        error = _interpolation_error(ends, steps)
        matters = _may_decide_the_set(curve, ends, error)
        half_length = _of_both_ends(np.minimum, (ends[1] - ends[0]) / 2)
    is_strong = _of_both_ends(np.minimum, curve.strength) >= WEAK_FIRST_STAGE
    is_inexact = error > _TOLERANCE * half_length
    is_long = steps > _FINEST * half_length
    return matters & is_strong & is_inexact & is_long


def _interpolation_error(ends: Floats, steps: Floats) -> Floats:
    """Estimate the error, (R, grid − 1), of interpolating the interval's `ends`, (2, R, grid).

    For a step of length h it is |f″| h² / 8, with the largest f″ that second differences give at
    either end of the step. It is infinite if there is no neighbouring step to judge by.
    """
    bends = np.abs(np.diff(np.diff(ends) / steps) / (steps[:, 1:] + steps[:, :-1]))
    bends = np.where(np.isfinite(bends), bends, np.nan)
    at_grid_values = np.pad(np.fmax(*bends), ((0, 0), (1, 1)), constant_values=np.nan)
    in_steps = np.nan_to_num(_of_both_ends(np.fmax, at_grid_values), nan=np.inf, posinf=np.inf)
    return in_steps * steps**2 / 4


def _may_decide_the_set(curve: Curve, ends: Floats, error: Floats) -> Bools:
    """Mark the steps, (R, grid − 1), in which the confidence set could begin or end.

    In these an end of the interval may equal the tested value, give or take twice the `error`, or
    the estimate crosses that value.
    """
    # How far each grid value lies below the lower end, and above the upper one, (2, R, grid).
    outside = np.stack([ends[0] - curve.grid, curve.grid - ends[1]])
    least_outside = np.maximum(*(_of_both_ends(np.minimum, side) for side in outside))
    most_outside = _of_both_ends(np.maximum, outside.max(axis=0))
    an_end_could_pass = (least_outside < 2 * error) & (most_outside > -2 * error)
    estimate_passes = _of_both_ends(np.multiply, curve.values[..., -1] - curve.grid) < 0
    return an_end_could_pass | estimate_passes


def _of_both_ends(combine: np.ufunc, values: Floats) -> Floats:
    """Combine the values, (R, grid), at the two ends of each step: (R, grid − 1)."""
    return combine(values[:, :-1], values[:, 1:])
