"""Simulated GMM for links that are known only in part (Boucher and Houndetoungan 2025).

Array shapes in this package use n nodes, K covariates, k regressors other than Gy, L instruments,
and P parameters of the link model. "Pairs" are the ordered pairs of nodes within the networks. The
link model is a logit for which pairs are truly linked, and the reports are the links as observed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from simlab.contract.estimate import Estimates, as_cautions
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs, require_covariates
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.errors import Failure
from simlab.core.network import Network, all_asked
from simlab.core.network.graphs import LARGEST_NETWORK
from simlab.core.sample import Block, Networks, networks_of
from simlab.estimators.simulated_gmm.cautions import USE_ROBUST
from simlab.estimators.simulated_gmm.fit import Fit, fit_sample
from simlab.estimators.simulated_gmm.options import SimulatedGmmOptions
from simlab.estimators.tsls import Tsls
from simlab.models.assumptions import Departure, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, LinearModel, assumed_by_linear_model
from simlab.models.spillover import Spillover, spillover_on
from simlab.regression.inference.cautions import FEW_CLUSTERS

# The errors in the observed links that the link model allows for.
_MODELLED_ERRORS = {Departure.UNASKED_PAIRS, Departure.MISSED_LINKS, Departure.SPURIOUS_LINKS}


@dataclass(frozen=True, repr=False)
class _OnDrawnLinks(LinearModel):
    """The linear model, with its effects computed on a draw of the true links.

    The reported links would be too few or too many. `drawn` has a function for each replication
    that builds its draw, or None where the fit failed.
    """

    drawn: Sequence[Callable[[], Network] | None] = ()

    def _spillover(self, networks: Networks, peer: Floats) -> Spillover:
        """Return the spillover at `peer` on the drawn links, or on `networks` where none are."""
        pairs = zip(self.drawn, networks.each, strict=True)
        return spillover_on(Networks([draw() if draw else seen for draw, seen in pairs]), peer)


class SimulatedGmm(SimulatedGmmOptions):
    """Simulated GMM for links that are missing or misreported (Boucher and Houndetoungan 2025).

    It estimates the linear-in-means model y = intercept + peer Gy + X own + GX context + error
    where some pairs were never asked about, or are reported wrongly at the rates `missed` and
    `spurious`. Links must be independent given the covariates.

    It first fits a logit for the true links, and finds each pair's probability of a link given
    what was reported. It then draws graphs from those probabilities, and minimises moments that
    have mean zero on such draws, with powers of the expected G times X as instruments. The
    standard errors allow for the fitted logit, and for the noise of the draws. Where every link is
    known, this is `tsls`.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("Simulated GMM", "#661100", (0, (5, 1.5)), "P")
    references = (literature.BOUCHER_HOUNDETOUNGAN,)

    @property
    def needs(self) -> Needs:
        """It needs a covariate, and networks of at most `LARGEST_NETWORK` nodes."""
        return Needs(covariates=1, largest=LARGEST_NETWORK)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that invalidate the linear model under these options."""
        ruled_out = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=self.covariance != "robust"
        )
        return (departures & ruled_out) | omitted_context(self.contextual, truth)

    def misled_by(self, errors: set[Departure], rates: Mapping[str, Any]) -> set[Departure]:
        """Return the errors in the observed links that the link model does not allow for.

        One such error is a given rate, `missed` or `spurious`, that differs from the true `rates`.
        """
        misleading = errors - _MODELLED_ERRORS
        for name, given in (("missed", self.missed), ("spurious", self.spurious)):
            if given != "estimate" and given != rates.get(name, 0):
                misleading.add(Departure.OTHER_RATES)
        return misleading

    def fit_block(self, block: Block) -> Estimates:
        """Fit each replication in turn, or all at once by 2SLS if every link is known."""
        require_covariates(self.link_covariates or (), block.names)
        has_several_networks = block.group[-1] > 0
        covariance = self.covariance or ("cluster" if has_several_networks else "robust")
        reports_are_true = not self.missed and not self.spurious
        if reports_are_true and all(map(all_asked, networks_of(block).each)):
            return self._fit_by_2sls(block, covariance)

        fits: dict[int, Fit] = {}
        failures: dict[int, Failure] = {}
        for r, sample in enumerate(block):
            try:
                with np.errstate(divide="ignore", invalid="ignore"):
                    fits[r] = fit_sample(self, sample, clustered=covariance == "cluster")
            except Failure as failure:
                failures[r] = failure
        return _as_estimates(fits, failures, len(block))

    def _fit_by_2sls(self, block: Block, covariance: Literal["cluster", "robust"]) -> Estimates:
        """Fit `tsls`, and make its warning of few clusters advise an option that exists here."""
        shared = self.model_dump(include={"fixed_effects", "isolates", "contextual", "powers"})
        estimates = Tsls(**shared, covariance=covariance).fit_block(block)
        warnings = {
            r: [
                USE_ROBUST if caution.code == FEW_CLUSTERS.code else caution
                for caution in as_cautions(cautions)
            ]
            for r, cautions in estimates.warnings.items()
        }
        return replace(estimates, warnings=warnings)


def _as_estimates(
    fits: Mapping[int, Fit], failures: Mapping[int, Failure], count: int
) -> Estimates:
    """Join the fits and the failures of `count` replications, which are keyed by position."""
    if not fits:
        return Estimates(failures=failures)
    # A failed replication's entries are ignored, so another's stand in for them.
    stand_in = next(iter(fits.values()))
    rows = [fits.get(r, stand_in) for r in range(count)]
    drawn = [fits[r].drawn_network if r in fits else None for r in range(count)]
    return Estimates(
        values={name: [row.values[name] for row in rows] for name in stand_in.values},
        covariance=np.array([row.covariance for row in rows]),
        diagnostics={
            name: [row.diagnostics[name] for row in rows] for name in stand_in.diagnostics
        },
        failures=failures,
        warnings={r: fit.warnings for r, fit in fits.items() if fit.warnings},
        model=_OnDrawnLinks(omitted_are_zero=True, drawn=drawn),
    )
