"""Compiled sums over lists of peers, in place of products, on D unweighted graphs of m nodes.

Lanes are 4 (`NARROW`) or 16 (`WIDE`) numbers that the processor works on at once. A table has a
column for each lane, a row for each of a graph's nodes, and a last row of zeros. `load` reads one
row as lanes, and `store` writes one. Each node's list of peers is padded with the index of that
last row, to a multiple of four entries. A is an adjacency matrix, and B a number of vectors.
"""

import numpy as np
from numpy.typing import NDArray

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network.compiled.compiler import compiled, inlined
from simlab.core.network.compiled.lanes import NARROW, WIDE, Width, load, store, zeros

# Where each node's list of peers starts, (D m + 1), and all the lists end to end.
Lists = tuple[Ints, NDArray[np.uint16]]
# This is added to divisors, so that a lane of zeros stays zero.
_TINY = 1e-300
# The bytes in a line of the processor's cache.
_CACHE_LINE = 64
# The bytes in one number.
_NUMBER = 8


@compiled
def lists_of(adjacency: Bools, links: int) -> Lists:
    """List each node's peers, from graphs of shape (D, m, m) that have `links` links in all."""
    graphs, size = adjacency.shape[:2]
    starts = np.zeros(graphs * size + 1, np.int64)
    peers = np.empty(links + 3 * graphs * size + 1, np.uint16)
    end = 0
    for g in range(graphs):
        for i in range(size):
            for j in range(size):
                # Every j is written, and overwritten unless it is a peer: a branch would be slower.
                peers[np.uint64(end)] = j
                end += adjacency[g, i, j]
            while end % 4:
                peers[end] = size
                end += 1
            starts[g * size + i + 1] = end
    return starts, peers[:end]


def sums(lists: Lists, v: Floats, before: Floats, after: Floats) -> Floats:
    """Return diag(after) A diag(before) v on each graph, for v (B, D, m) and factors (D, m)."""
    width = NARROW if len(v) <= 2 * len(NARROW) else WIDE
    return _sums(lists, np.require(v, float, ["C", "W"]), before, after, width)


@compiled
def _sums(lists: Lists, v: Floats, before: Floats, after: Floats, width: Width) -> Floats:
    """Compute `sums` for several vectors at a time, one in each lane."""
    vectors, graphs, size = v.shape
    starts, peers = lists
    result = np.empty(v.shape)
    table, totals, _, _ = _four_tables(size, len(width))
    for g in range(graphs):
        for first in range(0, vectors, len(width)):
            used = min(len(width), vectors - first)
            for lane in range(used):
                for i in range(size):
                    table[i, lane] = v[first + lane, g, i] * before[g, i]
            for i in range(size):
                total = _sum_over_peers(starts, peers, g * size + i, table, width)
                store(totals, i, total * after[g, i])
            for lane in range(used):
                for i in range(size):
                    result[first + lane, g, i] = totals[i, lane]
    return result


@compiled
def conjugate_gradients(
    lists: Lists, degrees: Floats, b: float, v: Floats, negligible: float
) -> Floats:
    """Solve (diag(degrees) − bA) z = v on undirected graphs, for v of shape (D, B, m).

    Each lane takes one vector, and the degrees, (D, m), are the preconditioner. The iteration stops
    once the residual r has Σ r²/degrees ≤ negligible² Σ v²/degrees, so the squares of v must
    neither overflow nor vanish. A vector that is not finite has a solution of NaN.
    """
    graphs, vectors, size = v.shape
    starts, peers = lists
    width = len(NARROW)
    solved = np.empty(v.shape)
    z, residual, direction, work = _four_tables(size, width)
    remaining = np.empty(width)  # each lane's weighted sum of squared residuals
    threshold = np.empty(width)
    for g in range(graphs):
        for first in range(0, vectors, width):
            used = min(width, vectors - first)
            for i in range(size):
                for lane in range(width):
                    z[i, lane] = 0
                    residual[i, lane] = v[g, first + lane, i] if lane < used else 0
            squares = zeros(NARROW)
            for i in range(size):
                store(direction, i, load(residual, i, NARROW) * (1 / degrees[g, i]))
                squares = squares + load(residual, i, NARROW) * load(direction, i, NARROW)
            store(remaining, 0, squares)
            store(threshold, 0, squares * negligible**2)
            while _any_above(remaining, threshold):
                # `work` becomes the system's matrix times the direction.
                curvature = zeros(NARROW) + _TINY
                for i in range(size):
                    linked = _sum_over_peers(starts, peers, g * size + i, direction, NARROW)
                    store(work, i, load(direction, i, NARROW) * degrees[g, i] - linked * b)
                    curvature = curvature + load(direction, i, NARROW) * load(work, i, NARROW)
                step = squares / curvature
                earlier_squares = squares + _TINY
                # After the step, `work` becomes the preconditioned residual.
                squares = zeros(NARROW)
                for i in range(size):
                    store(z, i, load(z, i, NARROW) + step * load(direction, i, NARROW))
                    store(residual, i, load(residual, i, NARROW) - step * load(work, i, NARROW))
                    store(work, i, load(residual, i, NARROW) * (1 / degrees[g, i]))
                    squares = squares + load(residual, i, NARROW) * load(work, i, NARROW)
                # The new direction is the preconditioned residual plus `beta` times the old one.
                beta = squares / earlier_squares
                for i in range(size):
                    store(direction, i, load(work, i, NARROW) + beta * load(direction, i, NARROW))
                store(remaining, 0, squares)
            for lane in range(used):
                is_finite = np.isfinite(remaining[lane])
                for i in range(size):
                    solved[g, first + lane, i] = z[i, lane] if is_finite else np.nan
    return solved


