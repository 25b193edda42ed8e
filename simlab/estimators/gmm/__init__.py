"""GMM with linear and quadratic moments, robust to heteroskedasticity (Lin and Lee 2010).

A block has R replications, and the model has w exogenous regressors. In a quadratic moment e′Pe, e
holds the residuals and P is a fixed matrix. `model` holds y and Gy net of the exogenous regressors.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import chdtri

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance, Estimator
from simlab.contract.needs import Needs
from simlab.core.arrays import Floats, diagonals
from simlab.core.errors import Caution, NotIdentified
from simlab.core.network import Network
from simlab.core.sample import Block
from simlab.estimators.gmm.moments import Moments, Step
from simlab.models.assumptions import Departure, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, assumed_by_linear_model
from simlab.models.parameters import PEER
from simlab.regression.failures import failing
from simlab.regression.inference import cautions
from simlab.regression.iv import Covariance
from simlab.regression.partialled import ABSORBED, EDGE, Partialled, edge_warnings
from simlab.regression.quadratic import QuadraticMoments
from simlab.regression.quadratic.objective import NO_INFORMATION
from simlab.regression.variables import Isolates, Variables, reported, reported_covariances

# With fewer networks than this, clustered errors are refused.
_FEWEST_NETWORKS = 10
# Fewer effective clusters than this for each moment give a warning, as the weights are then noisy.
_CLUSTERS_A_MOMENT = 12
# A test at 5% rejects a value of `peer` at which the objective is this far above its minimum.
_SIGNIFICANT_RISE = chdtri(1, 0.05)

_NO_MOMENT = "No moment depends on peer in these networks. They must vary more."
_FLAT_OBJECTIVE = Caution(
    "Values of peer far outside the interval fit the moments nearly as well, so the interval is "
    "too short. Compare estimator=anderson_rubin.",
    code="flat_objective",
)
_FEW_NODES = Caution(
    "The estimate and its weights rest on a few nodes, such as hubs or outliers, so the interval "
    "is too short. Compare estimator=qml and anderson_rubin.",
    code="few_nodes",
)
_FEW_CLUSTERS = cautions.FEW_CLUSTERS.with_remedy("Use covariance=robust.")


class Gmm(Estimator):
    """Two-step GMM for y on Gy, X and GX, with linear and quadratic moments.

    The linear moments are those of `tsls`. The two quadratic ones, e′Pe, come from G and G² with
    zero diagonals, and so hold for independent errors under any heteroskedasticity (Lin and Lee
    2010). It needs no covariate. This is not that paper's estimator with estimated best moments.

    The first step weights the moments as under homoskedasticity, and the second by `covariance`.
    The objective is a quartic in `peer`, so its global minimum in (−1, 1) is found exactly. The
    other coefficients come from least squares given `peer`.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("GMM", "#44AA99", (0, (7, 1.5)), "d")
    references = (
        "Lin, X. and Lee, L.-F. (2010). GMM estimation of spatial autoregressive models with "
        "unknown heteroskedasticity. Journal of Econometrics 157, 34–52.",
    )
    uses_outcome_covariance = True

    fixed_effects: Literal["none", "global"] = "none"
    """The fixed effects: `none`, or `global` for one in each network (school, village)."""

    covariance: Covariance = "robust"
    """The covariance of the moments, for the second step's weights and the standard errors:
    `homoskedastic`, `robust` to heteroskedasticity, or `cluster` by network. The last needs ten
    networks, and does not make the quadratic moments valid under correlated errors."""

    isolates: Isolates = "zero"
    """What becomes of nodes that name nobody. With `zero` their peers' means are zero, and with
    `intercept` they also get an intercept of their own, which is not reported."""

    contextual: bool = True
    """Whether peers' covariates, GX, are regressors. If not, they are instruments."""

    powers: Annotated[int, Field(ge=1, le=20)] = 2
    """The highest power of G among the instruments of the linear moments, so that 3 gives G²X and
    G³X."""

    @property
    def needs(self) -> Needs:
        """It needs `_FEWEST_NETWORKS` networks for clustered errors, and otherwise only one."""
        return Needs(networks=_FEWEST_NETWORKS if self.covariance == "cluster" else 1)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that invalidate the moments or the standard errors."""
        # The quadratic moments need independent errors, however their variance is estimated.
        ruled_out = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=False
        )
        if self.covariance == "homoskedastic":
            ruled_out.add(Departure.UNEQUAL_VARIANCES)
        return (departures & ruled_out) | omitted_context(self.contextual, truth)

    def prepare(self, network: Network) -> QuadraticMoments:
        """Build the matrices P of the quadratic moments from G and G², once for each network."""
        # A centred P has zero row sums, so that a network's mean drops out of e′Pe. That is needed
        # with fixed effects, and in a single network, whose intercept is such an effect.
        centred = self.fixed_effects == "global" or len(network.sizes) == 1
        return QuadraticMoments(network, lambda g, _: [g, g @ g], centred)

    def fit_block(self, block: Block, quadratic: QuadraticMoments) -> Estimates:
        """Take both steps of GMM in every replication. The first step's weights come from OLS."""
        variables = Variables(block, self.fixed_effects, self.isolates)
        model = Partialled(variables, variables.exogenous(self.contextual))
        moments = Moments(variables, model, quadratic, self.powers, self.contextual)
        # A replication that divides by zero is reported as a failure, and needs no warning.
        with np.errstate(divide="ignore", invalid="ignore"):
            least_squares = np.vecdot(model.peers, model.y) / np.vecdot(model.peers, model.peers)
            start = np.clip(np.nan_to_num(least_squares), -EDGE, EDGE)
            first = moments.step_from(start, "homoskedastic")
            second = moments.step_from(first.peer, self.covariance)
            covariances = self._covariances(model, moments, second)
            errors = np.sqrt(np.abs(diagonals(covariances)))
            diagnostics, warnings = self._diagnose(moments, first, second, errors[:, -1])
        names = [*model.names, PEER]
        uninformative = ~(second.information > NO_INFORMATION)
        return Estimates(
            values=reported(names, [*model.coefficients(second.peer).T, second.peer]),
            std_errors=reported(names, errors.T),
            diagnostics=diagnostics,
            failures=failing(uninformative, NotIdentified(_NO_MOMENT)) | model.failures(),
            warnings=warnings,
            covariance=reported_covariances(names, covariances),
        )

    def _covariances(self, model: Partialled, moments: Moments, step: Step) -> Floats:
        """Return the covariance matrices of the estimates, with `peer` last, (R, w + 1, w + 1).

        To first order, each estimate is a linear function of all the moments, of which those of
        the exogenous regressors come first.
        """
        w = len(model.names)
        # The error of `peer` is −d′W m / d′Wd, for moments m with derivatives d and weights W.
        of_peer = -step.weighted_slopes / step.information[:, None]
        of_peer = np.pad(of_peer, ((0, 0), (w, 0)))[:, None]
        # On the regressors' orthonormal basis, the other coefficients' errors are their own moments
        # less Gy's coordinates times the error of `peer`.
        of_coordinates = np.eye(w, of_peer.shape[2]) - model.peers_along[:, :, None] * of_peer
        derivatives = np.concatenate([model.to_coefficients @ of_coordinates, of_peer], axis=1)
        return derivatives @ moments.covariance(step.peer, self.covariance) @ derivatives.mT

    def _diagnose(
        self, moments: Moments, first: Step, second: Step, errors: Floats
    ) -> tuple[dict[str, Floats], cautions.Warnings]:
        """Return diagnostics and warnings, given both steps and the standard errors of `peer`."""
        bias = moments.bias(second) / errors
        diagnostics = {"bias_over_se": bias}
        flat = moments.least_rise_far_away(second, errors) < _SIGNIFICANT_RISE
        warnings = [
            edge_warnings(second.peer),
            cautions.where(np.abs(bias) > cautions.LARGE_BIAS, ABSORBED),
            cautions.where(flat, _FLAT_OBJECTIVE),
        ]
        if self.covariance != "homoskedastic":
            shares = moments.variance_shares(second, one_variance=False)
            # The mean of the estimated variance as a share of the true one: leverage shrinks it.
            expected = 1 - np.vecdot(shares, moments.leverages())
            # So does fitting the weights to the same residuals, the more the further it moved peer.
            expected /= 1 + ((second.peer - first.peer) / errors) ** 2 / 2
            short = cautions.too_short(expected, cautions.effective_number(shares))
            warnings.append(cautions.where(short, _FEW_NODES))
        if self.covariance == "cluster":
            shares = moments.group_sums(moments.variance_shares(second, one_variance=True))
            clusters = cautions.effective_number(shares)
            diagnostics["effective_clusters"] = clusters
            too_few = clusters < _CLUSTERS_A_MOMENT * moments.count
            warnings.append(cautions.where(too_few, _FEW_CLUSTERS))
        return diagnostics, cautions.joined(*warnings)
