"""The warnings of `potential_iv`, for each of R replications."""

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE, WEAK_INSTRUMENTS
from simlab.core.arrays import Bools, Floats
from simlab.core.errors import Caution
from simlab.estimators.potential_iv.options import PotentialIvOptions
from simlab.estimators.potential_iv.refinement import Curve
from simlab.regression.inference.cautions import (
    EMPTY,
    FEW_CLUSTERS,
    Warnings,
    joined,
    too_short,
    where,
)
from simlab.regression.inference.covariance import FEWEST_CLUSTERS, VERY_FEW

_NO_WEIGHTS = Caution(
    "Some grid values have no balanced weights that make an instrument, and are not tested. "
    "See the diagnostic values_without_weights.",
    code="no_balanced_weights",
)
_WEAK = Caution(
    f"The first-stage F is below {WEAK_FIRST_STAGE} at some grid values, where the test is "
    "unreliable. See the diagnostics first_stage_f[...].",
    code=WEAK_INSTRUMENTS,
)
_COARSE = Caution(
    "The grid could not be made fine enough around the set, whose ends may be off.",
    code="coarse_grid",
)
_EMPTY = EMPTY.with_remedy("Or peer lies beyond the ends of the grid.")
_FEW_CLUSTERS = FEW_CLUSTERS.with_remedy("Use covariance=cr2.")


def about_the_grid(listed: Curve, refined: Curve, too_coarse: Bools, is_empty: Bools) -> Warnings:
    """Warn of untested values of `peer`, weak instruments, a coarse grid and an empty set.

    `listed` has the fits at the values in the option `grid`, and `refined` those added to them too.
    """
    return joined(
        where(listed.is_untested.any(axis=1), _NO_WEIGHTS),
        where(refined.is_weak.any(axis=1), _WEAK),
        where(too_coarse, _COARSE),
        where(is_empty, _EMPTY),
    )


def about_clusters(options: PotentialIvOptions, effective: Floats, count: int) -> Warnings:
    """Warn where `count` networks, or in effect `effective`, (R), are too few to cluster by."""
    if options.covariance != "cluster":
        return where(effective < FEWEST_CLUSTERS, VERY_FEW)
    # The estimated variance has this share of the true one as its mean.
    expected = 1 - 1 / effective
    dof = np.inf
    if options.small_sample:
        expected *= count / (count - 1)
        dof = count - 1
    return where(too_short(expected, effective, dof), _FEW_CLUSTERS)
