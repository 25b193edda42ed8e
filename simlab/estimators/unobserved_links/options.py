"""The options of `unobserved_links`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from simlab.contract.estimator import Estimator
from simlab.core.options import AnyNumber
from simlab.estimators.unobserved_links.restrictions import sides

_FEWEST_DRAWS = 50


def _well_formed(restriction: str) -> str:
    sides(restriction)
    return restriction


class Settings(Estimator):
    restrictions: AnyNumber[Annotated[str, AfterValidator(_well_formed)]] = ()
    shared: AnyNumber[str] = ()
    reference: str | None = None
    step_1: Literal["pairwise", "full", "pooled"] = "pairwise"
    step_2: Literal["closed_form", "least_squares"] = "closed_form"
    standardise: bool = True

    environment: str | None = None
    condition_on: str | None = None
    order_by: str | None = None
    group_covariates: AnyNumber[str] = ()
    fixed_effects: Literal["none", "global"] = "none"
    unconfounded: AnyNumber[str] = ()

    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 200
    tests: bool = False
    counterfactuals: bool = False

    @model_validator(mode="after")
    def _agree(self) -> Self:
        within = self.fixed_effects == "global"
        if self.bootstrap < _FEWEST_DRAWS and (self.bootstrap or self.tests):
            raise ValueError(
                f"bootstrap={self.bootstrap} is too few draws for intervals or tests. Use "
                f"{_FEWEST_DRAWS} or more, or 0 and tests=false for the estimates alone."
            )
        if within and self.step_1 == "pooled":
            raise ValueError(
                "step_1=pooled takes members to be exchangeable, and then nothing is identified "
                "under fixed effects. Use step_1=pairwise or full."
            )
        if within and self.counterfactuals:
            raise ValueError("counterfactuals=true needs the intercept. Set fixed_effects=none.")
        if self.unconfounded and not within:
            raise ValueError("unconfounded applies only with fixed_effects=global. Unset it.")
        if self.shared and not self.environment:
            raise ValueError("shared needs environments. Name their column with environment=NAME.")
        return self
