"""The joint choices of a few nodes. Bit i of a pattern's number is the choice of node i."""

from collections.abc import Callable
from functools import cache

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints, read_only

# A function from S sets of k nodes, (S, k), to the probabilities of their patterns, (S, 2^k).
Law = Callable[[Ints], Floats]


@cache
def patterns(count: int) -> Bools:
    """Return every pattern of choices of `count` nodes, in order, (2^count, count)."""
    return read_only(np.arange(2**count)[:, None] >> np.arange(count) & 1 == 1)


def number_of(choices: np.ndarray) -> Ints:
    """Return the number of each pattern of choices, from shape (..., count) to (...)."""
    return choices.astype(np.int64) @ (1 << np.arange(choices.shape[-1]))
