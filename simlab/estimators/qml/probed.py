"""Traces for networks too large for dense matrices, from sparse products with random signs.

For a vector z of random signs, z′Gᵏz has the mean tr Gᵏ (Hutchinson 1989). The first few of those
traces are counted exactly, and the probes are weighted so as to get them right, which removes
much of the noise in the others. The signs have a fixed seed, so a graph always gives the same.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, reciprocal
from simlab.core.network import Network, roughly_solved, weights_of
from simlab.estimators.qml.traces import Traces
from simlab.estimators.qml.within import Within
from simlab.models.series import summed_traces

# The effort rises until noise and truncation each move the estimate by this many standard errors.
TOLERANCE = 0.0125
_BATCH, _HUBS, _NEGLIGIBLE = 16, 32, 1e-4
_MOST_PROBES, _MOST_TERMS, _MOST_PRODUCTS, _MOST_PATHS = 4096, 2048, 4e10, 60_000_000


@dataclass(frozen=True)
class Effort:
    """`exact` powers of G, then `probes` for each of the others, up to `terms`."""

    exact: int = 2
    probes: int = _BATCH
    terms: int = 8


class Probes:
    """All that has been computed on one network, for any effort. `norms` says whether tr A′A is
    wanted accurately, and not just as a scale."""

    def __init__(self, network: Network, within: Within, norms: bool) -> None:
        self.network, self.within, self.norms = network, within, norms
        self.g, self.means = weights_of(network), Within(network, True)
        self._series: dict[int, Floats] = {}
        self._traces: dict[Effort, Probed] = {}

    def enough(self, locate: Callable[["Probed"], tuple[Floats, Floats]]) -> tuple["Probed", float]:
        """The least effort that will do, and the error that it leaves in standard errors.

        `locate` gives the likelihood's maximum, (k), and its curvature there, (k, k).
        """
        effort = Effort()
        while True:
            traces = self._traces.setdefault(effort, Probed(self, effort))
            noise, truncation = traces.errors(*locate(traces))
            more = effort
            if truncation > TOLERANCE and effort.terms < _MOST_TERMS:
                more = replace(effort, terms=2 * effort.terms)
            elif noise > TOLERANCE and effort.exact == 2 and self._paths <= _MOST_PATHS:
                more = replace(effort, exact=4)
            elif noise > TOLERANCE and effort.probes < _MOST_PROBES:
                more = replace(effort, probes=2 * effort.probes)
            if more == effort or more.probes * more.terms * self.g.nnz > _MOST_PRODUCTS:
                return traces, float(np.hypot(noise, truncation))
            effort = more

    def signs(self, batch: int) -> np.ndarray:
        """(n, 16), in single precision, whose rounding is far below the probes' noise."""
        bits = np.random.default_rng(batch).integers(256, size=2 * self.network.n, dtype=np.uint8)
        return 2 * np.unpackbits(bits).reshape(-1, _BATCH).astype(np.float32) - 1

    def series(self, effort: Effort) -> Floats:
        """Each probe's estimate of tr(J Gᵏ), (terms, probes).

        The networks' means hold the eigenvalue 1, and much noise. So they are always left out of
        the probes, and their part is computed exactly.
        """
        for batch in range(effort.probes // _BATCH):
            if len(self._series.get(batch, ())) < effort.terms:
                term = self.signs(batch)
                left = np.ascontiguousarray(self.means(term.T).T, dtype=np.float32)
                found = self._series[batch] = np.empty((effort.terms, _BATCH))
                for k in range(effort.terms):
                    term = self._single @ term
                    found[k] = np.einsum("ij,ij->j", left, term)
        found = np.hstack([self._series[b][: effort.terms] for b in range(effort.probes // _BATCH)])
        if np.array_equal(self.within.units, self.means.units):
            return found
        means, removed = (
            np.array(
                [np.vdot(each.units, reached) for reached in self._reached(each, effort.terms)]
            )
            for each in (self.means, self.within)
        )
        return found + (means - removed)[:, None]

    def diagonals(self, count: int) -> tuple[Floats, Floats]:
        """Of the first powers of G, and of J times them: each (count, n)."""
        plain = self._first_two if count == 2 else np.vstack([self._first_two, self._next_two])
        units = self.within.units
        removed = [(units * each).sum(axis=0) for each in self._reached(self.within, count)]
        return plain, plain - removed

    def _reached(self, within: Within, count: int) -> Iterator[Floats]:
        """G′q, G′²q, ..., for what a J removes, each (units, n)."""
        rows = within.units
        for _ in range(count):
            yield (rows := (self.g.T @ rows.T).T)

    @cached_property
    def _first_two(self) -> Floats:
        return np.array([self.g.diagonal(), self.g.multiply(self.g.T).sum(axis=1)])

    @cached_property
    def _next_two(self) -> Floats:
        back = (self.g @ self.g).T.tocsr()
        square = back.T.tocsr()  # transposing twice sorts the entries
        return np.array([self.g.multiply(back).sum(axis=1), square.multiply(back).sum(axis=1)])

    @cached_property
    def _single(self) -> sparse.csr_array:
        return self.g.astype(np.float32)

    @cached_property
    def _paths(self) -> float:
        return np.diff(self.g.indptr)[self.g.indices].sum(dtype=float)


class Probed(Traces):
    """At one effort, and for one value of b at a time."""

    def __init__(self, probes: Probes, effort: Effort) -> None:
        super().__init__(probes.network, probes.within)
        self._probes, self._effort = probes, effort

    @cached_property
    def _diagonals(self) -> tuple[Floats, Floats]:
        return self._probes.diagonals(self._effort.exact)

    @cached_property
    def _estimates(self) -> tuple[Floats, Floats]:
        """The traces, and deviations whose sum of squares is their variance, (terms, probes).

        They are those of a regression of each probe's estimates on its errors in the exact ones.
        """
        series, exact = self._probes.series(self._effort), self._diagonals[1].sum(axis=1)
        errors = series[: len(exact)] - exact[:, None]
        means = errors.mean(axis=1)
        inverse = np.linalg.pinv(errors - means[:, None], rtol=1e-4)
        weights = 1 / len(inverse) - inverse @ means
        centred = series - series.mean(axis=1, keepdims=True)
        left = centred - (centred @ inverse) @ centred[: len(exact)]
        traces = np.concatenate([exact, series[len(exact) :] @ weights])
        return traces, left * np.sqrt(weights @ weights / (len(weights) - len(exact) - 1))

    def errors(self, values: Floats, curvature: Floats) -> tuple[float, float]:
        """How far noise and truncation may move the estimates, in standard errors."""
        traces, deviations = self._estimates
        shorter = summed_traces(traces[: len(traces) // 4 * 2], values)[0]
        inverse = np.linalg.pinv(np.nan_to_num(curvature))
        effects = inverse * reciprocal(np.sqrt(np.abs(np.diag(inverse))))[:, None]
        noise = np.linalg.norm(effects @ summed_traces(deviations, values)[0], axis=1)
        return noise.max(), np.abs(effects @ (self.jacobian(values) - shorter)).max()

    def jacobian(self, b: Floats) -> Floats:
        return summed_traces(self._estimates[0], b)[0]

    def times(self, b: Floats, v: Floats) -> Floats:
        if np.abs(b).max() > 0.9:
            return super().times(b, v)
        return roughly_solved(self.network, b, self.network.lag(v), _NEGLIGIBLE)

    def reach(self, b: Floats, v: Floats) -> Floats:
        start = (self._probes.g.T @ v[0].T).T
        return roughly_solved(self.network, b, start, _NEGLIGIBLE, transpose=True)[None]

    def derivative(self, b: Floats) -> Floats:
        return summed_traces(self._estimates[0], b)[1]

    def information(self, b: Floats) -> Floats:
        [trace], [derivative], units = self.jacobian(b), self.derivative(b), self.within.units
        square = derivative
        if len(units) and not self.network.out_degree.all():
            through = self.within(self.times(np.repeat(b, len(units)), units))
            square -= np.vdot(through, self.reach(np.clip(b, -0.99, 0.99), units[None]))
        data = self._probes.g.data
        norm = self.overlap(b, b)[0] if self._probes.norms else max(data @ data, abs(square))
        # The diagonals of the higher powers are taken to have the shape of the last exact ones.
        plain, exact = self._diagonals
        diagonal, shape = b ** np.arange(len(exact)) @ exact, plain[-2:].sum(axis=0) + 1e-3
        diagonal += (trace - diagonal.sum()) * shape / shape.sum()
        return np.concatenate([[trace, square, norm, derivative], diagonal])[:, None]

    def overlap(self, b: Floats, r: Floats) -> Floats:
        """The columns of those who are named most are exact, as a few may hold most of the sum.
        So is the part along the networks' means."""
        if not len(b):
            return b
        probes, values = self._probes, np.clip(np.unique([b, r]), -0.99, 0.99)
        hubs = np.argsort(-probes.g.sum(axis=0), kind="stable")[:_HUBS]
        total = 0.0
        for own in np.array_split(hubs, _HUBS // _BATCH):
            total += self._product(values, 1.0 * (own[:, None] == np.arange(self.network.n)))
        for batch in range(count := 1 + 40_000 // self.network.n):
            signs = probes.signs(batch).T.astype(float)
            signs[:, hubs] = 0
            total += self._product(values, signs) / (_BATCH * count)
        if not len(self.within.units):
            ends = [self.reach(np.array([each]), probes.means.units[None]) for each in values]
            total += np.vdot(ends[0], ends[-1])
        return np.array([total])

    def _product(self, values: Floats, rows: Floats) -> float:
        """The sum of (J M(b) J v)′(J M(r) J v) over some v, with the means out of the left J."""
        left = self.within if len(self.within.units) else self._probes.means
        start = self.network.lag(self.within(rows))
        ends = [left(roughly_solved(self.network, b, start, _NEGLIGIBLE)) for b in values]
        return float(np.vdot(ends[0], ends[-1]))
