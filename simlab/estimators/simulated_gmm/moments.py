"""The moments Z′(I − bG₂)(y − (I − bG₃)⁻¹Vt), and their minimum.

Here b is the peer effect, and t holds the coefficients of the k regressors V. There are n nodes and
L instruments Z. G₂ and G₃ are independent draws of the true G. The code calls t the `slopes`.

The moments are a power series in b, whose coefficients take one sparse product each. So the search
over b solves no system.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from simlab.core.arrays import Floats

# The peer effect is searched for between −EDGE and EDGE.
EDGE = 0.99
# The values of b that the search tries first.
_GRID = np.linspace(-EDGE, EDGE, 100)
# The power series in b starts with this many terms.
_FIRST_TERMS = 40
# The series is long enough once |b| to the power of its number of terms is at most this.
_NEGLIGIBLE = 1e-10


class Minimum(NamedTuple):
    """The estimates that minimise the moments' sum of squares."""

    peer: float
    slopes: Floats  # t, (k)
    jacobian: Floats  # minus the moments' derivatives in t and then b, (L, k + 1)


class _Concentrated(NamedTuple):
    """The moments at B values of b, each with the best t."""

    moments: Floats  # (B, L)
    slopes: Floats  # (B, k)
    jacobian: Floats  # as in `Minimum`, (B, L, k + 1)


class Moments:
    """The moments of one sample, averaged over the draws of G₃.

    The instruments `z`, (L, n), are whitened by the weighting matrix. The moments are linear in G₂,
    so its mean, `mean_g`, takes the place of draws. `draws` are those of G₃, and `regressors` their
    V, each (n, k).
    """

    def __init__(
        self,
        y: Floats,
        z: Floats,
        mean_g: sparse.csr_array,
        draws: Sequence[sparse.csr_array],
        regressors: Sequence[Floats],
    ) -> None:
        self._y = y
        self._mean_g = mean_g
        self._draws = draws
        self._regressors = regressors
        self._z_and_zg = np.vstack([z, z @ mean_g])  # Z′ above Z′G₂, (2L, n)
        self._z_y, self._zg_y = np.reshape(self._z_and_zg @ y, (2, -1))
        # `_products[p]` is Z′ above Z′G₂, times G₃ᵖV, averaged over the draws: (2L, k).
        # `_next_powers` holds each draw's G₃ᵖV for the first p that is not yet among them.
        self._products: list[Floats] = []
        self._next_powers = list(regressors)

    def minimum(self) -> Minimum:
        """Find the minimum. Lengthen the series and search again until it is accurate at that b."""
        terms = _FIRST_TERMS
        while True:
            series = self._series(terms)
            peer = self._search(series)
            needed = np.log(_NEGLIGIBLE) / np.log(max(abs(peer), 0.1))
            if needed <= terms:
                _, slopes, jacobian = self._at(np.array([peer]), series)
                return Minimum(peer, slopes[0], jacobian[0])
            # Add four spare terms, but at most quadruple them: a short series may overstate |b|.
            terms = int(min(needed + 4, 4 * terms))

    def residuals(self, peer: float, slopes: Floats) -> Floats:
        """Return the residuals (I − bG₂)(y − (I − bG₃)⁻¹Vt), (n), averaged over the draws.

        They use as many terms of the series as `minimum` did.
        """
        unexplained = np.array(self._y)
        for g, regressors in zip(self._draws, self._regressors, strict=True):
            term = regressors @ slopes / len(self._draws)
            scaled_g = peer * g
            for _ in range(len(self._products)):
                unexplained -= term
                term = scaled_g @ term
        return unexplained - peer * (self._mean_g @ unexplained)

    def _series(self, terms: int) -> Floats:
        """Return the coefficients of 1, b, b², ... in Z′(I − bG₂)(I − bG₃)⁻¹V, (terms, L, k)."""
        while len(self._products) < terms:
            by_draw = [self._z_and_zg @ power for power in self._next_powers]
            self._products.append(np.mean(by_draw, axis=0))
            self._next_powers = [
                g @ power for g, power in zip(self._draws, self._next_powers, strict=True)
            ]
        series, with_zg = np.split(np.array(self._products), 2, axis=1)
        # The coefficient of bᵖ is Z′G₃ᵖV − Z′G₂G₃ᵖ⁻¹V.
        series[1:] -= with_zg[:-1]
        return series

    def _at(self, b: Floats, series: Floats) -> _Concentrated:
        """Concentrate out t at each of some values of b, by least squares."""
        # The moments are of_y − in_slopes t, and `in_peer` is minus their derivative in b.
        powers = np.vander(b, len(series), increasing=True)
        in_slopes = np.tensordot(powers, series, 1)  # (B, L, k)
        of_y = self._z_y - b[:, None] * self._zg_y
        q, r = np.linalg.qr(in_slopes)
        slopes = np.linalg.solve(r, q.mT @ of_y[..., None])

        derivatives_of_powers = powers[:, :-1] * np.arange(1, len(series))
        in_peer = self._zg_y[:, None] + np.tensordot(derivatives_of_powers, series[1:], 1) @ slopes
        return _Concentrated(
            moments=of_y - (in_slopes @ slopes)[..., 0],
            slopes=slopes[..., 0],
            jacobian=np.concatenate([in_slopes, in_peer], axis=2),
        )

    def _search(self, series: Floats) -> float:
        """Return the best b: the grid's lowest point, or a root of the derivative beside it."""
        moments = self._at(_GRID, series).moments
        best = int(np.vecdot(moments, moments).argmin())
        below = _GRID[max(best - 1, 0)]
        above = _GRID[min(best + 1, len(_GRID) - 1)]
        if self._descent(below, series) > 0 > self._descent(above, series):
            # brentq keeps its function in a reference cycle. A closure would keep the large arrays
            # alive with it, so they are passed as `args`.
            return brentq(
                lambda b, fit, series: fit._descent(b, series),
                below,
                above,
                args=(self, series),
                xtol=1e-11,
            )
        return _GRID[best]

    def _descent(self, b: float, series: Floats) -> float:
        """Return minus half the derivative in b of the moments' sum of squares."""
        moments, _, jacobian = self._at(np.array([b]), series)
        return moments[0] @ jacobian[0, :, -1]
