import gc
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import block_diag

from simlab.core.network import Network, transposed, triads
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.solvers import choice
from simlab.core.network.solvers.schur import SchurForm
from simlab.core.network.sparse_stack import SparseStack
from simlab.core.sample import Networks
from tests.helpers import literal_intransitivity, normalised, random_graph, seeds


@st.composite
def networks(draw):
    """A network in one of its forms, and the graphs that it holds."""
    rng = np.random.default_rng(draw(seeds))
    form = draw(st.sampled_from(["dense", "copies", "sparse"]))
    sizes = draw(st.lists(st.sampled_from([2, 5, 5, 9, 26]), min_size=1, max_size=3))
    density, directed = draw(st.sampled_from([0.05, 0.3, 0.9])), draw(st.booleans())
    graphs = [random_graph(rng, size, density, directed) for size in sizes]
    if draw(st.booleans()):
        graphs = [(g + np.eye(len(g))) * rng.uniform(0.1, 3, g.shape) for g in graphs]
    if form == "copies":
        return Network([DenseStack(graphs[0][None], 3)]), graphs[:1] * 3
    if form == "sparse":
        return Network([SparseStack(block_diag(*graphs), np.array(sizes))]), graphs
    return Network.from_graphs(graphs), graphs


@given(networks(), seeds, st.sampled_from([1, 7, 12, 37]))
def test_lag_and_solve_equal_dense_algebra(pair, seed, count):
    (network, graphs), rng = pair, np.random.default_rng(seed)
    weights, eye = normalised(*graphs), np.eye(network.n)
    v, b = rng.normal(size=(count, network.n)), rng.uniform(-2.5, 2.5, count)
    np.testing.assert_allclose(network.lag(v), v @ weights.T, atol=1e-12)
    np.testing.assert_allclose(network.solve(0.7, v) @ (eye - 0.7 * weights).T, v, atol=1e-10)
    expected = [np.linalg.solve(eye - b[r] * weights, v[r]) for r in range(count)]
    np.testing.assert_allclose(network.solve(b, v), expected, atol=1e-8 * np.abs(expected).max())


@given(networks())
def test_statistics_equal_their_definitions(pair):
    network, graphs = pair
    links = block_diag(*graphs)
    off_diagonal = np.count_nonzero(links) - np.count_nonzero(links.diagonal())
    assert network.density == off_diagonal / sum(len(g) * (len(g) - 1) for g in graphs)
    np.testing.assert_allclose(network.intransitivity, literal_intransitivity(links), atol=1e-12)
    np.testing.assert_array_equal(network.adjacency.toarray(), links)
    np.testing.assert_array_equal(network.out_degree, np.count_nonzero(links, axis=1))


def test_the_schur_form_handles_a_defective_matrix():
    chain = np.eye(30, k=1)  # nilpotent: it has a single eigenvector
    b, v = np.array([0.5, -1.2]), np.ones((2, 30))
    expected = [np.linalg.solve(np.eye(30) - each * chain, v[0]) for each in b]
    np.testing.assert_allclose(SchurForm.of(chain).solve(b, v), expected, rtol=1e-10)


def test_a_large_sparse_system_is_solved_or_is_nan(monkeypatch):
    monkeypatch.setattr(choice, "_LARGEST_SPARSE_LU", 10)
    ring = sparse.csr_array(np.roll(np.eye(900), 1, axis=1))
    network, v = Network.from_graphs([ring]), np.random.default_rng(0).normal(size=(2, 900))
    stable, unstable = network.solve([0.99, 1.5], v)
    np.testing.assert_allclose(stable - 0.99 * ring @ stable, v[0], atol=1e-10)
    assert np.isnan(unstable).all()


def test_triads_are_counted_alike_in_chunks(monkeypatch):
    links = random_graph(np.random.default_rng(1), 40, 0.3)
    monkeypatch.setattr(triads, "_PATHS_AT_ONCE", 100)
    chunked = SparseStack(links, np.array([40])).triad_counts()
    assert chunked == DenseStack(links[None]).triad_counts()


def test_a_vector_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="each of 4 nodes"):
        Network.from_graphs([np.ones((4, 4))]).lag(np.ones(8))


