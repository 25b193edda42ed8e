"""From the tests at the grid values to confidence sets (Packalen 2010, Implementation Appendix)."""

import numpy as np

from simlab.core.arrays import Bools, Floats

# Stands for an infinite bound, so that it can be interpolated.
_FAR = 1e12


def accepted_segments(grid: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Between each two grid values, the ends of the part that its interpolated interval holds.

    Equations (75) and (76). Arguments are (R, grid), and bounds may be infinite. The ends are
    (R, grid − 1), and in the wrong order where nothing is accepted.
    """
    start, stop = first, last = grid[..., :-1], grid[..., 1:]
    for slack in (grid - np.maximum(lower, -_FAR), np.minimum(upper, _FAR) - grid):
        left, right = slack[:, :-1], slack[:, 1:]
        with np.errstate(divide="ignore", invalid="ignore"):
            zero = np.clip(first + (last - first) * left / (left - right), first, last)
        start = np.where(left >= 0, start, np.where(right >= 0, np.maximum(start, zero), np.inf))
        stop = np.where(right >= 0, stop, np.where(left >= 0, np.minimum(stop, zero), -np.inf))
    return start, stop


def touched(accepted: Bools) -> Bools:
    """The grid values at either end of an accepted segment: in the set, or next to one that is."""
    return np.pad(accepted, ((0, 0), (0, 1))) | np.pad(accepted, ((0, 0), (1, 0)))


def best_crossing(
    grid: Floats, peer: Floats, slope: Floats, strength: Floats
) -> tuple[Bools, np.ndarray, Floats]:
    """Where the estimate equals the imputed value, with the strongest first stage.

    Arguments are (R, grid), and NaN where there is no fit. Returns whether there is a crossing,
    its segment, and the share of the way along it. A jump through a pole is no crossing.
    """
    gap = peer - grid
    left, right = gap[:, :-1], gap[:, 1:]
    crosses = (left * right <= 0) & (left != right) & (slope[:, :-1] * slope[:, 1:] > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(crosses, left / (left - right), 0)
    there = np.where(crosses, strength[:, :-1] + share * np.diff(strength), -np.inf)
    segment = there.argmax(axis=1)
    return crosses.any(axis=1), segment, share[np.arange(len(peer)), segment]
