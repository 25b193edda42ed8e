"""The strength of the excluded instruments, for one endogenous regressor or several."""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats


@dataclass(frozen=True)
class FirstStage:
    """Cross-products of the e endogenous regressors, net of the exogenous ones, each (R, e, e)."""

    explained: Floats
    unexplained: Floats
    instruments: Floats
    dof: Floats
    usable: Bools

    def cragg_donald(self) -> Floats:
        """The classical F of the worst predicted combination of the regressors, (R).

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

    def hardest_combinations(self) -> Floats:
        """(R, e, e). Column j weights the regressors into the residual of a 2SLS fit of regressor
        j on the others, up to scale: it is column j of the inverse of `explained`."""
        inverse = np.linalg.pinv(self._scaled(self.explained), rtol=1e-16, hermitian=True)
        return np.where(self.usable[:, None, None], inverse / self._unit[:, :, None], 1)

    @property
    def _unit(self) -> Floats:
        return np.sqrt(np.diagonal(self.explained, axis1=1, axis2=2))

    def _scaled(self, products: Floats) -> Floats:
        """In units that give `explained` a diagonal of ones; the identity where a fit failed."""
        unit = self._unit
        scaled = products / unit[:, :, None] / unit[:, None]
        return np.where(self.usable[:, None, None], scaled, np.eye(unit.shape[1]))
