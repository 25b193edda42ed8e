"""A compiled sparse product that fetches a node's values some links before they are due."""

import numpy as np

from simlab.core.arrays import Compressed, Floats, Ints
from simlab.core.network.compiled.compiler import compiled, inlined
from simlab.core.network.compiled.lanes import Width, prefetch

_AHEAD = 48  # links
_LINE = 64  # bytes, of the processor's cache


@compiled
def add_product(
    matrix: Compressed, by_columns: bool, v: Floats, found: Floats, width: Width
) -> None:
    """Add `matrix @ v` to `found`. Both are flat, with `width` numbers for each node."""
    (starts, ends, weights), size = matrix, np.uint64(len(width))
    out_of_order = found if by_columns else v
    for i in range(len(starts) - 1):
        own = np.uint64(i) * size
        for link in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            _ask(out_of_order, ends, link, size)
            other, weight = np.uint64(ends[link]) * size, weights[link]
            row, column = (other, own) if by_columns else (own, other)
            for k in range(size):
                found[row + k] += weight * v[column + k]


@inlined
def _ask(table: Floats, ends: Ints, link: int, size: np.uint64) -> None:
    later = min(np.uint64(link) + np.uint64(_AHEAD), np.uint64(len(ends) - 1))
    first = np.uint64(ends[later]) * size
    for k in range(np.uint64(0), size, np.uint64(_LINE // table.itemsize)):
        prefetch(table, first + k)
    if size > 1:
        prefetch(table, first + size - np.uint64(1))
