"""The options of `potential_iv`."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.contract.estimator import Estimator
from simlab.core.options import NonNegative
from simlab.estimators.potential_iv.constraints import MeasurementError
from simlab.regression.variables import Isolates

# The values of `peer` that the paper tests: −0.99, −0.9, −0.8, ..., 0.9 and 0.99.
PAPERS_GRID = (-0.99, *(tenths / 10 for tenths in range(-9, 10)), 0.99)

_Grid = Annotated[tuple[Annotated[float, Field(gt=-1, lt=1)], ...], Field(min_length=2)]


class PotentialIvOptions(Estimator):
    """The options of `PotentialIv`, which the modules of its steps read."""

    grid: _Grid = PAPERS_GRID
    """The values of `peer` that are tested, in ascending order and strictly between −1 and 1. The
    confidence set never leaves their range."""

    refine: bool = True
    """Whether the grid's steps are halved around the set, until interpolating between them no
    longer matters. `false` keeps the grid fixed, as the paper does, and in a large sample the set
    can then miss the true value."""

    lower: float = -1.0
    """The least value of each weight in the instrument, as in the paper's (14b)."""

    upper: float = 1.0
    """The greatest value of each weight in the instrument, as in the paper's (14b)."""

    cost: NonNegative = 0.01
    """What the linear program charges for weight on a pair that is not linked: the c of the
    paper's (13)."""

    measurement_error: MeasurementError = "none"
    """A further condition on the weights, against errors in the measured outcome: `none`, `paper`
    for its condition (44), or `corrected`. Only `corrected` keeps the coverage in directed
    networks, and its sets are wide."""

    fixed_effects: Literal["global", "subgroup"] = "global"
    """`global` gives each network a fixed effect, and `subgroup` gives one to each subgroup of a
    network (section 6.1)."""

    isolates: Isolates = "zero"
    """How nodes that name nobody are treated: with `zero` their peers' means are zero, and
    `intercept` also gives them an intercept of their own."""

    covariance: Literal["cluster", "cr2", "cr3"] = "cluster"
    """The standard errors of each IV fit, which are clustered by network: `cluster` for the plain
    ones, or the corrections `cr2` and `cr3` for few or unequal networks."""

    small_sample: bool = False
    """With `covariance=cluster`, whether to correct for degrees of freedom and use Student's t."""

    contextual: bool = True
    """Whether the peers' mean covariates, GX, are regressors."""

    sign_of_bias: bool = True
    """Whether a grid value that has no weights is tested by least squares, where the network gives
    the sign of its bias (section 6.4.2). Otherwise such a value stays in the set."""

    variance_ratio: Annotated[float, Field(ge=1, allow_inf_nan=True)] = 1.0
    """The largest error variance over the smallest, as assumed in the check of identification
    (Proposition 2). It changes only diagnostics, such as `share_point`."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if (np.diff(self.grid) <= 0).any():
            raise ValueError("grid must ascend, with no value twice. Sort it.")
        if self.lower >= self.upper:
            raise ValueError(f"lower={self.lower} must be below upper={self.upper}.")
        return self
