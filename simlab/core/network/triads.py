"""Counts of links and of paths of two links, from which density and intransitivity follow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# `count_sparse` takes rows in batches, from each of which about this many paths start.
_PATHS_AT_ONCE = 4_000_000


class TriadCounts(NamedTuple):
    """The numbers of links and paths in some graphs, without regard to weights or self-links."""

    links: int
    paths: int  # i→j→k, among three different nodes
    closed_paths: int  # those paths that have a link i→k as well


def count_dense(adjacency: NDArray, copies: int) -> TriadCounts:
    """Count the links and paths in D graphs of m nodes, (D, m, m), each taken `copies` times."""
    links = (adjacency != 0).astype(np.float32)
    diagonal = np.arange(adjacency.shape[-1])
    links[:, diagonal, diagonal] = 0
    paths = links @ links
    paths[:, diagonal, diagonal] = 0

    def total(counts: NDArray) -> int:
        return copies * int(counts.sum(axis=-1).sum(dtype=np.float64))

    return TriadCounts(total(links), total(paths), total(paths * links))


def count_sparse(adjacency: sparse.csr_array) -> TriadCounts:
    """Count the links and paths in a sparse matrix, whose square is made some rows at a time."""
    links = (adjacency != 0).astype(float)
    links = (links - sparse.diags_array(links.diagonal())).tocsr()
    links.eliminate_zeros()
    # The walks i→j→k from node i number the sum of its peers' degrees. They include i→j→i.
    walks_so_far = np.cumsum(links @ np.diff(links.indptr))
    walks = walks_so_far[-1]
    cuts = np.searchsorted(walks_so_far, np.arange(_PATHS_AT_ONCE, walks, _PATHS_AT_ONCE))
    closed_paths = 0
    for start, stop in zip([0, *cuts], [*cuts, len(walks_so_far)], strict=True):
        rows = links[start:stop]
        closed_paths += int((rows @ links).multiply(rows).sum())
    there_and_back = links.multiply(links.T).sum()
    return TriadCounts(links.nnz, int(walks - there_and_back), closed_paths)
