"""Generalised two-stage least squares."""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import Failure, NonFinite
from simlab.estimators.iv import Regression, Span
from simlab.estimators.linear_model import Variables
from simlab.estimators.tsls import Tsls


class G2sls(Tsls):
    """2SLS, then just-identified IV with E[Gy | X] at the first estimates as the instrument.

    Bramoullé, Djebbari and Fortin (2009, section 4). The first estimate of
    `peer` is used as it is, also outside (−1, 1). Fixed effects are left out of E[Gy | X], since
    their estimates hold each node's own error. The first-stage F is that of the first step.
    """

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> tuple[Regression, dict[int, Failure]]:
        # Zeros where the first step failed give a zero instrument, so the second fails too.
        *slopes, peer = np.where(first.full_rank, first.coefficients.T, 0)
        index = np.zeros(variables.block.y.shape)
        for column, slope in zip(columns.values(), slopes, strict=True):
            index += column * slope[:, None]
        expected = variables.networks.solve(peer, variables.networks.lag(index))
        unsolved = ~np.isfinite(expected).all(axis=1)
        expected[unsolved] = 0
        instruments = variables.extend(exogenous, [expected])
        failure = NonFinite(
            "I − peer G could not be solved at the first estimate of peer, which lies outside "
            "(−1, 1). The instruments are probably weak: see the first-stage F of tsls."
        )
        return (
            variables.regress(exogenous, instruments, variables.peer_outcome),
            dict.fromkeys(np.flatnonzero(unsolved).tolist(), failure),
        )
