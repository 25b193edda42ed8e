"""Compiled back substitution in I − bT, for a real Schur form T, (m, m), and numbers b.

T is upper triangular but for 2-by-2 blocks on its diagonal. The processor works on 16 (`WIDE`)
numbers at once, called lanes, which `load` reads from a row of an array and `store` writes to one.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network.compiled.compiler import compiled
from simlab.core.network.compiled.lanes import WIDE, load, store, zeros


@compiled
def substitute(triangle: Floats, b: Floats, v: Floats) -> None:
    """Overwrite B vectors v, (B, m), with the solutions of (I − bT)z = v, for b of shape (B).

    Each lane takes one vector and its b.
    """
    vectors, size = v.shape
    width = len(WIDE)
    z = np.zeros((size, width))
    b_by_lane = np.zeros(width)
    for first in range(0, vectors, width):
        used = min(width, vectors - first)
        for lane in range(used):
            b_by_lane[lane] = b[first + lane]
            for i in range(size):
                z[i, lane] = v[first + lane, i]
        b_lanes = load(b_by_lane, 0, WIDE)
        j = size - 1
        while j >= 0:
            # T has a 2-by-2 block on its diagonal for each pair of complex eigenvalues. Rows i and
            # j are such a block, or else they are the same row.
            i = j - 1 if j > 0 and triangle[j, j - 1] != 0 else j
            row_i = triangle[i]
            row_j = triangle[j]
            # Row i's right-hand side is v[i] + b Σ T[i, k] z[k], over the solved rows k > j.
            known_i = zeros(WIDE)
            known_j = zeros(WIDE)
            for k in range(size - 1, j, -1):
                known_i = known_i + row_i[np.uint64(k)] * load(z, k, WIDE)
                known_j = known_j + row_j[np.uint64(k)] * load(z, k, WIDE)
            known_i = load(z, i, WIDE) + b_lanes * known_i
            known_j = load(z, j, WIDE) + b_lanes * known_j
            diagonal_i = 1.0 - b_lanes * row_i[i]
            diagonal_j = 1.0 - b_lanes * row_j[j]
            if i == j:
                store(z, i, known_i / diagonal_i)
            else:  # by Cramer's rule
                above = b_lanes * row_i[j]
                below = b_lanes * row_j[i]
                inverse = 1.0 / (diagonal_i * diagonal_j - above * below)
                store(z, i, (diagonal_j * known_i + above * known_j) * inverse)
                store(z, j, (diagonal_i * known_j + below * known_i) * inverse)
            j = i - 1
        for lane in range(used):
            for i in range(size):
                v[first + lane, i] = z[i, lane]
