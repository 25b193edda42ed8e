"""The options of `unobserved_links`, after Lewbel, Qu and Tang (2023).

They call a network a group.
Step 1 fits the reduced form, step 2 combines its slopes, and step 3 solves for the parameters. An
environment is a set of groups with the same parameters.
"""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from simlab.contract.estimator import Estimator
from simlab.core.options import AnyNumber
from simlab.estimators.unobserved_links.restrictions import sides

# Intervals and tests need this many bootstrap draws.
_FEWEST_DRAWS = 50


def _check_form(restriction: str) -> str:
    sides(restriction)  # which raises an error unless it is an equation
    return restriction


class UnobservedLinksOptions(Estimator):
    """The options of `UnobservedLinks`, which the modules of its steps read."""

    restrictions: AnyNumber[Annotated[str, AfterValidator(_check_form)]] = ()
    """The equations that identify the parameters, each `NAME=NUMBER` or `NAME=NAME`, such as
    `["context[x2]=0", "own[x3]=0"]`; `peer@1` is `peer` in environment 1. With one environment
    you need two, and a parameter that you fix is not reported."""

    shared: AnyNumber[str] = ()
    """The parameters that are equal in all environments: any of `peer`, `own` and `context`, or
    single ones such as `"own[x1]"`."""

    reference: str | None = None
    """The covariate that step 2 pairs with each other one, by default the last. Choose one with
    strong effects that are not proportional to another's."""

    step_1: Literal["pairwise", "full", "pooled"] = "pairwise"
    """How the reduced form is fitted: `pairwise` regresses on one member's covariates at a time
    (section VI.B), and needs members' covariates to be uncorrelated. `full` regresses on everyone's
    at once, and needs about two groups a regressor; `pooled` runs a single regression, for members
    whose order in the group does not matter."""

    step_2: Literal["closed_form", "least_squares"] = "closed_form"
    """How the matrices of slopes are combined: `closed_form` matches two sums of their entries,
    and `least_squares` is the paper's equation (17), which is badly biased unless there are very
    many groups."""

    standardise: bool = True
    """If step 3 has more equations than unknowns, whether they are weighted so that the units of y
    and x do not matter. With `false` they are taken as they stand."""

    environment: str | None = None
    """A column that is constant within groups. The parameters may differ between its values, and
    are then reported under names such as `peer@1`."""

    condition_on: str | None = None
    """A column that is constant within groups. The model is fitted for each of its values, and the
    results are averaged with weights by number of people (appendix D)."""

    order_by: str | None = None
    """A column that orders the members of each group. By default they keep the sample's order."""

    group_covariates: AnyNumber[str] = ()
    """Columns that are constant within groups and enter as regressors. The coefficient of z is
    reported as `group[z]`."""

    fixed_effects: Literal["none", "global"] = "none"
    """Either `none`, or `global` for a fixed effect in each group (appendix F). That needs links
    that depend on the members' order, and either a covariate in `unconfounded` or a contextual
    effect that is fixed at a value other than zero."""

    unconfounded: AnyNumber[str] = ()
    """With fixed effects, the covariates that are uncorrelated with those effects, and with every
    covariate that is not listed."""

    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 200
    """The number of bootstrap draws, which resample groups within each environment and each value
    of `condition_on`. Give 50 or more, or 0 for point estimates alone."""

    tests: bool = False
    """Whether to record the p-values of three specification tests: of the overidentifying
    restrictions, that everyone is linked to everyone, and that links are drawn independently with
    one probability."""

    counterfactuals: bool = False
    """Whether to record, as the diagnostic `change_if_all_linked`, how the groups' mean outcome
    would change if everyone were linked to everyone."""

    @model_validator(mode="after")
    def _check_that_options_agree(self) -> Self:
        has_fixed_effects = self.fixed_effects == "global"
        needs_draws = self.bootstrap > 0 or self.tests
        if needs_draws and self.bootstrap < _FEWEST_DRAWS:
            raise ValueError(
                f"bootstrap={self.bootstrap} is too few draws for intervals or tests. Use "
                f"{_FEWEST_DRAWS} or more, or 0 and tests=false for the estimates alone."
            )
        if has_fixed_effects and self.step_1 == "pooled":
            raise ValueError(
                "step_1=pooled takes members to be exchangeable, and then nothing is identified "
                "under fixed effects. Use step_1=pairwise or full."
            )
        if has_fixed_effects and self.counterfactuals:
            raise ValueError("counterfactuals=true needs the intercept. Set fixed_effects=none.")
        if self.unconfounded and not has_fixed_effects:
            raise ValueError("unconfounded applies only with fixed_effects=global. Unset it.")
        if self.shared and not self.environment:
            raise ValueError("shared needs environments. Name their column with environment=NAME.")
        return self
