"""Quasi-maximum likelihood with errors u = r Gu + e, where e are independent shocks.

The likelihood is maximised over b = `peer` and r = `error_correlation`.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri

from simlab.contract.estimate import Estimates
from simlab.core.arrays import Floats, diagonals
from simlab.core.errors import Caution, Failure, NotIdentified
from simlab.estimators.qml.ratio_sets import ratio_sets
from simlab.estimators.qml.score import NOT_NORMAL
from simlab.estimators.qml.traces import SMOOTH_EDGE, Traces
from simlab.estimators.qml.two_parameters import Likelihood
from simlab.estimators.qml.two_scores import TwoScores
from simlab.models.parameters import ERROR_CORRELATION, PEER
from simlab.regression.inference import cautions
from simlab.regression.partialled import ABSORBED, Partialled
from simlab.regression.variables import Variables, reported, reported_covariances

# There is a warning if the set for peer extends from the estimate by more than this many times the
# half-width of the usual interval.
_LOPSIDED = 1.5
# The parameters are the regressors' coefficients, then peer, and last error_correlation.
_PEER_PLACE = -2

_FLAT = "The likelihood cannot tell peer from error_correlation in these networks."
_AT_THE_EDGE = Caution(
    "The estimate of peer or of error_correlation is at the edge of (−1, 1), where intervals are "
    "unreliable.",
    code="at_the_edge",
)
_NOT_QUADRATIC = Caution(
    "The likelihood hardly tells peer from error_correlation. Their sets allow for that, but the "
    "standard errors, and so the other intervals, are too small.",
    code="peer_or_correlation",
)
_UNEQUAL = Caution(
    "The errors' variances differ with the nodes' places in the network, which biases qml. "
    "Use tsls with correlated_errors=true.",
    code="unequal_variances",
)


def fit_correlated(
    variables: Variables, columns: Mapping[str, Floats], traces: Traces, normal: bool
) -> Estimates:
    """Estimate the coefficients of `columns`, `peer` and `error_correlation` in a block.

    The standard errors take the shocks to be `normal`, or else allow for skewness and kurtosis.
    """
    likelihood = Likelihood(variables, columns, traces)
    peaks, heights = likelihood.peaks()
    best = peaks[:, 0]
    point = likelihood.at(best)
    scores = TwoScores(point, best, traces)
    covariances = scores.normal() if normal else scores.sandwich
    std_errors = np.sqrt(np.abs(diagonals(covariances)))
    bias = scores.bias()
    quantile = chdtri(1, 1 - variables.block.level)
    # The χ² quantile is scaled by the ratio of each variance to the one that the curvature implies.
    critical = quantile * scores.stretch(normal)
    peer_sets, correlation_sets = ratio_sets(likelihood, peaks, heights, critical)

    farthest = np.abs(np.array([each.hull for each in peer_sets]) - best[:, :1]).max(axis=1)
    lopsided = farthest > _LOPSIDED * np.sqrt(quantile) * std_errors[:, _PEER_PLACE]
    share_of_sandwich = (diagonals(covariances) / diagonals(scores.sandwich))[:, _PEER_PLACE]
    warnings = cautions.joined(
        cautions.where((np.abs(best) >= SMOOTH_EDGE).any(axis=1), _AT_THE_EDGE),
        cautions.where(lopsided, _NOT_QUADRATIC),
        cautions.where(np.abs(bias) > cautions.LARGE_BIAS, ABSORBED),
        cautions.where(cautions.too_short(share_of_sandwich, variables.free), NOT_NORMAL),
        cautions.where(scores.biased_by_unequal_variances(), _UNEQUAL),
    )

    has_errors = np.isfinite(std_errors).all(axis=1) & (std_errors[:, _PEER_PLACE] > 0)
    flat = np.flatnonzero(~(has_errors & point.span.full_rank()))
    failures: dict[int, Failure] = dict.fromkeys(flat.tolist(), NotIdentified(_FLAT))
    names = [*columns, PEER, ERROR_CORRELATION]
    return Estimates(
        values=reported(names, [*point.coefficients.T, *best.T]),
        std_errors=reported(names, std_errors.T),
        confidence_sets={PEER: peer_sets, ERROR_CORRELATION: correlation_sets},
        diagnostics={"bias_over_se": bias},
        failures=failures | Partialled(variables, dict(columns)).failures(),
        warnings=warnings,
        covariance=reported_covariances(names, covariances),
    )


def located(
    variables: Variables, columns: Mapping[str, Floats], traces: Traces
) -> tuple[Floats, Floats]:
    """Return the maximum (b, r) in a block of one, (2), and the curvature there, (2, 2)."""
    likelihood = Likelihood(variables, columns, traces)
    peaks, _ = likelihood.peaks()
    best = peaks[:, 0]
    return best[0], likelihood.at(best, rows=np.zeros(1, dtype=int)).curvature[0]
