"""Two-stage least squares with instruments from leave-own-out networks (Jochmans 2023)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.errors import Caution
from simlab.core.sample import Block
from simlab.estimators.leave_own_out.instruments import leave_own_out_means
from simlab.models import parameters
from simlab.models.assumptions import Departure, chosen
from simlab.models.linear import LINEAR_IN_MEANS
from simlab.regression.inference import cautions
from simlab.regression.inference.weak_instruments import Strength, least_observed_f, strength_of
from simlab.regression.iv import Regression
from simlab.regression.linear_model import LeastSquares
from simlab.regression.variables import Isolates, Variables, reported

_ONE_NETWORK = Caution(
    "In a single network the instruments vary only through each node's own links, so they are "
    "not valid under selection. It takes many networks.",
    code="one_network",
)
_STRONGER = "It takes more networks, or degrees that differ more between nodes."


class LeaveOwnOut(LeastSquares):
    """2SLS with Q₁X, ..., Q_steps X as instruments for GX and Gy (section 3).

    Q_s averages over walks of s steps in the network without a node's own links, or without
    those of its whole subgroup (condition 1.3). Without `peer_effect` the model is (3.1).

    There are no fixed effects: a network's mean of the instruments depends on everyone's links.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("Leave-own-out", "#009E73", "-.", "D")
    references = (literature.JOCHMANS,)

    steps: Annotated[int, Field(ge=1, le=50)] = 4
    peer_effect: bool = True
    leave_out: Literal["own", "subgroup"] = "own"
    isolates: Isolates = "zero"
    overidentification: bool = False

    @property
    def needs(self) -> Needs:
        return Needs(covariates=1)

    def for_data(self) -> Self:
        return self.model_copy(update={"overidentification": True})

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        found = departures & self.ruled_out(False) - {Departure.SELECTION}
        if Departure.SELECTION in departures and self.leave_out == "own":
            found |= departures & {Departure.COMMON_FRIENDS}
        omitted = truth.get(parameters.PEER) and not self.peer_effect
        return found | chosen({Departure.FALSE_RESTRICTION: omitted})

    def estimate(self, block: Block) -> Estimates:
        variables = Variables(block, "none", self.isolates, **self.dependence)
        exogenous = {parameters.INTERCEPT: np.ones(block.y.shape)}
        exogenous |= zip(parameters.own(block.names), variables.power(0), strict=True)
        # Naming nobody is a choice too, so that intercept is instrumented like GX.
        endogenous = dict(variables.isolates)
        endogenous |= variables.context()
        if self.peer_effect:
            endogenous[parameters.PEER] = variables.peer_outcome
        included = variables.span(exogenous)
        instruments = variables.extend(included, self._instruments(variables))
        fit = variables.regress(included, instruments, endogenous)

        stage, network = fit.first_stage(variables.free), variables.networks.first
        each = fit.conditional_f(stage, self.plain_covariance, network.group_sums)
        diagnostics = {"first_stage_f": stage.cragg_donald()}
        diagnostics |= {f"conditional_f[{k}]": v for k, v in reported(endogenous, each.T).items()}
        strength = self._strength(variables, fit)
        diagnostics |= strength.diagnostics()
        if self.overidentification:
            diagnostics |= variables.overidentification(fit, self.plain_covariance)
        failures = variables.unidentified(~fit.full_rank, self.peer_effect)
        alone = cautions.where(np.full(len(block), len(network.sizes) == 1), _ONE_NETWORK)
        warnings = strength.warnings(_STRONGER) | alone
        return self.results(
            variables, fit, [*exogenous, *endogenous], failures, diagnostics, warnings
        )

    def _instruments(self, variables: Variables) -> list[Floats]:
        x = variables.block.x.swapaxes(1, 2)
        if self.isolates == "intercept":  # Q_s 1 is the share of walks that meet no isolate
            x = np.concatenate([x, np.ones((len(x), 1, x.shape[2]))], axis=1)
        means = variables.networks.apply(
            lambda one, rows: leave_own_out_means(one, rows, self.steps, self.leave_out != "own"), x
        )  # (R, K, steps, n)
        return [means[:, k, s] for s in range(self.steps) for k in range(x.shape[1])]

    def _strength(self, variables: Variables, fit: Regression) -> Strength:
        """Both the errors and the links make the first stage noisy. The weaker reading counts."""
        network = variables.networks.first
        observed = least_observed_f(fit, network.group_sums if len(network.sizes) > 1 else np.array)
        if not self.peer_effect:
            return Strength(observed, *np.full((2, len(observed)), np.nan))
        modelled = strength_of(fit, variables, fit.residuals, self.clustered)
        return replace(modelled, effective_f=np.minimum(observed, modelled.effective_f))

    @model_validator(mode="after")
    def _has_enough_instruments(self) -> Self:
        if self.peer_effect and self.steps < 2:
            raise ValueError(
                "steps=1 gives too few instruments for both GX and Gy. "
                "Use 2 or more, or peer_effect=false."
            )
        if self.covariance == "wild" and not self.peer_effect:
            raise ValueError("covariance=wild tests peer, which this model lacks. Use cr2.")
        return self
