"""The naive probit of Li and Zhao (2016, section 5).

A block has R replications of n nodes, and there are k regressors. The index is the regressors times
their coefficients. The likelihood is maximised on an orthonormal basis of the regressors, and
`to_coefficients`, (R, k, k), turns coefficients on that basis into those of the regressors.
"""

from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance, Estimator
from simlab.contract.needs import Needs
from simlab.core.arrays import Bools, Floats
from simlab.core.errors import NonFinite
from simlab.core.sample import Block
from simlab.models.binary_game import BINARY_GAME
from simlab.models.parameters import PEER
from simlab.regression.failures import failing
from simlab.regression.inference import cautions
from simlab.regression.iv import Covariance, GroupSums, inverse_triangle
from simlab.regression.linear_model import collinear, one_cluster
from simlab.regression.variables import Isolates, Variables, reported

# A likelihood whose maximum Newton's method has not found in this many steps is taken to have none.
_MOST_STEPS = 25
# Newton's method stops once no step would change the index by more than this, in root mean square.
_TOLERANCE = 1e-10
# A likelihood with less curvature than this, in some direction, is flat there and has no maximum.
_LEAST_CURVATURE = 1e-8

_SEPARATED = (
    "The likelihood has no maximum: the regressors predict some of the choices perfectly. "
    "Use more nodes, or fewer covariates."
)
_FEW_CLUSTERS = cautions.FEW_CLUSTERS.with_remedy("Use covariance=robust.")


class _Maximum(NamedTuple):
    """The maximum of a probit likelihood, in the coordinates of an orthonormal basis."""

    coefficients: Floats  # (R, k)
    inverse_hessian: Floats  # of minus the log-likelihood, (R, k, k)
    scores: Floats  # (R, k, n)
    exists: Bools  # (R)


class Probit(Estimator):
    """A probit of a binary choice y on Gy, X and GX, by maximum likelihood, as a baseline.

    It takes peers' choices to be exogenous. In a game they depend on one's own shock, so it is in
    general inconsistent. This is the naive estimator of Li and Zhao (2016, section 5).
    """

    model = BINARY_GAME
    appearance = Appearance("Probit", "#7F7F7F", ":", "s")

    caveat: ClassVar[str] = (
        "Probit is inconsistent, since peers' choices depend on one's own shock. "
        "Use it for comparison only."
    )

    covariance: Covariance = "robust"
    """The kind of standard errors: `homoskedastic` from the inverse Hessian, `robust` from the
    sandwich formula, or `cluster` by network."""

    contextual: bool = True
    """Whether peers' covariates, GX, are regressors."""

    isolates: bool | Isolates = True
    """What becomes of nodes that name nobody. `true` or `zero` keeps them, with peers' means of
    zero, `intercept` also gives them an intercept of their own, and `false` drops them."""

    @property
    def needs(self) -> Needs:
        """It needs an outcome that is 0 or 1."""
        return Needs(binary=True)

    def fit_block(self, block: Block) -> Estimates:
        """Fit the probit in every replication. One fails if it is collinear or has no maximum."""
        isolates: Isolates = "intercept" if self.isolates == "intercept" else "zero"
        variables = Variables(block, "none", isolates)  # no fixed effects
        network = variables.networks.first
        if self.covariance == "cluster" and len(network.sizes) == 1:
            raise one_cluster()
        columns = variables.exogenous(self.contextual) | {PEER: variables.peer_outcome}
        if self.isolates is False:  # a node whose regressors are all zero adds nothing
            has_peers = variables.networks.out_degree > 0
            columns = {name: has_peers * column for name, column in columns.items()}
        span = variables.span(columns)

        # On an orthonormal basis, Newton's method does not depend on the covariates' units.
        maximum = _maximise(np.stack(span.basis, axis=1) * (2 * block.y - 1)[:, None])
        to_coefficients = inverse_triangle(span, len(block))
        coefficients = np.vecdot(to_coefficients, maximum.coefficients[:, None])
        variances = self._variances(maximum, to_coefficients, network.group_sums)
        failures = failing(~maximum.exists, NonFinite(_SEPARATED))
        failures |= failing(~span.full_rank(), collinear())

        diagnostics = {}
        warnings: cautions.Warnings = {}
        if self.covariance == "cluster":
            # Each network counts by its share of the variation in Gy, net of the other regressors.
            with np.errstate(invalid="ignore"):
                clusters = cautions.effective_number(network.group_sums(span.basis[-1] ** 2))
            diagnostics["effective_clusters"] = clusters
            warnings = cautions.where(cautions.too_short(1 - 1 / clusters, clusters), _FEW_CLUSTERS)
        return Estimates(
            values=reported(columns, coefficients.T),
            std_errors=reported(columns, np.sqrt(np.abs(variances)).T),
            diagnostics=diagnostics,
            failures=failures,
            warnings=warnings,
        )

    def _variances(
        self, maximum: _Maximum, to_coefficients: Floats, group_sums: GroupSums
    ) -> Floats:
        """Return the variances of the regressors' coefficients, (R, k).

        With T for `to_coefficients` and H for the Hessian, they are the diagonal of T H⁻¹T′ or of
        T H⁻¹(Σ ss′)H⁻¹T′, where s is the score of a node or of a cluster.
        """
        bread = to_coefficients @ maximum.inverse_hessian
        if self.covariance == "homoskedastic":
            return np.vecdot(bread, to_coefficients)
        scores = group_sums(maximum.scores) if self.covariance == "cluster" else maximum.scores
        influence = bread @ scores
        return np.vecdot(influence, influence)


def _maximise(signed: Floats) -> _Maximum:
    """Maximise Σ log Φ(index) by Newton's method, given the regressors times 2y − 1, (R, k, n)."""
    coefficients = np.zeros(signed.shape[:2])
    for _ in range(_MOST_STEPS):
        index = (coefficients[:, None] @ signed)[:, 0]
        # With λ = φ/Φ and s a node's signed regressors, the gradient is Σ λs, and minus the Hessian
        # is Σ λ(λ + index) ss′.
        mills_ratio = np.exp(-(index**2) / 2 - log_ndtr(index)) / np.sqrt(2 * np.pi)
        hessian = (signed * (mills_ratio * (mills_ratio + index))[:, None]) @ signed.mT
        inverse = np.linalg.pinv(hessian, rtol=1e-15, hermitian=True)
        step = np.vecdot(inverse, np.vecdot(signed, mills_ratio[:, None])[:, None])
        converged = np.abs(step).max(axis=1) < _TOLERANCE * np.sqrt(signed.shape[2])
        if converged.all():
            break
        coefficients += step * ~converged[:, None]
    # A regressor that is zero throughout has no curvature. Give it 1, so that it passes the test.
    absent = np.eye(signed.shape[1]) * ~signed.any(axis=2, keepdims=True)
    curved = np.linalg.eigvalsh(hessian + absent)[:, 0] > _LEAST_CURVATURE
    return _Maximum(coefficients, inverse, signed * mills_ratio[:, None], converged & curved)
