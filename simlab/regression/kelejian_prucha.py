"""Generalised spatial 2SLS for errors u = r Gu + e (Kelejian and Prucha 2010).

The shocks e are independent, and their variances may differ. r comes from the moments e′Pe, with P
made from G′G and from G. The coefficients come from 2SLS on variables filtered by I − rG.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simlab.contract.estimate import Estimates
from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import Caution, Failure, NotIdentified
from simlab.core.network import Network, remembered
from simlab.models.parameters import ERROR_CORRELATION, PEER
from simlab.regression.inference import cautions
from simlab.regression.iv import Regression, Span, length
from simlab.regression.quadratic import COUNT, QuadraticMoments
from simlab.regression.quadratic.objective import inverse, minimiser
from simlab.regression.variables import Variables, optional, reported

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
    """From the plain 2SLS fit `first`. `fit` has the final coefficients, and the shocks as its
    residuals; `correlation` is r, (R)."""

    def __init__(self, variables: Variables, columns: Mapping[str, Floats], first: Regression):
        self._variables, self._instruments = variables, first.instruments
        self._names = [*columns, PEER]
        self._levels = np.stack([*columns.values(), variables.peer_outcome, variables.block.y], 1)
        self._lags = variables.means.lag(self._levels)
        equal = np.tile(np.eye(COUNT), (len(first.y), 1, 1))
        second = self._filtered(minimiser(self._terms(first), equal, _EDGE))
        terms = self._terms(second)
        self.correlation = r = minimiser(terms, inverse(self._covariance(second)[0]), _EDGE)

        self.fit = self._filtered(r)
        self.fit.coefficients = second.coefficients
        covariance, with_coefficients = self._covariance(self.fit)
        slope = terms[:, 1] + 2 * r[:, None] * terms[:, 2]
        weighted = np.vecdot(inverse(covariance), slope[:, None])
        self._information = np.vecdot(weighted, slope)
        self._crossed = (
            -np.vecdot(with_coefficients, weighted[:, None]) / self._information[:, None]
        )

    def failures(self) -> dict[int, Failure]:
        blind = self.fit.full_rank & ~(self._information > 1e-12)
        return dict.fromkeys(np.flatnonzero(blind).tolist(), NotIdentified(_NO_MOMENT))

    def warnings(self) -> cautions.Warnings:
        return cautions.where(np.abs(self.correlation) >= _EDGE, _AT_THE_EDGE)

    def added_to(self, found: Estimates) -> Estimates:
        """With r as the last parameter."""
        covariance = np.pad(np.asarray(found.covariance), ((0, 0), (0, 1), (0, 1)))
        crossed = reported(self._names, self._crossed.T).values()
        covariance[:, -1] = covariance[:, :, -1] = np.column_stack(
            [*crossed, 1 / self._information]
        )
        by_name = isinstance(found.dof, Mapping)
        return replace(
            found,
            values={**found.values, ERROR_CORRELATION: self.correlation},
            std_errors={**found.std_errors, ERROR_CORRELATION: np.sqrt(covariance[:, -1, -1])},
            dof={ERROR_CORRELATION: np.inf, **found.dof} if by_name else found.dof,  # type: ignore[dict-item]
            covariance=covariance,
        )

    def _terms(self, fit: Regression) -> Floats:
        """The moments' coefficients on 1, r and r², (R, 3, COUNT)."""
        weights = np.pad(-np.nan_to_num(fit.coefficients), ((0, 0), (0, 1)), constant_values=1)
        errors = self._variables.differenced((weights[:, None] @ self._levels)[:, 0])
        pair = np.stack([errors, self._variables.means.lag(errors)], axis=1)
        sums = np.einsum("rajn,rbn->rabj", self._times(pair), pair)
        return np.stack([sums[:, 0, 0], -2 * sums[:, 0, 1], sums[:, 1, 1]], axis=1)

    def _filtered(self, r: Floats) -> Regression:
        """Every filtered regressor is instrumented, by the same instruments as before."""
        filtered, instruments = self._levels - r[:, None, None] * self._lags, self._instruments
        if self._variables.fixed_effects == "global":
            # The filter leaves a fixed effect whole for those who name nobody, and not for others.
            effect = (1 - r[:, None] * (self._variables.means.out_degree > 0))[:, None]
            network = self._variables.networks.first
            scale = reciprocal(network.group_sums(effect**2))

            def within(v: Floats) -> Floats:
                return v - effect * (network.group_sums(v * effect) * scale)[..., network.group]

            filtered = within(filtered)
            basis = list(within(np.stack(instruments.basis, axis=1)).swapaxes(0, 1))
            instruments = Span().extended(basis, [np.ones(len(r))] * len(basis))
        *regressors, y = filtered.swapaxes(0, 1)
        scales = list(length(self._levels).T[:-1])
        return Regression(y, instruments, 0, regressors, scales, optional(self._names))

    def _covariance(self, fit: Regression) -> tuple[Floats, Floats]:
        """Of the moments, (R, COUNT, COUNT), and of the coefficients with them, (R, k, COUNT)."""
        shocks, influence = np.nan_to_num(fit.residuals), fit.weights @ fit.basis
        variances = shocks**2 * self._variables.shrinkage_undone
        linear = -2 * self._times(shocks) @ np.stack(fit.regressors, axis=2) @ influence
        weighted = (linear * variances[:, None]).mT
        own = self._variables.means.apply(lambda one, s: self._forms(one).variance(s), variances)
        return own + linear @ weighted, influence @ weighted

    def _times(self, v: Floats) -> Floats:
        return self._variables.means.apply(lambda one, rows: self._forms(one).times(rows), v)

    def _forms(self, network: Network) -> QuadraticMoments:
        centred = self._variables.fixed_effects == "global"
        return remembered(
            network,
            ("error moments", centred),
            lambda: QuadraticMoments(network, lambda g, back: [back @ g, g], centred),
        )
