"""The parameters that are searched over a range, and those that are held at one value.

A point has a coordinate for every parameter. An argument `free` has only the d searched ones.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.models.parameters import INTERCEPT

# The intercept's default range lets the index, intercept + x′slopes at the regressors' means, go
# this many standard deviations of the shock to either side of 0.
INDEX_REACH = 4.0
# A slope's default range is ± this much per standard deviation of its regressor.
SLOPE_REACH = 3.0


class Space:
    """The values that a search may give to each coordinate of a point of `Bounds`.

    `ranges` has, for each parameter, one number at which it is held or the two ends of its range.
    `means` has the mean of each regressor but the constant, under the name of its coefficient.

    Attributes
    ----------
    names
        The names of the d parameters that are searched.
    box
        Their lowest and highest values, (2, d).
    """

    def __init__(self, ranges: Mapping[str, Sequence[float]], means: Mapping[str, float]) -> None:
        ends = np.array([(values[0], values[-1]) for values in ranges.values()]).T
        self._held = ends[0]
        self._is_free = ends[0] < ends[1]
        self._means = np.array([means.get(name, 0.0) for name in ranges])
        self.names = [name for name, free in zip(ranges, self._is_free, strict=True) if free]
        self.box: Floats = ends[:, self._is_free]

    def completed(self, free: Floats) -> Floats:
        """Add the held coordinates to the searched ones of T points, (T, d)."""
        points = self._held[None].repeat(len(free), axis=0)
        points[:, self._is_free] = free.reshape(len(free), -1)
        return points

    def scattered(self, rng: np.random.Generator, per_parameter: int = 40) -> Floats:
        """Draw points to start from, (`per_parameter` × d, d).

        They are uniform in the box, except for the intercept. That is set so that the index at the
        regressors' means is uniform on ±`INDEX_REACH` / 2, and then clipped to the box.
        """
        count = len(self.names)
        free = rng.uniform(self.box[0], self.box[1], (per_parameter * count, count))
        if INTERCEPT in self.names:
            index = rng.uniform(-INDEX_REACH, INDEX_REACH, len(free)) / 2
            free[:, self.names.index(INTERCEPT)] = index - self.completed(free) @ self._means
        return np.clip(free, *self.box)

    def at_the_edge(self, sets: Mapping[str, ConfidenceSet]) -> list[str]:
        """Name the searched parameters whose sets reach an end of their range."""
        ranges = zip(self.names, self.box.T, strict=True)
        return [name for name, ends in ranges if set(sets[name].hull) & set(ends)]
