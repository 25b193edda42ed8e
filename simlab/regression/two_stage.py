"""The bases of the estimators that instrument Gy with the covariates of peers' peers."""

from collections.abc import Callable
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from simlab.contract.estimate import Estimates
from simlab.contract.needs import Needs
from simlab.core.arrays import Floats
from simlab.core.errors import Failure
from simlab.core.sample import Block
from simlab.models.parameters import PEER
from simlab.regression.inference.cautions import Warnings
from simlab.regression.inference.first_stage import FirstStage
from simlab.regression.inference.overidentification import overidentification_test
from simlab.regression.inference.weak_instruments import Strength, strength_of
from simlab.regression.iv import Regression, Span
from simlab.regression.linear_model import ExogenousLinks
from simlab.regression.variables import Variables


class PowersOfG(ExogenousLinks):
    """An estimator whose instruments are powers of G times X."""

    powers: Annotated[int, Field(ge=1, le=20)] = 2
    """The highest power of G among the instruments, so that 3 gives G²X and G³X. Instruments that
    are collinear with earlier ones are left out."""

    isolate_instruments: bool = True
    """Whether, with `isolates=intercept`, the share of one's peers who name nobody is an instrument
    too. Without it, results on a directed network depend on where x has its zero."""

    @model_validator(mode="after")
    def _has_an_instrument(self) -> Self:
        if self.contextual and self.powers < 2:
            raise ValueError("powers=1 leaves no instrument, since GX is a regressor. Use 2.")
        return self

    @property
    def needs(self) -> Needs:
        """At least one covariate, from which to make instruments."""
        return Needs(covariates=1)

    def instruments(self, variables: Variables, exogenous: Span) -> Span:
        """Return the span of the exogenous regressors, extended by the excluded instruments."""
        excluded = variables.instruments(self.powers, self.contextual, self.isolate_instruments)
        return variables.extend(exogenous, excluded)

    def strength(
        self, variables: Variables, columns: dict[str, Floats], fit: Regression
    ) -> Strength:
        """Measure the instruments' strength in a fit on these exogenous columns and Gy."""
        return strength_of(fit, variables, variables.errors(fit, columns), self.clustered)


class Final(NamedTuple):
    """The regression that a `TwoStage` estimator reports, and what its last step found."""

    fit: Regression
    failures: dict[int, Failure]
    diagnostics: dict[str, Floats]
    warnings: Warnings
    # Adds parameters that are not the regression's coefficients to the results.
    add_parameters: Callable[[Estimates], Estimates] | None = None


class TwoStage(PowersOfG):
    """An estimator that starts from 2SLS with powers of G times X as instruments.

    A subclass may change the `regressors`, or take a further step in `refine`.
    """

    overidentification: bool = False
    """Whether to record the test of the overidentifying restrictions: Sargan's with homoskedastic
    errors, and otherwise Hansen's. `simlab fit` always does."""

    def for_data(self) -> Self:
        """Return a copy that records the overidentification test, for `simlab fit`."""
        return self.model_copy(update={"overidentification": True})

    def regressors(self, variables: Variables) -> dict[str, Floats]:
        """Return the exogenous regressors, under the names of their parameters."""
        return variables.exogenous(self.contextual)

    def estimate(self, block: Block) -> Estimates:
        """Fit 2SLS and record its diagnostics, then report the fit that `refine` makes of it."""
        variables = self.variables(block)
        columns = self.regressors(variables)
        exogenous = variables.span(columns)
        first = variables.regress(exogenous, self.instruments(variables, exogenous))
        diagnostics = {"first_stage_f": FirstStage(first, variables.free).cragg_donald()}
        if self.overidentification:
            diagnostics |= overidentification_test(first, variables, self.plain_covariance)
        final = self.refine(variables, columns, exogenous, first)
        estimates = self.results(
            variables,
            final.fit,
            [*columns, PEER],
            # Where the network does not identify the model, every sample is rank deficient.
            final.failures | variables.unidentified(~first.full_rank, self.contextual),
            diagnostics | final.diagnostics,
            final.warnings,
        )
        return final.add_parameters(estimates) if final.add_parameters else estimates

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        """Go from the 2SLS fit, `first`, to the one that is reported. By default they are the same.

        `columns` are the exogenous regressors, and `exogenous` is their span.
        """
        strength = self.strength(variables, columns, first)
        return Final(first, {}, strength.diagnostics(), strength.warnings())
