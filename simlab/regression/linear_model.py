"""What the least-squares estimators share: their options, and the way from a fit to results."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Estimator
from simlab.core.arrays import Floats, diagonals
from simlab.core.errors import Failure, NotApplicable, RankDeficient
from simlab.core.sample import Block
from simlab.models.assumptions import Departure, chosen, omitted_context
from simlab.models.linear import LinearModel, assumed_by_linear_model
from simlab.models.parameters import PEER
from simlab.networks.identification import FixedEffects
from simlab.regression.inference import cautions
from simlab.regression.inference.covariance import (
    CLUSTERED,
    AnyCovariance,
    Inference,
    bootstrap_sets,
)
from simlab.regression.iv import Covariance, Regression
from simlab.regression.variables import Isolates, Variables, reported, reported_covariances

_TOO_FEW = "There are no more equations than parameters. Use more or larger networks."
_NETWORK_HAC_PAPERS = (
    "Kojevnikov, D., Marmer, V. and Song, K. (2021). Limit theorems for network dependent random "
    "variables. Journal of Econometrics 222, 882–908.",
    "Leung, M. P. (2022). Causal inference under approximate neighborhood interference. "
    "Econometrica 90, 267–293.",
)


def collinear() -> RankDeficient:
    """Return the failure of a fit whose regressors are collinear."""
    return RankDeficient(
        "The regressors, or their projections on the instruments, are collinear in this sample.",
        more_networks="Use more networks, or covariates that vary more.",
    )


def one_cluster() -> NotApplicable:
    """Return the failure of a fit with clustered errors on a single network."""
    return NotApplicable(
        "Clustered errors need at least two networks with links.",
        more_networks="Raise sample.networks, set network.group, or use covariance=robust.",
    )


class LeastSquares(Estimator):
    """An estimator that ends in one `Regression`, with the usual choice of standard errors."""

    covariance: AnyCovariance = "robust"
    small_sample: bool = False
    draws: Annotated[int, Field(ge=99, le=100_000)] = 999
    bandwidth: Annotated[int, Field(ge=0, le=1000)] | None = None

    @classmethod
    def cited(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        for_errors = _NETWORK_HAC_PAPERS if options.get("covariance") == "network" else ()
        return (*super().cited(options), *for_errors)

    @property
    def clustered(self) -> bool:
        return self.covariance in CLUSTERED

    @property
    def plain_covariance(self) -> Covariance:
        """For statistics that have no correction for few clusters."""
        if self.covariance == "homoskedastic":
            return "homoskedastic"
        return "cluster" if self.clustered else "robust"

    @property
    def dependence(self) -> dict[str, Any]:
        """For `Variables`."""
        return {"nearby": self.covariance == "network", "bandwidth": self.bandwidth}

    def ruled_out(self, fixed_effects: bool) -> set[Departure]:
        found = assumed_by_linear_model(fixed_effects=fixed_effects, clustered=self.clustered)
        if self.covariance == "network":
            found -= {Departure.CORRELATED_ERRORS, Departure.MEASUREMENT_ERROR}
        return found | chosen({Departure.UNEQUAL_VARIANCES: self.covariance == "homoskedastic"})

    def notes(self) -> list[str]:
        unused = self.bandwidth is not None and self.covariance != "network"
        return ["bandwidth has no effect unless covariance=network."] * unused

    def fit_block(self, block: Block) -> Estimates:
        # A replication that divides by zero is reported as a failure, and needs no warning.
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimate(block)

    def estimate(self, block: Block) -> Estimates:
        raise NotImplementedError

    def results(
        self,
        variables: Variables,
        fit: Regression,
        names: Sequence[str],
        failures: dict[int, Failure],
        diagnostics: dict[str, Floats],
        warnings: cautions.Warnings,
    ) -> Estimates:
        """Add standard errors. `failures` take precedence over those found here."""
        found: dict[int, Failure] = {}
        checks = [
            (~fit.full_rank, collinear()),
            (variables.free - fit.rank < 1, RankDeficient(_TOO_FEW)),
            (self.clustered and variables.linked_networks < 2, one_cluster()),
        ]
        for where, failure in checks:
            found |= dict.fromkeys(np.flatnonzero(where).tolist(), failure)
        found |= failures

        inference = Inference(fit, variables, self.covariance, self.small_sample)
        errors, dof, sets = np.sqrt(diagonals(inference.covariances)), inference.dof, {}
        if self.covariance == "wild":
            sets[PEER] = bootstrap_sets(fit, variables, errors[:, -1], self.draws, found)
        tests = {}
        if "overid_p" in diagnostics:
            tests["overidentification"] = np.ma.masked_invalid(diagnostics["overid_p"])
        return Estimates(
            values=reported(names, fit.coefficients.T),
            std_errors=reported(names, errors.T),
            confidence_sets=sets,
            diagnostics=diagnostics | inference.diagnostics(),
            dof=reported(names, dof.T) if dof.ndim == 2 else dof,
            failures=found,
            warnings=cautions.joined(warnings, inference.warnings()),
            p_values=tests,
            covariance=reported_covariances(names, inference.covariances),
        )


class ExogenousLinks(LeastSquares):
    """An estimator that takes G, and so GX, to be exogenous."""

    fixed_effects: FixedEffects = "none"
    isolates: Isolates = "zero"
    contextual: bool = True
    aggregate: Literal["mean", "sum"] = "mean"

    @model_validator(mode="after")
    def _differences_need_means(self) -> Self:
        if self.aggregate == "sum" and self.fixed_effects == "local":
            raise ValueError(
                "fixed_effects=local subtracts peers' means, and so needs aggregate=mean. "
                "Use fixed_effects=global."
            )
        return self

    @property
    def model(self) -> LinearModel:
        return LinearModel(self.aggregate, omitted_are_zero=True)

    def variables(self, block: Block) -> Variables:
        summed = self.aggregate == "sum"
        return Variables(block, self.fixed_effects, self.isolates, summed, **self.dependence)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        assumed = self.ruled_out(self.fixed_effects != "none")
        return departures & assumed | omitted_context(self.contextual, truth)

    def notes(self) -> list[str]:
        notes = super().notes()
        if self.fixed_effects == "local" and not self.clustered and self.covariance != "network":
            notes += [
                f"{self.covariance} standard errors treat the locally differenced errors as "
                "independent, as Bramoullé et al. (2009) do. If the model's own errors are "
                "independent they are not, and covariance=cluster is the valid choice."
            ]
        return notes
