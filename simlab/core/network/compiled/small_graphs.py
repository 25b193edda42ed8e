"""A compiled solver of (diag(degrees) − bA) z = v for D small undirected graphs A of m nodes.

The processor works on 16 (`WIDE`) numbers at once, called lanes, which `load` reads from a row of
an array and `store` writes to one. Each lane takes one graph, so a batch is 16 graphs. The matrix
is factorised as L P L′, where L is lower triangular with ones on its diagonal, and P is diagonal
and holds the pivots.
"""

import numpy as np
from numpy.typing import NDArray

from simlab.core.arrays import Floats
from simlab.core.network.compiled.compiler import compiled, inlined
from simlab.core.network.compiled.lanes import WIDE, load, store


@compiled
def factorised(adjacency: NDArray, degrees: Floats, b: float) -> tuple[Floats, Floats]:
    """Factorise graphs of shape (D, m, m), whose degrees have shape (D, m).

    Return the rows of L below its diagonal, (batches, m(m − 1)/2, lanes), and one over the pivots,
    (batches, m, lanes). Spare lanes of the last batch repeat the last graph.
    """
    graphs, size = degrees.shape
    width = len(WIDE)
    batches = (graphs + width - 1) // width
    factors = np.empty((batches, _packed(size, 0), width))
    inverse_pivots = np.empty((batches, size, width))
    row = np.empty((size, width))  # a row of the matrix, which turns into that of L P
    for batch in range(batches):
        lower = factors[batch]
        inverse = inverse_pivots[batch]
        for i in range(size):
            for lane in range(width):
                g = min(batch * width + lane, graphs - 1)
                for j in range(i + 1):
                    row[j, lane] = -b * adjacency[g, i, j]
                row[i, lane] += degrees[g, i]
            # (L P)[i, j] = matrix[i, j] − Σ (L P)[i, k] L[j, k] over k < j. At j = i it is a pivot.
            for j in range(i + 1):
                entry = load(row, j, WIDE)
                for k in range(j):
                    entry = entry - load(row, k, WIDE) * load(lower, _packed(j, k), WIDE)
                if j < i:
                    store(row, j, entry)
                    store(lower, _packed(i, j), entry * load(inverse, j, WIDE))
                else:
                    store(inverse, i, 1.0 / entry)
    return factors, inverse_pivots


@compiled
def substituted(factors: Floats, inverse_pivots: Floats, v: Floats) -> Floats:
    """Return z = (L P L′)⁻¹v for B vectors, (B, D, m), given the results of `factorised`."""
    vectors, graphs, size = v.shape
    width = len(WIDE)
    solved = np.empty(v.shape)
    z = np.zeros((size, width))
    for batch in range(len(factors)):
        lower = factors[batch]
        inverse = inverse_pivots[batch]
        used = min(width, graphs - batch * width)
        for vector in range(vectors):
            for lane in range(used):
                for i in range(size):
                    z[i, lane] = v[vector, batch * width + lane, i]
            for i in range(size):  # forwards: z ← L⁻¹z
                entry = load(z, i, WIDE)
                for j in range(i):
                    entry = entry - load(lower, _packed(i, j), WIDE) * load(z, j, WIDE)
                store(z, i, entry)
            for i in range(size - 1, -1, -1):  # backwards: z ← (P L′)⁻¹z
                entry = load(z, i, WIDE) * load(inverse, i, WIDE)
                for j in range(size - 1, i, -1):
                    entry = entry - load(lower, _packed(j, i), WIDE) * load(z, j, WIDE)
                store(z, i, entry)
            for lane in range(used):
                for i in range(size):
                    solved[vector, batch * width + lane, i] = z[i, lane]
    return solved


@inlined
def _packed(i: int, j: int) -> int:
    """Return the place of L[i, j], for j < i, when the rows below the diagonal lie end to end."""
    return (i * (i - 1) >> 1) + j
