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
from simlab.models.assumptions import Departure, omitted_context
from simlab.models.linear import LinearModel, assumed_by_linear_model
from simlab.models.parameters import PEER
from simlab.models.specification import CLUSTERED
from simlab.networks.identification import FixedEffects
from simlab.regression.failures import failing
from simlab.regression.inference import cautions
from simlab.regression.inference.covariance import AnyCovariance, Inference
from simlab.regression.inference.wild_bootstrap import bootstrap_sets
from simlab.regression.iv import Covariance, Regression
from simlab.regression.variables import Isolates, Variables, reported, reported_covariances

_TOO_FEW_EQUATIONS = "There are no more equations than parameters. Use more or larger networks."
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
    """An estimator that ends in one `Regression`, with the usual choice of standard errors.

    A subclass writes `estimate`, which passes its regression to `results`.
    """

    covariance: AnyCovariance = "robust"
    """The kind of standard errors: `homoskedastic`, `robust` to heteroskedasticity (HC0), or
    `cluster` by network (CR0). `cr2` and `cr3` correct the last for few or unequal networks,
    `wild` takes the set for `peer` from the wild cluster bootstrap, and `network` allows for
    dependence between nodes a few links apart."""

    small_sample: bool = False
    """Whether to correct variances for degrees of freedom, and take intervals from Student's t.
    `cr2`, `cr3` and `wild` have their own corrections, and ignore this."""

    draws: Annotated[int, Field(ge=99, le=100_000)] = 999
    """The number of bootstrap draws with `covariance=wild`. Up to twelve networks, every
    combination of signs is used instead."""

    bandwidth: Annotated[int, Field(ge=0, le=1000)] | None = None
    """The distance, in links, up to which `covariance=network` allows errors to be dependent. By
    default it is chosen from the mean path length, as in Leung (2022)."""

    @classmethod
    def cited(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        """Add the papers behind `covariance=network`, if that is chosen."""
        if options.get("covariance") == "network":
            return (*super().cited(options), *_NETWORK_HAC_PAPERS)
        return super().cited(options)

    @property
    def clustered(self) -> bool:
        """Whether the standard errors allow for any dependence within a network."""
        return self.covariance in CLUSTERED

    @property
    def plain_covariance(self) -> Covariance:
        """The nearest of `homoskedastic`, `robust` and `cluster`, which some tests must use."""
        if self.covariance == "homoskedastic":
            return "homoskedastic"
        return "cluster" if self.clustered else "robust"

    @property
    def dependence(self) -> dict[str, Any]:
        """The arguments of `Variables` that say how near nodes may depend on each other."""
        return {"nearby": self.covariance == "network", "bandwidth": self.bandwidth}

    def ruled_out(self, fixed_effects: bool) -> set[Departure]:
        """Return the departures that would bias the estimates or the chosen standard errors."""
        departures = assumed_by_linear_model(fixed_effects=fixed_effects, clustered=self.clustered)
        if self.covariance == "network":
            departures -= {Departure.CORRELATED_ERRORS, Departure.MEASUREMENT_ERROR}
        if self.covariance == "homoskedastic":
            departures.add(Departure.UNEQUAL_VARIANCES)
        return departures

    def notes(self) -> list[str]:
        """Point out a `bandwidth` that has no effect."""
        if self.bandwidth is not None and self.covariance != "network":
            return ["bandwidth has no effect unless covariance=network."]
        return []

    def fit_block(self, block: Block) -> Estimates:
        """Call `estimate`, without NumPy's warnings of division by zero and invalid values."""
        # A replication that divides by zero is reported as a failure, and needs no warning.
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimate(block)

    def estimate(self, block: Block) -> Estimates:
        """Fit every replication of a block."""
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
        """Return a regression's estimates, under these names, with their standard errors.

        The failures, diagnostics and warnings that any regression can have are added to those
        given. Where a replication fails in both ways, the given failure is reported.
        """
        failures = self._common_failures(variables, fit) | failures
        inference = Inference(fit, variables, self.covariance, self.small_sample)
        errors = np.sqrt(diagonals(inference.covariances))
        sets = {}
        if self.covariance == "wild":
            sets[PEER] = bootstrap_sets(fit, variables.block, errors[:, -1], self.draws, failures)
        p_values = {}
        if "overid_p" in diagnostics:
            p_values["overidentification"] = np.ma.masked_invalid(diagnostics["overid_p"])
        return Estimates(
            values=reported(names, fit.coefficients.T),
            std_errors=reported(names, errors.T),
            confidence_sets=sets,
            diagnostics=diagnostics | inference.diagnostics(),
            dof=reported(names, inference.dof.T) if inference.dof.ndim == 2 else inference.dof,
            failures=failures,
            warnings=cautions.joined(warnings, inference.warnings()),
            p_values=p_values,
            covariance=reported_covariances(names, inference.covariances),
        )

    def _common_failures(self, variables: Variables, fit: Regression) -> dict[int, Failure]:
        """Find the replications with collinear regressors, too few equations or one cluster."""
        failures = failing(~fit.full_rank, collinear())
        failures |= failing(variables.free - fit.rank < 1, RankDeficient(_TOO_FEW_EQUATIONS))
        if self.clustered:
            failures |= failing(variables.linked_networks < 2, one_cluster())
        return failures


class ExogenousLinks(LeastSquares):
    """A least-squares estimator that takes G, and so GX, to be exogenous."""

    fixed_effects: FixedEffects = "none"
    """The fixed effects: `none`, or `global` for one in each network (school, village), or `local`,
    which removes that effect by subtracting the mean of one's peers. With either kind, no
    intercept is reported."""

    isolates: Isolates = "zero"
    """What becomes of nodes that name nobody. With `zero` their peers' means are zero, and with
    `intercept` they also get an intercept of their own, which is not reported."""

    contextual: bool = True
    """Whether peers' covariates, GX, are regressors. If not, the IV estimators use them as
    instruments."""

    aggregate: Literal["mean", "sum"] = "mean"
    """Whether the `mean` or the `sum` of peers' outcomes and covariates enters the model."""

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
        """The linear model, in peers' means or sums as `aggregate` says."""
        return LinearModel(self.aggregate, omitted_are_zero=True)

    def variables(self, block: Block) -> Variables:
        """Return a block's variables as these options define them."""
        summed = self.aggregate == "sum"
        return Variables(block, self.fixed_effects, self.isolates, summed, **self.dependence)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the departures that these options rule out, and any omitted contextual effects."""
        ruled_out = self.ruled_out(fixed_effects=self.fixed_effects != "none")
        return (departures & ruled_out) | omitted_context(self.contextual, truth)

    def notes(self) -> list[str]:
        """Add a note if the standard errors ignore the correlation that local differences cause."""
        notes = super().notes()
        if self.fixed_effects == "local" and self.covariance in ("homoskedastic", "robust"):
            notes.append(
                f"{self.covariance} standard errors treat the locally differenced errors as "
                "independent, as Bramoullé et al. (2009) do. If the model's own errors are "
                "independent they are not, and covariance=cluster is the valid choice."
            )
        return notes
