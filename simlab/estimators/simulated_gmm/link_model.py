"""A logit for the true links, fitted to the reported ones, and what it says of each pair.

A pair is linked with probability p, and is reported as linked with probability
q = spurious + (1 − spurious − missed) p. The vector θ holds the logit's coefficients, and then
`spurious` and `missed`. P of its entries are estimated, and the code calls those free. There are n
nodes and K covariates. A pair's state is what was observed of it: unlinked, linked, not asked
about, or a node with itself.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, logit, xlog1py, xlogy

from simlab.core.arrays import Bools, Floats, Ints, reciprocal
from simlab.core.errors import NonFinite, NotIdentified
from simlab.core.network.dyads import Dyads
from simlab.estimators.simulated_gmm.options import Rate
from simlab.estimators.simulated_gmm.reports import LINKED, STATE_COUNT, UNLINKED

# Where θ holds the logit's coefficients, and where the two rates.
_COEFFICIENTS = slice(None, -2)
_RATES = slice(-2, None)
_RATE_NAMES = ("spurious", "missed")

# The search for the rate of missed links starts here.
_FIRST_MISSED = 0.1
# No estimated rate goes above this.
_HIGHEST_RATE = 0.9
# Probabilities are kept this far from 0 and 1.
_TINY = 1e-12
# Fisher's scoring takes up to this many steps.
_MOST_STEPS = 200
# A step that lowers the likelihood is halved, in up to this many tries.
_MOST_HALVINGS = 30
# The search has converged once a step raises the log-likelihood by less than this.
_CONVERGED = 1e-7

_NO_VARIETY = (
    "The link model needs pairs that were reported as linked and pairs that were not, among those "
    "that were asked about."
)
_UNSETTLED = "The link model did not converge. Give missed and spurious as numbers."


class _Probabilities(NamedTuple):
    """What the model says of each kind of pair, at one θ."""

    p: Floats  # the probability of a link, (kinds)
    q: Floats  # the probability that one is reported, (kinds)
    gradient: Floats  # the derivatives of q in θ, (kinds, entries of θ)


class LinkModel:
    """The maximum-likelihood fit to the `states` of all the pairs in `dyads`.

    The regressors are a constant and |x_i − x_j|, for x (K, n). Pairs with the same covariates are
    of one kind. Each quantity is computed as a table by kind and state, and looked up for a pair.
    """

    def __init__(self, dyads: Dyads, x: Floats, states: Ints, spurious: Rate, missed: Rate) -> None:
        self._dyads = dyads
        kinds, self._regressors = _kinds_of_pair(dyads, x)
        self._rows = kinds * STATE_COUNT + states  # each pair's row in the tables
        counts = np.bincount(self._rows, minlength=STATE_COUNT * len(self._regressors))
        self._unlinked = counts[UNLINKED::STATE_COUNT]
        self._linked = counts[LINKED::STATE_COUNT]
        if not (self._linked.any() and self._unlinked.any()):
            raise NotIdentified(_NO_VARIETY)

        start = self._starting_point(spurious, missed)
        is_coefficient = np.ones(len(start), dtype=bool)
        is_coefficient[_RATES] = False
        self._is_free = is_coefficient.copy()
        self._is_free[_RATES] = spurious == "estimate", missed == "estimate"
        # Fit the coefficients first: the rates are identified only once p differs between pairs.
        self._theta = self._maximise(start, is_coefficient)
        if self._is_free[_RATES].any():
            self._theta = self._maximise(self._theta, self._is_free)

    @property
    def rates(self) -> Floats:
        """The rates of spurious and of missed links, whether given or estimated."""
        return self._theta[_RATES]

    @property
    def estimated_rates(self) -> dict[str, float]:
        """The rates that were estimated, by name, in their order in θ."""
        rates = zip(_RATE_NAMES, self.rates, self._is_free[_RATES], strict=True)
        return {name: rate for name, rate, is_free in rates if is_free}

    def probabilities(self) -> Floats:
        """Return every pair's probability of a true link, given its report, by Bayes' rule."""
        p, q, _ = self._at(self._theta)
        _, missed = self.rates
        table = _table(unlinked=p * missed / (1 - q), linked=p * (1 - missed) / q, unasked=p)
        return table[self._rows]

    def slopes(self, weights: Floats) -> Floats:
        """Return the derivatives in θ, (n, P), of each node's weighted sum of `probabilities`.

        `weights` has an entry for every pair.
        """
        p, q, _ = self._at(self._theta)
        spurious, missed = self.rates
        density = (p * (1 - p))[:, None]

        def derivatives(in_index: float, in_spurious: float, in_missed: float) -> Floats:
            """Return p(1 − p) times these factors, with a column for each entry of θ."""
            in_rates = np.broadcast_to([in_spurious, in_missed], (len(p), 2))
            return density * np.column_stack([in_index * self._regressors, in_rates])

        # Differentiate the three formulas of `probabilities` in the logit's index and in each rate.
        if_unlinked = derivatives(missed * (1 - spurious), missed, 1 - spurious)
        if_linked = derivatives(spurious * (1 - missed), -(1 - missed), -spurious)
        table = _table(
            unlinked=if_unlinked / (1 - q[:, None]) ** 2,
            linked=if_linked / q[:, None] ** 2,
            unasked=derivatives(1, 0, 0),
        )
        return self._sum_by_node(weights, table)

    def influences(self) -> Floats:
        """Return each node's term in the estimation error of θ, (n, P).

        It is the sum of the scores of the node's pairs (i, j), times the inverse information.
        """
        _, q, gradient = self._at(self._theta)
        scores = _table(unlinked=-gradient / (1 - q[:, None]), linked=gradient / q[:, None])
        information = self._information(q, gradient[:, self._is_free])
        return self._sum_by_node(np.ones(len(self._rows)), scores) @ _inverse(information)

    def residuals(self) -> tuple[Floats, Floats]:
        """Return every pair's report (1 or 0) less q, and its variance. Both are 0 if not asked."""
        q = self._at(self._theta).q
        residuals = _table(unlinked=-q, linked=1 - q)
        variances = _table(unlinked=q * (1 - q), linked=q * (1 - q))
        return residuals[self._rows], variances[self._rows]

    def _starting_point(self, spurious: Rate, missed: Rate) -> Floats:
        """Return a θ without slopes that gives about the share of links that was reported."""
        share = self._linked.sum() / (self._linked + self._unlinked).sum()
        first_spurious = share / 2 if spurious == "estimate" else spurious
        first_missed = _FIRST_MISSED if missed == "estimate" else missed
        true_share = (share - first_spurious) / (1 - first_spurious - first_missed)
        theta = np.zeros(self._regressors.shape[1] + len(_RATE_NAMES))
        theta[0] = logit(np.clip(true_share, share / 10, 0.99))
        theta[_RATES] = first_spurious, first_missed
        return theta

    def _at(self, theta: Floats) -> _Probabilities:
        """Return p, q and the derivatives of q at this θ, for each kind of pair."""
        p = expit(self._regressors @ theta[_COEFFICIENTS])
        spurious, missed = theta[_RATES]
        q = spurious + (1 - spurious - missed) * p
        in_coefficients = self._regressors * ((1 - spurious - missed) * p * (1 - p))[:, None]
        return _Probabilities(
            p=np.clip(p, _TINY, 1 - _TINY),
            q=np.clip(q, _TINY, 1 - _TINY),
            gradient=np.column_stack([in_coefficients, 1 - p, -p]),
        )

    def _log_likelihood(self, q: Floats) -> float:
        """Return the sum of log q over the linked pairs and of log(1 − q) over the unlinked."""
        return xlogy(self._linked, q).sum() + xlog1py(self._unlinked, -q).sum()

    def _information(self, q: Floats, gradient: Floats) -> Floats:
        """Return Fisher's information on the entries of θ that `gradient` has columns for."""
        return (gradient.T * ((self._linked + self._unlinked) / (q * (1 - q)))) @ gradient

    def _maximise(self, theta: Floats, is_free: Bools) -> Floats:
        """Maximise over the free entries of θ by Fisher's scoring, with the rates kept in range."""
        highest_rates = np.where(is_free[_RATES], _HIGHEST_RATE, 1)
        _, q, gradient = self._at(theta)
        for _ in range(_MOST_STEPS):
            before = self._log_likelihood(q)
            step = self._scoring_step(theta, q, gradient, is_free)
            for share in 0.5 ** np.arange(_MOST_HALVINGS):
                moved = theta + share * step
                moved[_RATES] = np.clip(moved[_RATES], 0, highest_rates)
                _, q, gradient = self._at(moved)
                if moved[_RATES].sum() < 1 and self._log_likelihood(q) >= before:
                    theta = moved
                    break
            if self._log_likelihood(q) - before < _CONVERGED:
                return theta
        raise NonFinite(_UNSETTLED)

    def _scoring_step(self, theta: Floats, q: Floats, gradient: Floats, is_free: Bools) -> Floats:
        """Return information⁻¹ × score, leaving alone a rate that it would push past its bound."""
        score = (self._linked / q - self._unlinked / (1 - q)) @ gradient
        rates = theta[_RATES]
        moves = is_free.copy()
        moves[_RATES] &= np.where(score[_RATES] < 0, rates > 0, rates < _HIGHEST_RATE)
        step = np.zeros(len(theta))
        step[moves] = _inverse(self._information(q, gradient[:, moves])) @ score[moves]
        return step

    def _sum_by_node(self, weights: Floats, table: Floats) -> Floats:
        """Return for each node i the sum over j of weights[i, j] × that pair's row of `table`.

        Only the columns of the estimated entries of θ are used, so the result is (n, P).
        """
        shape = self._dyads.n, len(table)
        # Row i of this matrix has the weight of each of i's pairs in the column of its table row.
        sums = sparse.csr_array((weights, self._rows, self._dyads.starts), shape)
        return sums @ table[:, self._is_free]


