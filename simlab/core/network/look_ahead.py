"""Compiled sparse products that ask the memory for a node's values some links before they are due.

Both take the `indptr`, `indices` and `data` of a compressed matrix, and flat tables with `width`
numbers for each node. They add to `found`.
"""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.compiler import compiled, inlined
from simlab.core.lanes import Width, prefetch

Compressed = tuple[Ints, Ints, Floats]
_AHEAD = 48  # links
_LINE = 64  # bytes, of the processor's cache


@compiled
def by_rows(matrix: Compressed, v: Floats, found: Floats, width: Width) -> None:
    (starts, ends, weights), size = matrix, np.uint64(len(width))
    for i in range(len(starts) - 1):
        own = np.uint64(i) * size
        for link in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            _ask(v, ends, link, size)
            other, weight = np.uint64(ends[link]) * size, weights[link]
            for k in range(size):
                found[own + k] += weight * v[other + k]


@compiled
def by_columns(matrix: Compressed, v: Floats, found: Floats, width: Width) -> None:
    (starts, ends, weights), size = matrix, np.uint64(len(width))
    for i in range(len(starts) - 1):
        own = np.uint64(i) * size
        for link in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            _ask(found, ends, link, size)
            other, weight = np.uint64(ends[link]) * size, weights[link]
            for k in range(size):
                found[other + k] += weight * v[own + k]


@inlined
def _ask(table: Floats, ends: Ints, link: int, size: np.uint64) -> None:
    later = min(np.uint64(link) + np.uint64(_AHEAD), np.uint64(len(ends) - 1))
    first = np.uint64(ends[later]) * size
    for k in range(np.uint64(0), size, np.uint64(_LINE // table.itemsize)):
        prefetch(table, first + k)
    if size > 1:
        prefetch(table, first + size - np.uint64(1))
