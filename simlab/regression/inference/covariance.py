"""The standard errors of a `Regression`, and whether this sample can support them."""

from collections.abc import Container
from functools import cached_property, partial
from typing import Literal

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.core.errors import Caution
from simlab.regression.inference import cautions
from simlab.regression.inference import wild_bootstrap as wild
from simlab.regression.inference.cr2 import Correction, Leverage, products_by_cluster
from simlab.regression.inference.network_hac import TOO_NARROW, TOO_WIDE
from simlab.regression.iv import Covariance, Regression
from simlab.regression.variables import Variables

AnyCovariance = Literal[Covariance, Correction, "wild", "network"]
CLUSTERED = ("cluster", "cr2", "cr3", "wild")

# Below this, Satterthwaite's approximation is poor (Tipton 2015), and signs are too few.
FEWEST_CLUSTERS = 4
USE_CR2 = cautions.FEW_CLUSTERS.with_remedy("Use covariance=cr2 or wild.")
VERY_FEW = Caution(
    f"The effective number of clusters is below {FEWEST_CLUSTERS}, where no correction is "
    "reliable. It takes more networks, or covariance=robust if errors are independent.",
    code="very_few_clusters",
)
_FEW_NODES = Caution(
    "The estimate rests on a few nodes, such as hubs, isolates or outliers, so its interval is too "
    "short. With several networks, use covariance=cr3; with one, estimator=anderson_rubin.",
    code="few_nodes",
)
_SMALL_NETWORKS = Caution(
    "Removing the means of networks this small shrinks the residuals, and intervals are too "
    "short. Use covariance=cluster, or small_sample=true.",
    code="small_networks",
)
LOCAL = Caution(
    "Local differences correlate the errors, which these standard errors ignore, and here that "
    "makes intervals too short. Use covariance=cr2, or fixed_effects=global.",
    code="local_differences",
)
_SMALL_NETWORK = 10


class Inference:
    """`covariances` are (R, k, k), and `dof` (R) or (R, k). The rest is about the last coefficient.

    The wild bootstrap gives a set for that one alone, and all else as CR2 does.
    """

    def __init__(
        self, fit: Regression, variables: Variables, covariance: AnyCovariance, small_sample: bool
    ) -> None:
        self._fit, self._variables, self._covariance = fit, variables, covariance
        self._group_sums = group_sums = variables.networks.first.group_sums
        n, clusters, free = variables.observations, variables.clusters, variables.free - fit.rank
        self._inflation, self.dof = np.ones(len(n)), np.full(len(n), np.inf)
        self._small_sample = small_sample
        if covariance == "cr2" or covariance == "cr3" or covariance == "wild":
            products = products_by_cluster(fit.projected, fit.projected, group_sums)
            leverage = Leverage(products, "cr3" if covariance == "cr3" else "cr2")
            scores = products_by_cluster(fit.projected, fit.residuals[:, None], group_sums)
            influences = leverage.influences(fit.to_coefficients, scores)[..., 0]
            self.covariances = influences.swapaxes(1, 2) @ influences
            self.dof = (
                clusters - 1 if covariance == "cr3" else leverage.each_dof(fit.to_coefficients)
            )
            return
        if small_sample and covariance == "cluster":
            self._inflation, self.dof = clusters / (clusters - 1) * (n - 1) / free, clusters - 1
        elif small_sample:
            self._inflation, self.dof = n / free, free
        if covariance == "network":
            scores = fit.to_coefficients @ (fit.projected * fit.residuals[:, None])
            plain = variables.nearby.covariance(scores)
        else:
            plain = fit.covariances(covariance, n, group_sums)
        self.covariances = plain * self._inflation[:, None, None]

    def diagnostics(self) -> dict[str, Floats]:
        if self._covariance == "network":
            return {"effective_clusters": self._effective} | self._variables.nearby.diagnostics()
        if self._covariance not in CLUSTERED:
            return {}
        found = {"effective_clusters": self._effective}
        return found | ({"cluster_dof": self.dof[:, -1]} if self.dof.ndim == 2 else {})

    def warnings(self) -> cautions.Warnings:
        fit, variables, weights = self._fit, self._variables, self._weights
        if self._covariance == "cluster":
            lost = (self._group_sums(fit.projected * weights[:, None]) ** 2).sum(axis=(1, 2))
            short = cautions.too_short((1 - lost) * self._inflation, self._effective, self.dof)
            return cautions.where(short, USE_CR2)
        if self._covariance in CLUSTERED:
            return cautions.where(self._effective < FEWEST_CLUSTERS, VERY_FEW)
        if self._covariance == "network":
            expected = variables.nearby.kept(weights, fit.projected) * self._inflation
            reached = np.minimum(variables.nearby.reached(weights, fit.residuals), 1)
            short = cautions.too_short(expected * reached, self._effective, self.dof)
            # Whichever does the more harm is named.
            narrow = cautions.miss_rate(reached, np.inf) > cautions.miss_rate(
                expected, self._effective, self.dof
            )
            return cautions.where(short, TOO_WIDE) | cautions.where(short & narrow, TOO_NARROW)

        if self._covariance == "robust":
            leverages = np.einsum("rkn,rkn->rn", fit.projected, fit.projected)
            expected, effective = 1 - np.vecdot(leverages, weights**2), self._effective
        else:
            expected, effective = 1 - fit.rank / variables.observations, variables.free - fit.rank
        expected = expected * self._inflation
        found = cautions.where(cautions.too_short(expected, effective, self.dof), _FEW_NODES)
        if variables.fixed_effects == "local":
            expected = expected * local_shortfall(variables, weights)
            found = cautions.where(cautions.too_short(expected, effective, self.dof), LOCAL) | found
        if variables.fixed_effects == "global" and not self._small_sample:
            small = variables.networks.first.sizes.mean() < _SMALL_NETWORK
            found |= cautions.where(np.full(len(weights), small), _SMALL_NETWORKS)
        return found

    @property
    def _weights(self) -> Floats:
        """Of each equation in the last coefficient, (R, n), with unit length."""
        return self._fit.projected[:, -1]

    @cached_property
    def _effective(self) -> Floats:
        if self._covariance == "network":
            return self._variables.nearby.effective_number(self._weights)
        shares = self._weights**2
        clustered = self._covariance in CLUSTERED
        return cautions.effective_number(self._group_sums(shares) if clustered else shares)


def local_shortfall(variables: Variables, weights: Floats) -> Floats:
    """The variance of weights′(I − G)e if those errors are taken to be independent, over the true
    one. Weights are (R, n), and a node's peers are taken to count alike."""
    degrees = np.maximum(variables.networks.out_degree, 1)
    true = variables.on_errors(weights)
    return np.vecdot(weights**2, 1 + 1 / degrees) / np.vecdot(true, true)


def bootstrap_sets(
    fit: Regression, variables: Variables, errors: Floats, draws: int, failed: Container[int]
) -> list[ConfidenceSet]:
    """For the last coefficient, whose standard errors, (R), give the scale of the search."""
    block, network = variables.block, variables.networks.first
    test, sets = wild.RestrictedEfficient(fit, network.group_sums), []
    for r, (centre, scale) in enumerate(zip(fit.coefficients[:, -1], errors, strict=True)):
        if r in failed or not 0 < scale < np.inf:
            sets.append(ConfidenceSet([(-np.inf, np.inf)]))
            continue
        signs = wild.signs(len(network.sizes), draws, block[r].rng)
        p_values = partial(test.p_values, r, signs=signs)
        sets.append(wild.inverted(p_values, block.level, centre, scale, signs.size))
    return sets
