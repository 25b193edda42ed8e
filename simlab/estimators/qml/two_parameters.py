"""The likelihood with errors u = r Gu + e, as a function of b = `peer` and r.

The other coefficients are those of least squares on variables filtered by I − rG. All of that
happens in the span of a few variables, so after one QR factorisation nothing depends on n.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from simlab.core.arrays import Bools, Floats
from simlab.estimators.qml.traces import SMOOTH_EDGE as EDGE
from simlab.estimators.qml.traces import Traces
from simlab.regression.iv import Span, inverse_triangle, length, project
from simlab.regression.variables import ISOLATES, Variables, optional

GRID = EDGE * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 61))
_STARTS, _MOST_STEPS = 3, 100


class Point(NamedTuple):
    """At N points. Vectors are over the nodes, or in the coordinates of the factorisation."""

    span: Span  # of the filtered regressors
    coefficients: Floats  # (N, w)
    shocks: Floats  # (N, q)
    slopes: Floats  # minus the shocks' derivatives in b and r, (N, 2, q)
    crossed: Floats  # half the second derivatives of their sum of squares in the span and (b, r)
    curvature: Floats  # of the concentrated likelihood, (N, 2, 2)
    gradient: Floats  # (N, 2)
    height: Floats  # (N)


class Likelihood:
    def __init__(self, variables: Variables, columns: Mapping[str, Floats], traces: Traces):
        block, lag = variables.block, variables.networks.lag
        self.names, self._free, w = list(columns), traces.within.free, len(columns)
        levels = np.stack([*columns.values(), block.y, variables.peer_outcome], axis=1)
        lags = lag(levels)
        if ISOLATES in columns and len(traces.within.units):
            # J removes that dummy, and leaves −r times its lag: the same span at every r.
            k = self.names.index(ISOLATES)
            levels[:, k], lags[:, k] = lags[:, k], 0
        self._scales = length(levels[:, :w])
        self.variables = traces.within(np.concatenate([levels, lags], axis=1))  # (R, 2w + 4, n)
        self._small = np.asarray(np.linalg.qr(self.variables.mT, mode="r")).mT
        self._minus_log_determinant = traces.smooth.integ()
        self._jacobian: Chebyshev = traces.smooth
        self._bend = traces.smooth.deriv()

    def peaks(self) -> tuple[Floats, Floats]:
        """Local maxima, (R, 3, 2), with the highest first, and the likelihood there, (R, 3).

        b and r can change places in a second maximum, so the search starts from the two highest
        peaks of a grid, and from the first with its coordinates exchanged.
        """
        count, surface = len(self._small), self.on_the_grid
        padded = np.pad(surface, ((0, 0), (1, 1), (1, 1)), constant_values=-np.inf)
        around = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
        around = np.maximum(np.maximum(around[..., :-2], around[..., 2:]), around[..., 1:-1])
        peaks = np.where(surface >= around, surface, -np.inf).reshape(count, -1)
        first = peaks.argmax(axis=1)
        peaks[np.arange(count), first] = -np.inf
        second = np.where(np.isfinite(peaks.max(axis=1)), peaks.argmax(axis=1), first)
        pair = [GRID[np.column_stack(np.divmod(each, len(GRID)))] for each in (first, second)]
        starts = np.stack([*pair, pair[0][:, ::-1]], axis=1).reshape(-1, 2)
        points, heights = self._climb(starts, np.repeat(np.arange(count), _STARTS))
        order = np.argsort(-heights.reshape(count, _STARTS), axis=1, kind="stable")
        order += _STARTS * np.arange(count)[:, None]
        return points[order], heights[order]

    @cached_property
    def on_the_grid(self) -> Floats:
        return self.surface(GRID[None], GRID[None], np.arange(len(self._small)))

    def surface(self, b: Floats, r: Floats, rows: np.ndarray) -> Floats:
        """The likelihood of N replications on grids, each (N, T) or (1, T): (N, b, r)."""
        each, repeated = np.broadcast_to(r, (len(rows), r.shape[1])), np.repeat(rows, r.shape[1])
        span, *pair = self._filtered(self._small[repeated], each.ravel(), repeated)
        y, peers = (project(span.basis, v)[1].reshape(len(rows), 1, r.shape[1], -1) for v in pair)
        b = b[..., None]
        squares = np.vecdot(y, y) + b * (b * np.vecdot(peers, peers) - 2 * np.vecdot(y, peers))
        costs = [self._minus_log_determinant(np.arctanh(v)) for v in (b, r[:, None])]
        return np.nan_to_num(-self._free / 2 * np.log(squares) - costs[0] - costs[1])

    def at(self, points: Floats, rows: np.ndarray | None = None) -> Point:
        """In coordinates for these replications or, without `rows`, over the nodes for all."""
        variables = self.variables if rows is None else self._small[rows]
        b, r, w = points[:, :1], points[:, 1], len(self.names)
        lags = variables[:, w + 2 :]
        span, y, peers = self._filtered(variables, r, slice(None) if rows is None else rows)
        along, shocks = project(span.basis, y - b * peers)
        back = inverse_triangle(span, len(points))
        coefficients = np.vecdot(back, np.transpose(along)[:, None])
        errors = lags[:, w] - b * lags[:, w + 1] - (coefficients[:, None] @ lags[:, :w])[:, 0]
        slopes = np.stack([peers, errors], axis=1)
        with_lags = np.vecdot(lags, shocks[:, None])
        crossed = np.stack(span.basis, axis=1) @ slopes.mT
        crossed[..., 1] += np.vecdot(back.mT, with_lags[:, None, :w])
        half = slopes @ slopes.mT - crossed.mT @ crossed
        half += with_lags[:, w + 1, None, None] * (1 - np.eye(2))

        squares, place = np.vecdot(shocks, shocks), np.arctanh(points)
        pull = np.vecdot(slopes, shocks[:, None]) / squares[:, None]
        jacobian = self._jacobian(place) / (1 - points**2)
        bend = (self._bend(place) / (1 - points**2) + 2 * points * jacobian) / (1 - points**2)
        curvature = half / squares[:, None, None] - 2 * pull[:, :, None] * pull[:, None]
        curvature = self._free * curvature + bend[:, None] * np.eye(2)
        height = -self._free / 2 * np.log(squares) - self._minus_log_determinant(place).sum(axis=1)
        gradient = self._free * pull - jacobian
        return Point(span, coefficients, shocks, slopes, crossed, curvature, gradient, height)

    def _filtered(
        self, variables: Floats, r: Floats, rows: np.ndarray | slice
    ) -> tuple[Span, Floats, Floats]:
        """The regressors' span, y and Gy."""
        levels, lags = np.split(variables, 2, axis=1)
        *regressors, y, peers = (levels - r[:, None, None] * lags).swapaxes(0, 1)
        span = Span(optional=optional(self.names)).extended(regressors, list(self._scales[rows].T))
        return span, y, peers

    def _climb(self, points: Floats, rows: np.ndarray) -> tuple[Floats, Floats]:
        """Newton's method within the edges. A step that leads downhill is shortened."""
        points, trial = points.copy(), points.copy()
        heights, moving = np.full(len(points), -np.inf), np.arange(len(points))
        for _ in range(_MOST_STEPS):
            there = self.at(trial[moving], rows[moving])
            better: Bools = there.height >= heights[moving] - 1e-9
            points[moving[better]], heights[moving[better]] = (
                trial[moving[better]],
                there.height[better],
            )
            here = points[moving]
            step = np.where(better[:, None], _newton(there, here), (trial[moving] - here) / 4)
            trial[moving] = np.clip(here + step, -EDGE, EDGE)
            moving = moving[np.abs(trial[moving] - here).max(axis=1) > 1e-10]
            if not len(moving):
                break
        return points, heights


def _newton(point: Point, place: Floats) -> Floats:
    """Uphill also where the likelihood is not concave, and along an edge that it presses on."""
    free = (np.abs(place) < EDGE) | (point.gradient * place < 0)
    curvature = np.nan_to_num(point.curvature) * free[:, None] * free[:, :, None]
    values, vectors = np.linalg.eigh(curvature)
    along = np.vecdot(vectors.mT, (np.nan_to_num(point.gradient) * free)[:, None])
    step = np.vecdot(vectors, (along / np.maximum(np.abs(values), 1e-6))[:, None])
    return step * free / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.25, 1)
