"""The Anderson–Rubin confidence set for `peer`, which does not need strong instruments."""

import numpy as np
from scipy.special import betaincinv, chdtri, fdtri

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet, unions
from simlab.core.errors import NotApplicable, RankDeficient
from simlab.core.estimate import Estimates
from simlab.core.parameters import PEER
from simlab.core.sample import Block
from simlab.estimators.linear_model import Variables
from simlab.estimators.partialled import Partialled
from simlab.estimators.tsls import PowersOfG

_NO_INSTRUMENT = "The instruments are collinear with the regressors. Use more networks."
_FEW_CLUSTERS = "covariance=cluster needs more networks than instruments. Raise sample.networks."


class AndersonRubin(PowersOfG):
    """The values b for which the instruments of `tsls` do not explain y − b Gy.

    The set may be empty, unbounded or in pieces, and there is no point estimate. Robust and
    clustered variances use the residuals under the null. With m(b) the instruments' moments and
    V(b) their variance, b is on the boundary where critical × V(b) − m(b)m(b)′ is singular: a
    quadratic eigenvalue problem, so no grid is searched.
    """

    def estimate(self, block: Block) -> Estimates:
        variables = Variables(block, self.fixed_effects)
        model = Partialled(variables, variables.exogenous(self.contextual))
        span = variables.extend(model.span, variables.instruments(self.powers, self.contextual))
        excluded = np.stack(span.basis[len(model.names) :], axis=1)  # (R, L, n)
        count = span.rank(len(model.names))
        # y − b Gy is pair[0] + b pair[1].
        pair = np.stack([model.y, -model.peers], axis=1)
        moments = pair @ excluded.swapaxes(1, 2)  # (R, 2, L)
        unexplained = pair @ pair.swapaxes(1, 2) - moments @ moments.swapaxes(1, 2)
        dof = variables.free - span.rank()

        if self.covariance == "homoskedastic":
            scale = unexplained / (dof if self.small_sample else variables.free)[:, None, None]
            variance = scale[..., None, None] * np.eye(excluded.shape[1])
            critical = count * fdtri(count, dof, block.level)
        else:
            scores, units = pair[:, :, None] * excluded[:, None], dof + count
            if self.covariance == "cluster":
                scores, units = variables.networks.first.group_sums(scores), variables.clusters
            else:
                scores *= np.sqrt(variables.shrinkage_undone)
            variance = scores[:, :, None] @ scores[:, None].swapaxes(-1, -2)  # (R, 2, 2, L, L)
            # The exact law of the statistic if the scores were independent and normal.
            critical = units * betaincinv(count / 2, (units - count) / 2, block.level)
        if not self.small_sample:
            critical = chdtri(count, 1 - block.level)

        few = (variables.clusters <= count) & (self.covariance == "cluster")
        failures = model.failures()
        failures |= dict.fromkeys(
            np.flatnonzero(count == 0).tolist(), RankDeficient(_NO_INSTRUMENT)
        )
        failures |= dict.fromkeys(np.flatnonzero(few).tolist(), NotApplicable(_FEW_CLUSTERS))
        failures |= variables.unidentified(count == 0, self.contextual)

        outer = moments[:, :, None, :, None] * moments[:, None, :, None, :]
        slack = critical[:, None, None, None, None] * variance - outer
        # A dropped instrument, or a failed replication, gets a block that accepts every value.
        idle = np.asarray(~excluded.any(axis=2))
        slack[list(failures)], idle[list(failures)] = 0, True
        size = np.abs(slack).max(axis=(1, 2, 3, 4))
        slack /= np.where(size > 0, size, 1)[:, None, None, None, None]
        filler = idle[..., None] * np.eye(idle.shape[1])
        terms = slack[:, 0, 0] + filler, slack[:, 0, 1] + slack[:, 1, 0], slack[:, 1, 1] + filler
        strength = np.vecdot(moments[:, 1], moments[:, 1]) / count / (unexplained[:, 1, 1] / dof)
        return Estimates(
            confidence_sets={PEER: _where_definite(*terms)},
            diagnostics={"first_stage_f": strength},
            failures=failures,
        )


def _where_definite(constant: Floats, linear: Floats, square: Floats) -> list[ConfidenceSet]:
    """The values b at which constant + b linear + b² square, each (R, L, L), is definite."""
    count, size = constant.shape[:2]
    companion = np.tile(np.eye(2 * size, k=size), (count, 1, 1))
    companion[:, size:] = -np.linalg.solve(square, np.concatenate([constant, linear], axis=2))
    # The real part of a complex root only splits an interval that is joined again.
    cuts = np.sort(np.linalg.eigvals(companion).real, axis=1)
    beyond = 1 + np.abs(cuts).max(axis=1, keepdims=True)
    ends = np.hstack([-3 * beyond, cuts, 3 * beyond])
    b = ((ends[:, 1:] + ends[:, :-1]) / 2)[..., None, None]
    inside = np.linalg.eigvalsh(constant[:, None] + b * linear[:, None] + b**2 * square[:, None])
    ends[:, 0], ends[:, -1] = -np.inf, np.inf
    return unions(ends[:, :-1], ends[:, 1:], inside[..., 0] >= 0)
