"""Two-stage least squares with the covariates of peers' peers as instruments."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.errors import Failure
from simlab.core.sample import Block
from simlab.models.assumptions import Departure
from simlab.models.parameters import PEER
from simlab.regression.inference.cautions import Warnings, joined
from simlab.regression.inference.weak_instruments import Strength, strength_of
from simlab.regression.iv import Regression, Span
from simlab.regression.kelejian_prucha import KelejianPrucha
from simlab.regression.linear_model import ExogenousLinks
from simlab.regression.variables import Variables


class Final(NamedTuple):
    fit: Regression
    failures: dict[int, Failure]
    diagnostics: dict[str, Floats]
    warnings: Warnings
    # Adds any further parameters to the results.
    finish: Callable[[Estimates], Estimates] = lambda found: found


class PowersOfG(ExogenousLinks):
    """An estimator whose instruments are powers of G times X."""

    powers: Annotated[int, Field(ge=1, le=20)] = 2
    isolate_instruments: bool = True

    @model_validator(mode="after")
    def _has_an_instrument(self) -> Self:
        if self.contextual and self.powers < 2:
            raise ValueError("powers=1 leaves no instrument, since GX is a regressor. Use 2.")
        return self

    @property
    def needs(self) -> Needs:
        return Needs(covariates=1)

    def instruments(self, variables: Variables, exogenous: Span) -> Span:
        excluded = variables.instruments(self.powers, self.contextual, self.isolate_instruments)
        return variables.extend(exogenous, excluded)

    def strength(
        self, variables: Variables, columns: dict[str, Floats], fit: Regression
    ) -> Strength:
        return strength_of(fit, variables, variables.errors(fit, columns), self.clustered)


class TwoStage(PowersOfG):
    """An estimator that starts from 2SLS with those instruments."""

    overidentification: bool = False

    def for_data(self) -> Self:
        return self.model_copy(update={"overidentification": True})

    def regressors(self, variables: Variables) -> dict[str, Floats]:
        """The exogenous ones, by parameter."""
        return variables.exogenous(self.contextual)

    def estimate(self, block: Block) -> Estimates:
        variables = self.variables(block)
        columns = self.regressors(variables)
        exogenous = variables.span(columns)
        first = variables.regress(exogenous, self.instruments(variables, exogenous))
        diagnostics = {"first_stage_f": first.first_stage(variables.free).cragg_donald()}
        if self.overidentification:
            diagnostics |= variables.overidentification(first, self.plain_covariance)
        final = self.refine(variables, columns, exogenous, first)
        found = self.results(
            variables,
            final.fit,
            [*columns, PEER],
            # Where the network does not identify the model, every sample is rank deficient.
            final.failures | variables.unidentified(~first.full_rank, self.contextual),
            diagnostics | final.diagnostics,
            final.warnings,
        )
        return final.finish(found)

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        """Subclasses take a second step here."""
        strength = self.strength(variables, columns, first)
        return Final(first, {}, strength.diagnostics(), strength.warnings())


class Tsls(TwoStage):
    """2SLS with G²X, ..., up to the given power of G, as instruments for Gy.

    Bramoullé, Djebbari and Fortin (2009, section 2.4). Without contextual effects GX is an
    instrument too. Instruments that are collinear with earlier ones are left out. With
    `correlated_errors` it is the generalised spatial 2SLS of Kelejian and Prucha (2010).
    """

    appearance = Appearance("2SLS", "#D55E00", "--", "^")
    references = (literature.BRAMOULLE_DJEBBARI_FORTIN,)

    correlated_errors: bool = False
    # So that the estimate is that of any other package, given a dummy for the isolates.
    isolate_instruments: bool = False

    @model_validator(mode="after")
    def _can_filter(self) -> Self:
        if self.correlated_errors and self.fixed_effects == "local":
            raise ValueError(
                "correlated_errors=true models the errors before any differences are taken, so it "
                "does not take fixed_effects=local. Use fixed_effects=global."
            )
        if self.correlated_errors and self.covariance == "wild":
            raise ValueError("correlated_errors=true has no wild bootstrap. Use covariance=cr2.")
        return self

    @classmethod
    def cited(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        modelled = (literature.KELEJIAN_PRUCHA,) if options.get("correlated_errors") else ()
        return (*super().cited(options), *modelled)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        modelled = {Departure.CORRELATED_ERRORS} if self.correlated_errors else set()
        return super().broken_by(departures, truth) - modelled

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        if not self.correlated_errors:
            return super().refine(variables, columns, exogenous, first)
        steps = KelejianPrucha(variables, columns, first)
        strength = strength_of(steps.fit, variables, steps.fit.residuals, self.clustered)
        diagnostics = strength.diagnostics()
        if self.overidentification:
            diagnostics |= variables.overidentification(steps.fit, self.plain_covariance)
        warnings = joined(strength.warnings(), steps.warnings())
        return Final(steps.fit, steps.failures(), diagnostics, warnings, steps.added_to)
