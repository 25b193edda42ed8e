"""Simulated GMM on one sample: from the reports to estimates and their covariance matrix.

The reports are the links as observed, the link model is a logit for the true ones, and `law` is the
distribution of the true G given both. There are n nodes, k regressors other than Gy, L instruments,
and P parameters of the link model.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import Caution
from simlab.core.network import Network, from_pairs
from simlab.core.sample import Sample
from simlab.estimators.simulated_gmm.cautions import cautions_for
from simlab.estimators.simulated_gmm.design import Design
from simlab.estimators.simulated_gmm.graphs import RandomGraph
from simlab.estimators.simulated_gmm.link_model import LinkModel
from simlab.estimators.simulated_gmm.moments import Moments
from simlab.estimators.simulated_gmm.options import SimulatedGmmOptions
from simlab.estimators.simulated_gmm.reports import Reports, reports_of
from simlab.models import parameters
from simlab.regression.inference.cautions import effective_number
from simlab.regression.iv import length
from simlab.regression.linear_model import collinear, one_cluster
from simlab.regression.variables import ISOLATES, reported, reported_covariances


class Fit(NamedTuple):
    """The result on one sample."""

    values: dict[str, float]
    covariance: Floats
    diagnostics: dict[str, float]
    warnings: list[Caution]
    drawn_network: Callable[[], Network]  # builds a draw of the true links, for the effects


def fit_sample(options: SimulatedGmmOptions, sample: Sample, clustered: bool) -> Fit:
    """Fit the link model, draw graphs from it, and minimise the moments on them."""
    network = sample.network
    if clustered and len(network.sizes) < 2:
        raise one_cluster()
    reports = reports_of(sample)
    link_model = _fit_link_model(options, sample, reports)
    law = RandomGraph(reports.dyads, link_model.probabilities(), reports.undirected)

    # The first draw gives the weighting matrix, and the others enter the moments.
    drawn_links = [law.links(sample.rng) for _ in range(1 + options.simulations)]
    first_draw, *other_draws = map(law.weights, drawn_links)
    design = Design(options, sample, law)
    z = design.whitened_instruments(first_draw)
    regressors = [design.regressors(g, sample.x).T for g in other_draws]
    moments = Moments(sample.y, z, law.mean, other_draws, regressors)
    try:
        peer, slopes, jacobian = moments.minimum()
    except np.linalg.LinAlgError:
        raise collinear() from None
    values = dict(zip([*design.names, parameters.PEER], [*slopes, peer], strict=True))

    # A node moves the estimates in two ways: through its residual, and through the effect of the
    # links that it reports on the logit's parameters. `influences`, (k + 1, clusters), has both.
    sum_by_cluster = network.group_sums if clustered else np.asarray
    residuals = design.differenced(moments.residuals(peer, slopes))
    node_weights = _node_weights(jacobian, z)
    on_link_model = link_model.influences()
    slopes_in_link_model = link_model.slopes(_sensitivities(values, sample, law))
    through_link_model = node_weights @ slopes_in_link_model @ on_link_model.T
    influences = sum_by_cluster(node_weights * residuals - through_link_model)

    diagnostics = {"effective_f": design.effective_f(first_draw @ sample.y, sum_by_cluster)}
    diagnostics |= _rates_with_errors(link_model, length(sum_by_cluster(on_link_model.T)))
    if clustered:
        shares_of_variance = sum_by_cluster(node_weights[-1] ** 2)
        diagnostics["effective_clusters"] = float(effective_number(shares_of_variance))
    return Fit(
        values=reported(values, values.values()),
        covariance=reported_covariances(list(values), (influences @ influences.T)[None])[0],
        diagnostics=diagnostics,
        warnings=list(cautions_for(peer, diagnostics, reports, link_model, clustered)),
        drawn_network=partial(from_pairs, network.sizes, drawn_links[0]),
    )


def _fit_link_model(options: SimulatedGmmOptions, sample: Sample, reports: Reports) -> LinkModel:
    """Fit the logit for the true links, on the covariates that the options choose."""
    chosen = sample.names if options.link_covariates is None else options.link_covariates
    x = sample.x.T[[name in chosen for name in sample.names]]
    return LinkModel(reports.dyads, x, reports.states, options.spurious, options.missed)


def _node_weights(jacobian: Floats, z: Floats) -> Floats:
    """Return the weight, (k + 1, n), of each node's residual in the error of each estimate.

    That is (J′J)⁻¹J′z, where J is `jacobian`, (L, k + 1), minus the moments' derivatives, and `z`
    holds the instruments, (L, n). J's columns are scaled to length 1 before it is inverted.
    """
    lengths = np.linalg.norm(jacobian, axis=0)
    return np.linalg.pinv(jacobian / lengths, rtol=1e-14) / lengths[:, None] @ z


def _sensitivities(values: Mapping[str, float], sample: Sample, law: RandomGraph) -> Floats:
    """Return, for every pair (i, j), the derivative of i's fitted value in its link's probability.

    The fitted value depends on the probabilities through E[G] (peer y + X context).
    """
    context = [values.get(name, 0) for name in parameters.context(sample.names)]
    sensitivities = law.sensitivities(values[parameters.PEER] * sample.y + context @ sample.x.T)
    if ISOLATES in values:  # the dummy for naming nobody is 1 − G1, so it depends on them too
        sensitivities -= values[ISOLATES] * law.sensitivities(np.ones(sample.network.n))
    return sensitivities


def _rates_with_errors(link_model: LinkModel, std_errors: Floats) -> dict[str, float]:
    """Return each estimated rate of misreporting, and its standard error, as diagnostics.

    `std_errors`, (P), are those of the link model's parameters, among which the rates come last.
    """
    rates = link_model.estimated_rates
    errors_of_rates = std_errors[len(std_errors) - len(rates) :]
    diagnostics = {}
    for (name, rate), error in zip(rates.items(), errors_of_rates, strict=True):
        diagnostics[name] = rate
        diagnostics[f"{name}_se"] = error
    return diagnostics
