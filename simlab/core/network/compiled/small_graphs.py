"""A compiled solver of (D − bA) z = v for many small undirected graphs A with degrees D.

One such graph would leave a processor's vector units idle, so each lane takes another graph.
"""

import numpy as np
from numpy.typing import NDArray

from simlab.core.arrays import Floats
from simlab.core.network.compiled.compiler import compiled, inlined
from simlab.core.network.compiled.lanes import WIDE, load, store


@compiled
def factorised(adjacency: NDArray, degrees: Floats, b: float) -> tuple[Floats, Floats]:
    """L P L′, for each batch of graphs: the rows of L below its diagonal, and one over P."""
    (count, size), width = degrees.shape, len(WIDE)
    batches = -(-count // width)
    factors, pivots = np.empty((batches, _at(size, 0), width)), np.empty((batches, size, width))
    row = np.empty((size, width))  # of L P
    for batch in range(batches):
        lower, inverse = factors[batch], pivots[batch]
        for i in range(size):
            for lane in range(width):
                g = min(batch * width + lane, count - 1)
                for j in range(i + 1):
                    row[j, lane] = -b * adjacency[g, i, j]
                row[i, lane] += degrees[g, i]
            for j in range(i + 1):
                entry = load(row, j, WIDE)
                for k in range(j):
                    entry = entry - load(row, k, WIDE) * load(lower, _at(j, k), WIDE)
                if j < i:
                    store(row, j, entry)
                    store(lower, _at(i, j), entry * load(inverse, j, WIDE))
                else:
                    store(inverse, i, 1.0 / entry)
    return factors, pivots


@compiled
def substituted(factors: Floats, pivots: Floats, v: Floats) -> Floats:
    """For v of shape (B, graphs, m)."""
    (vectors, count, size), width = v.shape, len(WIDE)
    solved, z = np.empty(v.shape), np.zeros((size, width))
    for batch in range(len(factors)):
        lower, inverse, some = factors[batch], pivots[batch], min(width, count - batch * width)
        for r in range(vectors):
            for lane in range(some):
                for i in range(size):
                    z[i, lane] = v[r, batch * width + lane, i]
            for i in range(size):
                entry = load(z, i, WIDE)
                for j in range(i):
                    entry = entry - load(lower, _at(i, j), WIDE) * load(z, j, WIDE)
                store(z, i, entry)
            for i in range(size - 1, -1, -1):
                entry = load(z, i, WIDE) * load(inverse, i, WIDE)
                for j in range(size - 1, i, -1):
                    entry = entry - load(lower, _at(j, i), WIDE) * load(z, j, WIDE)
                store(z, i, entry)
            for lane in range(some):
                for i in range(size):
                    solved[r, batch * width + lane, i] = z[i, lane]
    return solved


@inlined
def _at(i: int, j: int) -> int:
    return (i * (i - 1) >> 1) + j
