"""Two-stage least squares with the covariates of peers' peers as instruments."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from simlab.core.arrays import Floats
from simlab.core.errors import Failure
from simlab.core.estimate import Estimates
from simlab.core.needs import Needs
from simlab.core.parameters import PEER
from simlab.core.sample import Block
from simlab.estimators.iv import Regression, Span
from simlab.estimators.linear_model import ExogenousLinks, Variables


class PowersOfG(ExogenousLinks):
    """An estimator whose instruments are powers of G times X."""

    powers: Annotated[int, Field(ge=1, le=20)] = 2

    @model_validator(mode="after")
    def _has_an_instrument(self) -> Self:
        if self.contextual and self.powers < 2:
            raise ValueError("powers=1 leaves no instrument, since GX is a regressor. Use 2.")
        return self

    @property
    def needs(self) -> Needs:
        return Needs(covariates=1)


class Tsls(PowersOfG):
    """2SLS with G²X, ..., up to the given power of G, as instruments for Gy.

    Bramoullé, Djebbari and Fortin (2009, section 2.4). Without contextual effects GX is an
    instrument too. Instruments that are collinear with earlier ones are left out.
    """

    overidentification: bool = False

    def estimate(self, block: Block) -> Estimates:
        variables = Variables(block, self.fixed_effects)
        columns = variables.exogenous(self.contextual)
        exogenous = variables.extend(Span(), list(columns.values()))
        instruments = variables.extend(
            exogenous, variables.instruments(self.powers, self.contextual)
        )
        first = variables.regress(exogenous, instruments, variables.peer_outcome)
        diagnostics = {"first_stage_f": first.first_stage(variables.free).cragg_donald()}
        if self.overidentification:
            diagnostics |= variables.overidentification(first, self.covariance)
        final, failures = self.refine(variables, columns, exogenous, first)
        return self.results(
            variables,
            final,
            [*columns, PEER],
            # Where the network does not identify the model, every sample is rank deficient.
            failures | variables.unidentified(~first.full_rank, self.contextual),
            diagnostics,
        )

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> tuple[Regression, dict[int, Failure]]:
        """A second step, for subclasses: the final regression, and where it failed."""
        return first, {}
