"""The parameters that are searched, and those that are held."""

from collections.abc import Mapping, Sequence

import numpy as np

from simlab.core.arrays import Floats
from simlab.models.parameters import INTERCEPT

# In standard deviations of the shock: for the index at the covariates' means, and for the effect
# of one standard deviation of a covariate.
INDEX_REACH, SLOPE_REACH = 4.0, 3.0


class Space:
    """`ranges` has one number, or two, for each coordinate of a point of `Bounds`.

    `means`, by parameter, are those of the regressors other than the constant.
    """

    def __init__(self, ranges: Mapping[str, Sequence[float]], means: Mapping[str, float]) -> None:
        ends = np.array([(each[0], each[-1]) for each in ranges.values()]).T
        self._held, self._free = ends[0], ends[0] < ends[1]
        self.names = [name for name, free in zip(ranges, self._free, strict=True) if free]
        self.box: Floats = ends[:, self._free]
        self._means = np.array([means.get(name, 0.0) for name in ranges])

    def completed(self, free: Floats) -> Floats:
        """Whole points from their searched coordinates, (T, d)."""
        points = self._held[None].repeat(len(free), axis=0)
        points[:, self._free] = free.reshape(len(free), -1)
        return points

    def scattered(self, rng: np.random.Generator, each: int = 40) -> Floats:
        """Points to start from, `each` a parameter. Intercepts offset slopes at the means."""
        free = rng.uniform(self.box[0], self.box[1], (each * len(self.names), len(self.names)))
        if INTERCEPT in self.names:
            index = rng.uniform(-INDEX_REACH, INDEX_REACH, len(free)) / 2
            free[:, self.names.index(INTERCEPT)] = index - self.completed(free) @ self._means
        return np.clip(free, *self.box)