def _table(unlinked: Floats, linked: Floats, unasked: Floats | None = None) -> Floats:
    """Interleave values by kind, (kinds, ...), into a table with a row for each kind and state.

    The states are in the order of their numbers. A node's pair with itself gets zero, and so by
    default does a pair that was not asked about.
    """
    zeros = np.zeros_like(linked)
    table = np.stack([unlinked, linked, zeros if unasked is None else unasked, zeros], axis=1)
    return table.reshape(-1, *table.shape[2:])


def _kinds_of_pair(dyads: Dyads, x: Floats) -> tuple[Ints, Floats]:
    """Return each pair's kind, and each kind's regressors, (kinds, 1 + K).

    Nodes with the same covariates are of one type. If there are few types, as with discrete
    covariates, a pair's kind is the types of its two nodes. Otherwise each pair is its own kind.
    """
    x = x * reciprocal(x.std(axis=1))[:, None]
    types = _types_of_node(x)
    type_count = types.max() + 1
    sources, targets = dyads.ends
    if type_count**2 < dyads.total:
        # The kind of (i, j) is type_i × type_count + type_j. One node stands for each type.
        kinds = np.repeat(types * type_count, dyads.widths) + types[targets]
        node_of_type = np.empty(type_count, int)
        node_of_type[types] = np.arange(dyads.n)
        sources = np.repeat(node_of_type, type_count)
        targets = np.tile(node_of_type, type_count)
    else:
        kinds = np.arange(dyads.total)
    gaps = np.abs(x[:, sources] - x[:, targets])
    return kinds, np.column_stack([np.ones(len(sources)), *gaps])


def _types_of_node(x: Floats) -> Ints:
    """Number the different columns of x, (K, n), and return each node's number, (n)."""
    n = x.shape[1]
    types = np.zeros(n, dtype=int)
    for values in x:
        _, levels = np.unique(values, return_inverse=True)
        _, types = np.unique(types * n + levels, return_inverse=True)
    return types


def _inverse(information: Floats) -> Floats:
    """Invert an information matrix, giving no weight to a regressor that does not vary."""
    scale = reciprocal(np.sqrt(np.diagonal(information)))
    scales = np.outer(scale, scale)
    return np.linalg.pinv(information * scales, rtol=1e-12, hermitian=True) * scales
