"""Compiled back substitution in I − bT for a real Schur form T. Each lane takes another b."""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network.compiled.compiler import compiled
from simlab.core.network.compiled.lanes import WIDE, load, store, zeros


@compiled
def substitute(triangle: Floats, b: Floats, v: Floats) -> None:
    """Solve in place, for b of shape (B) and v of shape (B, m)."""
    (vectors, size), width = v.shape, len(WIDE)
    z, values = np.zeros((size, width)), np.zeros(width)
    for first in range(0, vectors, width):
        some = min(width, vectors - first)
        for lane in range(some):
            values[lane] = b[first + lane]
            for i in range(size):
                z[i, lane] = v[first + lane, i]
        shift, j = load(values, 0, WIDE), size - 1
        while j >= 0:
            # T has a 2-by-2 block on its diagonal for each pair of complex eigenvalues.
            i = j - 1 if j and triangle[j, j - 1] else j
            upper, lower, above, below = triangle[i], triangle[j], zeros(WIDE), zeros(WIDE)
            for k in range(size - 1, j, -1):
                above = above + upper[np.uint64(k)] * load(z, k, WIDE)
                below = below + lower[np.uint64(k)] * load(z, k, WIDE)
            above, below = load(z, i, WIDE) + shift * above, load(z, j, WIDE) + shift * below
            top, bottom = 1.0 - shift * upper[i], 1.0 - shift * lower[j]
            if i == j:
                store(z, i, above / top)
            else:
                right, left = shift * upper[j], shift * lower[i]
                inverse = 1.0 / (top * bottom - right * left)
                store(z, i, (bottom * above + right * below) * inverse)
                store(z, j, (top * below + left * above) * inverse)
            j = i - 1
        for lane in range(some):
            for i in range(size):
                v[first + lane, i] = z[i, lane]
