"""Two-stage least squares that takes everyone in a network to be linked to everyone else."""

import numpy as np

from simlab.core import parameters
from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import Failure, NotIdentified
from simlab.core.estimate import Estimates
from simlab.core.needs import Needs, require_covariates
from simlab.core.options import AnyNumber
from simlab.core.sample import Block
from simlab.estimators.iv import Covariance, Span
from simlab.estimators.linear_model import LeastSquares, Variables

_REFLECTION = (
    "In complete groups of one size, peer is not identified without an exclusion. "
    "Name a covariate with no contextual effect, as no_context=[x2]."
)


class AllLinked(LeastSquares):
    """The usual fit where links are missing: G is replaced by the mean over all other members.

    The instruments are that mean of each covariate in `no_context` and, where sizes differ,
    the mean of that mean of every covariate.
    """

    no_context: AnyNumber[str] = ()
    # If the links are not as assumed, what they leave unexplained is shared within a network.
    covariance: Covariance = "cluster"

    @property
    def needs(self) -> Needs:
        return Needs(links=False, networks=2, covariates=1)

    def estimate(self, block: Block) -> Estimates:
        require_covariates(self.no_context, block.names)
        variables = Variables(block, "none")
        network = variables.networks.first

        def others(v: Floats) -> Floats:
            sums = network.group_sums(v)[:, network.group]
            return (sums - v) * reciprocal(network.sizes - 1)[network.group]

        means = dict(zip(block.names, map(others, variables.power(0)), strict=True))
        kept = [name for name in block.names if name not in self.no_context]
        exogenous = variables.exogenous(contextual=False)
        exogenous |= zip(parameters.context(kept), (means[name] for name in kept), strict=True)
        excluded = [means[name] for name in self.no_context] + [others(v) for v in means.values()]
        included = variables.extend(Span(), list(exogenous.values()))
        instruments = variables.extend(included, excluded)
        regression = variables.regress(included, instruments, others(block.y))
        failures: dict[int, Failure] = {}
        if not self.no_context and np.ptp(network.sizes) == 0:
            failures = dict.fromkeys(range(len(block)), NotIdentified(_REFLECTION))
        strength = {"first_stage_f": regression.first_stage(variables.free).cragg_donald()}
        return self.results(
            variables, regression, [*exogenous, parameters.PEER], failures, strength
        )
