"""Simulated GMM for links that are known only in part (Boucher and Houndetoungan 2025)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.contract.estimate import Estimates, as_cautions
from simlab.contract.estimator import Appearance, Estimator
from simlab.contract.needs import Needs, require_covariates
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.errors import Caution, Failure
from simlab.core.network import Network, all_asked
from simlab.core.network.graphs import LARGEST_NETWORK
from simlab.core.options import AnyNumber
from simlab.core.sample import Block, Networks, networks_of
from simlab.estimators.simulated_gmm.fit import USE_ROBUST, Fit, fit
from simlab.estimators.tsls import Tsls
from simlab.models.assumptions import Departure, chosen, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, LinearModel, assumed_by_linear_model
from simlab.models.spillover import Spillover, spillover_on
from simlab.regression.inference.covariance import USE_CR2
from simlab.regression.variables import Isolates

Rate = Annotated[float, Field(ge=0, lt=1)] | Literal["estimate"]


@dataclass(frozen=True, repr=False)
class _OnDrawnLinks(LinearModel):
    """The linear model on a draw of the true links, since the reported ones are too few or many.

    `drawn` makes that draw for each replication, and is None where the fit failed.
    """

    drawn: Sequence[Callable[[], Network] | None] = ()

    def _spillover(self, networks: Networks, peer: Floats) -> Spillover:
        pairs = zip(self.drawn, networks.each, strict=True)
        return spillover_on(Networks([draw() if draw else seen for draw, seen in pairs]), peer)


class SimulatedGmm(Estimator):
    """Fits a logit for the links, draws graphs from it given the reports, and matches moments.

    `missed` and `spurious` are the rates of misclassification: known, or to be estimated. The
    standard errors allow for the fitted logit, and for the noise of the draws. By default they are
    clustered if there are several networks. Where every link is known, this is `tsls`.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("Simulated GMM", "#661100", (0, (5, 1.5)), "P")
    references = (literature.BOUCHER_HOUNDETOUNGAN,)

    fixed_effects: Literal["none", "global"] = "none"
    covariance: Literal["cluster", "robust"] | None = None
    isolates: Isolates = "zero"
    contextual: bool = True
    powers: Annotated[int, Field(ge=1, le=20)] = 2
    missed: Rate = 0.0
    spurious: Rate = 0.0
    link_covariates: AnyNumber[str] | None = None
    simulations: Annotated[int, Field(ge=1, le=1000)] = 4

    @model_validator(mode="after")
    def _is_identified(self) -> Self:
        if self.contextual and self.powers < 2:
            raise ValueError("powers=1 leaves no instrument, since GX is a regressor. Use 2.")
        if sum(rate for rate in (self.missed, self.spurious) if rate != "estimate") >= 1:
            raise ValueError("missed and spurious must sum to less than 1, or reports say nothing.")
        return self

    @property
    def needs(self) -> Needs:
        return Needs(covariates=1, largest=LARGEST_NETWORK)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        assumed = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=self.covariance != "robust"
        )
        return departures & assumed | omitted_context(self.contextual, truth)

    def misled_by(self, errors: set[Departure], rates: Mapping[str, Any]) -> set[Departure]:
        wrong = {
            name: getattr(self, name) not in ("estimate", rates.get(name, 0))
            for name in ("missed", "spurious")
        }
        modelled = {Departure.UNASKED_PAIRS, Departure.MISSED_LINKS, Departure.SPURIOUS_LINKS}
        return errors - modelled | chosen({Departure.OTHER_RATES: any(wrong.values())})

    def fit_block(self, block: Block) -> Estimates:
        require_covariates(self.link_covariates or (), block.names)
        covariance = self.covariance or ("cluster" if block.group[-1] else "robust")
        if not (self.missed or self.spurious) and all(map(all_asked, networks_of(block).each)):
            shared = self.model_dump(include={"fixed_effects", "isolates", "contextual", "powers"})
            found = Tsls(**shared, covariance=covariance).fit_block(block)
            own = {
                r: [
                    Caution(str(c).replace(str(USE_CR2), USE_ROBUST), c.code)
                    for c in as_cautions(each)
                ]
                for r, each in found.warnings.items()
            }
            return replace(found, warnings=own)
        fits: dict[int, Fit] = {}
        failures: dict[int, Failure] = {}
        for r, sample in enumerate(block):
            try:
                with np.errstate(divide="ignore", invalid="ignore"):
                    fits[r] = fit(self, sample, covariance == "cluster")
            except Failure as failure:
                failures[r] = failure
        if not fits:
            return Estimates(failures=failures)
        # A failed replication's entries are ignored, so another's stand in for them.
        rows = [fits.get(r) or next(iter(fits.values())) for r in range(len(block))]
        drawn = [fits[r].network if r in fits else None for r in range(len(block))]
        return Estimates(
            values={name: [each.values[name] for each in rows] for name in rows[0].values},
            covariance=np.array([each.covariance for each in rows]),
            diagnostics={k: [each.diagnostics[k] for each in rows] for k in rows[0].diagnostics},
            failures=failures,
            warnings={
                r: "\n".join(map(str, each.warnings)) for r, each in fits.items() if each.warnings
            },
            model=_OnDrawnLinks(omitted_are_zero=True, drawn=drawn),
        )
