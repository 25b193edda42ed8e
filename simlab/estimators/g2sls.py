"""Generalised two-stage least squares."""

from dataclasses import replace

import numpy as np

from simlab.contract.estimator import Appearance
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.errors import NonFinite
from simlab.regression.failures import failing
from simlab.regression.iv import Regression, Span
from simlab.regression.two_stage import Final, TwoStage
from simlab.regression.variables import Variables

_UNSOLVED = (
    "I − peer G could not be solved at the first estimate of peer, which lies outside "
    "(−1, 1). The instruments are probably weak: see the effective F of tsls."
)


class G2sls(TwoStage):
    """Generalised 2SLS of y on Gy, X and GX, with an estimate of the best instrument for Gy.

    The first step is `tsls`. The second is just-identified IV, whose instrument is E[Gy | X] at the
    first step's estimates (Bramoullé, Djebbari and Fortin 2009, section 4). The first estimate of
    `peer` is used as it is, also outside (−1, 1). Fixed effects are left out of E[Gy | X], since
    their estimates hold each node's own error.

    `first_stage_f` is that of the first step, and `effective_f` the smaller of the two steps'.
    """

    appearance = Appearance("G2SLS", "#0072B2", "-", "o")
    references = (literature.BRAMOULLE_DJEBBARI_FORTIN,)

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        """Fit again, with the expected value of Gy as the only excluded instrument.

        `first` is the 2SLS fit, `columns` are the exogenous regressors, and `exogenous` their span.
        """
        instrument = self._expected_peer_outcome(variables, columns, first)
        unsolved = ~np.isfinite(instrument).all(axis=1)
        instrument[unsolved] = 0
        second = variables.regress(exogenous, variables.extend(exogenous, [instrument]))

        step_1 = self.strength(variables, columns, first)
        step_2 = self.strength(variables, columns, second)
        strength = replace(step_2, effective_f=np.minimum(step_1.effective_f, step_2.effective_f))
        diagnostics = strength.diagnostics() | {
            "effective_f[step_1]": step_1.effective_f,
            "effective_f[step_2]": step_2.effective_f,
        }
        failures = failing(unsolved, NonFinite(_UNSOLVED))
        return Final(second, failures, diagnostics, strength.warnings())

    def _expected_peer_outcome(
        self, variables: Variables, columns: dict[str, Floats], first: Regression
    ) -> Floats:
        """Return E[Gy | X] = (I − peer G)⁻¹G index at the first estimates, (replications, nodes).

        The index is the sum of the exogenous regressors, `columns`, times their coefficients.
        """
        # Zeros where the first step failed give a zero instrument, so the second fails too.
        *slopes, peer = np.where(first.full_rank, first.coefficients.T, 0)
        index = np.zeros(variables.block.y.shape)
        for column, slope in zip(columns.values(), slopes, strict=True):
            index += column * slope[:, None]
        if self.isolates == "intercept" and self.fixed_effects != "none":
            # Add the fixed effects' mean, or the instrument would depend on the origin of y.
            residuals = variables.block.y - peer[:, None] * variables.peer_outcome - index
            index += (residuals.mean(axis=1) * first.full_rank)[:, None]
        return variables.networks.solve(peer, variables.networks.lag(index))
