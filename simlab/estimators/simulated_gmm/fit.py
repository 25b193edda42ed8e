"""Simulated GMM on one sample: from the reports to estimates and their covariance matrix."""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats, Ints
from simlab.core.errors import NotApplicable
from simlab.core.network import Network, from_pairs, pairs_of
from simlab.core.network.dyads import Dyads, dyads_of
from simlab.core.sample import Sample
from simlab.estimators.simulated_gmm import link_model
from simlab.estimators.simulated_gmm.graphs import RandomGraph
from simlab.estimators.simulated_gmm.independence import DEPENDENT, dependence
from simlab.estimators.simulated_gmm.link_model import LinkModel
from simlab.estimators.simulated_gmm.moments import EDGE, Moments
from simlab.models import parameters
from simlab.networks.identification import difference
from simlab.regression.inference import cautions
from simlab.regression.inference.weak_instruments import least_observed_f
from simlab.regression.iv import GroupSums, Regression, Span, length
from simlab.regression.linear_model import collinear, one_cluster
from simlab.regression.partialled import AT_THE_EDGE
from simlab.regression.variables import ISOLATES, reported, reported_covariances

if TYPE_CHECKING:
    from simlab.estimators.simulated_gmm import SimulatedGmm

USE_ROBUST = f"{cautions.FEW_CLUSTERS} Use covariance=robust."
_MOST_PAIRS, _VAGUE_RATE = 10_000_000, 0.1
_RATES = ("spurious", "missed")
_VAGUE = (
    "The reports say little about the rate of {0} links (see {0}_se), and the estimate depends on "
    "it, so the interval is unreliable. Give {0} as a number, from another source."
)
_SHARED_PAIRS = (
    "An undirected pair enters the equations of both its nodes, which these standard errors "
    "ignore. With many networks, use covariance=cluster."
)


class Fit(NamedTuple):
    values: dict[str, float]
    covariance: Floats
    diagnostics: dict[str, float]
    warnings: list[str]
    network: Callable[[], Network]


def fit(options: "SimulatedGmm", sample: Sample, clustered: bool) -> Fit:
    network, x, rng = sample.network, sample.x.T, sample.rng
    if clustered and len(network.sizes) < 2:
        raise one_cluster()
    dyads, sums = dyads_of(network.sizes), network.group_sums if clustered else np.asarray
    links, states, undirected = _reports(dyads, sample)
    named = sample.names if options.link_covariates is None else options.link_covariates
    used = x[[name in named for name in sample.names]]
    model = LinkModel(dyads, used, states, options.spurious, options.missed)
    law = RandomGraph(dyads, model.probabilities(), undirected)

    drawn = [law.links(rng) for _ in range(1 + options.simulations)]
    first, *third = map(law.weights, drawn)
    design = _Design(options, sample, law)
    z = design.whitened(first)
    moments = Moments(
        sample.y, z, law.mean, third, [design.regressors(g, sample.x).T for g in third]
    )
    try:
        peer, slopes, jacobian = moments.minimum()
    except np.linalg.LinAlgError:
        raise collinear() from None
    residuals = design.differenced(moments.residuals(peer, slopes))
    values = dict(zip([*design.names, parameters.PEER], [*slopes, peer], strict=True))

    # The probabilities move the moments through E[G] times what peers contribute.
    context = [values.get(name, 0) for name in parameters.context(sample.names)]
    sensitivities = law.sensitivities(peer * sample.y + context @ x)
    if ISOLATES in values:
        sensitivities += values[ISOLATES] * -law.sensitivities(np.ones(network.n))
    of_logit, scales = model.influences(), np.linalg.norm(jacobian, axis=0)
    weights = np.linalg.pinv(jacobian / scales, rtol=1e-14) / scales[:, None] @ z
    influences = sums(weights * residuals - weights @ model.slopes(sensitivities) @ of_logit.T)

    diagnostics = {"effective_f": design.strength(first @ sample.y, sums)}
    warnings = [AT_THE_EDGE] * bool(abs(peer) >= EDGE)
    warnings += [cautions.WEAK] * (not diagnostics["effective_f"] >= WEAK_FIRST_STAGE)
    errors = iter(length(sums(of_logit.T))[of_logit.shape[1] - model.estimated.sum() :])
    for name, rate, estimated in zip(_RATES, model.rates, model.estimated, strict=True):
        if estimated:
            diagnostics |= {name: rate, f"{name}_se": (error := next(errors))}
            warnings += [_VAGUE.format(name)] * (not error < _VAGUE_RATE * (1 - rate))
    if ways := dependence(dyads, links, *model.residuals(), undirected):
        warnings.append(DEPENDENT.format(", and more ".join(ways)))
    if clustered:
        count = diagnostics["effective_clusters"] = float(
            cautions.effective_number(sums(weights[-1] ** 2))
        )
        few = cautions.too_short(1 - 1 / count, np.asarray(count))
        warnings += [USE_ROBUST] * bool(few)
    warnings += [_SHARED_PAIRS] * (undirected and not clustered)
    return Fit(
        reported(values, values.values()),
        reported_covariances(list(values), (influences @ influences.T)[None])[0],
        diagnostics,
        warnings,
        partial(from_pairs, network.sizes, drawn[0]),
    )


