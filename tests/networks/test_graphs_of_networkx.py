"""What changes when a networkx graph becomes a study's network is said in the study's notes."""

import networkx as nx
import numpy as np
import pytest

import simlab
from simlab.config import plan_study
from simlab.networks.custom import CustomGenerator

WAYS_IN = {"given": lambda graph: graph, "returned": lambda graph: lambda rng: graph}
either_way = pytest.mark.parametrize("way_in", WAYS_IN.values(), ids=WAYS_IN)


def notes_on(*settings):
    return plan_study([*settings, "estimator=tsls"]).notes


def without_weights(graph):
    return nx.from_numpy_array(nx.to_numpy_array(graph, weight=None), edge_attr=None)


@either_way
def test_dropped_weights_are_noted_and_the_numbers_are_those_without(run, way_in):
    graph = nx.karate_club_graph()
    weighted = run(network=way_in(graph), estimator="tsls")
    plain = run(network=way_in(without_weights(graph)), estimator="tsls")
    [note] = weighted.manifest["notes"]
    assert "weights of the networkx graph are dropped" in note
    assert "networkx.to_scipy_sparse_array(graph)" in note
    assert plain.manifest["notes"] == []
    np.testing.assert_array_equal(weighted.replications["estimate"], plain.replications["estimate"])


@either_way
def test_the_advice_keeps_the_weights_and_needs_no_note(run, way_in):
    graph = nx.karate_club_graph()
    network = way_in(nx.to_scipy_sparse_array(graph))
    study = run(network=network, estimator="tsls")
    seen = simlab.replay(study.path, 0, 0, network=network).network.adjacency
    np.testing.assert_array_equal(seen.toarray(), nx.to_numpy_array(graph))
    assert study.manifest["notes"] == []


@either_way
def test_a_graph_that_loses_nothing_gets_no_note(way_in):
    graph = nx.MultiDiGraph(nx.path_graph(9))
    graph.add_edge(3, 3)
    nx.set_edge_attributes(graph, 1.0, "weight")
    assert notes_on({"network": way_in(graph)}) == []
    drawn = CustomGenerator(function=lambda rng: graph).draw(np.random.default_rng(0), 1, False)
    np.testing.assert_array_equal(drawn.network.adjacency.toarray(), nx.to_numpy_array(graph))


@either_way
@pytest.mark.parametrize(
    ("multi", "simple"), [(nx.MultiGraph, nx.Graph), (nx.MultiDiGraph, nx.DiGraph)]
)
def test_summed_repeats_are_noted(way_in, multi, simple):
    graph = nx.path_graph(9, multi)
    graph.add_edge(0, 1)
    [note] = notes_on({"network": way_in(graph)})
    assert "are summed" in note
    assert f"networkx.{simple.__name__}(graph)" in note
    assert notes_on({"network": way_in(simple(graph))}) == []
    drawn = CustomGenerator(function=lambda rng: graph).draw(np.random.default_rng(0), 1, False)
    assert drawn.network.adjacency[0, 1] == 2


@pytest.mark.parametrize(
    ("settings", "dropped"),
    [
        ("generator=karate_club_graph", "The weights that"),
        (
            "generator=margulis_gabber_galil_graph n=4",
            "The self-links and the repeats of links that",
        ),
    ],
)
def test_what_a_networkx_generator_loses_is_noted(settings, dropped):
    [note] = notes_on("network=networkx", *(f"network.{word}" for word in settings.split()))
    assert note.startswith(dropped)
    assert "networkx.to_scipy_sparse_array(graph)" in note


def test_a_networkx_generator_of_simple_graphs_gets_no_note():
    assert notes_on("network=networkx", "network.generator=path_graph", "network.n=9") == []


def test_the_note_is_printed(command):
    out = command("run", "network=networkx", "replications=5", "jobs=1", "report=false")[1]
    assert "karate_club_graph makes are dropped" in " ".join(out.split())


def test_a_note_does_not_make_the_same_links_another_network():
    graph = nx.karate_club_graph()
    weighted, plain = (
        plan_study([{"network": each}]).cells[0].network.target.identity
        for each in (graph, without_weights(graph))
    )
    assert weighted == plain
