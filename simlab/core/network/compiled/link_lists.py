"""Compiled work on a stack of unweighted graphs, which adds up rows and multiplies nothing.

A table has a row for each of a graph's m nodes, and a last one of zeros. Each node's list of peers
is filled up with that last row to a multiple of four.
"""

import numpy as np
from numpy.typing import NDArray

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network.compiled.compiler import compiled, inlined
from simlab.core.network.compiled.lanes import NARROW, WIDE, Width, load, store, zeros

# Where the list of each node of the stack starts, and all the lists in a row.
Lists = tuple[Ints, NDArray[np.uint16]]
_TINY = 1e-300


@compiled
def lists_of(adjacency: Bools, links: int) -> Lists:
    count, size = adjacency.shape[:2]
    starts = np.zeros(count * size + 1, np.int64)
    peers, end = np.empty(links + 3 * count * size + 1, np.uint16), 0
    for g in range(count):
        for i in range(size):
            for j in range(size):
                peers[np.uint64(end)] = j
                end += adjacency[g, i, j]
            while end % 4:
                peers[end] = size
                end += 1
            starts[g * size + i + 1] = end
    return starts, peers[:end]


def sums(lists: Lists, v: Floats, before: Floats, after: Floats) -> Floats:
    """after × A (before × v), for v of shape (B, graphs, m) and factors (graphs, m)."""
    width = NARROW if len(v) <= 2 * len(NARROW) else WIDE
    return _sums(lists, np.require(v, float, ["C", "W"]), before, after, width)


@compiled
def _sums(lists: Lists, v: Floats, before: Floats, after: Floats, width: Width) -> Floats:
    (vectors, count, size), (starts, peers) = v.shape, lists
    found, (table, totals, _, _) = np.empty(v.shape), _tables(size, len(width))
    for g in range(count):
        for first in range(0, vectors, len(width)):
            some = min(len(width), vectors - first)
            for k in range(some):
                for i in range(size):
                    table[i, k] = v[first + k, g, i] * before[g, i]
            for i in range(size):
                store(totals, i, _over(starts, peers, g * size + i, table, width) * after[g, i])
            for k in range(some):
                for i in range(size):
                    found[first + k, g, i] = totals[i, k]
    return found


@compiled
def conjugate_gradients(
    lists: Lists, degrees: Floats, b: float, v: Floats, negligible: float
) -> Floats:
    """Solve (D − bA) z = v on undirected graphs, for v of shape (graphs, B, m), until the residuals
    are `negligible` beside v."""
    (count, vectors, size), (starts, peers), width = v.shape, lists, len(NARROW)
    solved, (z, r, p, q) = np.empty(v.shape), _tables(size, width)
    left, small = np.empty(width), np.empty(width)
    for g in range(count):
        for first in range(0, vectors, width):
            some, squares = min(width, vectors - first), zeros(NARROW)
            for i in range(size):
                for k in range(width):
                    z[i, k], r[i, k] = 0, v[g, first + k, i] if k < some else 0
            for i in range(size):
                store(p, i, load(r, i, NARROW) * (1 / degrees[g, i]))
                squares = squares + load(r, i, NARROW) * load(p, i, NARROW)
            store(left, 0, squares)
            store(small, 0, squares * negligible**2)
            while _any_above(left, small):
                curvature = zeros(NARROW) + _TINY
                for i in range(size):
                    linked = _over(starts, peers, g * size + i, p, NARROW)
                    store(q, i, load(p, i, NARROW) * degrees[g, i] - linked * b)
                    curvature = curvature + load(p, i, NARROW) * load(q, i, NARROW)
                step, earlier, squares = squares / curvature, squares + _TINY, zeros(NARROW)
                for i in range(size):
                    store(z, i, load(z, i, NARROW) + step * load(p, i, NARROW))
                    store(r, i, load(r, i, NARROW) - step * load(q, i, NARROW))
                    store(q, i, load(r, i, NARROW) * (1 / degrees[g, i]))
                    squares = squares + load(r, i, NARROW) * load(q, i, NARROW)
                kept = squares / earlier
                for i in range(size):
                    store(p, i, load(q, i, NARROW) + kept * load(p, i, NARROW))
                store(left, 0, squares)
            for k in range(some):
                for i in range(size):
                    solved[g, first + k, i] = z[i, k]
    return solved


@compiled
def walks_without_each(lists: Lists, adjacency: Bools, x: Floats, steps: int) -> Floats:
    """Each lane leaves out another node."""
    (count, size), (starts, peers), width = x.shape, lists, len(WIDE)
    found, (values, earlier, scale, named) = np.empty((steps, count, size)), _tables(size, width)
    own, lanes, (total, whole, less) = np.zeros(width), np.empty(width), np.empty((3, size))
    for g in range(count):
        for k in range(size):
            total[k], degree = 0, 0
            for place in range(starts[g * size + k], starts[g * size + k + 1]):
                if peers[place] < size:
                    total[k] += x[g, peers[place]]
                    degree += 1
            whole[k], less[k] = 1 / degree if degree else 0, 1 / (degree - 1) if degree > 1 else 0
        for first in range(0, size, width):
            some = min(width, size - first)
            for k in range(size):
                for i in range(some):
                    named[k, i] = adjacency[g, k, np.uint64(first + i)]
            for k in range(size):
                links = load(named, k, WIDE)
                store(scale, k, links * less[k] + (1.0 - links) * whole[k])
            for i in range(some):
                own[i], scale[first + i, i] = x[g, first + i], 0
            for s in range(steps):
                values, earlier, everyone = earlier, values, zeros(WIDE)
                for k in range(size):
                    if s:
                        linked = _over(starts, peers, g * size + k, earlier, WIDE)
                    else:
                        linked = total[k] - load(named, k, WIDE) * load(own, 0, WIDE)
                    store(values, k, linked * load(scale, k, WIDE))
                    everyone = everyone + load(values, k, WIDE)
                store(lanes, 0, everyone)
                for i in range(some):
                    found[s, g, first + i] = lanes[i]
    return found


@inlined
def _over(starts: Ints, peers: NDArray, node: int, table: Floats, width: Width) -> Floats:
    """The sum of the rows of a node's peers. Unsigned places spare the test for negative ones."""
    total, at, one = zeros(width), np.uint64(starts[np.uint64(node)]), np.uint64(1)
    for _ in range((starts[np.uint64(node + 1)] - starts[np.uint64(node)]) >> 2):
        pair = load(table, peers[at], width) + load(table, peers[at + one], width)
        at += one + one
        other = load(table, peers[at], width) + load(table, peers[at + one], width)
        at += one + one
        total = total + (pair + other)
    return total


@compiled
def _tables(size: int, width: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Of zeros. They start where a line of the cache does, so that no row lies across two."""
    room = np.zeros(4 * (size + 1) * width + 8)
    start = -np.int64(room.ctypes.data) % 64 // 8
    each = room[start : start + 4 * (size + 1) * width].reshape(4, size + 1, width)
    return each[0], each[1], each[2], each[3]


@inlined
def _any_above(first: Floats, second: Floats) -> bool:
    above = False
    for k in range(len(first)):
        above |= first[k] > second[k]
    return above