@compiled
def walks_without_each(lists: Lists, adjacency: Bools, x: Floats, steps: int) -> Floats:
    """For each node i, delete i from its graph, and sum Hˢx over the nodes that remain.

    H is the G of the graph without i, and s runs from 1 to `steps`. x has shape (D, m), and the
    result (steps, D, m), with i on the last axis. Each lane deletes a different node.
    """
    graphs, size = x.shape
    starts, peers = lists
    width = len(WIDE)
    result = np.empty((steps, graphs, size))
    values, earlier, scale, names_deleted = _four_tables(size, width)
    deleted_x = np.zeros(width)
    lane_sums = np.empty(width)
    # For each node: its peers' sum of x, and one over its degree with all peers and with one fewer.
    peer_sums, with_all, with_one_fewer = np.empty((3, size))
    for g in range(graphs):
        for k in range(size):
            peer_sums[k] = 0
            degree = 0
            for place in range(starts[g * size + k], starts[g * size + k + 1]):
                if peers[place] < size:
                    peer_sums[k] += x[g, peers[place]]
                    degree += 1
            with_all[k] = 1 / degree if degree else 0
            with_one_fewer[k] = 1 / (degree - 1) if degree > 1 else 0
        for first in range(0, size, width):
            used = min(width, size - first)
            # Lane l deletes node first + l. Row k of `names_deleted` is 1 where k names that node,
            # and row k of `scale` is one over k's degree without it, or 0 if k is that node.
            for k in range(size):
                for lane in range(used):
                    names_deleted[k, lane] = adjacency[g, k, np.uint64(first + lane)]
            for k in range(size):
                links = load(names_deleted, k, WIDE)
                store(scale, k, links * with_one_fewer[k] + (1.0 - links) * with_all[k])
            for lane in range(used):
                deleted_x[lane] = x[g, first + lane]
                scale[first + lane, lane] = 0
            # `values` becomes Hˢx. The first step only takes the deleted peer out of `peer_sums`.
            for step in range(steps):
                values, earlier = earlier, values
                everyone = zeros(WIDE)
                for k in range(size):
                    if step:
                        linked = _sum_over_peers(starts, peers, g * size + k, earlier, WIDE)
                    else:
                        lost = load(names_deleted, k, WIDE) * load(deleted_x, 0, WIDE)
                        linked = peer_sums[k] - lost
                    store(values, k, linked * load(scale, k, WIDE))
                    everyone = everyone + load(values, k, WIDE)
                store(lane_sums, 0, everyone)
                for lane in range(used):
                    result[step, g, first + lane] = lane_sums[lane]
    return result


@inlined
def _sum_over_peers(starts: Ints, peers: NDArray, node: int, table: Floats, width: Width) -> Floats:
    """Add up the rows of a node's peers, four at a time.

    The indices are unsigned, which spares Numba its test for negative ones.
    """
    total = zeros(width)
    at = np.uint64(starts[np.uint64(node)])
    one = np.uint64(1)
    for _ in range((starts[np.uint64(node + 1)] - starts[np.uint64(node)]) >> 2):
        first_pair = load(table, peers[at], width) + load(table, peers[at + one], width)
        at += one + one
        second_pair = load(table, peers[at], width) + load(table, peers[at + one], width)
        at += one + one
        total = total + (first_pair + second_pair)
    return total


@compiled
def _four_tables(size: int, width: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return four tables of zeros, each (size + 1, width).

    They start where a line of the cache does, so that no row lies across two lines needlessly.
    """
    numbers = 4 * (size + 1) * width
    room = np.zeros(numbers + _CACHE_LINE // _NUMBER)
    # The count of numbers from the array's address to the next multiple of `_CACHE_LINE`.
    start = -np.int64(room.ctypes.data) % _CACHE_LINE // _NUMBER
    tables = room[start : start + numbers].reshape(4, size + 1, width)
    return tables[0], tables[1], tables[2], tables[3]


@inlined
def _any_above(values: Floats, thresholds: Floats) -> bool:
    above = False
    for lane in range(len(values)):
        above |= values[lane] > thresholds[lane]
    return above
