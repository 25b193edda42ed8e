"""The value of `peer` at which a calibration takes its residuals.

At a wrong value they hold some of Gy, and so seem to vary with the links. Least squares is far
enough off, in small groups above all, to make `qml` look invalid where it is not.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simlab.applied.refits import Peer
from simlab.core.sample import Block
from simlab.engine import Fitter
from simlab.estimators.gmm import Gmm
from simlab.estimators.ols import Ols
from simlab.estimators.qml import Qml
from simlab.estimators.tsls import Tsls


def pilot(block: Block, dgp: Mapping[str, Any]) -> Peer | None:
    """An estimate that allows for heteroskedasticity, unless a far more precise one agrees."""
    options: dict[str, Any] = {
        "fixed_effects": "global" if dgp["network_effects"] else "none",
        "isolates": dgp["isolates"],
        "contextual": dgp["contextual"],
    }

    def first_of(*kinds: Any) -> Peer | None:
        fits = (Peer.of(Fitter(kind(**options))(block), block.level) for kind in kinds)
        return next((each for each in fits if each and np.isfinite(each.centre)), None)

    precise, robust = first_of(Qml, Ols), first_of(Gmm, Tsls)
    if not (precise and robust):
        return precise or robust
    better = robust.error > 2 * precise.error and not precise.contradicted_by(robust, 3)
    return precise if better else robust
