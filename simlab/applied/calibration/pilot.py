"""The value of `peer` at which a calibration takes its residuals.

The simulated errors come from the residuals of y − peer Gy on the regressors, where Gy is the
peers' mean outcome. At a wrong `peer` they hold some of Gy, and so seem to vary with the links.
Least squares is far enough off, in small groups above all, to make a valid `qml` look invalid.
"""

from collections.abc import Iterable

import numpy as np

from simlab.applied.refits import ERRORS_BETWEEN_METHODS, PeerInterval
from simlab.contract.estimator import Estimator
from simlab.core.sample import Block
from simlab.dgps.calibrated import Calibrated
from simlab.engine import Fitter
from simlab.estimators.gmm import Gmm
from simlab.estimators.ols import Ols
from simlab.estimators.qml import Qml
from simlab.estimators.tsls import Tsls

# How many times shorter an interval must be, to be worth the assumption of equal variances.
_FAR_MORE_PRECISE = 2


def pilot(block: Block, dgp: Calibrated) -> PeerInterval | None:
    """Estimate `peer` in the model that `dgp` simulates, or return None if no estimator can.

    It is GMM or, failing that, 2SLS, which allow for heteroskedasticity. QML (or, failing that,
    OLS) is used instead if it is far more precise and agrees, or if GMM and 2SLS both fail.
    """
    precise = _first_result((Qml, Ols), block, dgp)
    robust = _first_result((Gmm, Tsls), block, dgp)
    if precise is None:
        return robust
    if robust is None:
        return precise
    far_more_precise = robust.error > _FAR_MORE_PRECISE * precise.error
    if far_more_precise and not precise.contradicted_by(robust, ERRORS_BETWEEN_METHODS):
        return precise
    return robust


def _first_result(
    kinds: Iterable[type[Estimator]], block: Block, dgp: Calibrated
) -> PeerInterval | None:
    """Fit estimators in turn, with the terms of `dgp`, until one gives a bounded interval."""
    options = {
        "fixed_effects": "global" if dgp.network_effects else "none",
        "isolates": dgp.isolates,
        "contextual": dgp.contextual,
    }
    for kind in kinds:
        interval = PeerInterval.of(Fitter(kind(**options))(block), block.level)
        if interval is not None and np.isfinite(interval.centre):
            return interval
    return None
