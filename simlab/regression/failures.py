"""Failures of single replications in a block."""

import numpy as np
from numpy.typing import ArrayLike

from simlab.core.errors import Failure


def failing(concerned: ArrayLike, failure: Failure) -> dict[int, Failure]:
    """Give one failure to the replications for which `concerned` is true, by their positions.

    Where such results are joined with `|`, a replication keeps the last of its failures.
    """
    return dict.fromkeys(np.flatnonzero(concerned).tolist(), failure)
