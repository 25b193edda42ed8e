"""y and Gy net of the exogenous regressors, for estimators that search over `peer` alone.

A block has R replications of n nodes, and the model has w exogenous regressors.
"""

from functools import cached_property

import numpy as np

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import Caution, Failure, RankDeficient
from simlab.regression.failures import failing
from simlab.regression.inference import cautions
from simlab.regression.iv import COLLINEAR, inverse_triangle, length, project
from simlab.regression.variables import Variables

# The search for `peer` stays inside the range in which every G gives a stable model.
EDGE = 1 - 1e-6
# Up to this size of `peer`, (I − peer G)⁻¹ is quick to apply.
_QUICK_TO_SOLVE = 0.95

AT_THE_EDGE = Caution(
    "The estimate of peer is at the edge of (−1, 1), where its interval is unreliable.",
    code="at_the_edge",
)
ABSORBED = Caution(
    "The regressors take up much of the little that identifies peer, as they do around hubs and "
    "in dense networks. That biases the estimate (see bias_over_se). Use fewer covariates, or "
    "estimator=anderson_rubin.",
    code="absorbed_by_regressors",
)


class Partialled:
    """The linear model, with its fixed effects and exogenous regressors partialled out.

    At any value b of `peer`, the other coefficients are those of least squares of y − b Gy.

    Attributes
    ----------
    names, span
        The exogenous regressors' parameters, and their span.
    count
        The number of replications.
    y, peers
        What those regressors leave of y and of Gy, each (R, n).
    y_along, peers_along
        The coordinates of y and of Gy on the regressors' basis, each (R, w).
    to_coefficients
        The matrices that turn such coordinates into coefficients, (R, w, w).
    """

    def __init__(self, variables: Variables, columns: dict[str, Floats]) -> None:
        self.names = list(columns)
        self.count = len(variables.block)
        self.span = variables.span(columns)
        self.y_along, self.y = self.split(variables.differenced(variables.block.y))
        self.peers_along, self.peers = self.split(variables.differenced(variables.peer_outcome))
        self.to_coefficients = inverse_triangle(self.span, self.count)
        # `peer` and the errors' variance each take one more equation.
        too_few_equations = variables.free < len(columns) + 2
        peers_explained = length(self.peers) <= COLLINEAR * length(variables.peer_outcome)
        self._collinear: Bools = ~self.span.full_rank() | too_few_equations | peers_explained

    @cached_property
    def basis(self) -> Floats:
        """An orthonormal basis of the exogenous regressors, (R, w, n)."""
        return np.reshape(self.span.basis, (len(self.names), *self.y.shape)).swapaxes(0, 1)

    def split(self, v: Floats) -> tuple[Floats, Floats]:
        """Return v's coordinates on the regressors' basis, (R, w), and its residual, (R, n)."""
        along, rest = project(self.span.basis, v)
        return np.reshape(along, (len(self.names), self.count)).T, rest

    def residuals(self, peer: Floats) -> Floats:
        """Return the residuals, (R, n), at each replication's value of `peer`."""
        return self.y - peer[:, None] * self.peers

    def coefficients(self, peer: Floats) -> Floats:
        """Return the other coefficients, (R, w), at each replication's value of `peer`."""
        along = self.y_along - peer[:, None] * self.peers_along
        return np.vecdot(self.to_coefficients, along[:, None])

    def failures(self) -> dict[int, Failure]:
        """Return a failure for each replication whose regressors are collinear or too many."""
        failure = RankDeficient(
            "The regressors are collinear in this sample, or too many for it.",
            more_networks="Use more networks, or covariates that vary more.",
        )
        return failing(self._collinear, failure)


def edge_warnings(peer: Floats) -> cautions.Warnings:
    """Warn of the estimates of `peer`, (R), at which the search met its edge."""
    return cautions.where(np.abs(peer) >= EDGE, AT_THE_EDGE)


def within_reach(peer: Floats) -> Floats:
    """Clip `peer` to where (I − peer G)⁻¹ is quick to apply, for diagnostics. NaN becomes 0."""
    return np.clip(np.nan_to_num(peer), -_QUICK_TO_SOLVE, _QUICK_TO_SOLVE)
