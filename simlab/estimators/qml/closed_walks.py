"""The diagonals of G³ and G⁴, compiled, and without forming any power of G."""

import numpy as np

from simlab.core.arrays import Compressed, Floats
from simlab.core.network.compiled.compiler import compiled, inlined
from simlab.core.network.compiled.lanes import prefetch

_STAGE = 8  # links


@compiled
def of_three_and_four(forward: Compressed, backward: Compressed) -> Floats:
    """(2, n), from G and G′. Walks of two steps out of a node meet those of one or two into it."""
    (starts, ends, weights), (back_starts, back_ends, back_weights) = forward, backward
    n = len(starts) - 1
    found, reached = np.zeros((2, n)), np.zeros(n)
    for i in range(n):
        for first in range(starts[i], starts[i + 1]):
            _look_ahead(forward, first, reached)
            for second in range(starts[ends[first]], starts[ends[first] + 1]):
                reached[ends[second]] += weights[first] * weights[second]
        for last in range(back_starts[i], back_starts[i + 1]):
            _look_ahead(backward, last, reached)
            j, total = back_ends[last], 0.0
            for third in range(back_starts[j], back_starts[j + 1]):
                total += reached[back_ends[third]] * back_weights[third]
            found[0, i] += reached[j] * back_weights[last]
            found[1, i] += total * back_weights[last]
        for first in range(starts[i], starts[i + 1]):
            for second in range(starts[ends[first]], starts[ends[first] + 1]):
                reached[ends[second]] = 0
    return found


@inlined
def _look_ahead(rows: Compressed, link: int, reached: Floats) -> None:
    """Fetch, in three stages, what the walks through some later links will read."""
    starts, ends, weights = rows
    if link + 3 * _STAGE < len(ends):
        prefetch(starts, ends[link + 3 * _STAGE])
        prefetch(ends, starts[ends[link + 2 * _STAGE]])
        prefetch(weights, starts[ends[link + 2 * _STAGE]])
        soon = ends[link + _STAGE]
        for second in range(starts[soon], starts[soon + 1]):
            prefetch(reached, ends[second])
