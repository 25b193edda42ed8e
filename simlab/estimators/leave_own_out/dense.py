"""All the leave-own-out networks of a stack of small graphs, as the columns of one matrix.

The stack has D graphs of m nodes each. `labels` gives each node's subgroup if whole subgroups are
left out, and is None if single nodes are.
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
    """Return the matrices Q_s, (steps, D, m, m), which cost a matrix product a step."""
    weights = np.empty((steps, *stack.adjacency.shape))
    for s, graphs, matrices in _walks(stack, labels, steps):
        weights[s, graphs] = matrices
    return weights


def means_of_one(stack: DenseStack, labels: Ints | None, x: Floats, steps: int) -> Floats:
    """Return Q_s x for a single vector x, (steps, D m), without keeping the matrices."""
    x = np.array(x.reshape(-1, stack.size))
    if labels is None and stack.adjacency.dtype == bool:
        sums = stack.walks_without_each(x, steps)
        return sums.reshape(steps, -1) / max(stack.size - 1, 1)
    means = np.empty((steps, *x.shape))
    for s, graphs, matrices in _walks(stack, labels, steps):
        means[s, graphs] = np.vecdot(matrices, x[graphs, None])
    return means.reshape(steps, -1)


def _walks(
    stack: DenseStack, labels: Ints | None, steps: int
) -> Iterator[tuple[int, slice, Floats]]:
    """Yield a step, the place of some graphs in the stack, and their matrices Q for that step."""
    for graphs, links, kept, scale in _chunks(stack, labels):
        # Column i says where a walk is now, if it began anywhere in the network without i.
        arrivals = kept * reciprocal(kept.sum(axis=1, keepdims=True))
        for s in range(steps):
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
            degrees = (links @ np.ones(size))[..., None] - links
        else:
            subgroups = labels.reshape(-1, size)[graphs]
            kept = subgroups[:, :, None] != subgroups[:, None]
            degrees = links @ kept.astype(float)
        usable = kept & (degrees > 0)
        degrees += ~usable  # so that nothing is divided by zero
        yield _Chunk(graphs, links, kept, np.divide(usable, degrees, out=degrees))
