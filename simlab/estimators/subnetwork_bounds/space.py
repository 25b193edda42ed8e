"""The parameters that are searched, and those that are held."""

from collections.abc import Mapping, Sequence

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.models.parameters import INTERCEPT

# The default ranges reach this many standard deviations of the shock: in the index at the
# covariates' means,
INDEX_REACH = 4.0
# and in the effect of one standard deviation of a covariate.
SLOPE_REACH = 3.0


class Space:
    """The values that a search may give to each coordinate of a point of `Bounds`.

    `ranges` has, for each coordinate, one number that holds it or two that it is searched between.
    `means`, by parameter, are those of the regressors other than the constant.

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

        They are uniform in the box, except that the intercept offsets the slopes at the means.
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
