"""Generalised two-stage least squares."""

from dataclasses import replace

import numpy as np

from simlab.contract.estimator import Appearance
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.errors import NonFinite
from simlab.estimators.tsls import Final, TwoStage
from simlab.regression.iv import Regression, Span
from simlab.regression.variables import Variables


class G2sls(TwoStage):
    """2SLS, then just-identified IV with E[Gy | X] at the first estimates as the instrument.

    Bramoullé, Djebbari and Fortin (2009, section 4). The first estimate of
    `peer` is used as it is, also outside (−1, 1). Fixed effects are left out of E[Gy | X], since
    their estimates hold each node's own error.
    `first_stage_f` is that of the first step, and `effective_f` the smaller of the two steps'.
    """

    appearance = Appearance("G2SLS", "#0072B2", "-", "o")
    references = (literature.BRAMOULLE_DJEBBARI_FORTIN,)

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        # Zeros where the first step failed give a zero instrument, so the second fails too.
        *slopes, peer = np.where(first.full_rank, first.coefficients.T, 0)
        index = np.zeros(variables.block.y.shape)
        for column, slope in zip(columns.values(), slopes, strict=True):
            index += column * slope[:, None]
        if self.isolates == "intercept" and self.fixed_effects != "none":
            # The effects' common level, without which the instrument depends on the origin of y.
            rest = variables.block.y - peer[:, None] * variables.peer_outcome - index
            index += (rest.mean(axis=1) * first.full_rank)[:, None]
        expected = variables.networks.solve(peer, variables.networks.lag(index))
        unsolved = ~np.isfinite(expected).all(axis=1)
        expected[unsolved] = 0
        instruments = variables.extend(exogenous, [expected])
        failure = NonFinite(
            "I − peer G could not be solved at the first estimate of peer, which lies outside "
            "(−1, 1). The instruments are probably weak: see the effective F of tsls."
        )
        second = variables.regress(exogenous, instruments)
        steps = [self.strength(variables, columns, each) for each in (first, second)]
        both = replace(steps[1], effective_f=np.minimum(steps[0].effective_f, steps[1].effective_f))
        each = {f"effective_f[step_{k}]": step.effective_f for k, step in enumerate(steps, 1)}
        return Final(
            second,
            dict.fromkeys(np.flatnonzero(unsolved).tolist(), failure),
            both.diagnostics() | each,
            both.warnings(),
        )
