"""y and Gy net of the exogenous regressors, for estimators that search over `peer` alone."""

from functools import cached_property

import numpy as np

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import Caution, Failure, RankDeficient
from simlab.regression.inference import cautions
from simlab.regression.iv import COLLINEAR, inverse_triangle, length, project
from simlab.regression.variables import Variables

# The search for `peer` stays inside the range in which every G gives a stable model.
EDGE = 1 - 1e-6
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
    """At any value b of `peer`, the other coefficients are those of least squares of y − b Gy."""

    def __init__(self, variables: Variables, columns: dict[str, Floats]) -> None:
        self.names, self.count = list(columns), len(variables.block)
        self.span = variables.span(columns)
        self.y_along, self.y = self.split(variables.differenced(variables.block.y))
        self.peers_along, self.peers = self.split(variables.differenced(variables.peer_outcome))
        self.to_coefficients = inverse_triangle(self.span, self.count)
        self._collinear: Bools = ~self.span.full_rank() | (variables.free < len(columns) + 2)
        self._collinear |= length(self.peers) <= COLLINEAR * length(variables.peer_outcome)

    @cached_property
    def basis(self) -> Floats:
        """Of the exogenous regressors, (R, w, n)."""
        return np.reshape(self.span.basis, (len(self.names), *self.y.shape)).swapaxes(0, 1)

    def split(self, v: Floats) -> tuple[Floats, Floats]:
        """Coordinates on the exogenous regressors' basis, (R, w), and what is left, (R, n)."""
        along, rest = project(self.span.basis, v)
        return np.reshape(along, (len(self.names), self.count)).T, rest

    def residuals(self, peer: Floats) -> Floats:
        return self.y - peer[:, None] * self.peers

    def coefficients(self, peer: Floats) -> Floats:
        """(R, w)."""
        along = self.y_along - peer[:, None] * self.peers_along
        return np.vecdot(self.to_coefficients, along[:, None])

    def failures(self) -> dict[int, Failure]:
        failure = RankDeficient(
            "The regressors are collinear in this sample, or too many for it.",
            more_networks="Use more networks, or covariates that vary more.",
        )
        return dict.fromkeys(np.flatnonzero(self._collinear).tolist(), failure)


def edge_warnings(peer: Floats) -> cautions.Warnings:
    return cautions.where(np.abs(peer) >= EDGE, AT_THE_EDGE)


def within_reach(peer: Floats) -> Floats:
    """Values at which (I − peer G)⁻¹ is quick to apply, for diagnostics."""
    return np.clip(np.nan_to_num(peer), -0.95, 0.95)
