"""From the tests at the grid values to confidence sets (Packalen 2010, Implementation Appendix).

Each value of `peer` on the grid, or imputed value, has an IV fit of its own, and is accepted if it
lies within that fit's interval for `peer`. A segment lies between two neighbouring grid values,
and the intervals are interpolated linearly along it. There are R replications and k coefficients.
"""

from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.confidence import ConfidenceSet, unions

# This stands for an infinite bound, so that it can be interpolated.
_FAR = 1e12


class Crossing(NamedTuple):
    """The place on each replication's grid where the IV estimate equals the imputed value."""

    exists: Bools  # whether there is one, (R)
    segment: Ints  # the segment that it lies in, (R)
    share: Floats  # its share of the way along that segment, (R)

    def interpolate(self, values: Floats) -> Floats:
        """Interpolate `values`, (R, grid), at the crossing. The result is NaN if there is none."""
        rows = np.arange(len(values))
        before = values[rows, self.segment]
        after = values[rows, self.segment + 1]
        return np.where(self.exists, (1 - self.share) * before + self.share * after, np.nan)


def confidence_sets(
    grid: Floats, lower: Floats, upper: Floats
) -> tuple[list[ConfidenceSet], list[list[ConfidenceSet]]]:
    """Return the R sets for `peer`, and those for each other coefficient.

    `lower` and `upper`, (R, grid, k), are the intervals at each grid value, with `peer` last.
    Another coefficient's set is the union of its intervals in and next to the set for `peer`.
    """
    start, stop = accepted_segments(grid, lower[..., -1], upper[..., -1])
    accepted = start <= stop
    used = touched(accepted)
    for_others = [unions(lower[..., j], upper[..., j], used) for j in range(lower.shape[-1] - 1)]
    return unions(start, stop, accepted), for_others


def accepted_segments(grid: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the ends of the part of each segment that lies within its interpolated interval.

    These are equations (75) and (76). Arguments are (R, grid), and bounds may be infinite. The
    ends are (R, grid − 1), and in the wrong order where nothing is accepted.
    """
    first, last = grid[..., :-1], grid[..., 1:]
    start, stop = first, last
    above_lower = grid - np.maximum(lower, -_FAR)
    below_upper = np.minimum(upper, _FAR) - grid
    # Each bound cuts the segment down to where its slack, which is linear, is not negative.
    for slack in (above_lower, below_upper):
        left, right = slack[:, :-1], slack[:, 1:]
        with np.errstate(divide="ignore", invalid="ignore"):
            zero = np.clip(first + (last - first) * left / (left - right), first, last)
        start = np.where(left >= 0, start, np.where(right >= 0, np.maximum(start, zero), np.inf))
        stop = np.where(right >= 0, stop, np.where(left >= 0, np.minimum(stop, zero), -np.inf))
    return start, stop


def touched(accepted: Bools) -> Bools:
    """Mark the grid values, (R, grid), at either end of an accepted segment, (R, grid − 1)."""
    return np.pad(accepted, ((0, 0), (0, 1))) | np.pad(accepted, ((0, 0), (1, 0)))


def best_crossing(grid: Floats, peer: Floats, slope: Floats, strength: Floats) -> Crossing:
    """Find where the estimate of `peer` equals the imputed value, with the strongest first stage.

    Arguments are (R, grid), and NaN where there is no fit. Where the first stage's `slope` changes
    its sign the estimate jumps through a pole, which is no crossing.
    """
    gap = peer - grid
    left, right = gap[:, :-1], gap[:, 1:]
    has_no_pole = slope[:, :-1] * slope[:, 1:] > 0
    crosses = (left * right <= 0) & (left != right) & has_no_pole
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(crosses, left / (left - right), 0)
    strength_there = np.where(crosses, strength[:, :-1] + share * np.diff(strength), -np.inf)
    segment = strength_there.argmax(axis=1)
    return Crossing(crosses.any(axis=1), segment, share[np.arange(len(peer)), segment])
