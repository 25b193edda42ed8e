"""The extent of a set in several parameters, by differential evolution.

The set holds the accepted points: those whose margin, a test statistic less its critical value, is
not positive. Its ends are the least and the greatest value of each parameter in it. The margin
jumps where the test's selected moments change, so the search takes no derivatives. Every end that
it reports is from an accepted point, so its intervals can be too short but never too long.

There are d searched parameters and T points. Children are new points, drawn near good ones. The
leaders for an end are the accepted points that are most extreme in that direction.
"""

from collections.abc import Callable

import numpy as np

from simlab.core.arrays import Bools, Floats

# The most generations of points, in a descent or in the search for the ends.
_MOST_ROUNDS = 400
# A descent has found the minimum once its best margins differ by less than this share of it.
_FLAT = 0.01
# With these factors, the best points for the lower ends and for the upper ends both sort first.
_SIGNS = np.array([[1], [-1]])

# The least and the greatest factor of a child's first step, which multiplies the difference
# between two points.
_FIRST_STEP = (0.3, 2)
# The range of the factor of a child's second step, in a descent.
_SECOND_STEP = (0.1, 1)
# The range of the factor of a child's second step, in the search for the ends.
_STEP_ALONG_THE_SET = (0.003, 0.3)


class Search:
    """A search within `box`, (2, d), for the points, (T, d), whose `margin` is not positive."""

    def __init__(self, margin: Callable[[Floats], Floats], box: Floats, rng: np.random.Generator):
        self._margin = margin
        self._box = box
        self._rng = rng
        self._population = 8 + 4 * box.shape[1]  # the number of leaders for each end

    def descend(self, start: Floats) -> tuple[Floats, Floats]:
        """Lower the margin until enough points are accepted, or its minimum is found.

        Return all the points that were tried, and their margins.
        """
        points = start
        margins = self._margin(start)
        for _ in range(_MOST_ROUNDS):
            best = np.argsort(margins)[: 2 * self._population]
            all_accepted = margins[best[-1]] <= 0
            if all_accepted or np.ptp(margins[best]) < _FLAT * margins[best[0]]:
                break
            children = self._children(points[best], len(best))
            points = np.vstack([points, children])
            margins = np.append(margins, self._margin(children))
        return points, margins

    def extent(self, accepted: Floats, tolerance: float) -> tuple[Floats, bool]:
        """Spread out from some accepted points. Return the ends, (2, d), and whether they settled.

        An end has settled once it reaches the box, or 4d rounds move it by less than `tolerance`
        times the set's width.
        """
        parameter_count = accepted.shape[1]
        patience = 4 * parameter_count
        history = [ends_of(accepted)]
        moving = np.ones((2, parameter_count), dtype=bool)
        while moving.any() and len(history) < _MOST_ROUNDS:
            accepted = self._next_generation(accepted, moving)
            ends = ends_of(accepted)
            history.append(ends)
            if len(history) > patience:
                moving = np.abs(ends - history[-1 - patience]) > tolerance * (ends[1] - ends[0])
            moving &= ends != self._box
        return history[-1], not moving.any()

    def _next_generation(self, accepted: Floats, moving: Bools) -> Floats:
        """Keep the leaders for every end, and add their accepted children.

        Only the ends that are still `moving`, (2, d), have children.
        """
        # The leaders' rows in `accepted`, best first, (2, population, d).
        ranking = np.argsort(_SIGNS[:, None] * accepted, axis=1)[:, : self._population]
        survivors = accepted[np.unique(ranking)]
        candidates = []
        for side, parameter in np.argwhere(moving).tolist():
            leaders = accepted[ranking[side, :, parameter]]
            children = self._children(leaders, 2 * self._population, survivors)
            # The margin is costly, so only children as far out as the median leader are tested.
            median = leaders[len(leaders) // 2, parameter]
            promising = _SIGNS[side] * (children[:, parameter] - median) <= 0
            candidates.append(children[promising][: self._population])
        # A survivor is tested with them, so that the margin is never asked about no points.
        tried = np.vstack([*candidates, survivors[:1]])
        passed = self._margin(tried)[:-1] <= 0
        return np.vstack([survivors, tried[:-1][passed]])

    def _children(self, ranked: Floats, count: int, whole_set: Floats | None = None) -> Floats:
        """Draw `count` points, each two steps away from one in the best quarter of the `ranked`.

        A step is a multiple of the difference between two ranked points. If `whole_set` is given,
        the second step uses two of its points instead, so that the points do not bunch up too soon.
        """
        parents = ranked[self._rng.integers(max(1, len(ranked) // 4), size=count)]
        children = parents + self._steps(ranked, count, *_FIRST_STEP)
        if whole_set is None:
            children += self._steps(ranked, count, *_SECOND_STEP)
        else:
            children += self._steps(whole_set, count, *_STEP_ALONG_THE_SET)
        return np.clip(children, *self._box)

    def _steps(self, points: Floats, count: int, shortest: float, longest: float) -> Floats:
        """Draw `count` differences between two random points, each times a log-uniform factor."""
        heads, tails = points[self._rng.integers(len(points), size=(2, count))]
        factors = np.exp(self._rng.uniform(np.log(shortest), np.log(longest), (count, 1)))
        return factors * (heads - tails)


def ends_of(points: Floats) -> Floats:
    """Return the least and the greatest value of each parameter among some points, (2, d)."""
    return np.array([points.min(axis=0), points.max(axis=0)])
