"""Two-stage least squares with instruments from leave-own-out networks (Jochmans 2023).

For node i, Q_s x is the mean of Hˢx over the other nodes of its network, where H is the G of that
network without i. An isolate is a node that names nobody.
"""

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
from simlab.models.assumptions import Departure
from simlab.models.linear import LINEAR_IN_MEANS
from simlab.regression.inference import cautions
from simlab.regression.inference.first_stage import FirstStage
from simlab.regression.inference.overidentification import overidentification_test
from simlab.regression.inference.weak_instruments import Strength, least_observed_f, strength_of
from simlab.regression.iv import Regression
from simlab.regression.linear_model import LeastSquares
from simlab.regression.variables import Isolates, Variables, reported

_ONE_NETWORK = Caution(
    "In a single network the instruments vary only through each node's own links, so they are "
    "not valid under selection. It takes many networks.",
    code="one_network",
)
# The advice that ends a warning of weak instruments.
_STRONGER = "It takes more networks, or degrees that differ more between nodes."


class LeaveOwnOut(LeastSquares):
    """2SLS of y on Gy, X and GX for self-selected peers, with instruments from the others' links.

    Both GX and Gy are instrumented, by Q₁X, ..., Q_steps X (Jochmans 2023, section 3). A node's
    Q_s x is the mean of x at the end of walks of s steps in its network, once the node itself is
    deleted. One's error may depend on one's own links, but not on those among others.

    It needs many networks, and has no fixed effects, since a network's mean of the instruments
    depends on everyone's links.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("Leave-own-out", "#009E73", "-.", "D")
    references = (literature.JOCHMANS,)

    steps: Annotated[int, Field(ge=1, le=50)] = 4
    """The longest walk among the instruments, which are Q₁X to Q_steps X. In a large network with
    hubs, fewer steps save much work."""

    peer_effect: bool = True
    """Whether peers' outcome, Gy, is a regressor. If not, the model is the paper's (3.1), with
    contextual effects alone."""

    leave_out: Literal["own", "subgroup"] = "own"
    """What is deleted to make a node's instruments: with `own` the node itself, and with `subgroup`
    its whole subgroup (the paper's condition 1.3). The second allows a taste for common friends
    within subgroups, which the network must then have."""

    isolates: Isolates = "zero"
    """What becomes of nodes that name nobody. With `zero` their peers' means are zero, and with
    `intercept` they also get a dummy, which is instrumented since naming nobody is a choice."""

    overidentification: bool = False
    """Whether to record the test of the overidentifying restrictions: Sargan's with homoskedastic
    errors, and otherwise Hansen's. `simlab fit` always does."""

    @model_validator(mode="after")
    def _suits_the_model(self) -> Self:
        """Refuse too few `steps` for the regressors, and a bootstrap of `peer` without Gy."""
        if self.peer_effect and self.steps < 2:
            raise ValueError(
                "steps=1 gives too few instruments for both GX and Gy. "
                "Use 2 or more, or peer_effect=false."
            )
        if self.covariance == "wild" and not self.peer_effect:
            raise ValueError("covariance=wild tests peer, which this model lacks. Use cr2.")
        return self

    @property
    def needs(self) -> Needs:
        """It needs a covariate, from which the instruments are made."""
        return Needs(covariates=1)

    def for_data(self) -> Self:
        """Return a copy for `simlab.fit`, which also tests the overidentifying restrictions."""
        return self.model_copy(update={"overidentification": True})

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that invalidate it: those of 2SLS, but for selection.

        Under selection, links that depend on each other break `leave_out=own`. A true peer effect
        is a false restriction if `peer_effect` is off.
        """
        ruled_out = self.ruled_out(fixed_effects=False) - {Departure.SELECTION}
        if Departure.SELECTION in departures and self.leave_out == "own":
            ruled_out.add(Departure.COMMON_FRIENDS)
        broken = departures & ruled_out
        if truth.get(parameters.PEER) and not self.peer_effect:
            broken.add(Departure.FALSE_RESTRICTION)
        return broken

    def estimate(self, block: Block) -> Estimates:
        """Fit 2SLS in every replication, with only the intercept and X as exogenous regressors."""
        variables = Variables(block, "none", self.isolates, **self.dependence)
        columns = {parameters.INTERCEPT: np.ones(block.y.shape)}
        columns |= zip(parameters.own(block.names), variables.power(0), strict=True)
        # Naming nobody is a choice too, so the isolates' dummy is instrumented, like GX.
        endogenous = variables.isolates | variables.context()
        if self.peer_effect:
            endogenous[parameters.PEER] = variables.peer_outcome
        exogenous = variables.span(columns)
        instruments = variables.extend(exogenous, self._instruments(variables))
        fit = variables.regress(exogenous, instruments, endogenous)

        diagnostics = self._first_stage_statistics(variables, fit, list(endogenous))
        strength = self._strength(variables, fit)
        diagnostics |= strength.diagnostics()
        if self.overidentification:
            diagnostics |= overidentification_test(fit, variables, self.plain_covariance)
        failures = variables.unidentified(~fit.full_rank, self.peer_effect)
        if len(variables.networks.first.sizes) == 1:
            warnings = cautions.where(np.ones(len(block), dtype=bool), _ONE_NETWORK)
        else:
            warnings = strength.warnings(_STRONGER)
        names = [*columns, *endogenous]
        return self.results(variables, fit, names, failures, diagnostics, warnings)

    def _instruments(self, variables: Variables) -> list[Floats]:
        """Return Q_s x for each step and covariate, each (replications, nodes)."""
        x = variables.block.x.swapaxes(1, 2)
        if self.isolates == "intercept":
            # Q_s 1 is the share of walks that meet no isolate.
            x = np.concatenate([x, np.ones((len(x), 1, x.shape[2]))], axis=1)
        by_subgroup = self.leave_out == "subgroup"
        means = variables.networks.apply(
            lambda network, rows: leave_own_out_means(network, rows, self.steps, by_subgroup), x
        )  # (replications, covariates, steps, nodes)
        return [means[:, k, s] for s in range(self.steps) for k in range(x.shape[1])]

    def _first_stage_statistics(
        self, variables: Variables, fit: Regression, endogenous: list[str]
    ) -> dict[str, Floats]:
        """Return the Cragg–Donald statistic, and the conditional F of each endogenous regressor."""
        first_stage = FirstStage(fit, variables.free)
        group_sums = variables.networks.first.group_sums
        conditional = first_stage.conditional_f(self.plain_covariance, group_sums)
        statistics = {"first_stage_f": first_stage.cragg_donald()}
        for name, values in reported(endogenous, conditional.T).items():
            statistics[f"conditional_f[{name}]"] = values
        return statistics

    def _strength(self, variables: Variables, fit: Regression) -> Strength:
        """Return the instruments' strength, with the smaller of two effective F statistics.

        Both the errors and the links make the first stage noisy. `modelled` derives the errors'
        noise from the model, and `observed` takes both kinds from the first-stage residuals.
        Without Gy among the regressors there is only `observed`.
        """
        network = variables.networks.first
        # In a single network each node counts as a cluster, so nothing is summed.
        observed = least_observed_f(fit, network.group_sums if len(network.sizes) > 1 else np.array)
        if not self.peer_effect:
            unknown = np.full(len(observed), np.nan)
            return Strength(effective_f=observed, bias=unknown, peer=unknown)
        modelled = strength_of(fit, variables, fit.residuals, self.clustered)
        return replace(modelled, effective_f=np.minimum(observed, modelled.effective_f))
