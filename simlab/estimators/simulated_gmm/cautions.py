"""The warnings of `simulated_gmm`."""

from collections.abc import Iterator, Mapping

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.errors import Caution
from simlab.estimators.simulated_gmm.independence import dependence
from simlab.estimators.simulated_gmm.link_model import LinkModel
from simlab.estimators.simulated_gmm.moments import EDGE
from simlab.estimators.simulated_gmm.reports import Reports
from simlab.regression.inference.cautions import FEW_CLUSTERS, WEAK, too_short
from simlab.regression.partialled import AT_THE_EDGE

# An estimated rate is vague if its standard error reaches this share of one minus the rate.
_VAGUE_RATE = 0.1

USE_ROBUST = FEW_CLUSTERS.with_remedy("Use covariance=robust.")
_SHARED_PAIRS = Caution(
    "An undirected pair enters the equations of both its nodes, which these standard errors "
    "ignore. With many networks, use covariance=cluster.",
    code="shared_pairs",
)


def cautions_for(
    peer: float,
    diagnostics: Mapping[str, float],
    reports: Reports,
    link_model: LinkModel,
    clustered: bool,
) -> Iterator[Caution]:
    """Yield the warnings about one fit, given its estimate of `peer` and its diagnostics.

    `reports` are the observed links, and `link_model` is the logit that was fitted to them. The
    tests are written with `not`, so that an F or a standard error of NaN gives a warning too.
    """
    if abs(peer) >= EDGE:
        yield AT_THE_EDGE
    if not diagnostics["effective_f"] >= WEAK_FIRST_STAGE:
        yield WEAK
    for name, rate in link_model.estimated_rates.items():
        if not diagnostics[f"{name}_se"] < _VAGUE_RATE * (1 - rate):
            yield _vague_rate(name)
    if ways := dependence(reports, *link_model.residuals()):
        yield _dependent_links(ways)
    if clustered:
        clusters = diagnostics["effective_clusters"]
        if too_short(1 - 1 / clusters, np.asarray(clusters)):
            yield USE_ROBUST
    elif reports.undirected:
        yield _SHARED_PAIRS


def _vague_rate(name: str) -> Caution:
    """Return the warning that the rate `missed`, or `spurious`, is hardly identified."""
    return Caution(
        f"The reports say little about the rate of {name} links (see {name}_se), and the estimate "
        f"depends on it, so the interval is unreliable. Give {name} as a number, from another "
        "source.",
        code=f"vague_{name}_rate",
    )


def _dependent_links(ways: list[str]) -> Caution:
    """Return the warning that links depend on each other, in the ways that `dependence` names."""
    return Caution(
        f"The reported links are more {', and more '.join(ways)} than a logit in the covariates "
        "allows, so the simulated graphs are unlike the true ones, and the estimate may be biased.",
        code="dependent_links",
    )
