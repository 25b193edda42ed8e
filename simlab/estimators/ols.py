"""Ordinary least squares, the baseline that ignores simultaneity."""

import numpy as np

from simlab.core.estimate import Estimates
from simlab.core.parameters import PEER
from simlab.core.sample import Block
from simlab.estimators.iv import Span
from simlab.estimators.linear_model import ExogenousLinks, Variables


class Ols(ExogenousLinks):
    """Least squares of y on Gy, X and GX. It is inconsistent, since Gy depends on the errors."""

    def estimate(self, block: Block) -> Estimates:
        variables = Variables(block, self.fixed_effects)
        columns = variables.exogenous(self.contextual) | {PEER: variables.peer_outcome}
        span = variables.extend(Span(), list(columns.values()))
        regression = variables.regress(span, span)
        failures = variables.unidentified(np.ones(len(block), dtype=bool), self.contextual)
        return self.results(variables, regression, list(columns), failures, {})
