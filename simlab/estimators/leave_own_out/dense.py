"""The leave-own-out instruments Q_s x on a stack of D small graphs, each with m nodes.

For node i, Q_s x is the mean of Hˢx over the nodes that remain when i is deleted, where H is the G
of what remains. So row i of Q_s is where a random walk of s steps ends, if it starts at a random
remaining node. `labels` gives each node's subgroup if whole subgroups are deleted, or else is None.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints, reciprocal
from simlab.core.network import DenseStack

# Graphs are taken a few at a time, in arrays of this many entries, which the processor can cache.
_ENTRIES_IN_CACHE = 32_000


class _Chunk(NamedTuple):
    """A few graphs. In `kept` and `scale`, entry [graph, k, i] is about k when i is left out."""

    graphs: slice  # their place in the stack
    links: Floats  # their adjacency matrices
    kept: Bools  # whether k remains
    scale: Floats  # one over k's remaining degree, or zero if k is gone or has no link left


def weights(stack: DenseStack, labels: Ints | None, steps: int) -> Floats:
    """Return the matrices Q_s for s from 1 to `steps`, (steps, D, m, m)."""
    weights = np.empty((steps, *stack.adjacency.shape))
    for s, graphs, matrices in _walks(stack, labels, steps):
        weights[s, graphs] = matrices
    return weights


def means_of_one(stack: DenseStack, labels: Ints | None, x: Floats, steps: int) -> Floats:
    """Return Q_s x for a single vector x, (steps, D m), without keeping the matrices."""
    x = np.array(x.reshape(-1, stack.size))
    if labels is None and stack.adjacency.dtype == bool:
        # Compiled code gives the sums of Hˢx over the m − 1 remaining nodes.
        sums = stack.walks_without_each(x, steps)
        return sums.reshape(steps, -1) / max(stack.size - 1, 1)
    means = np.empty((steps, *x.shape))
    for s, graphs, matrices in _walks(stack, labels, steps):
        means[s, graphs] = np.vecdot(matrices, x[graphs, None])
    return means.reshape(steps, -1)


def _walks(
    stack: DenseStack, labels: Ints | None, steps: int
) -> Iterator[tuple[int, slice, Floats]]:
    """Yield s − 1, the place of some graphs in the stack, and their matrices Q_s, for each s."""
    for graphs, links, kept, scale in _chunks(stack, labels):
        # Entry [graph, k, i] is the probability that the walk is now at k, when i is deleted.
        arrivals = kept * reciprocal(kept.sum(axis=1, keepdims=True))
        for s in range(steps):
            # One step: split each node's probability among its remaining links.
            arrivals = (links.mT @ (arrivals * scale)) * kept
            yield s, graphs, arrivals.mT


def _chunks(stack: DenseStack, labels: Ints | None) -> Iterator[_Chunk]:
    """Yield a stack's graphs a few at a time, with what each deletion leaves of them."""
    count, size = stack.adjacency.shape[:2]
    graphs_at_once = max(1, _ENTRIES_IN_CACHE // size**2)
    all_others = ~np.eye(size, dtype=bool)[None]
    for start in range(0, count, graphs_at_once):
        graphs = slice(start, min(start + graphs_at_once, count))
        links = stack.adjacency[graphs].astype(float)
        if labels is None:
            kept = all_others
            degrees = (links @ np.ones(size))[..., None] - links  # k's degree less its link to i
        else:
            subgroups = labels.reshape(-1, size)[graphs]
            kept = subgroups[:, :, None] != subgroups[:, None]
            degrees = links @ kept.astype(float)
        usable = kept & (degrees > 0)
        degrees += ~usable  # so that nothing is divided by zero
        yield _Chunk(graphs, links, kept, np.divide(usable, degrees, out=degrees))
