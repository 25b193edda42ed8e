"""Two-stage least squares with the covariates of peers' peers as instruments.

The base class `TwoStage` fits 2SLS. This adds the optional step for errors correlated along links.
"""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from simlab.contract.estimator import Appearance
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.models.assumptions import Departure
from simlab.regression.inference import cautions
from simlab.regression.inference.overidentification import overidentification_test
from simlab.regression.inference.weak_instruments import strength_of
from simlab.regression.iv import Regression, Span
from simlab.regression.kelejian_prucha import KelejianPrucha
from simlab.regression.two_stage import Final, TwoStage
from simlab.regression.variables import Variables


class Tsls(TwoStage):
    """Two-stage least squares of y on Gy, X and GX, with peers' peers' covariates as instruments.

    The instruments for Gy are G²X and any higher powers of G times X (Bramoullé, Djebbari and
    Fortin 2009, section 2.4). Without contextual effects GX is one too. The links and X must be
    exogenous. With `correlated_errors` it is the generalised spatial 2SLS of Kelejian and Prucha
    (2010).
    """

    appearance = Appearance("2SLS", "#D55E00", "--", "^")
    references = (literature.BRAMOULLE_DJEBBARI_FORTIN,)

    isolate_instruments: bool = False
    """Whether, with `isolates=intercept`, the share of one's peers who name nobody is an instrument
    too. Without it the estimate is that of any other package, given a dummy for those nodes, but
    on a directed network it depends on where x has its zero."""

    correlated_errors: bool = False
    """Whether to model the errors as u = r Gu + shock, as Kelejian and Prucha (2010) do, and report
    r as `error_correlation`. This does not take `fixed_effects=local` or `covariance=wild`."""

    @model_validator(mode="after")
    def _can_filter(self) -> Self:
        """Refuse the options that cannot be combined with `correlated_errors`."""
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
        """Return the papers to cite, with Kelejian and Prucha if `correlated_errors` is set."""
        if options.get("correlated_errors"):
            return (*super().cited(options), literature.KELEJIAN_PRUCHA)
        return super().cited(options)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that invalidate 2SLS, except any correlation it models."""
        broken = super().broken_by(departures, truth)
        if self.correlated_errors:
            broken.discard(Departure.CORRELATED_ERRORS)
        return broken

    def refine(
        self, variables: Variables, columns: dict[str, Floats], exogenous: Span, first: Regression
    ) -> Final:
        """Return the 2SLS fit `first` or, with `correlated_errors`, generalised spatial 2SLS.

        `columns` are the exogenous regressors by name, and `exogenous` is their span.
        """
        if not self.correlated_errors:
            return super().refine(variables, columns, exogenous, first)
        spatial = KelejianPrucha(variables, columns, first)
        strength = strength_of(spatial.fit, variables, spatial.fit.residuals, self.clustered)
        diagnostics = strength.diagnostics()
        if self.overidentification:
            diagnostics |= overidentification_test(spatial.fit, variables, self.plain_covariance)
        warnings = cautions.joined(strength.warnings(), spatial.warnings())
        return Final(spatial.fit, spatial.failures(), diagnostics, warnings, spatial.added_to)
