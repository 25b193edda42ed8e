"""The naive probit of Li and Zhao (2016, section 5)."""

import numpy as np
from scipy.special import log_ndtr

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import Failure, NonFinite, NotApplicable, RankDeficient
from simlab.core.estimate import Estimates
from simlab.core.needs import Needs
from simlab.core.options import Options
from simlab.core.parameters import PEER
from simlab.core.sample import Block
from simlab.estimators.cautions import few_clusters
from simlab.estimators.iv import Covariance, Span, inverse_triangle
from simlab.estimators.linear_model import COLLINEAR, ONE_CLUSTER, Variables

_MOST_STEPS = 25
_SEPARATED = NonFinite(
    "The likelihood has no maximum: the regressors predict some of the choices perfectly. "
    "Use more nodes, or fewer covariates."
)


class Probit(Options):
    """Maximum likelihood for y on Gy, X and GX. It is inconsistent: Gy depends on the shocks."""

    covariance: Covariance = "robust"
    contextual: bool = True
    isolates: bool = True

    @property
    def needs(self) -> Needs:
        return Needs(binary=True)

    def fit_block(self, block: Block) -> Estimates:
        variables, clustered = Variables(block, "none"), self.covariance == "cluster"
        if clustered and block.group[-1] == 0:
            raise NotApplicable(ONE_CLUSTER)
        columns = variables.exogenous(self.contextual) | {PEER: variables.peer_outcome}
        kept = (variables.networks.out_degree > 0) | self.isolates
        span = variables.extend(Span(), [kept * each for each in columns.values()])
        full_rank = span.rank() == len(columns)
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
        failures |= dict.fromkeys(np.flatnonzero(~full_rank).tolist(), RankDeficient(COLLINEAR))
        return Estimates(
            values=dict(zip(columns, np.vecdot(back, coordinates[:, None]).T, strict=True)),
            std_errors=dict(zip(columns, np.sqrt(np.abs(variances)).T, strict=True)),
            failures=failures,
            warnings=few_clusters(block, "Use covariance=robust.") if clustered else {},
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
    informative = np.linalg.eigvalsh(hessian)[:, 0] > 1e-8
    return coefficients, inverse, signed * hazard[:, None], converged & informative
