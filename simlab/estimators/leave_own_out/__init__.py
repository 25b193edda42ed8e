"""Two-stage least squares with instruments from leave-own-out networks (Jochmans 2023)."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.core import parameters
from simlab.core.estimate import Estimates
from simlab.core.needs import Needs
from simlab.core.sample import Block
from simlab.estimators.iv import Span
from simlab.estimators.leave_own_out.instruments import leave_own_out_means
from simlab.estimators.linear_model import LeastSquares, Variables

_ONE_NETWORK = (
    "In a single network the instruments vary only through each node's own links, so they are "
    "not valid under selection. Raise sample.networks."
)


class LeaveOwnOut(LeastSquares):
    """2SLS with Q₁X, ..., Q_steps X as instruments for GX and Gy (section 3).

    Q_s averages over walks of s steps in the network without a node's own links, or without
    those of its whole subgroup (condition 1.3). Without `peer_effect` the model is (3.1).

    There are no fixed effects: a network's mean of the instruments depends on everyone's links.
    """

    steps: Annotated[int, Field(ge=1, le=50)] = 4
    peer_effect: bool = True
    leave_out: Literal["own", "subgroup"] = "own"
    overidentification: bool = False

    @property
    def needs(self) -> Needs:
        return Needs(covariates=1)

    def estimate(self, block: Block) -> Estimates:
        variables = Variables(block, "none")
        by_subgroup, count = self.leave_out == "subgroup", len(block.names)
        exogenous = {parameters.INTERCEPT: np.ones(block.y.shape)}
        exogenous |= zip(parameters.own(block.names), variables.power(0), strict=True)
        endogenous = dict(zip(parameters.context(block.names), variables.power(1), strict=True))
        if self.peer_effect:
            endogenous[parameters.PEER] = variables.peer_outcome

        means = variables.networks.apply(
            lambda network, x: leave_own_out_means(network, x, self.steps, by_subgroup),
            block.x.swapaxes(1, 2),
        )  # (R, K, steps, n)
        included = variables.extend(Span(), list(exogenous.values()))
        excluded = [means[:, k, s] for s in range(self.steps) for k in range(count)]
        regression = variables.regress(
            included, variables.extend(included, excluded), *endogenous.values()
        )
        stage = regression.first_stage(variables.free)
        diagnostics = {"first_stage_f": stage.cragg_donald()}
        each = regression.conditional_f(stage, self.covariance, variables.networks.first.group_sums)
        diagnostics |= zip((f"conditional_f[{name}]" for name in endogenous), each.T, strict=True)
        if self.overidentification:
            diagnostics |= variables.overidentification(regression, self.covariance)
        failures = variables.unidentified(~regression.full_rank, self.peer_effect)
        found = self.results(
            variables, regression, [*exogenous, *endogenous], failures, diagnostics
        )
        if len(variables.networks.first.sizes) > 1:
            return found
        return replace(found, warnings=dict.fromkeys(range(len(block)), _ONE_NETWORK))

    @model_validator(mode="after")
    def _has_enough_instruments(self) -> Self:
        if self.peer_effect and self.steps < 2:
            raise ValueError(
                "steps=1 gives too few instruments for both GX and Gy. "
                "Use 2 or more, or peer_effect=false."
            )
        return self