def _reports(dyads: Dyads, sample: Sample) -> tuple[Ints, Ints, bool]:
    """The reported links, what is known of every pair, and whether that is symmetric."""
    if dyads.total > _MOST_PAIRS:
        raise NotApplicable(
            f"It holds a probability for each pair, and takes up to {_MOST_PAIRS:,} pairs, not "
            f"{dyads.total:,}. Use fewer or smaller networks."
        )
    (links, weights), nodes = pairs_of(sample.network), np.arange(dyads.n)
    if weights is not None:
        raise NotApplicable("Its link model has no weights. Count all links alike.")
    states = np.full(dyads.total, link_model.UNLINKED)
    states[unasked := dyads.of(sample.unasked)] = link_model.UNASKED
    states[links] = link_model.LINKED
    states[dyads.encode(nodes, nodes)] = link_model.ITSELF
    undirected = all((states[dyads.mirrored(e)] == states[e]).all() for e in (links, unasked))
    return links, states, undirected


class _Design:
    """The regressors on any draw of G, and the instruments, which are their like on the mean of G.

    That is the limit of the paper's mean over draws: in a directed graph E[G²] is E[G]².
    """

    def __init__(self, options: "SimulatedGmm", sample: Sample, law: RandomGraph) -> None:
        self._options, self._sample = options, sample
        self._controls = np.isin(sample.names, sample.controls) & options.contextual
        self._shared = ~self._controls & options.contextual
        self._isolates = options.isolates == "intercept" and law.isolated.sum() >= 1
        self.names = [
            *[parameters.INTERCEPT] * (options.fixed_effects == "none"),
            *parameters.own(sample.names),
            *parameters.context(list(compress(sample.names, self._shared))),
            *[ISOLATES] * bool(self._isolates),
        ]
        self._z, self._span = self._instruments(law.mean, sample.x)
        self._kept = [each[-1][0] > 0 for each in self._span.coordinates]
        if not all(self._kept[: len(self.names)]) or sum(self._kept) <= len(self.names):
            raise collinear()

    def regressors(self, g: sparse.csr_array, x: Floats) -> Floats:
        """(k, n)."""
        ones = np.ones(len(x))
        rows = [ones] * (self._options.fixed_effects == "none") + list(x.T)
        rows += list((g @ x[:, self._shared]).T)
        return np.array(rows + ([1 - g @ ones] if self._isolates else []))

    def differenced(self, v: Floats) -> Floats:
        return difference(self._sample.network, v, self._options.fixed_effects)

    def whitened(self, g: sparse.csr_array) -> Floats:
        """The instruments, (L, n), in the metric that those on one draw of G give.

        As in the authors' scripts, fixed effects are removed from X before G is applied to it.
        """
        rows, span = self._instruments(g, self.differenced(self._sample.x.T).T)
        if not all(
            each[-1][0] > 0 for each, k in zip(span.coordinates, self._kept, strict=True) if k
        ):
            raise collinear()
        triangle = np.asarray(np.linalg.qr(rows[self._kept].T, "r"))
        return solve_triangular(triangle.T, self._z[self._kept], lower=True)

    def strength(self, peers: Floats, sums: GroupSums) -> float:
        """The effective F of the instruments for a draw of Gy."""
        v = self.differenced(peers)[None]
        return least_observed_f(Regression(v, self._span, len(self.names), [v], [length(v)]), sums)[
            0
        ]

    def _instruments(self, g: sparse.csr_array, x: Floats) -> tuple[Floats, Span]:
        power, rows = x, list(self.regressors(g, x))
        for p in range(1, self._options.powers + 1):
            lower, power = power, g @ power
            rows += list(np.where(self._controls, lower, power).T) * (p > self._options.contextual)
        z = self.differenced(raw := np.array(rows))
        return z, Span().extended(list(z[:, None]), list(length(raw)[:, None]))
