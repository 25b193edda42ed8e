import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simlab.core.errors import InputError
from simlab.core.options import validated
from simlab.networks.custom import Networkx
from simlab.networks.erdos_renyi import ErdosRenyi
from simlab.networks.groups import Groups
from simlab.networks.pairs import Pairs
from simlab.networks.small_world import SmallWorld
from simlab.networks.tunable import Tunable
from simlab.networks.wheel import Wheel
from tests.helpers import seeds


def draw(generator, count=1, distinct=False, seed=0):
    return generator.draw(np.random.default_rng(seed), count, distinct).network


@given(st.integers(2, 30), st.booleans(), seeds)
def test_pairs_number_every_link_once_and_sample_only_free_ones(size, directed, seed):
    pairs, rng = Pairs(size, directed), np.random.default_rng(seed)
    every = np.arange(pairs.total)
    np.testing.assert_array_equal(pairs.encode(*pairs.decode(every)), every)
    assert pairs.adjacency(every).sum() == size * (size - 1)
    taken = every[rng.random(pairs.total) < 0.5]
    free = pairs.sample(rng, pairs.total - len(taken), taken)
    assert sorted([*free, *taken]) == list(every)


def test_pairs_are_exact_in_a_graph_of_millions():
    pairs, high = Pairs(20_000_000, False), np.arange(19_999_000, 20_000_000)
    for low in (0 * high, high - 1):
        np.testing.assert_array_equal(pairs.decode(pairs.encode(high, low)), [high, low])


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(("size", "count"), [(100, 40), (1000, 1)])
def test_erdos_renyi_has_its_density_and_intransitivity(directed, size, count):
    network = draw(ErdosRenyi(size=size, density=0.04, directed=directed), count, True)
    trials = count * Pairs(size, directed).total
    assert network.density == pytest.approx(0.04, abs=4 * np.sqrt(0.04 * 0.96 / trials))
    assert network.intransitivity == pytest.approx(0.96, abs=0.005)
    assert ((network.adjacency != network.adjacency.T).nnz > 0) == directed
    assert not network.adjacency.diagonal().any()


@pytest.mark.parametrize("directed", [True, False])
def test_small_world_keeps_its_density_and_moves_the_share_asked_for(directed):
    cliques = draw(SmallWorld(clique_size=10, rewire=0, directed=directed))
    rewired = draw(SmallWorld(clique_size=10, rewire=0.3, directed=directed))
    assert cliques.intransitivity == 0
    assert cliques.density == rewired.density == 9 / 239
    kept = cliques.adjacency.multiply(rewired.adjacency).sum() / cliques.adjacency.sum()
    assert kept == pytest.approx(0.7, abs=4 * np.sqrt(0.21 / 1080))


def test_wheels():
    undirected = draw(Wheel(size=7, directed=False)).adjacency.toarray()
    np.testing.assert_array_equal(undirected, nx.to_numpy_array(nx.wheel_graph(7)))
    degrees = {s: draw(Wheel(size=5, spokes=s)).out_degree.tolist() for s in ("in", "out", "both")}
    assert degrees == {"in": [0, 2, 2, 2, 2], "out": [4, 1, 1, 1, 1], "both": [4, 2, 2, 2, 2]}


def test_groups_are_complete_networks():
    network = draw(Groups(sizes=[3, 5]), 2)
    assert network.sizes.tolist() == Groups(sizes=[3, 5]).sizes_of(2).tolist() == [3, 3, 5, 5]
    assert (network.density, network.adjacency.trace()) == (1, 0)
    assert draw(Groups(sizes=4, include_self=True)).lag([4, 0, 0, 0]).tolist() == [1] * 4


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("density", [0.02, 0.035, 0.05, 0.1, 0.15, 0.2])
def test_tunable_hits_both_targets(directed, density):
    for seed, target in enumerate([0.1, 0.2, 0.35, 0.5, 0.65, 0.75, 0.9]):
        generator = Tunable(density=density, intransitivity=target, directed=directed)
        network = draw(generator, seed=seed)
        assert network.density == pytest.approx(density, rel=0.02)
        assert network.intransitivity == pytest.approx(target, abs=0.02)
        if not directed:
            graph = nx.from_scipy_sparse_array(network.adjacency)
            assert 1 - nx.transitivity(graph) == pytest.approx(network.intransitivity)


def test_tunable_names_a_range_whose_ends_can_be_had():
    with pytest.raises(InputError, match=r"attainable range is (\S+) to (\S+)\.") as refusal:
        validated(Tunable, {"size": 60, "density": 0.7, "intransitivity": 0.9})
    words = str(refusal.value).split("range is ")[1].split()
    for end in (float(words[0]), float(words[2].rstrip("."))):
        network = draw(Tunable(size=60, density=0.7, intransitivity=end))
        assert network.intransitivity == pytest.approx(end, abs=0.02)


def test_tunable_works_on_a_large_sparse_graph():
    network = draw(Tunable(size=3000, density=0.002, intransitivity=0.4))
    assert network.intransitivity == pytest.approx(0.4, abs=0.02)


def test_networks_take_unequal_sizes_in_turn():
    generator = ErdosRenyi(size=[10, 20], density=0.3)
    assert draw(generator).sizes.tolist() == [10, 20]
    assert (
        draw(generator, 5).sizes.tolist() == generator.sizes_of(5).tolist() == [10] * 3 + [20] * 2
    )


@pytest.mark.parametrize("distinct", [True, False])
@pytest.mark.parametrize(
    "generator",
    [ErdosRenyi(size=12, density=0.4), Networkx(generator="gnp_random_graph", n=12, p=0.4)],
)
def test_networks_share_a_graph_unless_distinct(generator, distinct):
    links = draw(generator, 2, distinct).adjacency.toarray()
    assert (links[:12, :12] != links[12:, 12:]).any() == distinct
    np.testing.assert_array_equal(links, draw(generator, 2, distinct).adjacency.toarray())


def test_networkx_weights_are_dropped():
    links = draw(Networkx()).adjacency
    assert (links.shape, links.sum()) == ((34, 34), 2 * 78)
