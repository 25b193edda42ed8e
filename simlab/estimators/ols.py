"""Ordinary least squares, the baseline that ignores simultaneity."""

from simlab.core.estimate import Estimates
from simlab.core.parameters import PEER
from simlab.estimators.iv import Span
from simlab.estimators.linear_model import LinearEstimator, Variables


class Ols(LinearEstimator):
    """Least squares of y on Gy, X and GX. It is inconsistent, since Gy depends on the errors."""

    def estimate(self, variables: Variables) -> Estimates:
        columns = self.exogenous(variables) | {PEER: variables.peer_outcome}
        span = variables.extend(Span(), list(columns.values()))
        regression = variables.regress(span, span)
        return self.results(variables, regression, list(columns), self.unidentified(variables), {})
