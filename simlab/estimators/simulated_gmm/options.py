"""The options of `simulated_gmm`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simlab.contract.estimator import Estimator
from simlab.core.options import AnyNumber
from simlab.regression.variables import Isolates

# A rate of misreporting: known, or to be estimated with the logit.
Rate = Annotated[float, Field(ge=0, lt=1)] | Literal["estimate"]


class SimulatedGmmOptions(Estimator):
    """The options of `SimulatedGmm`, which the modules of its steps read."""

    fixed_effects: Literal["none", "global"] = "none"
    """Either `none`, or `global` to give each network a fixed effect in place of the intercept.
    With fixed effects, subtract the mean of an outcome that is far from zero first."""

    covariance: Literal["cluster", "robust"] | None = None
    """The standard errors: `cluster` by network, or `robust` to heteroskedasticity alone. By
    default they are clustered if there are several networks."""

    isolates: Isolates = "zero"
    """How nodes that name nobody are treated: with `zero` their peers' means are zero, and
    `intercept` also gives them an intercept of their own."""

    contextual: bool = True
    """Whether the peers' mean covariates, GX, are regressors. If not, they are instruments."""

    powers: Annotated[int, Field(ge=1, le=20)] = 2
    """The highest power of G among the instruments. It must be 2 or more if GX is a regressor."""

    missed: Rate = 0.0
    """The probability that a true link is not reported, or `estimate`. Thin networks hardly
    identify this rate, so take it from another source if you can."""

    spurious: Rate = 0.0
    """The probability that a pair without a link is reported as linked, or `estimate`."""

    link_covariates: AnyNumber[str] | None = None
    """The covariates whose absolute gaps between two nodes enter the logit for the links, beside a
    constant. By default they all do."""

    simulations: Annotated[int, Field(ge=1, le=1000)] = 4
    """The number of graphs that are drawn for the moments. More are slower, and less noisy."""

    @model_validator(mode="after")
    def _check_identification(self) -> Self:
        """Refuse options that leave no instrument, or make the reported links uninformative."""
        if self.contextual and self.powers < 2:
            raise ValueError("powers=1 leaves no instrument, since GX is a regressor. Use 2.")
        if sum(rate for rate in (self.missed, self.spurious) if rate != "estimate") >= 1:
            raise ValueError("missed and spurious must sum to less than 1, or reports say nothing.")
        return self
