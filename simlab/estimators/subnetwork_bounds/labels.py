"""64-bit labels that are equal for equal things. Their sum labels a set, whatever its order."""

import numpy as np
from numpy.typing import NDArray

from simlab.core.arrays import Floats, Ints

Labels = NDArray[np.uint64]


def mixed(*parts: np.ndarray) -> Labels:
    """A label for each combination of some whole numbers, by the SplitMix64 hash."""
    label = np.zeros(1, dtype=np.uint64)
    for part in parts:
        label = label + part.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            label ^= label >> np.uint64(shift)
            label *= np.uint64(factor)
    return label


def label_rows(values: Floats) -> Labels:
    return mixed(np.zeros(len(values)), *(values + 0.0).view(np.uint64).T)


def distinct(labels: np.ndarray) -> tuple[Ints, Ints]:
    """Where each different label first occurs, and the labels renumbered 0, 1, ..."""
    _, first, number = np.unique(labels, return_index=True, return_inverse=True)
    return first, number.reshape(labels.shape)
