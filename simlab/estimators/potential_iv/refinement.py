"""Halve the grid's steps around each replication's set, until interpolation no longer matters.

The test is exact only at grid values. The error of interpolating between them does not shrink
with the sample, so in a large one it decides the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Bools, Floats

# The error that is left, as a share of half an interval's length: a tenth of a standard error.
_TOLERANCE = 0.05
# On a finer scale the fits are rough, since the weights jump; but that is noise, and no bias.
_FINEST = 0.5
_MOST_HALVINGS = 12


@dataclass(frozen=True)
class Curve:
    """The IV fits along each replication's grid. `lower`, `upper` and `values` are (R, grid, k),
    with `peer` last, and the rest (R, grid). The last three are NaN where there is no fit."""

    grid: Floats
    lower: Floats
    upper: Floats
    slope: Floats
    values: Floats
    strength: Floats
    clusters: Floats

    def _arrays(self) -> list[Floats]:
        return [getattr(self, each.name) for each in fields(self)]

    def with_some_of(self, other: Self, wanted: Bools) -> Self:
        """In order. A replication with fewer values than another repeats its last."""
        keys = np.hstack([self.grid, np.where(wanted, other.grid, np.inf)])
        count = np.isfinite(keys).sum(axis=1)
        order = np.argsort(keys, axis=1, kind="stable")
        rows = np.arange(len(keys))[:, None]
        places = order[rows, np.minimum(np.arange(count.max()), count[:, None] - 1)]
        pairs = zip(self._arrays(), other._arrays(), strict=True)
        return type(self)(*(np.concatenate(pair, axis=1)[rows, places] for pair in pairs))


def refined(curve: Curve, fit: Callable[[Floats], Curve], at_once: int) -> tuple[Curve, Bools]:
    """The curve with further values, which `fit` tests; and where it is still too coarse, (R).

    Only midpoints are added, so that replications share their weights. Each takes only those that
    it asked for, and so does not depend on the others in its block.
    """
    for _ in range(_MOST_HALVINGS):
        middles = np.where(too_coarse(curve), (curve.grid[:, 1:] + curve.grid[:, :-1]) / 2, np.nan)
        values = np.unique(middles[~np.isnan(middles)])
        if not len(values):
            break
        for start in range(0, len(values), at_once):
            more = fit(values[start : start + at_once])
            asked = (middles[:, :, None] == more.grid[:, None]).any(axis=1)
            curve = curve.with_some_of(more, asked & ~np.isnan(more.strength))
    return curve, np.asarray(too_coarse(curve).any(axis=1))


def too_coarse(curve: Curve) -> Bools:
    """The steps, (R, grid − 1), in or near the set, over which the interval's ends bend.

    The bend is judged by second differences. Where the first stage is weak there may be a pole,
    which no halving would smooth; such a fit has a warning anyway.
    """
    steps, ends = np.diff(curve.grid), np.stack([curve.lower[..., -1], curve.upper[..., -1]])
    with np.errstate(divide="ignore", invalid="ignore"):
        bends = np.abs(np.diff(np.diff(ends) / steps) / (steps[:, 1:] + steps[:, :-1]))
        bends = np.where(np.isfinite(bends), bends, np.nan)
        bends = np.pad(np.fmax(*bends), ((0, 0), (1, 1)), constant_values=np.nan)
        # With no neighbour to judge by, a step is halved.
        error = np.nan_to_num(_at_an_end(np.fmax, bends), nan=np.inf, posinf=np.inf) * steps**2 / 4
        outside = np.stack([ends[0] - curve.grid, curve.grid - ends[1]])
        # Either end of the interval could pass the value in this step, or the estimate does.
        near = np.maximum(*(_at_an_end(np.minimum, each) for each in outside)) < 2 * error
        near &= _at_an_end(np.maximum, outside.max(axis=0)) > -2 * error
        near |= _at_an_end(np.multiply, curve.values[..., -1] - curve.grid) < 0
        reach = _at_an_end(np.minimum, (ends[1] - ends[0]) / 2)
    strong = _at_an_end(np.minimum, curve.strength) >= WEAK_FIRST_STAGE
    return near & strong & (error > _TOLERANCE * reach) & (steps > _FINEST * reach)


def _at_an_end(choose: np.ufunc, values: Floats) -> Floats:
    return choose(values[:, :-1], values[:, 1:])
