"""The diagonals of G³ and G⁴, compiled, and without forming any power of G."""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.compiler import compiled

# The `indptr`, `indices` and `data` of a CSR matrix.
Rows = tuple[Ints, Ints, Floats]


@compiled
def of_three_and_four(forward: Rows, backward: Rows) -> Floats:
    """(2, n), from G and G′. Walks of two steps out of a node meet those of one or two into it."""
    (starts, ends, weights), (back_starts, back_ends, back_weights) = forward, backward
    n = len(starts) - 1
    found, reached = np.zeros((2, n)), np.zeros(n)
    for i in range(n):
        for first in range(starts[i], starts[i + 1]):
            for second in range(starts[ends[first]], starts[ends[first] + 1]):
                reached[ends[second]] += weights[first] * weights[second]
        for last in range(back_starts[i], back_starts[i + 1]):
            j, total = back_ends[last], 0.0
            for third in range(back_starts[j], back_starts[j + 1]):
                total += reached[back_ends[third]] * back_weights[third]
            found[0, i] += reached[j] * back_weights[last]
            found[1, i] += total * back_weights[last]
        for first in range(starts[i], starts[i + 1]):
            for second in range(starts[ends[first]], starts[ends[first] + 1]):
                reached[ends[second]] = 0
    return found