@pytest.mark.parametrize(("size", "count"), [(6, 20), (6, 1), (70, 2)])
def test_undirected_graphs_in_any_layout_are_solved(size, count):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, size, 0.2, directed=False).T * 2.5 for _ in range(count)]
    v = rng.normal(size=(2, size * count))
    solved = Network.from_graphs(graphs).solve(-0.9, v)
    np.testing.assert_allclose(solved + 0.9 * solved @ normalised(*graphs).T, v, atol=1e-12)


def test_thin_graphs_of_a_block_act_as_they_do_alone():
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 160, 0.02) for _ in range(4)]
    networks, v = (
        Networks([Network.from_graphs([g]) for g in graphs]),
        rng.normal(size=(4, 20, 160)),
    )
    peers = np.array([0.3, -0.6, 0.99, 1.4])
    assert networks._union
    lagged, solved = networks.lag(v), networks.solve(peers, v[:, 0])
    for r, g in enumerate(map(normalised, graphs)):
        np.testing.assert_allclose(lagged[r], v[r] @ g.T, atol=1e-14)
        np.testing.assert_allclose(networks.each[r].lag(v[r]), lagged[r], atol=1e-14)
        np.testing.assert_allclose(solved[r] - peers[r] * g @ solved[r], v[r, 0], atol=1e-11)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("density", [0.02, 0.4])
@pytest.mark.parametrize(
    ("count", "size", "copies", "vectors"),
    [(170, 25, 1, 1), (170, 25, 1, 5), (7, 130, 1, 3), (7, 130, 1, 7), (1, 101, 30, 19)],
)
def test_compiled_stacks_equal_dense_algebra(count, size, copies, vectors, density, directed):
    rng = np.random.default_rng(0)
    graphs = np.array([random_graph(rng, size, density, directed) for _ in range(count)])
    graphs[0, 0, 0] = True
    stack, g = DenseStack(graphs, copies), np.array([normalised(each) for each in graphs])
    network, v = Network([stack]), rng.normal(size=(vectors, count * copies, size, 1))
    v[1:2] = 0
    rows = v.reshape(vectors, -1)
    for own, matrices, error in ((network, g, 1e-12), (transposed(network), g.mT, 1e-7)):
        np.testing.assert_allclose(own.lag(rows), (matrices @ v).reshape(rows.shape), atol=1e-14)
        for b in (-0.95, 0.99):
            expected = (np.linalg.inv(np.eye(size) - b * matrices) @ v).reshape(rows.shape)
            assert np.abs(own.solve(b, rows) - expected).max() < error * np.abs(expected).max()
    assert "peer_lists" in vars(stack)


def test_vectors_that_start_alike_have_lags_of_their_own():
    links = np.ones((5, 200, 200), dtype=bool)
    network, v = Network([DenseStack(links)]), np.zeros(1000)
    assert not network.lag(v).any()
    v[-1] = 200
    np.testing.assert_allclose(network.lag(v), np.arange(1000) >= 800)


@pytest.mark.parametrize("count", [1, 40])
def test_negative_weights_are_refused_by_the_symmetric_solver(count):
    links = np.tile([[0, 3.0, -2], [3, 0, -2], [-2, -2, 0]], (count, 1, 1))
    with pytest.raises(np.linalg.LinAlgError, match="negative weights"):
        Network([DenseStack(links)]).solve(0.9, np.ones(3 * count))


@pytest.mark.parametrize("directed", [True, False])
def test_used_networks_are_freed_without_the_garbage_collector(directed):
    rng = np.random.default_rng(0)
    graphs = [[random_graph(rng, 90, 0.02, directed) for _ in range(4)] for _ in range(3)]
    each, v = [Network.from_graphs(four) for four in graphs], rng.normal(size=(3, 360))
    gc.disable()
    try:
        for order in (each, each[::-1], [each[0]] * 3):
            Networks(order).solve(np.array([0.1, 0.5, 0.99]), v)
            Networks(order).reach(np.full(3, 0.5), v[:, None])
        alive = [weakref.ref(held) for network in each for held in (network, *network._stacks)]
        del each, order
        assert not any(reference() for reference in alive)
    finally:
        gc.enable()
