"""The moments Z′(I − bG₂)(y − (I − bG₃)⁻¹Vt), and their minimum.

They are a power series in b, whose coefficients take one sparse product each. So the search over b
solves no system.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from simlab.core.arrays import Floats

EDGE = 0.99
_GRID = np.linspace(-EDGE, EDGE, 100)
_FIRST_TERMS, _NEGLIGIBLE = 40, 1e-10


class Moments:
    """`z`, (L, n), is whitened by the weighting matrix. `second` is the mean of G₂, in which they
    are linear. `third` are draws of G₃, and `regressors` their V, each (n, k)."""

    def __init__(
        self,
        y: Floats,
        z: Floats,
        second: sparse.csr_array,
        third: Sequence[sparse.csr_array],
        regressors: Sequence[Floats],
    ) -> None:
        self._y, self._second, self._third, self._regressors = y, second, third, regressors
        self._left = np.vstack([z, z @ second])
        self._of_y = np.reshape(self._left @ y, (2, -1))
        self._terms, self._products = list(regressors), list[Floats]()

    def minimum(self) -> tuple[float, Floats, Floats]:
        """b and t, and minus the moments' derivatives in t and b, (L, k + 1)."""
        count = _FIRST_TERMS
        while True:
            series = self._series(count)
            peer = self._search(series)
            needed = np.log(_NEGLIGIBLE) / np.log(max(abs(peer), 0.1))
            if needed <= count:
                _, slopes, jacobian = self._at(np.array([peer]), series)
                return peer, slopes[0], jacobian[0]
            count = int(min(needed + 4, 4 * count))

    def residuals(self, peer: float, slopes: Floats) -> Floats:
        """(n), whose products with the instruments are the moments."""
        rest = np.array(self._y)
        for weights, regressors in zip(self._third, self._regressors, strict=True):
            term, scaled = regressors @ slopes / len(self._third), peer * weights
            for _ in self._products:
                rest -= term
                term = scaled @ term
        return rest - peer * (self._second @ rest)

    def _series(self, count: int) -> Floats:
        """The coefficients of Z′(I − bG₂)(I − bG₃)⁻¹V, (count, L, k)."""
        while len(self._products) < count:
            self._products.append(np.mean([self._left @ each for each in self._terms], axis=0))
            self._terms = [g @ each for g, each in zip(self._third, self._terms, strict=True)]
        plain, lagged = np.split(np.array(self._products), 2, axis=1)
        plain[1:] -= lagged[:-1]
        return plain

    def _at(self, b: Floats, series: Floats) -> tuple[Floats, Floats, Floats]:
        """For each b, the moments at the best t, that t, and the derivatives."""
        powers = np.vander(b, len(series), increasing=True)
        on_t = np.tensordot(powers, series, 1)
        change = np.tensordot(powers[:, :-1] * np.arange(1, len(series)), series[1:], 1)
        target = self._of_y[0] - b[:, None] * self._of_y[1]
        q, r = np.linalg.qr(on_t)
        slopes = np.linalg.solve(r, q.mT @ target[..., None])
        on_b = self._of_y[1][:, None] + change @ slopes
        return target - (on_t @ slopes)[..., 0], slopes[..., 0], np.concatenate([on_t, on_b], 2)

    def _search(self, series: Floats) -> float:
        """The lowest point of a grid, and then the root of the derivative beside it."""

        def falling(b: float) -> float:
            moments, _, jacobian = self._at(np.array([b]), series)
            return moments[0] @ jacobian[0, :, -1]

        moments = self._at(_GRID, series)[0]
        best = int(np.vecdot(moments, moments).argmin())
        low, high = _GRID[max(best - 1, 0)], _GRID[min(best + 1, len(_GRID) - 1)]
        if falling(low) > 0 > falling(high):
            return brentq(falling, low, high, xtol=1e-11)
        return _GRID[best]
