"""Input that is not finite never gives a finite answer for the nodes that it reaches."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.linalg import block_diag

from simlab.core.network import (
    DenseStack,
    Network,
    SparseStack,
    roughly_solved,
    summed,
    transposed,
)
from simlab.core.network.compiled.link_lists import conjugate_gradients
from simlab.core.sample import Networks
from tests.helpers import random_graph

NOT_FINITE = [np.nan, np.inf, -np.inf]


class Case(NamedTuple):
    graphs: int
    size: int
    directed: bool
    vectors: int
    peer: float | list[float]
    sparse: bool = False


# One case for each method that `solvers.choice` can take.
CASES = {
    "schur": Case(2, 30, True, 6, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
    "runs of peer": Case(2, 30, True, 3, [0.1, 0.1, 0.3]),
    "inverse": Case(2, 30, True, 12, 0.5),
    "lu": Case(2, 30, True, 2, 0.5),
    "cholesky": Case(3, 80, False, 2, 0.5),
    "cholesky across graphs": Case(25, 10, False, 2, 0.5),
    "conjugate gradients": Case(4, 80, False, 2, 0.5),
    "series": Case(2, 80, True, 2, 0.01, sparse=True),
    "gmres": Case(2, 80, True, 2, 0.95, sparse=True),
}
FORMS = {
    "plain": lambda network: network,
    "transposed": transposed,
    "summed": summed,
    "summed and transposed": lambda network: transposed(summed(network)),
}


def problem(name, form="plain"):
    """Return the network, a stable peer and v of a case."""
    case, rng = CASES[name], np.random.default_rng(0)
    graphs = [random_graph(rng, case.size, 0.1, case.directed) for _ in range(case.graphs)]
    if case.sparse:
        stack = SparseStack(block_diag(*graphs), np.full(case.graphs, case.size))
    else:
        stack = DenseStack(np.array(graphs))
    network, peer = Network([stack]), np.array(case.peer)
    if "summed" in form:
        peer = peer / Networks([summed(network)]).radius[0]
    return FORMS[form](network), peer, rng.normal(size=(case.vectors, network.n))


def assert_only_spoilt(solved, clean, spoilt):
    expected = clean.copy()
    expected[spoilt] = np.nan
    np.testing.assert_allclose(solved, expected, atol=1e-8, equal_nan=True)


@pytest.mark.parametrize("count", [3, 4])
def test_nan_is_not_taken_for_convergence(count):
    links = np.triu(np.random.default_rng(0).random((80, 80)) < 0.1, 1)
    v = np.ones(80 * count)
    v[0] = np.nan
    assert np.isnan(Network.from_graphs([links | links.T] * count).solve(0.5, v)[:2]).all()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", CASES)
def test_a_value_spoils_its_own_network_and_vector(name, form):
    network, peer, v = problem(name, form)
    clean = network.solve(peer, v)
    assert np.isfinite(clean).all()
    for value in NOT_FINITE:
        v[1, 3] = value
        assert_only_spoilt(network.solve(peer, v), clean, np.s_[1, : CASES[name].size])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", CASES)
def test_peer_spoils_its_own_vector(name, form):
    network, peer, v = problem(name, form)
    clean, peers = network.solve(peer, v), peer + np.zeros(len(v))
    for value in NOT_FINITE:
        peers[1] = value
        assert_only_spoilt(network.solve(peers, v), clean, 1)
        assert np.isnan(network.solve(value, v)).all()


@pytest.mark.parametrize("scale", [1e-200, 1e-145, 1e200])
@pytest.mark.parametrize("name", CASES)
def test_values_whose_squares_overflow_or_vanish_are_solved(name, scale):
    network, peer, v = problem(name)
    solved = network.solve(peer, scale * v) / scale
    np.testing.assert_allclose(solved, network.solve(peer, v), atol=1e-9)


@pytest.mark.parametrize("value", NOT_FINITE)
def test_the_compiled_iteration_itself_gives_nan(value):
    [stack] = problem("conjugate gradients")[0]._stacks
    v = np.ones((4, 1, 80))
    v[0, 0, 0] = value
    solved = conjugate_gradients(stack.peer_lists, np.maximum(stack.row_sums, 1), 0.5, v, 1e-15)
    assert np.isnan(solved[0]).all()
    assert np.isfinite(solved[1:]).all()


@pytest.mark.parametrize("value", NOT_FINITE)
@pytest.mark.parametrize("transpose", [False, True])
def test_a_rough_solution_is_spoilt_alike(value, transpose):
    network, _, v = problem("series")
    clean = roughly_solved(network, 0.5, v, 1e-12, transpose)
    assert_only_spoilt(roughly_solved(network, [0.5, value], v, 1e-12, transpose), clean, 1)
    v[1, 3] = value
    assert_only_spoilt(roughly_solved(network, 0.5, v, 1e-12, transpose), clean, np.s_[1, :80])


def thin_block():
    rng = np.random.default_rng(0)
    graphs = [[random_graph(rng, 160, 0.02) for _ in range(2)] for _ in range(3)]
    networks = Networks([Network.from_graphs(pair) for pair in graphs])
    assert networks._union
    return networks, rng.normal(size=(3, 320))


@pytest.mark.parametrize("value", NOT_FINITE)
def test_a_union_spoils_only_that_replication(value):
    (networks, v), peer = thin_block(), np.full(3, 0.1)
    for method in (networks.solve, lambda b, v: networks.reach(b, v[:, None])[:, 0]):
        clean, spoilt = method(peer, v), v.copy()
        spoilt[1, 3] = value
        assert_only_spoilt(method(peer, spoilt), clean, np.s_[1, :160])
        assert_only_spoilt(method(np.array([0.1, value, 0.1]), v), clean, 1)


@pytest.mark.parametrize("peer", [1, -1, 1.5])
def test_a_series_that_cannot_converge_ends_in_nan(peer):
    network, _, v = problem("series")
    assert np.isnan(transposed(network).solve(peer, v)).all()
    assert np.isnan(roughly_solved(network, peer, v, 1e-4)).all()
    networks, v = thin_block()
    assert np.isnan(networks.reach(np.full(3, peer), v[:, None])).all()


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("value", NOT_FINITE)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("graphs", "size", "vectors", "sparse"),
    [(2, 30, 2, False), (20, 80, 2, False), (1, 200, 20, False), (2, 80, 2, True)],
)
def test_a_lag_spoils_those_who_name_the_node(graphs, size, vectors, sparse, form, value):
    rng = np.random.default_rng(0)
    links = np.array([random_graph(rng, size, 0.02) for _ in range(graphs)])
    links[0, 3, 5] = links[0, 5, 3] = True
    stack = SparseStack(block_diag(*links), np.full(graphs, size)) if sparse else DenseStack(links)
    network, v = FORMS[form](Network([stack])), rng.normal(size=(vectors, graphs * size))
    network.lag(v)  # which a large stack keeps
    v[1, 3] = value
    lagged = network.lag(v)
    assert not np.isfinite(lagged[1, 5])
    assert np.isfinite(lagged[0]).all()
    assert np.isfinite(lagged[1, size:]).all()
