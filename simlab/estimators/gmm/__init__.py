"""GMM with linear and quadratic moments, robust to heteroskedasticity (Lin and Lee 2010)."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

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
from simlab.estimators.gmm.moments import Moments
from simlab.models.assumptions import Departure, chosen, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, assumed_by_linear_model
from simlab.models.parameters import PEER
from simlab.regression.inference import cautions
from simlab.regression.iv import Covariance
from simlab.regression.partialled import ABSORBED, EDGE, Partialled, edge_warnings
from simlab.regression.quadratic import QuadraticMoments
from simlab.regression.quadratic.objective import inverse
from simlab.regression.variables import Isolates, Variables, reported, reported_covariances

_NO_MOMENT = "No moment depends on peer in these networks. They must vary more."
_RIVAL = Caution(
    "Values of peer far outside the interval fit the moments nearly as well, so the interval is "
    "too short. Compare estimator=anderson_rubin.",
    code="flat_objective",
)
_FEW_NODES = Caution(
    "The estimate and its weights rest on a few nodes, such as hubs or outliers, so the interval "
    "is too short. Compare estimator=qml and anderson_rubin.",
    code="few_nodes",
)
_FEW = cautions.FEW_CLUSTERS.with_remedy("Use covariance=robust.")
# The clustered weighting matrix is estimated too, and that takes many clusters for each moment.
_CLUSTERS_A_MOMENT = 12


class Gmm(Estimator):
    """Two-step GMM for `peer` in (−1, 1), with the other coefficients by least squares given it.

    The linear moments are those of `tsls`, and the quadratic ones come from G and G². The first
    step weights them as under homoskedasticity, and the second by `covariance`. The objective is
    a quartic in `peer`, so its global minimum is found exactly.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("GMM", "#44AA99", (0, (7, 1.5)), "d")
    references = (
        "Lin, X. and Lee, L.-F. (2010). GMM estimation of spatial autoregressive models with "
        "unknown heteroskedasticity. Journal of Econometrics 157, 34–52.",
    )
    uses_outcome_covariance = True

    fixed_effects: Literal["none", "global"] = "none"
    covariance: Covariance = "robust"
    isolates: Isolates = "zero"
    contextual: bool = True
    powers: Annotated[int, Field(ge=1, le=20)] = 2

    @property
    def needs(self) -> Needs:
        return Needs(networks=10 if self.covariance == "cluster" else 1)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        # The quadratic moments need independent errors, however their variance is estimated.
        assumed = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=False
        )
        assumed |= chosen({Departure.UNEQUAL_VARIANCES: self.covariance == "homoskedastic"})
        return departures & assumed | omitted_context(self.contextual, truth)

    def prepare(self, network: Network) -> QuadraticMoments:
        # In a single network the intercept is a fixed effect, and would bias the moments alike.
        centred = self.fixed_effects == "global" or len(network.sizes) == 1
        return QuadraticMoments(network, lambda g, _: [g, g @ g], centred)

    def fit_block(self, block: Block, quadratic: QuadraticMoments) -> Estimates:
        variables = Variables(block, self.fixed_effects, self.isolates)
        model = Partialled(variables, variables.exogenous(self.contextual))
        moments = Moments(variables, model, quadratic, self.powers, self.contextual)
        w = len(model.names)
        with np.errstate(divide="ignore", invalid="ignore"):
            least_squares = np.vecdot(model.peers, model.y) / np.vecdot(model.peers, model.peers)
            peer = np.clip(np.nan_to_num(least_squares), -EDGE, EDGE)
            for covariance in ("homoskedastic", self.covariance):
                weight = inverse(moments.covariance(peer, covariance)[:, w:, w:])
                before, peer = peer, moments.minimiser(weight)

            # Every estimate is, to first order, a linear function of all the moments.
            weighted, information = moments.slopes(peer, weight)
            on_peer = np.pad(-weighted / information[:, None], ((0, 0), (w, 0)))[:, None]
            on_basis = np.eye(w, on_peer.shape[2]) - model.peers_along[:, :, None] * on_peer
            effects = np.concatenate([model.to_coefficients @ on_basis, on_peer], axis=1)
            covariances = effects @ moments.covariance(peer, self.covariance) @ effects.mT
            errors = np.sqrt(np.abs(diagonals(covariances)))
            diagnostics, warnings = self._doubts(moments, weight, before, peer, errors[:, -1])
        names, values = [*model.names, PEER], [*model.coefficients(peer).T, peer]
        blind = np.flatnonzero(~(information > 1e-12)).tolist()
        return Estimates(
            values=reported(names, values),
            std_errors=reported(names, errors.T),
            diagnostics=diagnostics,
            failures=dict.fromkeys(blind, NotIdentified(_NO_MOMENT)) | model.failures(),
            warnings=warnings,
            covariance=reported_covariances(names, covariances),
        )

    def _doubts(
        self, moments: Moments, weight: Floats, first: Floats, peer: Floats, errors: Floats
    ) -> tuple[dict[str, Floats], cautions.Warnings]:
        """Diagnostics and warnings, from both steps' estimates and the second's standard errors."""
        bias = moments.bias(peer, weight) / errors
        diagnostics = {"bias_over_se": bias}
        found: list[Mapping[int, Any]] = [
            edge_warnings(peer),
            cautions.where(np.abs(bias) > cautions.LARGE_BIAS, ABSORBED),
            cautions.where(moments.rival(peer, weight, errors) < chdtri(1, 0.05), _RIVAL),
        ]
        if self.covariance != "homoskedastic":
            shares = moments.shares(peer, weight, observed=True)
            # The weights are fitted to the same residuals, which shows in how far they move peer.
            expected = 1 - np.vecdot(shares, moments.leverages())
            expected /= 1 + ((peer - first) / errors) ** 2 / 2
            short = cautions.too_short(expected, cautions.effective_number(shares))
            found.append(cautions.where(short, _FEW_NODES))
        if self.covariance == "cluster":
            shares = moments.group_sums(moments.shares(peer, weight, observed=False))
            diagnostics["effective_clusters"] = clusters = cautions.effective_number(shares)
            found.append(cautions.where(clusters < _CLUSTERS_A_MOMENT * moments.count, _FEW))
        return diagnostics, cautions.joined(*found)
