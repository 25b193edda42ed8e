"""All the leave-own-out networks of a stack of small graphs, as the columns of one matrix."""

from collections.abc import Iterator

import numpy as np

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.network import DenseStack

_ENTRIES_IN_CACHE = 32_000


def weights(stack: DenseStack, labels: Ints | None, steps: int) -> Floats:
    """The matrices Q_s, (steps, D, m, m). They cost a matrix product a step, and serve any x."""
    found = np.empty((steps, *stack.adjacency.shape))
    for s, graphs, matrices in _walks(stack, labels, steps):
        found[s, graphs] = matrices
    return found


def means_of_one(stack: DenseStack, labels: Ints | None, x: Floats, steps: int) -> Floats:
    """Q_s x for one x, (steps, nodes), without keeping the matrices."""
    x = np.array(x.reshape(-1, stack.size))
    if labels is None and stack.adjacency.dtype == bool:
        found = stack.walks_without_each(x, steps)
        return found.reshape(steps, -1) / max(stack.size - 1, 1)
    found = np.empty((steps, *x.shape))
    for s, graphs, matrices in _walks(stack, labels, steps):
        found[s, graphs] = np.vecdot(matrices, x[graphs, None])
    return found.reshape(steps, -1)


def _walks(
    stack: DenseStack, labels: Ints | None, steps: int
) -> Iterator[tuple[int, slice, Floats]]:
    """A step, some graphs, and their Q for that step."""
    for graphs, links, kept, scale in _chunks(stack, labels):
        # Column i: where a walk is now, if it began anywhere in the network without i.
        arrivals = kept * reciprocal(kept.sum(axis=1, keepdims=True))
        for s in range(steps):
            arrivals = (links.swapaxes(1, 2) @ (arrivals * scale)) * kept
            yield s, graphs, arrivals.swapaxes(1, 2)


def _chunks(
    stack: DenseStack, labels: Ints | None
) -> Iterator[tuple[slice, Floats, np.ndarray, Floats]]:
    """A few graphs at a time: which, their links, and two arrays indexed [graph, k, i].

    `kept` says whether k remains when i is left out. `scale` is one over k's remaining degree
    then, and zero if k does not remain or has no link left.
    """
    count, size = stack.adjacency.shape[:2]
    step, others = max(1, _ENTRIES_IN_CACHE // size**2), ~np.eye(size, dtype=bool)[None]
    for start in range(0, count, step):
        graphs = slice(start, min(start + step, count))
        links = stack.adjacency[graphs].astype(float)
        if labels is None:
            kept, remaining = others, (links @ np.ones(size))[..., None] - links
        else:
            own = labels.reshape(-1, size)[graphs]
            kept = own[:, :, None] != own[:, None]
            remaining = links @ kept.astype(float)
        usable = kept & (remaining > 0)
        remaining += ~usable
        yield graphs, links, kept, np.divide(usable, remaining, out=remaining)
