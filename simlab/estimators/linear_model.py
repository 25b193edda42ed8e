"""What the least-squares estimators share: their options, variables and standard errors."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from simlab.core import parameters
from simlab.core.arrays import Bools, Floats, reciprocal
from simlab.core.errors import Failure, NotApplicable, NotIdentified, RankDeficient
from simlab.core.estimate import Estimates
from simlab.core.options import Options
from simlab.core.sample import Block, networks_of
from simlab.estimators.cautions import few_clusters, small_networks
from simlab.estimators.iv import Covariance, Regression, Span, length
from simlab.networks.identification import FixedEffects, difference, why_not_identified


class Variables:
    """A block's variables before fixed effects are removed, each (R, n), and the way to do so."""

    def __init__(self, block: Block, fixed_effects: FixedEffects) -> None:
        self.block, self.fixed_effects = block, fixed_effects
        self.networks = networks_of(block)
        self._powers = [block.x.swapaxes(1, 2)]

    def power(self, p: int) -> list[Floats]:
        """Gᵖx, for each covariate."""
        while len(self._powers) <= p:
            self._powers.append(self.networks.lag(self._powers[-1]))
        return list(self._powers[p].swapaxes(0, 1))

    @cached_property
    def peer_outcome(self) -> Floats:
        return self.networks.lag(self.block.y)

    def exogenous(self, contextual: bool) -> dict[str, Floats]:
        """The intercept, X and GX, as far as the model has them, by parameter."""
        block = self.block
        columns = {}
        if self.fixed_effects == "none":
            columns[parameters.INTERCEPT] = np.ones(block.y.shape)
        columns |= zip(parameters.own(block.names), self.power(0), strict=True)
        if contextual:
            columns |= zip(parameters.context(block.names), self.power(1), strict=True)
        return columns

    def instruments(self, powers: int, contextual: bool) -> list[Floats]:
        """The powers of G times X that are not regressors."""
        return [v for p in range(2 if contextual else 1, powers + 1) for v in self.power(p)]

    def differenced(self, v: Floats) -> Floats:
        if self.fixed_effects == "none":
            return v
        return self.networks.apply(lambda one, rows: difference(one, rows, self.fixed_effects), v)

    def extend(self, span: Span, variables: Sequence[Floats]) -> Span:
        """Add variables to a span. One that differencing wipes out counts as collinear."""
        return span.extended(
            [self.differenced(v) for v in variables], [length(v) for v in variables]
        )

    def regress(self, exogenous: Span, instruments: Span, *endogenous: Floats) -> Regression:
        return Regression(
            self.differenced(self.block.y),
            instruments,
            len(exogenous.basis),
            [self.differenced(v) for v in endogenous],
            [length(v) for v in endogenous],
        )

    @cached_property
    def observations(self) -> Floats:
        """The number of equations, (R)."""
        count = np.full(len(self.block), float(self.networks.first.n))
        if self.fixed_effects == "local":
            count -= (self.networks.out_degree == 0).sum(axis=1)
        return count

    @cached_property
    def clusters(self) -> Floats:
        """The number of networks with an equation, (R)."""
        count = np.full(len(self.block), float(len(self.networks.first.sizes)))
        if self.fixed_effects == "local":
            links = self.networks.first.group_sums(self.networks.out_degree.astype(float))
            count -= (links == 0).sum(axis=1)
        return count

    @property
    def shrinkage_undone(self) -> Floats | float:
        """The factor, (n), that restores the variance of errors less their networks' means."""
        sizes = self.networks.first.sizes
        if self.fixed_effects != "global":
            return 1.0
        return np.repeat(sizes * reciprocal(sizes - 1), sizes)

    @property
    def free(self) -> Floats:
        """Equations less the fixed effects absorbed, (R)."""
        return self.observations - (self.clusters if self.fixed_effects == "global" else 0)

    def overidentification(self, fit: Regression, covariance: Covariance) -> dict[str, Floats]:
        return fit.overidentification(covariance, self.free, self.networks.first.group_sums)

    def unidentified(self, suspects: Bools, contextual: bool) -> dict[int, Failure]:
        """Those of some replications whose network does not identify the model."""
        reasons = {
            r: why_not_identified(self.networks.each[r], self.fixed_effects, contextual)
            for r in np.flatnonzero(suspects).tolist()
        }
        return {r: NotIdentified(reason) for r, reason in reasons.items() if reason}


class LeastSquares(Options):
    """An estimator that ends in one `Regression`, with the usual choice of standard errors."""

    covariance: Covariance = "robust"
    small_sample: bool = False

    def fit_block(self, block: Block) -> Estimates:
        # A replication that divides by zero is reported as a failure, and needs no warning.
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimate(block)

    def estimate(self, block: Block) -> Estimates:
        raise NotImplementedError

    def results(
        self,
        variables: Variables,
        regression: Regression,
        names: Sequence[str],
        failures: dict[int, Failure],
        diagnostics: dict[str, Floats],
    ) -> Estimates:
        """Add standard errors. `failures` take precedence over those found here."""
        n, clusters = variables.observations, variables.clusters
        dof = variables.free - len(names)
        variances = regression.variances(self.covariance, n, variables.networks.first.group_sums)
        if self.small_sample:
            clustered = self.covariance == "cluster"
            inflation = clusters / (clusters - 1) * (n - 1) if clustered else n
            variances *= (inflation / dof)[:, None]

        found: dict[int, Failure] = {}
        checks = [
            (~regression.full_rank, RankDeficient(COLLINEAR)),
            (dof < 1, RankDeficient(_TOO_FEW)),
            ((clusters < 2) & (self.covariance == "cluster"), NotApplicable(ONE_CLUSTER)),
        ]
        for where, failure in checks:
            found |= dict.fromkeys(np.flatnonzero(where).tolist(), failure)
        if self.covariance == "cluster":
            dof = clusters - 1
        return Estimates(
            values=dict(zip(names, regression.coefficients.T, strict=True)),
            std_errors=dict(zip(names, np.sqrt(variances).T, strict=True)),
            diagnostics=diagnostics,
            dof=dof if self.small_sample else np.inf,
            failures=found | failures,
            warnings=self._cautions(variables),
        )

    def _cautions(self, variables: Variables) -> dict[int, str]:
        if self.small_sample:
            return {}
        if self.covariance == "cluster":
            return few_clusters(variables.block, "small_sample=true helps.")
        return small_networks(variables.block) if variables.fixed_effects == "global" else {}


class ExogenousLinks(LeastSquares):
    """An estimator that takes G, and so GX, to be exogenous."""

    fixed_effects: FixedEffects = "none"
    contextual: bool = True

    def notes(self) -> list[str]:
        if self.fixed_effects == "local" and self.covariance != "cluster":
            return [
                f"{self.covariance} standard errors treat the locally differenced errors as "
                "independent, as Bramoullé et al. (2009) do. If the model's own errors are "
                "independent they are not, and covariance=cluster is the valid choice."
            ]
        return []


COLLINEAR = (
    "The regressors, or their projections on the instruments, are collinear in this sample. "
    "Use more networks, or covariates that vary more."
)
_TOO_FEW = "There are no more equations than parameters. Use more or larger networks."
ONE_CLUSTER = (
    "covariance=cluster needs at least two networks. "
    "Raise sample.networks, set network.group, or use covariance=robust."
)
