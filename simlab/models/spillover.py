"""How far a change spreads through the links, under the linear model.

With M = G(I − peer G)⁻¹, raising a covariate moves the outcomes by own I + (peer own + context) M.
So the effects depend on the graph through two numbers: M's mean row sum, and its mean diagonal.
Below, R is the number of replications, and b holds B different values of `peer`.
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
# The probe vectors behind the traces of G's powers. They are exact in networks of up to this size.
_PROBES = 64
# In a sample of `_MANY_NODES` or more, the errors average out, and this many probes are enough.
_PROBES_FOR_MANY_NODES = 16
_MANY_NODES = 50_000
# How many probes are multiplied at once, which bounds the memory.
_PROBES_AT_ONCE = 8
# The longest series in powers of G.
_MOST_TERMS = 2048
# With more paths of two links than this, G² takes too much memory to form.
_MOST_PATHS = 20_000_000


class Spillover(NamedTuple):
    """M's mean row sum and mean diagonal, each with its derivative in `peer`. Each is (R)."""

    total: Floats
    total_slope: Floats
    diagonal: Floats
    diagonal_slope: Floats


def spillover_on(networks: Networks, peer: Floats) -> Spillover:
    """Return the spillover at each replication's `peer`, or NaN where the model is explosive."""
    stable = np.abs(peer) * networks.radius < 1
    b = np.where(stable, peer, 0)
    if networks.shared:
        distinct, places = np.unique(b, return_inverse=True)
        parts = _spillover(networks.first, distinct)[:, places]
    else:
        parts = np.hstack([_spillover(network, b[[r]]) for r, network in enumerate(networks.each)])
    return Spillover(*np.where(stable, parts, np.nan))


def spillover_if_all_linked(sizes: Ints, peer: Floats) -> Spillover:
    """Return the spillover in complete groups of these sizes, at each replication's `peer`.

    In a group of m, G has the eigenvalue 1 once, and −1/(m − 1) for the rest.
    """
    m, counts = np.unique(sizes[sizes > 1], return_counts=True)
    b = np.where(np.abs(peer) < 1, peer, np.nan)[:, None]
    # The eigenvalues of M that correspond to those two, (R, sizes).
    largest = np.broadcast_to(1 / (1 - b), (len(b), len(m)))
    others = -1 / (m - 1 + b)
    groups_a_node = counts / sizes.sum()
    return Spillover(
        total=(m * largest) @ groups_a_node,
        total_slope=(m * largest**2) @ groups_a_node,
        diagonal=(largest + (m - 1) * others) @ groups_a_node,
        diagonal_slope=(largest**2 + (m - 1) * others**2) @ groups_a_node,
    )


def _spillover(network: Network, b: Floats) -> Floats:
    """Return the four parts of a `Spillover` on one network, (4, B), by the cheapest exact way.

    The derivative of M in `peer` is M², so the parts are the sums and traces of M and M², over n.
    """
    graphs = remembered(network, "graphs for effects", lambda: _dense_if_useful(network))
    if graphs and len(b) <= _FEW_VALUES:
        return np.transpose([_by_inverses(graphs, value) for value in b]) / network.n
    once = network.solve(b, np.tile(network.lag(np.ones(network.n)), (len(b), 1)))
    twice = network.solve(b, network.lag(once))
    traces = _traces_by_eigenvalues(network, graphs, b) if graphs else _traces_by_series(network, b)
    return np.array([once.sum(axis=1), twice.sum(axis=1), *traces]) / network.n


def _dense_if_useful(network: Network) -> list[Graphs]:
    """Return G's dense matrices, unless they would not fit or the series is exact and quicker."""
    held_densely = all(isinstance(stack, DenseStack) for stack, _ in stacks_of(network))
    if not held_densely and not _PROBES < network.sizes.max() <= LARGEST_NETWORK:
        return []
    try:
        return dense_graphs(network, "effects", 3)
    except NotApplicable:
        return []


def _by_inverses(graphs: list[Graphs], b: float) -> Floats:
    """Return the sums of M and M² and then their traces, (4), by forming M."""
    totals = np.zeros(4)
    for stack in graphs:
        m = np.linalg.solve(np.eye(stack.size) - b * stack.g, stack.g)
        rows, columns = m.sum(axis=2), m.sum(axis=1)
        traces = np.einsum("dii->", m), np.einsum("dij,dji->", m, m)
        totals += stack.copies * np.array([rows.sum(), (rows * columns).sum(), *traces])
    return totals


def _traces_by_eigenvalues(network: Network, graphs: list[Graphs], b: Floats) -> Floats:
    """Return tr M and tr M², (2, B), from the eigenvalues of G."""
    eigenvalues = remembered(
        network, "eigenvalues", lambda: [np.linalg.eigvals(stack.g).ravel() for stack in graphs]
    )
    totals = np.zeros((2, len(b)))
    for stack, of_g in zip(graphs, eigenvalues, strict=True):
        of_m = of_g / (1 - b[:, None] * of_g)
        totals += stack.copies * np.array([of_m.sum(axis=1), (of_m**2).sum(axis=1)]).real
    return totals


def _traces_by_series(network: Network, b: Floats) -> Floats:
    """Return tr M and tr M², (2, B), from tr M = tr G + b tr G² + ...

    G is divided by its largest eigenvalue, so that no power overflows.
    """
    scale = radius_of(network) or 1.0
    precision = 1e-14 if network.sizes.max() <= _PROBES else 1e-8
    needed = np.log(precision) / np.log(max(np.abs(b).max() * scale, 0.1))
    count = min(2 ** int(np.ceil(np.log2(needed + 2))), _MOST_TERMS)
    traces = remembered(
        network, ("traces", count), lambda: _traces_of_powers(network, scale, count)
    )
    return summed_traces(traces, b * scale) * [[scale], [scale**2]]


def _traces_of_powers(network: Network, scale: float, count: int) -> Floats:
    """Return the traces of the first `count` powers of G / scale.

    A probe picks every 64th node of each network, with random signs. That is exact for networks of
    up to 64 nodes. In larger ones the first powers are counted exactly, and the others have an
    error of a few nodes' worth at most.
    """
    g, sizes = _as_sparse(network) / scale, network.sizes
    if sizes.max() <= _PROBES:
        probes = sizes.max()
    else:
        probes = _PROBES if network.n < _MANY_NODES else _PROBES_FOR_MANY_NODES
    place_in_network = np.arange(network.n) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    probe_of_node = place_in_network % probes
    signs = np.random.default_rng(0).choice([-1.0, 1.0], network.n)
    traces = np.zeros(count)
    for start in range(0, probes, _PROBES_AT_ONCE):
        picked = probe_of_node[:, None] == start + np.arange(_PROBES_AT_ONCE)
        term = probe = signs[:, None] * picked
        for k in range(count):
            term = g @ term
            traces[k] += np.vdot(probe, term)
    traces[:2] = g.trace(), g.multiply(g.T).sum()
    if np.diff(g.indptr)[g.indices].sum() <= _MOST_PATHS:
        square = g @ g
        traces[2:4] = square.multiply(g.T).sum(), square.multiply(square.T).sum()
    return traces


def _as_sparse(network: Network) -> sparse.csr_array:
    """Return the matrix that the network's `lag` multiplies by: of means, or of sums."""
    blocks: list[Any] = []
    for stack, _ in stacks_of(network):
        if isinstance(stack, DenseStack):
            blocks += list(stack.weights) * stack.copies
        else:
            blocks.append(stack.weights)
    return sparse.csr_array(sparse.block_diag([sparse.coo_array(block) for block in blocks]))
