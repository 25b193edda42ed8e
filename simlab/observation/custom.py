"""The links that a user's own function says were observed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from simlab.core.network import Network
from simlab.core.network.dyads import dyads_of
from simlab.networks.custom import as_adjacency, is_networkx_graph
from simlab.observation.reports import Reports


def reported_by(
    function: Callable[..., Any], network: Network, rng: np.random.Generator, directed: bool
) -> Reports:
    """Call a user's `function(network, rng)`, and check and return the links that it reports.

    The function returns the links, or a tuple of the links and the unasked pairs. Unless
    `directed` is true, links that all go both ways count as undirected.
    """
    returned = function(network, rng)
    parts = returned if type(returned) is tuple else (returned,)
    links, *others = (_checked_matrix(part, network) for part in parts)
    unasked = None
    if others:
        if links.multiply(others[0]).nnz:
            raise ValueError("a pair that was never asked about must show as no link")
        # `Reports` wants a function that returns this matrix.
        unasked = partial(sparse.csr_array, others[0], dtype=bool, copy=True)

    dyads = dyads_of(network.sizes)
    weights = None if (links.data == 1).all() else links.data
    reports = Reports(
        dyads,
        dyads.of(links),
        weights,
        undirected=False,
        subgroup=network.subgroup,
        unasked=unasked,
    )
    return reports if directed else reports.fold_if_symmetric()


def _checked_matrix(links: Any, network: Network) -> sparse.csr_array:
    """Return a matrix, a `Network` or a networkx graph as a sparse matrix on the network's nodes.

    A graph's weights are kept, and its nodes are taken by their numbers, not in its own order.
    """
    if is_networkx_graph(links):
        import networkx

        links = networkx.to_scipy_sparse_array(links, range(network.n))
    elif isinstance(links, Network):
        links = links.adjacency
    matrix = as_adjacency(links).copy()
    if matrix.shape != (network.n, network.n):
        raise ValueError(
            f"the observed links must have the shape {(network.n, network.n)}, not "
            f"{matrix.shape}; to leave nodes out, add observe.surveyed"
        )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    source, target = matrix.nonzero()
    if (network.group[source] != network.group[target]).any():
        raise ValueError("observed links must stay within networks, which network.group gives")
    return matrix
