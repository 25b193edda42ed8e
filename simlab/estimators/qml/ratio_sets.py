"""Confidence sets for b and r from the likelihood ratio, in the notation of `two_parameters`.

Where the two are alike, the likelihood is far from quadratic along b − r, and an interval of two
standard errors misses a tenth of the time even with thousands of nodes.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.estimators.qml.traces import SMOOTH_EDGE
from simlab.estimators.qml.two_parameters import GRID, Likelihood

# A fine grid around a peak has T values, at these shares of its half-width,
_STEPS = np.linspace(-1, 1, 41)
# which is this many standard errors.
_HALF_WIDTH = 6
# Two peaks that are closer than this are the same one.
_SAME_PEAK = 1e-6
# An end of a set that is this close to the edge of the search is on it.
_ON_THE_EDGE = 1e-12


def ratio_sets(
    likelihood: Likelihood, peaks: Floats, heights: Floats, critical: Floats
) -> list[list[ConfidenceSet]]:
    """Return each replication's confidence set for b, and then each one's for r.

    A set holds the values at which twice the drop of the likelihood, at its best over the other
    parameter, is below `critical`, (R, 2). It is traced on the whole grid, and finely around each
    peak that is high enough. `peaks` and `heights` are those of `Likelihood.peaks`.
    """
    drops = 2 * (heights[:, :1] - heights)
    distinct = np.abs(peaks - np.roll(peaks, 1, axis=1)).max(axis=2) > _SAME_PEAK
    traced = distinct & (drops < critical.max(axis=1)[:, None])
    traced[:, 0] = True
    fine_rows, ranks = np.nonzero(traced)
    fine_grids = _grids_around(likelihood, peaks[fine_rows, ranks], fine_rows)
    fine_surface = likelihood.surface(fine_grids[:, 0], fine_grids[:, 1], fine_rows)

    def sets_for(
        parameter: int, coarse_profile: Floats, fine_profile: Floats
    ) -> list[ConfidenceSet]:
        """Join the stretches in which b (0) or r (1) is accepted, on either kind of grid."""
        pieces: list[list[tuple[float, float]]] = [[] for _ in peaks]
        coarse = np.arange(len(peaks)), GRID, coarse_profile
        fine = fine_rows, fine_grids[:, parameter], fine_profile
        for rows, grid, profile in (coarse, fine):
            # The root of the statistic is nearly linear, and so is the better to interpolate.
            root = np.sqrt(2 * np.maximum(heights[rows, :1] - profile, 0))
            excess = root - np.sqrt(critical[rows, parameter, None])
            for place, low, high in _accepted_runs(np.broadcast_to(grid, excess.shape), excess):
                pieces[rows[place]].append((low, high))
        return [ConfidenceSet(intervals) for intervals in pieces]

    return [
        sets_for(0, likelihood.on_the_grid.max(axis=2), _interpolated_maximum(fine_surface)),
        sets_for(1, likelihood.on_the_grid.max(axis=1), _interpolated_maximum(fine_surface.mT)),
    ]


def _grids_around(likelihood: Likelihood, peaks: Floats, rows: np.ndarray) -> Floats:
    """Return even grids of b and r over some standard errors around N peaks, (N, 2, T)."""
    values, vectors = np.linalg.eigh(np.nan_to_num(likelihood.at(peaks, rows).curvature))
    variances = np.vecdot(vectors**2, 1 / np.maximum(np.abs(values), 1)[:, None])
    half_width = _HALF_WIDTH * np.sqrt(variances)
    low = np.maximum(peaks - half_width, -SMOOTH_EDGE)
    high = np.minimum(peaks + half_width, SMOOTH_EDGE)
    grids = ((low + high)[..., None] + (high - low)[..., None] * _STEPS) / 2
    return np.clip(grids, -SMOOTH_EDGE, SMOOTH_EDGE)


def _interpolated_maximum(surface: Floats) -> Floats:
    """Return the maximum over the last axis, from a parabola through the three highest values."""
    highest = surface.argmax(axis=-1)[..., None]
    places = np.clip(highest + np.array([-1, 0, 1]), 0, surface.shape[-1] - 1)
    left, middle, right = np.moveaxis(np.take_along_axis(surface, places, axis=-1), -1, 0)
    inside = (left < middle) & (right < middle)
    return middle + np.where(inside, (right - left) ** 2 / (8 * (2 * middle - left - right)), 0)


def _accepted_runs(grid: Floats, excess: Floats) -> list[tuple[int, float, float]]:
    """Return the row and the two ends of each stretch of `grid` where `excess` is not positive.

    Both have shape (N, T). A stretch goes on to ±1 where it reaches the edge of the search.
    """
    rows, places = np.nonzero(np.diff(excess <= 0, prepend=False, append=False))
    before = np.maximum(places - 1, 0)
    after = np.minimum(places, grid.shape[1] - 1)
    excess_before, excess_after = excess[rows, before], excess[rows, after]
    share = np.where(before < after, excess_before / (excess_before - excess_after), 0)
    ends = grid[rows, before] + share * (grid[rows, after] - grid[rows, before])
    ends = np.where(np.abs(ends) >= SMOOTH_EDGE - _ON_THE_EDGE, np.sign(ends), ends)
    return list(zip(rows[::2].tolist(), ends[::2].tolist(), ends[1::2].tolist(), strict=True))
