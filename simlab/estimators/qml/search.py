"""The maximum of the likelihood over b = `peer` in R replications, all else concentrated out.

The log likelihood is `Squares.height` plus the log determinant of I − bG. The "Jacobian term" is
minus the derivative of that log determinant, so the score is `Squares.score` less this term.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from simlab.core.arrays import Floats, Ints
from simlab.estimators.qml.traces import GRID, Traces
from simlab.regression.partialled import Partialled


class Squares(NamedTuple):
    """The sum of squared residuals, which is proportional to width + (b − centre)²."""

    centre: Floats  # (R)
    width: Floats  # (R)
    observations: float

    @classmethod
    def of(cls, model: Partialled, observations: float) -> Self:
        """Find the centre and width, by least squares of y on Gy net of the other regressors."""
        squares = np.vecdot(model.peers, model.peers)
        centre = np.nan_to_num(np.vecdot(model.peers, model.y) / squares)
        residuals = model.residuals(centre)
        return cls(centre, np.vecdot(residuals, residuals) / squares, observations)

    def height(self, b: Floats | float) -> Floats:
        """Return the log likelihood without its log determinant, up to a constant."""
        return -self.observations / 2 * np.log(self.width + (b - self.centre) ** 2)

    def score(self, b: Floats | float) -> Floats:
        """Return the derivative of `height`."""
        return self.observations * (self.centre - b) / (self.width + (b - self.centre) ** 2)

    def curvature(self, b: Floats | float) -> Floats:
        """Return minus the second derivative of `height`."""
        gap = (b - self.centre) ** 2
        return self.observations * (self.width - gap) / (self.width + gap) ** 2


class Modes(NamedTuple):
    """The likelihood's modes in each replication.

    Mode k lies between the grid's values k − 1 and k. The first and the last are the edges.
    """

    highest: Ints  # the k of the highest mode, (R)
    number: Ints  # how many modes there are, (R)


def modes(squares: Squares, jacobian: Floats) -> Modes:
    """Find the likelihood's modes, given the Jacobian term at each value of `GRID`."""
    scores = np.nan_to_num(squares.score(GRID[:, None]).T - jacobian)
    # Minus the log determinant is the integral over artanh(b) of this, which has no poles.
    bounded = jacobian * (1 - GRID**2)
    trapezia = np.diff(np.arctanh(GRID)) * (bounded[1:] + bounded[:-1]) / 2
    integral = np.concatenate([[0], np.cumsum(trapezia)])
    heights = np.nan_to_num(squares.height(GRID[:, None]).T - integral)
    # At a mode, the score stops being positive.
    is_mode = np.diff(scores > 0, prepend=True, append=False)
    is_mode[:, :-1] &= scores <= 0
    # A mode's height is taken as the greater of those at the grid's values on either side of it.
    between = np.maximum(heights[:, :-1], heights[:, 1:])
    peaks = np.hstack([heights[:, :1], between, heights[:, -1:]])
    return Modes(np.where(is_mode, peaks, -np.inf).argmax(axis=1), is_mode.sum(axis=1))


def maximise(squares: Squares, traces: Traces) -> Floats:
    """Return the estimates of `peer`, (R): the root of the score at the grid's highest mode.

    A sample that is not finite gets a value of the grid, and `Score.flat` then fails it.
    """
    mode = modes(squares, traces.on_the_grid).highest
    peer = GRID[np.minimum(mode, len(GRID) - 1)]
    inner = (mode > 0) & (mode < len(GRID))
    bracket = GRID[mode[inner] - 1], GRID[mode[inner]]

    def score(b: Floats, centre: Floats, width: Floats) -> Floats:
        return Squares(centre, width, squares.observations).score(b) - traces.jacobian(b)

    if len(peer) == 1 and inner.all():  # for one root, `find_root` is slow to set up
        ends = np.concatenate(bracket)
        if np.prod(score(ends, squares.centre, squares.width)) < 0:
            # brentq leaves its function in a reference cycle, so a closure would keep the network.
            peer[0] = brentq(_score_of_one, *ends, args=(squares, traces), xtol=1e-13)
    elif inner.any():
        arguments = squares.centre[inner], squares.width[inner]
        root = find_root(score, bracket, args=arguments, tolerances={"xatol": 1e-12}).x
        peer[inner] = np.where(np.isnan(root), peer[inner], root)  # a score of zero at an end
    return peer


def _score_of_one(b: float, squares: Squares, traces: Traces) -> float:
    """Return the likelihood's derivative at b, in a block of one."""
    values = np.array([b])
    return (squares.score(values) - traces.jacobian(values)).item()
