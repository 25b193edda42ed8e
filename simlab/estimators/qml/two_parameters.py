"""The likelihood with errors u = r Gu + e, as a function of b = `peer` and r.

The other coefficients are those of least squares on variables filtered (multiplied) by I − rG, and
then by J, which removes any fixed effects. The residuals estimate the shocks e. All of that happens
in the span of a few variables, so after one QR factorisation nothing depends on n.

A block has R replications of n nodes, with w exogenous regressors. The likelihood is evaluated at
N points at a time, and `rows`, (N), says to which replication each belongs.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from simlab.core.arrays import Bools, Floats
from simlab.estimators.qml.traces import SMOOTH_EDGE, Traces
from simlab.regression.iv import Span, inverse_triangle, length, project
from simlab.regression.variables import ISOLATES, Variables, optional

# The values of b, and of r, at which the search starts. They are densest near the ends.
GRID = SMOOTH_EDGE * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 61))
# Each replication's search starts from this many points.
_STARTS = 3
# Newton's method takes at most this many steps.
_MOST_STEPS = 100
# A Newton step is at most this long in either coordinate.
_LONGEST_STEP = 0.25
# Newton's method has converged once a step is this short.
_CONVERGED = 1e-10
# A step may lower the likelihood by this much, which is rounding.
_ROUNDING = 1e-9
# A step that leads downhill is divided by this, and tried again.
_SHORTENING = 4
# Newton's method takes no curvature to be smaller than this.
_LEAST_CURVATURE = 1e-6


class Point(NamedTuple):
    """The likelihood and its parts at N points (b, r).

    Vectors have q entries: one for each node, or for each coordinate of the QR factorisation.
    """

    span: Span  # of the filtered regressors
    coefficients: Floats  # (N, w)
    shocks: Floats  # the estimates of e, (N, q)
    slopes: Floats  # minus the shocks' derivatives in b and r, (N, 2, q)
    crossed: Floats  # half of ∂²(e′e) / ∂(coefficient on the span's basis) ∂(b or r), (N, w, 2)
    curvature: Floats  # minus the second derivatives of the concentrated likelihood, (N, 2, 2)
    gradient: Floats  # (N, 2)
    height: Floats  # the log likelihood, (N)


class Likelihood:
    """The log likelihood of b and r in each replication, with all else concentrated out."""

    def __init__(self, variables: Variables, columns: Mapping[str, Floats], traces: Traces):
        self._names = list(columns)
        self._free = traces.within.free
        levels = np.stack([*columns.values(), variables.block.y, variables.peer_outcome], axis=1)
        lags = variables.networks.lag(levels)
        if ISOLATES in columns and traces.within.removes_means:
            # J removes that dummy, and leaves −r times its lag: the same span at every r.
            dummy = self._names.index(ISOLATES)
            levels[:, dummy] = lags[:, dummy]
            lags[:, dummy] = 0
        self._scales = length(levels[:, : len(columns)])
        # The regressors, y and Gy, and then the lags of all those: (R, 2w + 4, n).
        self._over_nodes = traces.within(np.concatenate([levels, lags], axis=1))
        # The same variables in an orthonormal basis of their span, which keeps all inner products.
        self._in_coordinates = np.asarray(np.linalg.qr(self._over_nodes.mT, mode="r")).mT
        # These three are polynomials in artanh(b) or artanh(r).
        self._minus_log_determinant = traces.smooth.integ()
        self._smooth_jacobian: Chebyshev = traces.smooth
        self._smooth_derivative = traces.smooth.deriv()

    def peaks(self) -> tuple[Floats, Floats]:
        """Return local maxima, (R, 3, 2), with the highest first, and their heights, (R, 3).

        b and r can change places in a second maximum, so the search starts from the two highest
        peaks of a grid, and from the first with its coordinates exchanged.
        """
        replications = len(self._in_coordinates)
        highest, second = _two_highest_peaks(self.on_the_grid)
        starts = np.stack([highest, second, highest[:, ::-1]], axis=1).reshape(-1, 2)
        points, heights = self._climb(starts, np.repeat(np.arange(replications), _STARTS))
        order = np.argsort(-heights.reshape(replications, _STARTS), axis=1, kind="stable")
        order += _STARTS * np.arange(replications)[:, None]
        return points[order], heights[order]

    @cached_property
    def on_the_grid(self) -> Floats:
        """The likelihood with both b and r on `GRID`, indexed by replication, b and r."""
        return self.surface(GRID[None], GRID[None], np.arange(len(self._in_coordinates)))

    def surface(self, b: Floats, r: Floats, rows: np.ndarray) -> Floats:
        """Return the log likelihood on N grids of T by T points, indexed [grid, b, r].

        b and r are each (N, T), or (1, T) if all the grids are the same.
        """
        steps = r.shape[1]
        every_r = np.broadcast_to(r, (len(rows), steps)).ravel()
        repeated = np.repeat(rows, steps)
        span, y, peers = self._filtered(self._in_coordinates[repeated], every_r, repeated)
        y = project(span.basis, y)[1].reshape(len(rows), 1, steps, -1)
        peers = project(span.basis, peers)[1].reshape(len(rows), 1, steps, -1)
        b = b[..., None]
        # e′e = ‖y − b Gy‖², with y and Gy filtered and net of the regressors.
        squares = np.vecdot(y, y) + b * (b * np.vecdot(peers, peers) - 2 * np.vecdot(y, peers))
        cost_of_b = self._minus_log_determinant(np.arctanh(b))
        cost_of_r = self._minus_log_determinant(np.arctanh(r[:, None]))
        return np.nan_to_num(-self._free / 2 * np.log(squares) - cost_of_b - cost_of_r)

    def at(self, points: Floats, rows: np.ndarray | None = None) -> Point:
        """Evaluate the likelihood and its derivatives at points (b, r), of shape (N, 2).

        With `rows`, the result's vectors are in the factorisation's coordinates. Without them,
        there is one point for each replication, and the vectors are over the nodes.
        """
        variables = self._over_nodes if rows is None else self._in_coordinates[rows]
        b, r = points[:, :1], points[:, 1]
        span, y, peers = self._filtered(variables, r, slice(None) if rows is None else rows)
        on_basis, shocks = project(span.basis, y - b * peers)
        to_coefficients = inverse_triangle(span, len(points))
        coefficients = np.vecdot(to_coefficients, np.transpose(on_basis)[:, None])

        w = len(self._names)
        lags = variables[:, w + 2 :]  # of the w regressors, of y and of Gy
        fitted_lag = (coefficients[:, None] @ lags[:, :w])[:, 0]
        lagged_errors = lags[:, w] - b * lags[:, w + 1] - fitted_lag  # Gu
        slopes = np.stack([peers, lagged_errors], axis=1)
        lags_times_shocks = np.vecdot(lags, shocks[:, None])
        crossed = np.stack(span.basis, axis=1) @ slopes.mT
        crossed[..., 1] += np.vecdot(to_coefficients.mT, lags_times_shocks[:, None, :w])
        # Half the second derivatives of e′e in (b, r), once the coefficients have adjusted.
        half_hessian = slopes @ slopes.mT - crossed.mT @ crossed
        half_hessian += lags_times_shocks[:, w + 1, None, None] * (1 - np.eye(2))

        squares = np.vecdot(shocks, shocks)
        # The gradient of −log(e′e)/2.
        pull = np.vecdot(slopes, shocks[:, None]) / squares[:, None]
        cost, jacobian, jacobian_slope = self._determinant_terms(points)
        curvature = half_hessian / squares[:, None, None] - 2 * pull[:, :, None] * pull[:, None]
        curvature = self._free * curvature + jacobian_slope[:, None] * np.eye(2)
        gradient = self._free * pull - jacobian
        height = -self._free / 2 * np.log(squares) - cost.sum(axis=1)
        return Point(span, coefficients, shocks, slopes, crossed, curvature, gradient, height)

    def _determinant_terms(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return minus the log determinant and two derivatives of it at b and r, each (N, 2)."""
        # The polynomials are in artanh(b), whose derivative in b is 1/(1 − b²).
        place = np.arctanh(points)
        stretch = 1 - points**2
        first = self._smooth_jacobian(place) / stretch
        second = (self._smooth_derivative(place) / stretch + 2 * points * first) / stretch
        return self._minus_log_determinant(place), first, second

    def _filtered(
        self, variables: Floats, r: Floats, rows: np.ndarray | slice
    ) -> tuple[Span, Floats, Floats]:
        """Filter by I − rG, and return the span of the regressors, y and Gy."""
        levels, lags = np.split(variables, 2, axis=1)
        *regressors, y, peers = (levels - r[:, None, None] * lags).swapaxes(0, 1)
        empty = Span(optional=optional(self._names))
        return empty.extended(regressors, list(self._scales[rows].T)), y, peers

    def _climb(self, starts: Floats, rows: np.ndarray) -> tuple[Floats, Floats]:
        """Climb from N starts by Newton's method, and return the points and heights reached.

        The points stay within the edges, and a step that leads downhill is shortened.
        """
        points = starts.copy()
        trials = starts.copy()
        heights = np.full(len(points), -np.inf)
        moving = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            at_trial = self.at(trials[moving], rows[moving])
            uphill: Bools = at_trial.height >= heights[moving] - _ROUNDING
            points[moving[uphill]] = trials[moving[uphill]]
            heights[moving[uphill]] = at_trial.height[uphill]
            current = points[moving]
            shortened = (trials[moving] - current) / _SHORTENING
            step = np.where(uphill[:, None], _newton_step(at_trial, current), shortened)
            trials[moving] = np.clip(current + step, -SMOOTH_EDGE, SMOOTH_EDGE)
            moving = moving[np.abs(trials[moving] - current).max(axis=1) > _CONVERGED]
            if not len(moving):
                break
        return points, heights


