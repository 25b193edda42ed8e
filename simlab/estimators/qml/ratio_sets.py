"""Likelihood-ratio confidence sets for b = `peer` and for r, where the errors are u = r Gu + e.

Where b and r are close, the likelihood is far from quadratic in b − r, and an interval of two
standard errors misses a tenth of the time even with thousands of nodes. A block has R replications.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.estimators.qml.traces import SMOOTH_EDGE
from simlab.estimators.qml.two_parameters import GRID, Likelihood

# The T values of a fine grid around a peak, as shares of the grid's half-width.
_STEPS = np.linspace(-1, 1, 41)
# The half-width of a fine grid, in standard errors.
_HALF_WIDTH = 6
# Two peaks that are closer than this are the same one.
_SAME_PEAK = 1e-6
# An end of a set that is this close to the edge of the search is on it.
_ON_THE_EDGE = 1e-12


def ratio_sets(
    likelihood: Likelihood, peaks: Floats, heights: Floats, critical: Floats
) -> list[list[ConfidenceSet]]:
    """Return each replication's confidence set for b, and then each one's for r.

    `peaks`, (R, 3, 2), are local maxima (b, r) with the highest first, and `heights`, (R, 3), the
    log likelihood there. A set holds the values at which twice the drop from the highest peak, with
    the other parameter profiled out, is below `critical`, (R, 2). They are sought on `GRID`, which
    is coarse and covers the whole range, and on a fine grid around each peak that is high enough.
    """
    drops = 2 * (heights[:, :1] - heights)
    # Several searches may have found one peak, so each is compared with the one before it.
    distinct = np.abs(peaks - np.roll(peaks, 1, axis=1)).max(axis=2) > _SAME_PEAK
    gets_fine_grid = distinct & (drops < critical.max(axis=1)[:, None])
    gets_fine_grid[:, 0] = True
    fine_rows, ranks = np.nonzero(gets_fine_grid)  # each fine grid's replication, and its peak
    fine_grids = _grids_around(likelihood, peaks[fine_rows, ranks], fine_rows)
    fine_surface = likelihood.surface(fine_grids[:, 0], fine_grids[:, 1], fine_rows)

    def sets_for(
        parameter: int, coarse_profile: Floats, fine_profile: Floats
    ) -> list[ConfidenceSet]:
        """Return each replication's set for b (0) or r (1), from its profile log likelihoods.

        A set is the union of the intervals accepted on the coarse grid and on the fine ones.
        """
        pieces: list[list[tuple[float, float]]] = [[] for _ in peaks]
        coarse = np.arange(len(peaks)), GRID, coarse_profile
        fine = fine_rows, fine_grids[:, parameter], fine_profile
        for rows, grid, profile in (coarse, fine):
            # The statistic's square root is nearly linear, so it interpolates better.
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
    """Return evenly spaced grids of b and r, (N, 2, T), around N `peaks`, (N, 2).

    `rows`, (N), gives each peak's replication. The grids stop at the edges of the search.
    """
    values, vectors = np.linalg.eigh(np.nan_to_num(likelihood.at(peaks, rows).curvature))
    # The diagonal of the inverse curvature, with each eigenvalue's size raised to at least 1.
    variances = np.vecdot(vectors**2, 1 / np.maximum(np.abs(values), 1)[:, None])
    half_width = _HALF_WIDTH * np.sqrt(variances)
    low = np.maximum(peaks - half_width, -SMOOTH_EDGE)
    high = np.minimum(peaks + half_width, SMOOTH_EDGE)
    grids = ((low + high)[..., None] + (high - low)[..., None] * _STEPS) / 2
    return np.clip(grids, -SMOOTH_EDGE, SMOOTH_EDGE)


def _interpolated_maximum(surface: Floats) -> Floats:
    """Return the maximum over the last axis, interpolated between the grid's points.

    It is the top of the parabola through the highest value and its two neighbours. At an end of
    the axis, or with a tie, it is the highest value itself.
    """
    highest = surface.argmax(axis=-1)[..., None]
    places = np.clip(highest + np.array([-1, 0, 1]), 0, surface.shape[-1] - 1)
    left, middle, right = np.moveaxis(np.take_along_axis(surface, places, axis=-1), -1, 0)
    inside = (left < middle) & (right < middle)
    return middle + np.where(inside, (right - left) ** 2 / (8 * (2 * middle - left - right)), 0)


def _accepted_runs(grid: Floats, excess: Floats) -> list[tuple[int, float, float]]:
    """Return (row, low, high) for each interval of `grid` on which `excess` is not positive.

    Both arrays hold N rows, each for one grid. An end is where `excess`, interpolated linearly,
    crosses zero, or else the end of the grid. One at the edge of the search is moved out to ±1.
    """
    # Acceptance changes between `places` − 1 and `places`. Starts and ends of intervals alternate.
    rows, places = np.nonzero(np.diff(excess <= 0, prepend=False, append=False))
    before = np.maximum(places - 1, 0)
    after = np.minimum(places, grid.shape[1] - 1)
    excess_before, excess_after = excess[rows, before], excess[rows, after]
    share = np.where(before < after, excess_before / (excess_before - excess_after), 0)
    ends = grid[rows, before] + share * (grid[rows, after] - grid[rows, before])
    ends = np.where(np.abs(ends) >= SMOOTH_EDGE - _ON_THE_EDGE, np.sign(ends), ends)
    return list(zip(rows[::2].tolist(), ends[::2].tolist(), ends[1::2].tolist(), strict=True))
