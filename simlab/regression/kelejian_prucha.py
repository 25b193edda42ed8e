"""Generalised spatial 2SLS for errors u = r Gu + e (Kelejian and Prucha 2010).

The shocks e are independent, and their variances may differ. r comes from the moments e′Pe, with P
made from G′G and from G. The coefficients come from 2SLS on variables filtered by I − rG.

A block has R replications of n nodes. There are k regressors, and COUNT = 2 moments.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simlab.contract.estimate import Estimates
from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import Caution, Failure, NotIdentified
from simlab.core.network import Network, remembered
from simlab.models.parameters import ERROR_CORRELATION, PEER
from simlab.regression.failures import failing
from simlab.regression.inference import cautions
from simlab.regression.iv import Regression, Span, length
from simlab.regression.quadratic import COUNT, QuadraticMoments
from simlab.regression.quadratic.objective import NO_INFORMATION, inverse, minimiser
from simlab.regression.variables import Variables, optional, reported

# The search for r stays within this distance of zero.
_EDGE = 0.99

_AT_THE_EDGE = Caution(
    "The estimate of error_correlation is at the edge of (−1, 1), where intervals are unreliable. "
    "Use correlated_errors=false with covariance=cr2 or network.",
    code="correlation_at_the_edge",
)
_NO_MOMENT = (
    "No moment depends on the errors' correlation in these networks, as in complete groups with "
    "fixed effects. Use correlated_errors=false with covariance=cr2."
)


class KelejianPrucha:
    """The steps of generalised spatial 2SLS that follow a plain 2SLS fit, `first`.

    Attributes
    ----------
    fit
        The filtered regression, which has the final coefficients, and the shocks as its residuals.
    correlation
        The estimate of r, (R).
    """

    def __init__(self, variables: Variables, columns: Mapping[str, Floats], first: Regression):
        self._variables = variables
        self._instruments = first.instruments
        self._names = [*columns, PEER]
        # The regressors and then y, (R, k + 1, n), and their peers' means.
        self._levels = np.stack([*columns.values(), variables.peer_outcome, variables.block.y], 1)
        self._lags = variables.means.lag(self._levels)

        # The coefficients come from filtering by a first estimate of r, with unweighted moments.
        equal_weights = np.tile(np.eye(COUNT), (len(first.y), 1, 1))
        second = self._filtered_fit(minimiser(self._moment_terms(first), equal_weights, _EDGE))
        # Their residuals give the final estimate of r, with efficient weights.
        terms = self._moment_terms(second)
        efficient_weights = inverse(self._moment_covariances(second)[0])
        self.correlation = minimiser(terms, efficient_weights, _EDGE)

        # Standard errors are taken at the final r, but the coefficients are not estimated again.
        self.fit = self._filtered_fit(self.correlation)
        self.fit.coefficients = second.coefficients
        covariance, with_coefficients = self._moment_covariances(self.fit)
        # With D the moments' derivative in r and V their covariance, r has the information D′V⁻¹D.
        slope = terms[:, 1] + 2 * self.correlation[:, None] * terms[:, 2]
        weighted_slope = np.vecdot(inverse(covariance), slope[:, None])
        self._information = np.vecdot(weighted_slope, slope)
        self._covariance_with_r = (
            -np.vecdot(with_coefficients, weighted_slope[:, None]) / self._information[:, None]
        )

    def failures(self) -> dict[int, Failure]:
        """Return a failure for each replication in which no moment depends on r."""
        uninformative = self.fit.full_rank & ~(self._information > NO_INFORMATION)
        return failing(uninformative, NotIdentified(_NO_MOMENT))

    def warnings(self) -> cautions.Warnings:
        """Warn of the estimates of r at which the search met its edge."""
        return cautions.where(np.abs(self.correlation) >= _EDGE, _AT_THE_EDGE)

    def added_to(self, estimates: Estimates) -> Estimates:
        """Return the results of the filtered regression, with r as a last parameter."""
        covariance = np.pad(np.asarray(estimates.covariance), ((0, 0), (0, 1), (0, 1)))
        with_r = reported(self._names, self._covariance_with_r.T).values()
        last_row = np.column_stack([*with_r, 1 / self._information])
        covariance[:, -1] = last_row
        covariance[:, :, -1] = last_row
        dof = estimates.dof
        if isinstance(dof, Mapping):
            dof = {ERROR_CORRELATION: np.inf, **dof}
        return replace(
            estimates,
            values={**estimates.values, ERROR_CORRELATION: self.correlation},
            std_errors={**estimates.std_errors, ERROR_CORRELATION: np.sqrt(covariance[:, -1, -1])},
            dof=dof,
            covariance=covariance,
        )

    def _moment_terms(self, fit: Regression) -> Floats:
        """Return the moments' coefficients on 1, r and r², (R, 3, COUNT), at a fit's estimates.

        With u the unfiltered residuals, e′Pe = u′Pu − 2r u′PGu + r² (Gu)′P(Gu).
        """
        # These weights on the regressors and y give u.
        weights = np.pad(-np.nan_to_num(fit.coefficients), ((0, 0), (0, 1)), constant_values=1)
        errors = self._variables.differenced((weights[:, None] @ self._levels)[:, 0])
        with_lag = np.stack([errors, self._variables.means.lag(errors)], axis=1)
        sums = np.einsum("rajn,rbn->rabj", self._times_p(with_lag), with_lag)
        return np.stack([sums[:, 0, 0], -2 * sums[:, 0, 1], sums[:, 1, 1]], axis=1)

    def _filtered_fit(self, r: Floats) -> Regression:
        """Fit 2SLS to the variables times I − rG, at each replication's r.

        Every filtered regressor counts as endogenous, and the instruments are the first fit's.
        """
        filtered = self._levels - r[:, None, None] * self._lags
        instruments = self._instruments
        if self._variables.fixed_effects == "global":
            filtered = self._without_effects(filtered, r)
            basis = self._without_effects(np.stack(instruments.basis, axis=1), r)
            units = list(basis.swapaxes(0, 1))
            instruments = Span().extended(units, [np.ones(len(r))] * len(units))
        *regressors, y = filtered.swapaxes(0, 1)
        scales = list(length(self._levels).T[:-1])
        return Regression(y, instruments, 0, regressors, scales, optional(self._names))

    def _without_effects(self, v: Floats, r: Floats) -> Floats:
        """Partial the filtered fixed effects out of v, (R, ..., n).

        I − rG multiplies a fixed effect by 1 − r, or by 1 for a node that names nobody.
        """
        network = self._variables.networks.first
        effect = (1 - r[:, None] * (self._variables.means.out_degree > 0))[:, None]
        slopes = network.group_sums(v * effect) * reciprocal(network.group_sums(effect**2))
        return v - effect * slopes[..., network.group]

    def _moment_covariances(self, fit: Regression) -> tuple[Floats, Floats]:
        """Return the moments' covariances with each other and with the coefficients.

        They are (R, COUNT, COUNT) and (R, k, COUNT). Estimating the coefficients adds to each
        moment a term that is linear in the shocks.
        """
        shocks = np.nan_to_num(fit.residuals)
        influence = fit.weights @ fit.basis
        variances = shocks**2 * self._variables.shrinkage_undone
        # The linear term: each moment's derivative in the coefficients, times their `influence`.
        linear = -2 * self._times_p(shocks) @ np.stack(fit.regressors, axis=2) @ influence
        weighted = (linear * variances[:, None]).mT
        quadratic = self._variables.means.apply(
            lambda network, rows: self._moments(network).variance(rows), variances
        )
        return quadratic + linear @ weighted, influence @ weighted

    def _times_p(self, v: Floats) -> Floats:
        """Multiply v by each moment's matrix P, from (R, ..., n) to (R, ..., COUNT, n)."""
        return self._variables.means.apply(
            lambda network, rows: self._moments(network).times(rows), v
        )

    def _moments(self, network: Network) -> QuadraticMoments:
        """Return a network's quadratic moments, which are made once and kept with it."""
        centred = self._variables.fixed_effects == "global"
        return remembered(
            network,
            ("error moments", centred),
            lambda: QuadraticMoments(network, lambda g, g_t: [g_t @ g, g], centred),
        )