def _two_highest_peaks(surface: Floats) -> tuple[Floats, Floats]:
    """Return the (b, r) of the two highest local maxima on the grid, each (R, 2).

    Where there is only one, it is returned twice.
    """
    padded = np.pad(surface, ((0, 0), (1, 1), (1, 1)), constant_values=-np.inf)
    # The highest value in the 3-by-3 square around each point.
    around = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
    around = np.maximum(np.maximum(around[..., :-2], around[..., 2:]), around[..., 1:-1])
    peaks = np.where(surface >= around, surface, -np.inf).reshape(len(surface), -1)
    highest = peaks.argmax(axis=1)
    peaks[np.arange(len(surface)), highest] = -np.inf
    second = np.where(np.isfinite(peaks.max(axis=1)), peaks.argmax(axis=1), highest)

    def coordinates(places: np.ndarray) -> Floats:
        return GRID[np.column_stack(np.divmod(places, len(GRID)))]

    return coordinates(highest), coordinates(second)


def _newton_step(point: Point, place: Floats) -> Floats:
    """Return a step, (N, 2), that leads uphill even where the likelihood is not concave.

    It is Newton's step from `place`, (N, 2), with the curvature's eigenvalues made positive. A
    coordinate that is at an edge, with a gradient that points outwards, does not move.
    """
    movable = (np.abs(place) < SMOOTH_EDGE) | (point.gradient * place < 0)
    curvature = np.nan_to_num(point.curvature) * movable[:, None] * movable[:, :, None]
    values, vectors = np.linalg.eigh(curvature)
    rotated = np.vecdot(vectors.mT, (np.nan_to_num(point.gradient) * movable)[:, None])
    step = np.vecdot(vectors, (rotated / np.maximum(np.abs(values), _LEAST_CURVATURE))[:, None])
    return step * movable / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
