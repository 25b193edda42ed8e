"""The naive probit of Li and Zhao (2016, section 5)."""

from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance, Estimator
from simlab.contract.needs import Needs
from simlab.core.arrays import Bools, Floats
from simlab.core.errors import Failure, NonFinite
from simlab.core.sample import Block
from simlab.models.binary_game import BINARY_GAME
from simlab.models.parameters import PEER
from simlab.regression.inference import cautions
from simlab.regression.iv import Covariance, inverse_triangle
from simlab.regression.linear_model import collinear, one_cluster
from simlab.regression.variables import Isolates, Variables, reported

_MOST_STEPS = 25
_SEPARATED = NonFinite(
    "The likelihood has no maximum: the regressors predict some of the choices perfectly. "
    "Use more nodes, or fewer covariates."
)


class Probit(Estimator):
    """Maximum likelihood for y on Gy, X and GX. It is inconsistent: Gy depends on the shocks."""

    model = BINARY_GAME
    appearance = Appearance("Probit", "#7F7F7F", ":", "s")

    caveat: ClassVar[str] = (
        "Probit is inconsistent, since peers' choices depend on one's own shock. "
        "Use it for comparison only."
    )

    covariance: Covariance = "robust"
    contextual: bool = True
    # True, like `zero`, keeps the nodes that name nobody, and false drops them.
    isolates: bool | Isolates = True

    @property
    def needs(self) -> Needs:
        return Needs(binary=True)

    def fit_block(self, block: Block) -> Estimates:
        variables = Variables(
            block, "none", "intercept" if self.isolates == "intercept" else "zero"
        )
        clustered = self.covariance == "cluster"
        if clustered and block.group[-1] == 0:
            raise one_cluster()
        columns = variables.exogenous(self.contextual) | {PEER: variables.peer_outcome}
        kept = (variables.networks.out_degree > 0) | bool(self.isolates)
        span = variables.span({name: kept * each for name, each in columns.items()})
        full_rank = span.full_rank()
        # On an orthonormal basis, Newton's method does not depend on the covariates' units.
        signed = np.stack(span.basis, axis=1) * (2 * block.y - 1)[:, None]
        coordinates, inverse, scores, converged = _newton(signed)
        back = inverse_triangle(span, len(block))
        if self.covariance == "homoskedastic":
            variances = np.vecdot(back @ inverse, back)
        else:
            scores = variables.networks.first.group_sums(scores) if clustered else scores
            influence = back @ inverse @ scores
            variances = np.vecdot(influence, influence)
        failures: dict[int, Failure] = dict.fromkeys(
            np.flatnonzero(~converged).tolist(), _SEPARATED
        )
        failures |= dict.fromkeys(np.flatnonzero(~full_rank).tolist(), collinear())
        diagnostics, few = {}, np.zeros(len(block), dtype=bool)
        if clustered:
            shares = variables.networks.first.group_sums(span.basis[-1] ** 2)
            with np.errstate(invalid="ignore"):
                diagnostics["effective_clusters"] = effective = cautions.effective_number(shares)
            few = cautions.too_short(1 - 1 / effective, effective)
        return Estimates(
            diagnostics=diagnostics,
            values=reported(columns, np.vecdot(back, coordinates[:, None]).T),
            std_errors=reported(columns, np.sqrt(np.abs(variances)).T),
            failures=failures,
            warnings=cautions.where(
                few, cautions.FEW_CLUSTERS.with_remedy("Use covariance=robust.")
            ),
        )


def _newton(signed: Floats) -> tuple[Floats, Floats, Floats, Bools]:
    """From regressors times 2y − 1, (R, k, n): coefficients, inverse Hessian, scores, success."""
    coefficients = np.zeros(signed.shape[:2])
    for _ in range(_MOST_STEPS):
        index = (coefficients[:, None] @ signed)[:, 0]
        hazard = np.exp(-(index**2) / 2 - log_ndtr(index)) / np.sqrt(2 * np.pi)
        hessian = (signed * (hazard * (hazard + index))[:, None]) @ signed.swapaxes(1, 2)
        inverse = np.linalg.pinv(hessian, rtol=1e-15, hermitian=True)
        step = np.vecdot(inverse, np.vecdot(signed, hazard[:, None])[:, None])
        converged = np.abs(step).max(axis=1) < 1e-10 * np.sqrt(signed.shape[2])
        if converged.all():
            break
        coefficients += step * ~converged[:, None]
    absent = np.eye(signed.shape[1]) * ~signed.any(axis=2, keepdims=True)
    informative = np.linalg.eigvalsh(hessian + absent)[:, 0] > 1e-8
    return coefficients, inverse, signed * hazard[:, None], converged & informative
