"""64-bit hashes, here called labels, by which equal rows and sets are found in large arrays.

The sum of some items' labels is a label for the set of them, whatever their order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simlab.core.arrays import Floats, Ints

Labels = NDArray[np.uint64]

# The constants of the SplitMix64 hash: what it adds, and then each round's shift and factor.
_INCREMENT = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


class Distinct(NamedTuple):
    """The different values in an array, numbered 0, 1, ... in ascending order."""

    first: Ints  # where each first occurs in the flattened array
    number: Ints  # the array, with each value replaced by its number


def mixed(*parts: np.ndarray) -> Labels:
    """Hash some arrays of whole numbers, which are broadcast, into a label for each entry."""
    label = np.zeros(1, dtype=np.uint64)
    for part in parts:
        label = label + part.astype(np.uint64) + np.uint64(_INCREMENT)
        for shift, factor in _ROUNDS:
            label ^= label >> np.uint64(shift)
            label *= np.uint64(factor)
    return label


def label_rows(values: Floats) -> Labels:
    """Label each row of a matrix by the bits of its numbers. The matrix may have no columns."""
    without_negative_zeros = values + 0.0
    return mixed(np.zeros(len(values)), *without_negative_zeros.view(np.uint64).T)


def distinct(labels: np.ndarray) -> Distinct:
    """Find the different labels in an array of any shape, and number them."""
    _, first, number = np.unique(labels, return_index=True, return_inverse=True)
    return Distinct(first, number.reshape(labels.shape))
