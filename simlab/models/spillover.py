"""The social multiplier, and the direct, indirect and total effects of a covariate.

With M = G(I − peer G)⁻¹, raising a covariate moves the outcomes by own I + (peer own + context) M.
So all depends on the graph through two numbers: M's mean row sum, and its mean diagonal.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import NotApplicable
from simlab.core.network import Network, radius_of, remembered, stacks_of
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.graphs import LARGEST_NETWORK, Graphs, dense_graphs
from simlab.core.sample import Networks
from simlab.models.series import summed_traces

# With more values of peer than this on one graph, its eigenvalues are cheaper than inverses.
_FEW_VALUES = 8
_PROBES, _PROBES_AT_ONCE, _MOST_TERMS, _MOST_PATHS = 64, 8, 2048, 20_000_000


class Spillover(NamedTuple):
    """M's mean row sum and mean diagonal, each with its derivative in `peer`. Each is (R)."""

    total: Floats
    total_slope: Floats
    diagonal: Floats
    diagonal_slope: Floats


def spillover_on(networks: Networks, peer: Floats) -> Spillover:
    """NaN where the model has no stable solution at `peer`, (R)."""
    stable = np.abs(peer) * networks.radius < 1
    b = np.where(stable, peer, 0)
    if networks.shared:
        values, places = np.unique(b, return_inverse=True)
        found = _spillover(networks.first, values)[:, places]
    else:
        found = np.hstack([_spillover(one, b[[r]]) for r, one in enumerate(networks.each)])
    return Spillover(*np.where(stable, found, np.nan))


def spillover_if_all_linked(sizes: Ints, peer: Floats) -> Spillover:
    """In complete groups, G has the eigenvalue 1 once, and otherwise −1/(size − 1)."""
    m, counts = np.unique(sizes[sizes > 1], return_counts=True)
    b = np.where(np.abs(peer) < 1, peer, np.nan)[:, None]
    first, other, weights = 1 / (1 - b) + 0 * m, -1 / (m - 1 + b), counts / sizes.sum()
    terms = m * first, m * first**2, first + (m - 1) * other, first**2 + (m - 1) * other**2
    return Spillover(*(each @ weights for each in terms))


def _spillover(network: Network, b: Floats) -> Floats:
    """(4, B), for different values b."""
    graphs = remembered(network, "graphs for effects", lambda: _dense(network))
    if graphs and len(b) <= _FEW_VALUES:
        return np.transpose([_by_inverses(graphs, value) for value in b]) / network.n
    once = network.solve(b, np.tile(network.lag(np.ones(network.n)), (len(b), 1)))
    twice = network.solve(b, network.lag(once))
    traces = _by_eigenvalues(network, graphs, b) if graphs else _by_series(network, b)
    return np.array([once.sum(axis=1), twice.sum(axis=1), *traces]) / network.n


def _dense(network: Network) -> list[Graphs]:
    """Nothing where the series is as exact and quicker, or where the matrices would not fit."""
    largest = network.sizes.max()
    held_densely = all(isinstance(stack, DenseStack) for stack, _ in stacks_of(network))
    if not held_densely and not _PROBES < largest <= LARGEST_NETWORK:
        return []
    try:
        return dense_graphs(network, "effects", 3)
    except NotApplicable:
        return []


def _by_inverses(graphs: list[Graphs], b: float) -> Floats:
    total = np.zeros(4)
    for each in graphs:
        m = np.linalg.solve(np.eye(each.size) - b * each.g, each.g)
        rows, columns = m.sum(axis=2), m.sum(axis=1)
        traces = np.einsum("dii->", m), np.einsum("dij,dji->", m, m)
        total += each.copies * np.array([rows.sum(), (rows * columns).sum(), *traces])
    return total


def _by_eigenvalues(network: Network, graphs: list[Graphs], b: Floats) -> Floats:
    """tr M and tr M², (2, B)."""
    values = remembered(
        network, "eigenvalues", lambda: [np.linalg.eigvals(each.g).ravel() for each in graphs]
    )
    total = np.zeros((2, len(b)))
    for each, own in zip(graphs, values, strict=True):
        of_m = own / (1 - b[:, None] * own)
        total += each.copies * np.array([of_m.sum(axis=1), (of_m**2).sum(axis=1)]).real
    return total


def _by_series(network: Network, b: Floats) -> Floats:
    """The same from tr M = tr G + b tr G² + ..., scaled so that no power overflows."""
    scale = radius_of(network) or 1.0
    wanted = 1e-14 if network.sizes.max() <= _PROBES else 1e-8
    needed = np.log(wanted) / np.log(max(np.abs(b).max() * scale, 0.1))
    count = min(2 ** int(np.ceil(np.log2(needed + 2))), _MOST_TERMS)
    traces = remembered(network, ("traces", count), lambda: _traces(network, scale, count))
    return summed_traces(traces, b * scale) * [[scale], [scale**2]]


def _traces(network: Network, scale: float, count: int) -> Floats:
    """Those of G, G², ... A probe picks every 64th node of each network, with random signs.

    That is exact for networks of up to 64 nodes. In larger ones the first powers are counted
    exactly, and the others have an error of a few nodes' worth at most.
    """
    blocks: list[Any] = []
    for stack, _ in stacks_of(network):
        dense = isinstance(stack, DenseStack)
        blocks += list(stack.weights) * stack.copies if dense else [stack.weights]  # type: ignore[union-attr]
    g = sparse.csr_array(sparse.block_diag([sparse.coo_array(each) for each in blocks])) / scale
    sizes, traces = network.sizes, np.zeros(count)
    probes = sizes.max() if sizes.max() <= _PROBES else _PROBES if network.n < 50_000 else 16
    place = (np.arange(network.n) - np.repeat(np.cumsum(sizes) - sizes, sizes)) % probes
    signs = np.random.default_rng(0).choice([-1.0, 1.0], network.n)
    for start in range(0, probes, _PROBES_AT_ONCE):
        term = probe = signs[:, None] * (place[:, None] == start + np.arange(_PROBES_AT_ONCE))
        for k in range(count):
            term = g @ term
            traces[k] += np.vdot(probe, term)
    traces[:2] = g.trace(), g.multiply(g.T).sum()
    if np.diff(g.indptr)[g.indices].sum() <= _MOST_PATHS:
        square = g @ g
        traces[2:4] = square.multiply(g.T).sum(), square.multiply(square.T).sum()
    return traces
