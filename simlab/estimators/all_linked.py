"""Two-stage least squares that takes everyone in a network to be linked to everyone else.

A block has R replications of n nodes. A complete group is a network in which all are so linked.
"""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs, require_covariates
from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import Failure, NotIdentified
from simlab.core.network import Network
from simlab.core.options import AnyNumber
from simlab.core.sample import Block
from simlab.models import parameters
from simlab.models.assumptions import Departure
from simlab.models.linear import CompleteGroupsModel
from simlab.regression.inference.cr2 import Correction
from simlab.regression.inference.first_stage import FirstStage
from simlab.regression.inference.weak_instruments import strength_of
from simlab.regression.iv import Covariance, Regression
from simlab.regression.linear_model import LeastSquares
from simlab.regression.variables import Variables

_REFLECTION = (
    "In complete groups of one size, peer is not identified without an exclusion. "
    "Name a covariate with no contextual effect, as no_context=[x2]."
)
# The advice that ends a warning of weak instruments.
_STRONGER = "It takes more networks, or a stronger covariate in no_context."


class AllLinked(LeastSquares):
    """2SLS of y on Gy, X and GX, as if everyone in a network were linked to everyone else.

    This is the usual fit where links are not observed: G is replaced by the mean over all other
    members. The instruments are that mean of each covariate in `no_context` and, where sizes
    differ, the mean of that mean of every covariate. In groups of one size it needs such an
    exclusion, because of the reflection problem (Manski 1993).
    """

    model = CompleteGroupsModel(omitted_are_zero=True)
    appearance = Appearance("All linked")

    no_context: AnyNumber[str] = ()
    """The covariates that have no contextual effect. Their means over the other members are then
    instruments."""

    covariance: Literal[Covariance, Correction, "wild"] = "cluster"
    """The kind of standard errors: `homoskedastic`, `robust`, `cluster` by network, or `cr2`, `cr3`
    or `wild` for few or unequal networks. The default clusters because, if the links are not as
    assumed, what they leave unexplained is shared within a network."""

    # A ClassVar removes the inherited option `bandwidth`, since no links are seen.
    bandwidth: ClassVar[None] = None  # type: ignore[misc]

    @property
    def needs(self) -> Needs:
        """It needs two networks and a covariate, and never sees the links."""
        return Needs(links=False, networks=2, covariates=1)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that invalidate 2SLS without fixed effects.

        A true contextual effect of a covariate in `no_context` counts as a false restriction.
        """
        broken = departures & self.ruled_out(fixed_effects=False)
        if any(truth.get(name) for name in parameters.context(self.no_context)):
            broken.add(Departure.FALSE_RESTRICTION)
        return broken

    def estimate(self, block: Block) -> Estimates:
        """Fit 2SLS with the G of complete groups, and measure its instruments' strength."""
        require_covariates(self.no_context, block.names)
        variables = Variables(block, "none")  # no fixed effects
        network = variables.networks.first
        # No links are seen, but every network of two or more is taken to have them.
        variables.linked_networks = np.full(len(block), float((network.sizes > 1).sum()))
        # Controls have no contextual effect, so their means are instruments too.
        no_context = list(dict.fromkeys([*self.no_context, *block.controls]))
        names, fit = _regress(variables, no_context)

        failures: dict[int, Failure] = {}
        if not no_context and np.ptp(network.sizes) == 0:
            failures = dict.fromkeys(range(len(block)), NotIdentified(_REFLECTION))
        reach = partial(_reach_if_complete, network)
        strength = strength_of(fit, variables, fit.residuals, self.clustered, reach)
        diagnostics = {"first_stage_f": FirstStage(fit, variables.free).cragg_donald()}
        diagnostics |= strength.diagnostics()
        warnings = strength.warnings(_STRONGER)
        return self.results(variables, fit, names, failures, diagnostics, warnings)


def _regress(variables: Variables, no_context: list[str]) -> tuple[list[str], Regression]:
    """Fit 2SLS with means over all other members. Return the parameters' names and the fit."""
    block = variables.block
    mean_of_others = partial(_mean_of_others, variables.networks.first)
    # `power(0)` is G⁰X: the covariates themselves.
    means = dict(zip(block.names, map(mean_of_others, variables.power(0)), strict=True))
    with_context = [name for name in block.names if name not in no_context]
    columns = variables.exogenous(contextual=False)
    for name, parameter in zip(with_context, parameters.context(with_context), strict=True):
        columns[parameter] = means[name]
    # In groups of one size the means of means are collinear with the regressors, and drop out.
    excluded = [means[name] for name in no_context] + [mean_of_others(v) for v in means.values()]
    exogenous = variables.span(columns)
    instruments = variables.extend(exogenous, excluded)
    fit = variables.regress(exogenous, instruments, {parameters.PEER: mean_of_others(block.y)})
    return [*columns, parameters.PEER], fit


def _mean_of_others(network: Network, v: Floats) -> Floats:
    """Return the mean of v, (R, n), over the other members of each node's network."""
    sums = network.group_sums(v)[:, network.group]
    return (sums - v) * reciprocal(network.sizes - 1)[network.group]


def _reach_if_complete(network: Network, peer: Floats, v: Floats) -> Floats:
    """Multiply v, (R, instruments, n), by G(I − peer G)⁻¹ for the G of complete groups.

    That matrix takes the errors to their effect on Gy. In a group of m nodes, G leaves the mean of
    v as it is, and multiplies deviations from it by −1/(m − 1). So the matrix multiplies the mean
    by 1/(1 − peer), and the deviations by −1/(m − 1 + peer). A node alone has G = 0.
    """
    peer = peer[:, None, None]
    deviations = network.demean(v)
    others = np.maximum(network.sizes - 1, 1)[network.group]
    has_peers = (network.sizes > 1)[network.group]
    return has_peers * ((v - deviations) / (1 - peer) - deviations / (others + peer))
