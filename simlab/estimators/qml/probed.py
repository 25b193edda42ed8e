"""Approximate traces for networks too large for dense matrices, from the series in powers of G.

b and r are values of `peer` or of the errors' correlation, M(b) = G(I − bG)⁻¹ = G + bG² + ...,
the matrix J removes any fixed effects, and A = J M J. The sample has n nodes.

`powers` computes the first few tr(J Gᵏ) exactly. It estimates the others with probes: vectors z of
random signs, for which z′Gᵏz has the mean tr Gᵏ. Here the probes are weighted so as to get the
exact traces right, which removes much of the noise in the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simlab.core.arrays import Floats, reciprocal
from simlab.core.network import Network, roughly_solved
from simlab.estimators.qml.powers import BATCH, Powers
from simlab.estimators.qml.traces import Traces
from simlab.estimators.qml.within import Within
from simlab.models.series import summed_traces

# The `Effort` rises until the probes' noise and the series' truncation each move the estimate by
# at most this many standard errors.
_TOLERANCE = 0.0125
# The largest number of probes.
_MOST_PROBES = 4096
# The largest number of terms in the series.
_MOST_TERMS = 2048
# The effort is not raised beyond this many probes × terms × links.
_MOST_PRODUCTS = 4e10
# Four powers are counted exactly, in place of two, only up to this many walks of two links.
_MOST_PATHS = 60_000_000
# A series for M v stops at terms this small beside the first.
_NEGLIGIBLE = 1e-4
# Above this |b| the series for M v is slow, and `times` solves for it exactly.
_LARGEST_ROUGH_B = 0.9
# Products that are always computed by a series have |b| cut off at this.
_LARGEST_SERIES_B = 0.99
# In `overlap`, the columns of this many of the most named nodes are exact.
_HUBS = 32
# `overlap` uses one batch of probes, and one more for each time that n goes into this.
_NODES_PROBED = 40_000
# This is added to each node's share of the diagonal, so that the shares never sum to zero.
_LEAST_SHAPE = 1e-3


@dataclass(frozen=True)
class Effort:
    """How much work goes into the traces of G, G², ..."""

    exact: int = 2  # the number of powers whose traces are counted exactly
    probes: int = BATCH  # the number of probes for each of the others
    terms: int = 8  # the highest power


class Probes:
    """The approximate traces of one network, at whatever effort each sample needs.

    `norms` says whether tr A′A is wanted accurately, and not just as a scale.
    """

    def __init__(self, network: Network, within: Within, norms: bool) -> None:
        self.within = within
        self._norms = norms
        self._powers = Powers(network, within)
        self._by_effort: dict[Effort, Probed] = {}

    def enough(self, locate: Callable[["Probed"], tuple[Floats, Floats]]) -> tuple["Probed", float]:
        """Raise the effort until the traces are precise enough, or until it meets a limit.

        Return those traces, and how far their error may move the estimates, in standard errors.
        `locate` gives the likelihood's maximum over k parameters, (k), and its curvature, (k, k).
        """
        effort = Effort()
        while True:
            traces = self._by_effort.setdefault(effort, Probed(self._powers, effort, self._norms))
            noise, truncation = traces.errors(*locate(traces))
            more = self._raised(effort, noise, truncation)
            if more is None or more.probes * more.terms * self._powers.g.nnz > _MOST_PRODUCTS:
                return traces, float(np.hypot(noise, truncation))
            effort = more

    def _raised(self, effort: Effort, noise: float, truncation: float) -> Effort | None:
        """Return the next effort to try, or None if the errors are small or nothing would help."""
        if truncation > _TOLERANCE and effort.terms < _MOST_TERMS:
            return replace(effort, terms=2 * effort.terms)
        if noise > _TOLERANCE and effort.exact == 2 and self._powers.paths <= _MOST_PATHS:
            return replace(effort, exact=4)
        if noise > _TOLERANCE and effort.probes < _MOST_PROBES:
            return replace(effort, probes=2 * effort.probes)
        return None


class Probed(Traces):
    """Approximate traces at one effort, for one sample at a time."""

    def __init__(self, powers: Powers, effort: Effort, norms: bool) -> None:
        super().__init__(powers.network, powers.within)
        self._powers = powers
        self._effort = effort
        self._norms = norms

    def errors(self, maximum: Floats, curvature: Floats) -> tuple[float, float]:
        """Return how far noise, and truncation, may move the estimates, in standard errors.

        `maximum`, (k), holds the estimates, and `curvature`, (k, k), is the likelihood's there.
        Truncation is judged by the change from a series of half the length.
        """
        traces, deviations = self._estimates
        from_half = summed_traces(traces[: len(traces) // 4 * 2], maximum)[0]
        inverse = np.linalg.pinv(np.nan_to_num(curvature))
        # This turns errors in the scores into shifts of the estimates, in standard errors.
        effects = inverse * reciprocal(np.sqrt(np.abs(np.diag(inverse))))[:, None]
        noise = np.linalg.norm(effects @ summed_traces(deviations, maximum)[0], axis=1)
        return noise.max(), np.abs(effects @ (self.jacobian(maximum) - from_half)).max()

    def jacobian(self, b: Floats) -> Floats:
        """Return tr(J M(b)), as the series in the estimated traces of J Gᵏ."""
        return summed_traces(self._estimates[0], b)[0]

    def derivative(self, b: Floats) -> Floats:
        """Return tr(J M(b)²), which is the derivative of `jacobian`."""
        return summed_traces(self._estimates[0], b)[1]

    def times(self, b: Floats, v: Floats) -> Floats:
        """Return M(b) v for each row of v, by a truncated series unless |b| is large."""
        if np.abs(b).max() > _LARGEST_ROUGH_B:
            return super().times(b, v)
        return roughly_solved(self.network, b, self.network.lag(v), _NEGLIGIBLE)

    def reach(self, b: Floats, v: Floats) -> Floats:
        """Return M(b)′v by a truncated series, for one b and L vectors v, (1, L, n)."""
        first_term = (self._powers.g.T @ v[0].T).T
        return roughly_solved(self.network, b, first_term, _NEGLIGIBLE, transpose=True)[None]

    def information(self, b: Floats) -> Floats:
        """Return tr A, tr A², tr A′A, tr(J M²) and diag(J M) at one b, as a column (4 + n, 1)."""
        [trace] = self.jacobian(b)
        [derivative] = self.derivative(b)
        square = derivative
        if self.within.removes_means and not self.network.out_degree.all():
            # tr A² = tr(J M²) − Σ q′M J M q, over the unit vectors q that J removes. The sum is
            # zero if everyone names someone.
            units = self.within.units
            forwards = self.within(self.times(np.repeat(b, len(units)), units))
            square -= np.vdot(forwards, self.reach(_for_series(b), units[None]))
        if self._norms:
            norm = self.overlap(b, b)[0]
        else:  # only a scale is needed, and tr G′G is the first term of the series
            weights = self._powers.g.data
            norm = max(weights @ weights, abs(square))
        return np.concatenate([[trace, square, norm, derivative], self._diagonal(b, trace)])[
            :, None
        ]

    def overlap(self, b: Floats, r: Floats) -> Floats:
        """Estimate tr A(b)′A(r) by probes. b and r each hold one value, or are both empty.

        The trace is a sum over columns. Those of the most named nodes are computed exactly, as a
        few may hold most of it. So is the part due to the columns' means within networks.
        """
        if not len(b):
            return b
        powers, n = self._powers, self.network.n
        values = _for_series(np.unique([b, r]))
        hubs = np.argsort(-powers.g.sum(axis=0), kind="stable")[:_HUBS]
        total = 0.0
        for some_hubs in np.array_split(hubs, _HUBS // BATCH):
            unit_vectors = (some_hubs[:, None] == np.arange(n)).astype(float)
            total += self._overlap_along(values, unit_vectors)
        batches = 1 + _NODES_PROBED // n
        for batch in range(batches):
            signs = powers.signs(batch).T.astype(float)
            signs[:, hubs] = 0
            total += self._overlap_along(values, signs) / (BATCH * batches)
        if not self.within.removes_means:
            on_means = [self.reach(np.array([value]), powers.means.units[None]) for value in values]
            total += np.vdot(on_means[0], on_means[-1])
        return np.array([total])

    @cached_property
    def _exact_diagonals(self) -> tuple[Floats, Floats]:
        """The diagonals of the exactly counted Gᵏ, and of J Gᵏ, each (exact, n)."""
        return self._powers.diagonals(self._effort.exact)

    @cached_property
    def _estimates(self) -> tuple[Floats, Floats]:
        """The estimated traces of J Gᵏ, (terms), and their noise, (terms, probes).

        The squares of a row of noise sum to that trace's variance. The probes' errors in the exact
        traces serve as control variates: each trace is the intercept of a regression on them.
        """
        series = self._powers.series(self._effort.terms, self._effort.probes)
        exact = self._exact_diagonals[1].sum(axis=1)
        errors = series[: len(exact)] - exact[:, None]
        mean_errors = errors.mean(axis=1)
        inverse = np.linalg.pinv(errors - mean_errors[:, None], rtol=1e-4)
        # The probes' weights in that intercept. They sum to one, and make those errors cancel.
        weights = 1 / len(inverse) - inverse @ mean_errors
        traces = np.concatenate([exact, series[len(exact) :] @ weights])
        centred = series - series.mean(axis=1, keepdims=True)
        residuals = centred - (centred @ inverse) @ centred[: len(exact)]
        return traces, residuals * np.sqrt(weights @ weights / (len(weights) - len(exact) - 1))

    def _diagonal(self, b: Floats, trace: float) -> Floats:
        """Approximate diag(J M(b)), (n), such that it sums to `trace`.

        The first terms of its series are exact. What they leave of `trace` is shared among the
        nodes in proportion to the diagonals of the last two exactly counted powers of G.
        """
        plain, without_means = self._exact_diagonals
        diagonal = b ** np.arange(len(without_means)) @ without_means
        shape = plain[-2:].sum(axis=0) + _LEAST_SHAPE
        return diagonal + (trace - diagonal.sum()) * shape / shape.sum()

    def _overlap_along(self, values: Floats, rows: Floats) -> float:
        """Sum (J M(b) J v)′(J M(r) J v) over the `rows` v.

        `values` holds b and r, or one number if they are equal. Even without fixed effects, the J
        on the left subtracts each network's mean, and `overlap` adds that part back.
        """
        left = self.within if self.within.removes_means else self._powers.means
        first_term = self.network.lag(self.within(rows))
        products = [left(roughly_solved(self.network, b, first_term, _NEGLIGIBLE)) for b in values]
        return float(np.vdot(products[0], products[-1]))


def _for_series(b: Floats) -> Floats:
    """Clip b away from ±1, so that a series in its powers converges soon enough."""
    return np.clip(b, -_LARGEST_SERIES_B, _LARGEST_SERIES_B)
