"""Confidence sets for b and r from the likelihood ratio.

Where the two are alike, the likelihood is far from quadratic along b − r, and an interval of two
standard errors misses a tenth of the time even with thousands of nodes.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.estimators.qml.two_parameters import EDGE, GRID, Likelihood

_STEPS, _REACH = np.linspace(-1, 1, 41), 6


def ratio_sets(
    likelihood: Likelihood, peaks: Floats, heights: Floats, critical: Floats
) -> list[list[ConfidenceSet]]:
    """For each parameter, the values at which twice the drop of the likelihood, at its best over
    the other, is below `critical`, (R, 2). It is traced on the whole grid, and finely around each
    peak that is high enough."""
    drops, roots = 2 * (heights[:, :1] - heights), np.sqrt(critical)
    apart = np.abs(peaks - np.roll(peaks, 1, axis=1)).max(axis=2) > 1e-6
    apart[:, 0] = True
    rows, kept = np.nonzero(apart & (drops < critical.max(axis=1)[:, None]))
    grids = _around(likelihood, peaks[rows, kept], rows)
    fine, found = likelihood.surface(grids[:, 0], grids[:, 1], rows), []
    for k in range(2):
        profiles = likelihood.on_the_grid.max(axis=2 - k), _top(fine.mT if k else fine)
        pieces: list[list[tuple[float, float]]] = [[] for _ in peaks]
        for own, grid, profile in zip(
            (np.arange(len(peaks)), rows), (GRID, grids[:, k]), profiles, strict=True
        ):
            excess = np.sqrt(2 * np.maximum(heights[own, :1] - profile, 0)) - roots[own, k, None]
            for place, low, high in _runs(np.broadcast_to(grid, excess.shape), excess):
                pieces[own[place]].append((low, high))
        found.append(list(map(ConfidenceSet, pieces)))
    return found


def _around(likelihood: Likelihood, peaks: Floats, rows: np.ndarray) -> Floats:
    """Even grids over some standard errors on each side, (N, 2, T)."""
    values, vectors = np.linalg.eigh(np.nan_to_num(likelihood.at(peaks, rows).curvature))
    reach = _REACH * np.sqrt(np.vecdot(vectors**2, 1 / np.maximum(np.abs(values), 1)[:, None]))
    low, high = np.maximum(peaks - reach, -EDGE), np.minimum(peaks + reach, EDGE)
    return np.clip(((low + high)[..., None] + (high - low)[..., None] * _STEPS) / 2, -EDGE, EDGE)


def _top(surface: Floats) -> Floats:
    """The maximum over the last axis, from a parabola through the three highest values."""
    highest = surface.argmax(axis=-1)[..., None]
    places = np.clip(highest + np.array([-1, 0, 1]), 0, surface.shape[-1] - 1)
    left, middle, right = np.moveaxis(np.take_along_axis(surface, places, axis=-1), -1, 0)
    inside = (left < middle) & (right < middle)
    return middle + np.where(inside, (right - left) ** 2 / (8 * (2 * middle - left - right)), 0)


def _runs(grid: Floats, excess: Floats) -> list[tuple[int, float, float]]:
    """The row and the ends of each stretch in which `excess` is not positive. The set goes on to
    ±1 where it reaches the edge of the search."""
    rows, places = np.nonzero(np.diff(excess <= 0, prepend=False, append=False))
    before, after = np.maximum(places - 1, 0), np.minimum(places, grid.shape[1] - 1)
    first, second = excess[rows, before], excess[rows, after]
    share = np.where(before < after, first / (first - second), 0)
    ends = grid[rows, before] + share * (grid[rows, after] - grid[rows, before])
    ends = np.where(np.abs(ends) >= EDGE - 1e-12, np.sign(ends), ends)
    return list(zip(rows[::2].tolist(), ends[::2].tolist(), ends[1::2].tolist(), strict=True))
