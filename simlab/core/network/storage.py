"""The choice between dense and sparse storage for a stack: several graphs held in one array."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from simlab.core.arrays import Ints
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.sparse_stack import SparseStack

# Graphs of up to this many nodes count as small, and are dense arrays however few their links.
DENSE_SIZE = 500
# Small graphs whose matrices together have more entries than this are treated like large ones.
DENSE_ENTRIES = 20_000_000
# A graph of more nodes than this is never a dense array.
_LARGEST_DENSE_SIZE = 4000
# Large graphs are dense arrays only if more than this share of their pairs is linked.
_WELL_FILLED = 0.05

Stack = DenseStack | SparseStack


def stack(graphs: Sequence[Any] | np.ndarray, copies: int = 1) -> Stack:
    """Return a stack of adjacency matrices of one size, or of `copies` of a single one.

    It is dense or sparse, whichever is faster to compute with.
    """
    if not _faster_if_dense(graphs):
        blocks = [sparse.coo_array(graph) for graph in graphs] * copies
        return SparseStack(sparse.block_diag(blocks), np.full(len(blocks), graphs[0].shape[0]))
    if isinstance(graphs, np.ndarray):
        return DenseStack(graphs, copies)
    arrays = [graph.toarray() if sparse.issparse(graph) else graph for graph in graphs]
    return DenseStack(np.stack(arrays), copies)


def runs_of_equal_size(sizes: Ints) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of consecutive networks that have one size."""
    return list(pairwise([0, *(np.flatnonzero(np.diff(sizes)) + 1), len(sizes)]))


def _faster_if_dense(graphs: Sequence[Any] | np.ndarray) -> bool:
    size = graphs[0].shape[0]
    entries = len(graphs) * size**2
    if size <= DENSE_SIZE and entries <= DENSE_ENTRIES:
        return True
    links = sum(g.nnz if sparse.issparse(g) else np.count_nonzero(g) for g in graphs)
    return size <= _LARGEST_DENSE_SIZE and links > _WELL_FILLED * entries
