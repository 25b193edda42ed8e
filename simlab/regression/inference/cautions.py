"""Warnings that several estimators give, and the rule that says when an interval deserves one.

Each is worded for a study and for a fit to data alike. A block has R replications.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from simlab.contract.estimate import WEAK_FIRST_STAGE, WEAK_INSTRUMENTS, as_cautions
from simlab.core.arrays import Bools, Floats
from simlab.core.confidence import critical_value
from simlab.core.errors import Caution

# The warnings of some replications, by their positions in a block.
Warnings = dict[int, tuple[Caution, ...]]

# A 95% interval gets a warning if theory says that it misses more often than this. That is about
# the rate of uncorrected clustered errors with twenty equal clusters.
TOO_OFTEN = 0.07
# A bias of this many standard errors makes a 95% interval miss about `TOO_OFTEN`.
LARGE_BIAS = 0.4
# Student's t needs positive degrees of freedom, even where one term has all of the variance.
_FEWEST_DOF = 0.1

# A remedy, for `Caution.with_remedy`.
USE_ANDERSON_RUBIN = "With exogenous links, estimator=anderson_rubin gives a set that stays valid."

WEAK = Caution(
    f"Weak instruments: the effective F is below {WEAK_FIRST_STAGE}, so the estimate may be biased "
    "and its interval wrong.",
    code=WEAK_INSTRUMENTS,
)
FEW_CLUSTERS = Caution(
    "The networks are too few or too unequal for these clustered errors, so intervals are too "
    "short (see effective_clusters).",
    code="few_clusters",
)
EMPTY = Caution(
    "The confidence set is empty: the sample rejects every value of peer, and so speaks against "
    "the model.",
    code="empty_set",
)


def where(concerned: ArrayLike, caution: Caution) -> Warnings:
    """Give one warning to the replications for which `concerned`, (R), is true.

    Where such results are joined with `|`, a replication keeps only the last of its warnings.
    """
    return dict.fromkeys(np.flatnonzero(concerned).tolist(), (caution,))


def joined(*several: Mapping[int, Sequence[Caution] | str]) -> Warnings:
    """Give each replication all of its warnings, in order."""
    together: Warnings = {}
    for warnings in several:
        for r, warned in warnings.items():
            together[r] = (*together.get(r, ()), *as_cautions(warned))
    return together


def effective_number(shares: Floats) -> Floats:
    """Return the number of equal parts that would share a variance as evenly as these do.

    `shares` is (..., parts). For clusters this is the number of Carter, Schnepel and Steigerwald
    (2017).
    """
    return shares.sum(axis=-1) ** 2 / np.vecdot(shares, shares)


def miss_rate(expected: ArrayLike, effective: Floats | float, dof: ArrayLike = np.inf) -> Floats:
    """Return how often a 95% interval from t(`dof`) misses the truth.

    The estimated variance has `expected` times the true one as its mean, and is as noisy as one
    from `effective` independent normal terms.
    """
    half_width = critical_value(0.95, dof) * np.sqrt(np.maximum(expected, 0))
    return 2 * stdtr(np.maximum(effective - 1, _FEWEST_DOF), -half_width)


def too_short(expected: ArrayLike, effective: Floats, dof: ArrayLike = np.inf) -> Bools:
    """Tell where the `miss_rate` of a 95% interval is high enough for a warning."""
    return miss_rate(expected, effective, dof) > TOO_OFTEN
