"""The strength of the excluded instruments, for one endogenous regressor or several."""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats


@dataclass(frozen=True)
class FirstStage:
    """Cross-products of the e endogenous regressors, net of the exogenous ones, each (R, e, e).

    All statistics are classical: they take the first-stage errors to be homoskedastic.
    """

    explained: Floats
    unexplained: Floats
    instruments: Floats
    dof: Floats
    usable: Bools

    def cragg_donald(self) -> Floats:
        """The F statistic of the worst predicted combination of the regressors, (R).

        With one regressor it is the usual first-stage F.
        """
        if self.explained.shape[1] == 1:
            ratio = self.explained[:, 0, 0] / self.unexplained[:, 0, 0]
        else:
            # Whiten by the explained part: the other is singular if a regressor is fitted exactly.
            values, vectors = np.linalg.eigh(self._scaled(self.explained))
            whiten = vectors / np.sqrt(np.maximum(values, 1e-32))[:, None]
            noise = whiten.swapaxes(1, 2) @ self._scaled(self.unexplained) @ whiten
            ratio = 1 / np.linalg.eigvalsh(noise)[:, -1]
        return ratio * self.dof / self.instruments

    def conditional_f(self) -> Floats:
        """The Sanderson–Windmeijer F of each regressor, given the others, (R, e).

        It tests the instruments on the residual of a 2SLS fit of that regressor on the others.
        Column j of the inverse of `explained` holds the weights that make that residual.
        """
        weights = np.linalg.pinv(self._scaled(self.explained), rtol=1e-16, hermitian=True)
        explained, unexplained = (
            np.einsum("rij,rik,rkj->rj", weights, self._scaled(each), weights)
            for each in (self.explained, self.unexplained)
        )
        spare = self.instruments - weights.shape[1] + 1
        return explained / unexplained * (self.dof / spare)[:, None]

    def _scaled(self, products: Floats) -> Floats:
        """In units that give `explained` a diagonal of ones; the identity where a fit failed."""
        unit = np.sqrt(np.diagonal(self.explained, axis1=1, axis2=2))
        scaled = products / unit[:, :, None] / unit[:, None]
        return np.where(self.usable[:, None, None], scaled, np.eye(unit.shape[1]))
