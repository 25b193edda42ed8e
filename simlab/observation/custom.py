"""The links that a user's own function says were observed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from simlab.core.network import Network
from simlab.core.network.dyads import dyads_of
from simlab.networks.custom import as_adjacency
from simlab.observation.reports import Reports


def reported_by(
    function: Callable[..., Any], network: Network, rng: np.random.Generator, directed: bool
) -> Reports:
    """The function returns the links, or a pair of the links and the unasked pairs."""
    found = function(network, rng)
    links, *rest = (
        _checked(each, network) for each in (found if type(found) is tuple else [found])
    )
    dyads, weights = dyads_of(network.sizes), None if (links.data == 1).all() else links.data
    unasked = partial(sparse.csr_array, rest[0], dtype=bool, copy=True) if rest else None
    if rest and links.multiply(rest[0]).nnz:
        raise ValueError("a pair that was never asked about must show as no link")
    reports = Reports(dyads, dyads.of(links), weights, False, network.subgroup, unasked)
    return reports if directed else reports.folded()


def _checked(links: Any, network: Network) -> sparse.csr_array:
    if hasattr(links, "is_directed"):  # its nodes are taken by their numbers, not in its own order
        import networkx

        links = networkx.to_scipy_sparse_array(links, range(network.n))
    matrix = as_adjacency(links.adjacency if isinstance(links, Network) else links).copy()
    if matrix.shape != (network.n, network.n):
        raise ValueError(
            f"the observed links must have the shape {(network.n,) * 2}, not {matrix.shape}; to "
            "leave nodes out, add observe.surveyed"
        )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    source, target = matrix.nonzero()
    if (network.group[source] != network.group[target]).any():
        raise ValueError("observed links must stay within networks, which network.group gives")
    return matrix
