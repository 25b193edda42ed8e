"""Ordinary least squares, the baseline that ignores simultaneity."""

from typing import ClassVar

import numpy as np

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.core.sample import Block
from simlab.models.parameters import PEER
from simlab.regression.linear_model import ExogenousLinks


class Ols(ExogenousLinks):
    """Ordinary least squares of y on Gy, X and GX, as a baseline.

    It estimates the linear model of peer effects as if peers' outcomes were exogenous. They depend
    on one's own error, so it is in general inconsistent.
    """

    appearance = Appearance("OLS", "#7F7F7F", ":", "s")

    caveat: ClassVar[str] = (
        "Least squares is inconsistent, since peers' outcomes depend on one's own error. "
        "Use it for comparison only."
    )

    def estimate(self, block: Block) -> Estimates:
        """Regress y on the exogenous regressors and Gy, in every replication of the block."""
        variables = self.variables(block)
        columns = variables.exogenous(self.contextual) | {PEER: variables.peer_outcome}
        span = variables.span(columns)
        # OLS is 2SLS in which the regressors are their own instruments.
        fit = variables.regress(span, span, endogenous={})
        # Least squares gives numbers even where the model is not identified, so all are checked.
        failures = variables.unidentified(np.ones(len(block), dtype=bool), self.contextual)
        return self.results(variables, fit, list(columns), failures, diagnostics={}, warnings={})
