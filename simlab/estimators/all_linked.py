"""Two-stage least squares that takes everyone in a network to be linked to everyone else."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs, require_covariates
from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import Failure, NotIdentified
from simlab.core.options import AnyNumber
from simlab.core.sample import Block
from simlab.models import parameters
from simlab.models.assumptions import Departure, chosen
from simlab.models.linear import CompleteGroupsModel
from simlab.regression.inference.cr2 import Correction
from simlab.regression.inference.weak_instruments import strength_of
from simlab.regression.iv import Covariance
from simlab.regression.linear_model import LeastSquares
from simlab.regression.variables import Variables

_REFLECTION = (
    "In complete groups of one size, peer is not identified without an exclusion. "
    "Name a covariate with no contextual effect, as no_context=[x2]."
)


class AllLinked(LeastSquares):
    """The usual fit where links are missing: G is replaced by the mean over all other members.

    The instruments are that mean of each covariate in `no_context` and, where sizes differ,
    the mean of that mean of every covariate.
    """

    model = CompleteGroupsModel(omitted_are_zero=True)
    appearance = Appearance("All linked")

    no_context: AnyNumber[str] = ()
    # If the links are not as assumed, what they leave unexplained is shared within a network.
    covariance: Literal[Covariance, Correction, "wild"] = "cluster"
    bandwidth: ClassVar[None] = None  # type: ignore[misc]  # no option, since no links are seen

    @property
    def needs(self) -> Needs:
        return Needs(links=False, networks=2, covariates=1)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        false = any(truth.get(name) for name in parameters.context(self.no_context))
        return departures & self.ruled_out(False) | chosen({Departure.FALSE_RESTRICTION: false})

    def estimate(self, block: Block) -> Estimates:
        require_covariates(self.no_context, block.names)
        variables = Variables(block, "none")
        network = variables.networks.first
        variables.linked_networks = np.full(len(block), float((network.sizes > 1).sum()))

        def others(v: Floats) -> Floats:
            sums = network.group_sums(v)[:, network.group]
            return (sums - v) * reciprocal(network.sizes - 1)[network.group]

        def reach(peer: Floats, v: Floats) -> Floats:
            b, within = peer[:, None, None], network.demean(v)
            return (v - within) / (1 - b) - within / (
                np.maximum(network.sizes - 1, 1)[network.group] + b
            )

        means = dict(zip(block.names, map(others, variables.power(0)), strict=True))
        no_context = list(dict.fromkeys([*self.no_context, *block.controls]))
        kept = [name for name in block.names if name not in no_context]
        exogenous = variables.exogenous(contextual=False)
        exogenous |= zip(parameters.context(kept), (means[name] for name in kept), strict=True)
        excluded = [means[name] for name in no_context] + [others(v) for v in means.values()]
        included = variables.span(exogenous)
        instruments = variables.extend(included, excluded)
        regression = variables.regress(included, instruments, {parameters.PEER: others(block.y)})
        failures: dict[int, Failure] = {}
        if not no_context and np.ptp(network.sizes) == 0:
            failures = dict.fromkeys(range(len(block)), NotIdentified(_REFLECTION))
        strength = strength_of(regression, variables, regression.residuals, self.clustered, reach)
        classical = {"first_stage_f": regression.first_stage(variables.free).cragg_donald()}
        return self.results(
            variables,
            regression,
            [*exogenous, parameters.PEER],
            failures,
            classical | strength.diagnostics(),
            strength.warnings("It takes more networks, or a stronger covariate in no_context."),
        )
