"""The usual F statistics of the excluded instruments, for one endogenous regressor or several.

A block has R replications, and the regression has e endogenous regressors.
"""

import numpy as np

from simlab.core.arrays import Floats, diagonals
from simlab.regression.iv import Covariance, GroupSums, Regression

# An eigenvalue that rounding has made zero or negative is raised to this.
_LEAST_EIGENVALUE = 1e-32


class FirstStage:
    """The regressions of a fit's endogenous regressors on all of its instruments.

    `observations`, (R), is the number of equations, net of any fixed effects absorbed.
    """

    def __init__(self, fit: Regression, observations: Floats) -> None:
        self._fit = fit
        # The slopes on an orthonormal basis of the excluded instruments, (R, instruments, e).
        self._slopes = fit.fitted[:, fit.exogenous :, fit.exogenous :]
        self._instruments = fit.instruments.rank(fit.exogenous)
        self._dof = observations - fit.instruments.rank()

        # The cross-products, each (R, e, e), of what the excluded instruments explain of the
        # regressors, and of what no instrument does.
        explained = self._slopes.mT @ self._slopes
        # A regressor that the sample lacks counts as one that is predicted perfectly.
        explained += np.eye(explained.shape[1]) * ~explained.any(axis=1, keepdims=True)
        self._explained = explained
        self._unexplained = np.transpose(
            [[np.vecdot(a, b) for a in fit.unexplained] for b in fit.unexplained]
        )

    def cragg_donald(self) -> Floats:
        """Return the classical F of the worst predicted combination of the regressors, (R).

        With one regressor it is the usual first-stage F.
        """
        if self._explained.shape[1] == 1:
            ratio = self._explained[:, 0, 0] / self._unexplained[:, 0, 0]
        else:
            # Whiten by the explained part: the other is singular if a regressor is fitted exactly.
            values, vectors = np.linalg.eigh(self._scaled(self._explained))
            whiten = vectors / np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))[:, None]
            noise = whiten.mT @ self._scaled(self._unexplained) @ whiten
            ratio = 1 / np.linalg.eigvalsh(noise)[:, -1]
        return ratio * self._dof / self._instruments

    def conditional_f(self, covariance: Covariance, group_sums: GroupSums) -> Floats:
        """Return the Sanderson–Windmeijer F of each endogenous regressor given the others, (R, e).

        It tests the instruments on the residual of a 2SLS fit of that regressor on the others,
        by a Wald test with the given covariance.
        """
        combinations = self._residual_combinations().mT
        slopes = combinations @ self._slopes.mT
        residuals = combinations @ np.stack(self._fit.unexplained, axis=1)
        endogenous = slopes.shape[1]
        if covariance == "homoskedastic":
            wald = np.vecdot(slopes, slopes) / np.vecdot(residuals, residuals) * self._dof[:, None]
        else:
            wald = np.empty(slopes.shape[:2])
            for j in range(endogenous):
                moments = self._fit.excluded * residuals[:, j, None]
                if covariance == "cluster":
                    moments = group_sums(moments)
                variance = np.nan_to_num(moments @ moments.mT)
                precision = np.linalg.pinv(variance, rtol=1e-12, hermitian=True)
                wald[:, j] = np.vecdot(slopes[:, j], np.vecdot(precision, slopes[:, j, None]))
        return wald / (self._instruments - endogenous + 1)[:, None]

    def _residual_combinations(self) -> Floats:
        """Return the weights, (R, e, e), that make each regressor's 2SLS residual on the others.

        Those of regressor j are column j of the inverse of the explained products, up to scale.
        """
        inverse = np.linalg.pinv(self._scaled(self._explained), rtol=1e-16, hermitian=True)
        return np.where(self._fit.full_rank[:, None, None], inverse / self._units[:, :, None], 1)

    @property
    def _units(self) -> Floats:
        """The length of what the excluded instruments explain of each regressor, (R, e)."""
        return np.sqrt(diagonals(self._explained))

    def _scaled(self, products: Floats) -> Floats:
        """Express cross-products in `_units`. A fit that failed gets the identity."""
        units = self._units
        scaled = products / units[:, :, None] / units[:, None]
        return np.where(self._fit.full_rank[:, None, None], scaled, np.eye(units.shape[1]))
