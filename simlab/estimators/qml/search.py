"""The maximum of the likelihood over `peer`, with all else concentrated out."""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from simlab.core.arrays import Floats, Ints
from simlab.estimators.qml.traces import GRID, Traces
from simlab.regression.partialled import Partialled


class Squares(NamedTuple):
    """The sum of squared residuals is proportional to width + (b − centre)². Each is (R)."""

    centre: Floats
    width: Floats
    observations: float

    @classmethod
    def of(cls, model: Partialled, observations: float) -> Self:
        squares = np.vecdot(model.peers, model.peers)
        centre = np.nan_to_num(np.vecdot(model.peers, model.y) / squares)
        residuals = model.residuals(centre)
        return cls(centre, np.vecdot(residuals, residuals) / squares, observations)

    def score(self, b: Floats | float) -> Floats:
        """The likelihood's derivative, but for the log determinant's."""
        return self.observations * (self.centre - b) / (self.width + (b - self.centre) ** 2)

    def curvature(self, b: Floats | float) -> Floats:
        """Minus the derivative of that."""
        gap = (b - self.centre) ** 2
        return self.observations * (self.width - gap) / (self.width + gap) ** 2


def modes(squares: Squares, jacobian: Floats) -> tuple[Ints, Ints]:
    """The highest mode on the grid, and how many there are, each (R).

    Mode k lies between grid values k − 1 and k. The first and the last are the edges.
    """
    scores = np.nan_to_num(squares.score(GRID[:, None]).T - jacobian)
    # The integral of (1 − b²) × jacobian over artanh(b), which has no pole at the ends.
    bounded = jacobian * (1 - GRID**2)
    steps = np.diff(np.arctanh(GRID)) * (bounded[1:] + bounded[:-1]) / 2
    heights = (
        -squares.observations / 2 * np.log(squares.width + (GRID[:, None] - squares.centre) ** 2).T
    )
    heights = np.nan_to_num(heights - np.concatenate([[0], np.cumsum(steps)]))
    rising = np.diff(scores > 0, prepend=True, append=False)
    rising[:, :-1] &= scores <= 0
    peaks = np.hstack(
        [heights[:, :1], np.maximum(heights[:, :-1], heights[:, 1:]), heights[:, -1:]]
    )
    return np.where(rising, peaks, -np.inf).argmax(axis=1), rising.sum(axis=1)


def maximise(squares: Squares, traces: Traces) -> Floats:
    """Find the highest mode on a grid, and then the root of the score beside it."""
    mode = modes(squares, traces.on_the_grid)[0]
    peer = GRID[np.minimum(mode, len(GRID) - 1)]
    inner = (mode > 0) & (mode < len(GRID))
    bracket = GRID[mode[inner] - 1], GRID[mode[inner]]

    def score(b: Floats, centre: Floats, width: Floats) -> Floats:
        return Squares(centre, width, squares.observations).score(b) - traces.jacobian(b)

    if len(peer) == 1 and inner.all():  # which the search for many roots is slow to set up
        ends = np.concatenate(bracket)
        if np.prod(score(ends, *squares[:2])) < 0:
            peer[0] = brentq(lambda b: score(np.array([b]), *squares[:2]).item(), *ends, xtol=1e-13)
    elif inner.any():
        own = squares.centre[inner], squares.width[inner]
        root = find_root(score, bracket, args=own, tolerances={"xatol": 1e-12}).x
        peer[inner] = np.where(np.isnan(root), peer[inner], root)  # a score of zero at an end
    return peer
