"""A logit for the true links, fitted to the reported ones, and what it says of each pair.

A pair is reported as linked with probability spurious + (1 − spurious − missed) p.
"""

from typing import Literal

import numpy as np
from scipy import sparse
from scipy.special import expit, logit, xlog1py, xlogy

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.errors import NonFinite, NotIdentified
from simlab.core.network.dyads import Dyads

Rate = float | Literal["estimate"]

# What is known of a pair.
UNLINKED, LINKED, UNASKED, ITSELF = STATES = range(4)
_MOST_STEPS, _HIGHEST_RATE, _TINY = 200, 0.9, 1e-12
_NO_VARIETY = (
    "The link model needs pairs that were reported as linked and pairs that were not, among those "
    "that were asked about."
)
_UNSETTLED = "The link model did not converge. Give missed and spurious as numbers."


class LinkModel:
    """The regressors are a constant and |x_i − x_j|, for x (K, n). `states` has one for each pair.

    Pairs with the same covariates and state are alike, so each quantity is a table by `keys`.
    """

    def __init__(self, dyads: Dyads, x: Floats, states: Ints, spurious: Rate, missed: Rate) -> None:
        self._dyads = dyads
        kinds, self._features = _kinds(dyads, x)
        self._keys = kinds * len(STATES) + states
        counts = np.bincount(self._keys, minlength=len(STATES) * len(self._features))
        self._unlinked, self._linked = (
            counts[UNLINKED :: len(STATES)],
            counts[LINKED :: len(STATES)],
        )
        if not (self._linked.any() and self._unlinked.any()):
            raise NotIdentified(_NO_VARIETY)
        self.estimated = np.array([rate == "estimate" for rate in (spurious, missed)])
        share = self._linked.sum() / (self._linked + self._unlinked).sum()
        f0, f1 = (share / 2 if spurious == "estimate" else spurious), missed
        f1 = 0.1 if f1 == "estimate" else f1
        start = np.zeros(self._features.shape[1] + 2)
        start[[0, -2, -1]] = logit(np.clip((share - f0) / (1 - f0 - f1), share / 10, 0.99)), f0, f1
        self._free = np.append(np.ones(len(start) - 2, dtype=bool), self.estimated)
        # The rates are identified only once the probabilities differ between pairs.
        self._theta = self._maximise(start, np.arange(len(start)) < len(start) - 2)
        if self.estimated.any():
            self._theta = self._maximise(self._theta, self._free)

    @property
    def rates(self) -> Floats:
        """Spurious and missed."""
        return self._theta[-2:]

    def probabilities(self) -> Floats:
        """Of a true link, given what is known of the pair, for every pair."""
        (p, q, _), missed = self._at(self._theta), self.rates[1]
        return self._table(p * missed / (1 - q), p * (1 - missed) / q, p)[self._keys]

    def slopes(self, weights: Floats) -> Floats:
        """The derivatives, (n, P), of each node's weighted sum of those probabilities."""
        (p, q, _), (f0, f1) = self._at(self._theta), self.rates
        index, bend = self._features, (p * (1 - p))[:, None]

        def of(on_index: float, on_f0: Floats | float, on_f1: Floats | float) -> Floats:
            return bend * np.column_stack([on_index * index, on_f0 + 0 * p, on_f1 + 0 * p])

        with_link = of(f0 * (1 - f1), -(1 - f1), -f0) / q[:, None] ** 2
        without = of(f1 * (1 - f0), f1, 1 - f0) / (1 - q[:, None]) ** 2
        return self._by_node(weights, self._table(without, with_link, of(1, 0, 0)))

    def influences(self) -> Floats:
        """Each node's part, through the links that it reports, in the error of the fit, (n, P)."""
        _, q, gradient = self._at(self._theta)
        table = self._table(-gradient / (1 - q[:, None]), gradient / q[:, None], 0 * gradient)
        information = self._information(q, gradient[:, self._free])
        return self._by_node(np.ones(len(self._keys)), table) @ _inverse(information)

    def residuals(self) -> tuple[Floats, Floats]:
        """Each pair's report less its probability, and the variance of that. Zero if unasked."""
        q = self._at(self._theta)[1]
        tables = self._table(-q, 1 - q, 0 * q), self._table(q * (1 - q), q * (1 - q), 0 * q)
        return tables[0][self._keys], tables[1][self._keys]

    def _at(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The probabilities of a link and of a report of one, and the derivatives of the latter."""
        p, (f0, f1) = expit(self._features @ theta[:-2]), theta[-2:]
        on_index = self._features * ((1 - f0 - f1) * p * (1 - p))[:, None]
        q = np.clip(f0 + (1 - f0 - f1) * p, _TINY, 1 - _TINY)
        return np.clip(p, _TINY, 1 - _TINY), q, np.column_stack([on_index, 1 - p, -p])

    def _information(self, q: Floats, gradient: Floats) -> Floats:
        return (gradient.T * ((self._linked + self._unlinked) / (q * (1 - q)))) @ gradient

    def _maximise(self, theta: Floats, free: np.ndarray) -> Floats:
        """By Fisher's scoring, with the rates kept in their range."""

        def height(q: Floats) -> float:
            return xlogy(self._linked, q).sum() + xlog1py(self._unlinked, -q).sum()

        _, q, gradient = self._at(theta)
        for _ in range(_MOST_STEPS):
            score, moving = (self._linked / q - self._unlinked / (1 - q)) @ gradient, free.copy()
            moving[-2:] &= np.where(score[-2:] < 0, theta[-2:] > 0, theta[-2:] < _HIGHEST_RATE)
            step, before = np.zeros(len(theta)), height(q)
            step[moving] = _inverse(self._information(q, gradient[:, moving])) @ score[moving]
            for share in 0.5 ** np.arange(30):
                moved = theta + share * step
                moved[-2:] = np.clip(moved[-2:], 0, np.where(free[-2:], _HIGHEST_RATE, 1))
                _, q, gradient = self._at(moved)
                if moved[-2:].sum() < 1 and height(q) >= before:
                    theta = moved
                    break
            if height(q) - before < 1e-7:
                return theta
        raise NonFinite(_UNSETTLED)

    @staticmethod
    def _table(unlinked: Floats, linked: Floats, unasked: Floats) -> Floats:
        table = np.stack([unlinked, linked, unasked, 0 * unasked], axis=1)
        return table.reshape(-1, *table.shape[2:])

    def _by_node(self, weights: Floats, table: Floats) -> Floats:
        shape = self._dyads.n, len(table)
        sums = sparse.csr_array((weights, self._keys, self._dyads.starts), shape)
        return sums @ table[:, self._free]


def _kinds(dyads: Dyads, x: Floats) -> tuple[Ints, Floats]:
    """Each pair's kind, and each kind's regressors. Discrete covariates give few kinds."""
    x = x * reciprocal(x.std(axis=1))[:, None]
    codes, (source, target) = np.zeros(dyads.n, dtype=int), dyads.ends
    for values in x:
        codes = codes * dyads.n + np.unique(values, return_inverse=True)[1]
        codes = np.unique(codes, return_inverse=True)[1]
    kinds, count = np.arange(dyads.total), codes.max() + 1
    if count**2 < dyads.total:
        kinds, examples = (
            np.repeat(codes * count, dyads.widths) + codes[target],
            np.empty(count, int),
        )
        examples[codes] = np.arange(dyads.n)
        source, target = np.repeat(examples, count), np.tile(examples, count)
    return kinds, np.column_stack([np.ones(len(source)), *np.abs(x[:, source] - x[:, target])])


def _inverse(information: Floats) -> Floats:
    """A regressor that does not vary gets no weight."""
    scale = reciprocal(np.sqrt(np.diagonal(information)))
    scales = np.outer(scale, scale)
    return np.linalg.pinv(information * scales, rtol=1e-12, hermitian=True) * scales
