"""The standard errors of a `Regression`, and whether this sample can support them.

A block has R replications of n nodes, and the regression has k coefficients. In the warnings,
`expected` is the mean of an estimated variance as a share of the true variance.
"""

from functools import cached_property
from typing import Literal

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import Caution
from simlab.models.specification import CLUSTERED
from simlab.regression.inference import cautions, network_hac
from simlab.regression.inference.cr2 import Correction, Leverage, products_by_cluster
from simlab.regression.iv import Covariance, Regression
from simlab.regression.variables import Variables

AnyCovariance = Literal[Covariance, Correction, "wild", "network"]

# With fewer clusters, Satterthwaite's approximation is poor (Tipton 2015), and the wild bootstrap
# has too few combinations of signs.
FEWEST_CLUSTERS = 4
# In networks with fewer nodes than this on average, removing their means shrinks residuals much.
_SMALL_NETWORK = 10

USE_CR2 = cautions.FEW_CLUSTERS.with_remedy("Use covariance=cr2 or wild.")
VERY_FEW = Caution(
    f"The effective number of clusters is below {FEWEST_CLUSTERS}, where no correction is "
    "reliable. It takes more networks, or covariance=robust if errors are independent.",
    code="very_few_clusters",
)
LOCAL = Caution(
    "Local differences correlate the errors, which these standard errors ignore, and here that "
    "makes intervals too short. Use covariance=cr2, or fixed_effects=global.",
    code="local_differences",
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


class Inference:
    """The covariance matrices of a regression's coefficients, with diagnostics and warnings.

    The diagnostics and warnings concern the last coefficient, which is usually `peer`. The wild
    bootstrap gives only a confidence set, which is made elsewhere, so here it is the same as CR2.

    Attributes
    ----------
    covariances
        The matrices, (R, k, k).
    dof
        The degrees of freedom of the intervals: (R), or (R, k) if each coefficient has its own.
    """

    def __init__(
        self, fit: Regression, variables: Variables, covariance: AnyCovariance, small_sample: bool
    ) -> None:
        self._fit = fit
        self._variables = variables
        self._covariance = covariance
        self._small_sample = small_sample
        self._group_sums = variables.networks.first.group_sums
        if covariance == "cr2" or covariance == "wild":
            self.covariances, self.dof = self._corrected_for_leverage("cr2")
        elif covariance == "cr3":
            self.covariances, self.dof = self._corrected_for_leverage("cr3")
        else:
            self._inflation, self.dof = self._small_sample_correction()
            self.covariances = self._uncorrected(covariance) * self._inflation[:, None, None]

    def diagnostics(self) -> dict[str, Floats]:
        """Return the numbers, each (R), by which to judge clustered or network errors."""
        diagnostics = {}
        if self._covariance == "network" or self._covariance in CLUSTERED:
            diagnostics["effective_clusters"] = self._effective_number
        if self._covariance == "network":
            diagnostics |= network_hac.diagnostics(self._variables.nearby)
        if self.dof.ndim == 2:
            diagnostics["cluster_dof"] = self.dof[:, -1]
        return diagnostics

    def warnings(self) -> cautions.Warnings:
        """Warn where the interval of the last coefficient is too short, naming a single cause."""
        if self._covariance == "cluster":
            return self._cluster_warnings()
        if self._covariance in CLUSTERED:
            return cautions.where(self._effective_number < FEWEST_CLUSTERS, VERY_FEW)
        if self._covariance == "network":
            return self._network_warnings()
        return self._independence_warnings()

    def _corrected_for_leverage(self, correction: Correction) -> tuple[Floats, Floats]:
        """Return the covariance matrices of CR2 or CR3, and their degrees of freedom."""
        fit = self._fit
        products = products_by_cluster(fit.projected, fit.projected, self._group_sums)
        leverage = Leverage(products, correction)
        scores = products_by_cluster(fit.projected, fit.residuals[:, None], self._group_sums)
        influences = leverage.influences(fit.to_coefficients, scores)[..., 0]
        covariances = influences.mT @ influences
        if correction == "cr3":
            return covariances, self._variables.clusters - 1
        return covariances, leverage.each_dof(fit.to_coefficients)

    def _uncorrected(self, covariance: Literal[Covariance, "network"]) -> Floats:
        """Return the covariance matrices with no correction for degrees of freedom."""
        fit = self._fit
        if covariance == "network":
            scores = fit.to_coefficients @ (fit.projected * fit.residuals[:, None])
            return self._variables.nearby.covariance(scores)
        return fit.covariances(covariance, self._variables.observations, self._group_sums)

    def _small_sample_correction(self) -> tuple[Floats, Floats]:
        """Return the factor on the variances, and the degrees of freedom, each (R)."""
        n = self._variables.observations
        if not self._small_sample:
            return np.ones(len(n)), np.full(len(n), np.inf)
        residual_dof = self._variables.free - self._fit.rank
        if self._covariance == "cluster":
            clusters = self._variables.clusters
            return clusters / (clusters - 1) * (n - 1) / residual_dof, clusters - 1
        return n / residual_dof, residual_dof

    def _cluster_warnings(self) -> cautions.Warnings:
        """Warn where the networks are too few or too unequal for uncorrected clustered errors."""
        # Residuals are smaller than errors, which lowers the variance by the share found here.
        by_cluster = self._group_sums(self._fit.projected * self._weights[:, None])
        lost_to_fitting = (by_cluster**2).sum(axis=(1, 2))
        expected = (1 - lost_to_fitting) * self._inflation
        short = cautions.too_short(expected, self._effective_number, self.dof)
        return cautions.where(short, USE_CR2)

    def _network_warnings(self) -> cautions.Warnings:
        """Warn where the bandwidth is too wide or too narrow, whichever does the more harm."""
        fit, nearby = self._fit, self._variables.nearby
        expected = network_hac.share_kept(nearby, self._weights, fit.projected) * self._inflation
        near_share = np.minimum(network_hac.share_reached(nearby, self._weights, fit.residuals), 1)
        short = cautions.too_short(expected * near_share, self._effective_number, self.dof)
        misses_as_wide = cautions.miss_rate(expected, self._effective_number, self.dof)
        narrow = cautions.miss_rate(near_share, np.inf) > misses_as_wide
        warnings = cautions.where(short, network_hac.TOO_WIDE)
        return warnings | cautions.where(short & narrow, network_hac.TOO_NARROW)

    def _independence_warnings(self) -> cautions.Warnings:
        """Warn where homoskedastic or robust errors fall short, even with independent errors."""
        fit, variables = self._fit, self._variables
        if self._covariance == "robust":
            leverages = np.einsum("rkn,rkn->rn", fit.projected, fit.projected)
            expected = 1 - np.vecdot(leverages, self._weights**2)
            effective = self._effective_number
        else:
            expected = 1 - fit.rank / variables.observations
            effective = variables.free - fit.rank
        expected = expected * self._inflation
        warnings = cautions.where(cautions.too_short(expected, effective, self.dof), _FEW_NODES)
        if variables.fixed_effects == "local":
            expected = expected * local_shortfall(variables, self._weights)
            short = cautions.too_short(expected, effective, self.dof)
            return cautions.where(short, LOCAL) | warnings
        if variables.fixed_effects == "global" and not self._small_sample:
            small = variables.networks.first.sizes.mean() < _SMALL_NETWORK
            return warnings | cautions.where(np.full(len(expected), small), _SMALL_NETWORKS)
        return warnings

    @property
    def _weights(self) -> Floats:
        """The weight of each equation in the last coefficient, (R, n), scaled to unit length."""
        return self._fit.projected[:, -1]

    @cached_property
    def _effective_number(self) -> Floats:
        """The effective number of clusters or nodes in the last coefficient's variance, (R)."""
        if self._covariance == "network":
            return network_hac.effective_clusters(self._variables.nearby, self._weights)
        shares = self._weights**2
        if self._covariance in CLUSTERED:
            shares = self._group_sums(shares)
        return cautions.effective_number(shares)


def local_shortfall(variables: Variables, weights: Floats) -> Floats:
    """Return the variance found by treating local differences as independent, over the true one.

    The variance is that of w′(I − G)e, for `weights` w, (R, n), and independent errors e. If node i
    has d_i peers of equal weight, the ratio is Σ w_i² (1 + 1/d_i) / ‖(I − G)′w‖², (R).
    """
    degrees = np.maximum(variables.networks.out_degree, 1)
    on_errors = variables.on_errors(weights)
    return np.vecdot(weights**2, 1 + 1 / degrees) / np.vecdot(on_errors, on_errors)
