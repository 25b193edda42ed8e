import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simlab.core.network import Network
from simlab.networks.identification import why_not_identified
from tests.helpers import normalised, random_graph, seeds


def identified(*graphs):
    network = Network.from_graphs(graphs)
    return [why_not_identified(network, each) is None for each in ("none", "global", "local")]


def clique(size):
    return 1 - np.eye(size)


def independent(weights, count):
    powers = [np.linalg.matrix_power(weights, p).ravel() for p in range(count)]
    return np.linalg.matrix_rank(powers, tol=1e-9) == count


@pytest.mark.parametrize(
    ("graphs", "expected"),
    [
        ([clique(240)], [False, False, False]),
        ([clique(5)] * 3, [False, False, False]),
        ([np.ones((s, s)) for s in (3, 5, 8)], [False, False, False]),
        ([clique(4), clique(7)], [True, False, False]),
        ([clique(3), clique(4), clique(7)], [True, True, True]),
        ([clique(498), clique(499), clique(500)], [True, True, True]),
        ([nx.to_numpy_array(nx.star_graph(6))], [True, False, False]),
        ([nx.to_numpy_array(nx.complete_bipartite_graph(3, 5))], [True, False, False]),
        ([nx.to_numpy_array(nx.path_graph(4))], [True, True, True]),
        ([np.zeros((5, 5))], [False, False, False]),
    ],
)
def test_known_cases(graphs, expected):
    assert identified(*graphs) == expected


def test_one_missing_link_identifies_a_complete_graph():
    links = clique(240)
    links[0, 1] = 0
    assert identified(links)[0]


def test_every_small_graph_obeys_the_propositions_as_printed():
    only_global = 0
    for graph in nx.graph_atlas_g()[2:209]:
        links = nx.to_numpy_array(graph)
        if not links.any(axis=1).all():
            continue
        weights, found = normalised(links), identified(links)
        assert found[0] == independent(weights, 3)
        assert found[2] == independent(weights, 4)
        if found[2]:
            assert found[1]
        elif np.linalg.matrix_rank(np.eye(len(links)) - weights) == len(links) - 1:
            assert not found[1]
        elif found[0]:
            powers = np.array([np.linalg.matrix_power(weights, p).ravel() for p in range(4)])
            lambdas = np.linalg.lstsq(powers[:3].T, powers[3])[0]
            assert abs(2 * lambdas[0] + lambdas[1] + 1) > 1e-6
            assert found[1]
            only_global += 1
    assert only_global > 0


@given(seeds, st.integers(3, 7), st.sampled_from([0.2, 0.5, 0.9]))
def test_probes_agree_with_dense_powers_on_directed_graphs(seed, size, density):
    links = random_graph(np.random.default_rng(seed), size, density)
    assert identified(links)[0] == independent(normalised(links), 3)
