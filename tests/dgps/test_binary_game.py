from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

import simlab
from simlab.core.network import Network, stack
from simlab.core.sample import Networks
from simlab.core.streams import streams
from simlab.dgps.binary_game import BinaryGame, equilibria
from simlab.dgps.binary_game.law import outcome_probabilities
from simlab.dgps.binary_game.selection import play
from simlab.models.patterns import number_of
from simlab.networks.base import Draw
from tests.helpers import normalised, random_graph, row, seeds

PATH = np.eye(4, k=1) + np.eye(4, k=-1)


def brute_force(g, peer, index):
    outcomes = np.array(list(product((False, True), repeat=len(g))))
    stable = ((index + peer * outcomes @ g.T > 0) == outcomes).all(axis=1)
    return set(map(tuple, outcomes[stable].tolist()))


def enumerated(graph, peer, index):
    networks = Networks([Network.from_graphs([graph])])
    low, high = equilibria.undominated(networks, peer, index[None])
    found = [low[0]]
    for parts in equilibria.open_parts(networks, peer, index[None], low, high, 5000):
        for places, holds in zip(parts.places, parts.holds, strict=True):
            found = [
                np.isin(range(len(graph)), places[choice]) | y
                for y in found
                for choice in parts.candidates[holds]
            ]
    assert len(found) == len({each.tobytes() for each in found})
    return {tuple(each.tolist()) for each in found}


@settings(max_examples=250)
@given(seeds, st.integers(2, 12), st.sampled_from([-4, -1.5, 0, 1.5, 4]), st.booleans())
def test_equilibria_equal_brute_force(seed, size, peer, directed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, size, rng.uniform(0.1, 0.9), directed)
    graph = graph * rng.uniform(0.2, 1, graph.shape) ** (seed % 2) + np.eye(size) * (seed % 5 == 0)
    index = rng.normal(-peer / 2, 1, size)
    expected = brute_force(normalised(graph), peer, index)
    assert enumerated(graph, peer, index) == expected
    with pytest.MonkeyPatch.context() as patch:  # the search that large parts get
        patch.setattr(equilibria, "_LARGEST_LISTED", 0)
        assert enumerated(graph, peer, index) == expected


@pytest.mark.parametrize("peer", [-3.0, 3.0])
def test_the_rules(peer):
    rng = np.random.default_rng(1)
    ring = np.roll(np.eye(11), 1, axis=1)
    graphs = [ring + ring.T, PATH]
    index = rng.normal(-peer / 2, 0.3, 15)
    expected = brute_force(normalised(*graphs), peer, index)
    assert len(expected) > 5

    def played(rule, count):
        networks = Networks([Network.from_graphs(graphs)] * count)
        indices, lots = np.tile(index, (count, 1)), rng.random((count, 15))
        return Counter(map(tuple, play(networks, peer, indices, rule, lots, 5000).y.tolist()))

    uniform = played("uniform", 600)
    assert set(uniform) <= expected
    assert chisquare([uniform[each] for each in expected]).pvalue > 0.001
    for rule, extreme in (("least", min), ("greatest", max)):
        chosen = played(rule, 5)
        assert set(chosen) <= expected
        assert {sum(each) for each in chosen} == {extreme(map(sum, expected))}


@pytest.mark.parametrize(
    ("peer", "correlation", "rule"), [(1, 0, "uniform"), (-2, 0.5, "least"), (2, 0.3, "greatest")]
)
def test_draws_follow_the_exact_law(peer, correlation, rule):
    game = BinaryGame(
        covariates=0, peer=peer, intercept=-0.4, shock_correlation=correlation, equilibrium=rule
    )
    draws = [Draw(Network([stack([PATH], 5000)]))] * 10
    y = game.draw(draws, lambda role: streams(0, role, range(10))).y
    exact = outcome_probabilities(normalised(PATH), peer, -0.4, correlation, rule)
    counts = np.bincount(number_of(y.reshape(-1, 4)), minlength=16)
    assert chisquare(counts, 50_000 * exact).pvalue > 0.001


def test_covariates_enter_the_index(run):
    study = run(
        "dgp=binary_game dgp.peer=0 dgp.own=0.7 dgp.context=-0.4 dgp.intercept=0.2".split(),
        "network.size=2000 network.density=0.001 estimator=probit replications=50".split(),
    )
    for name in ("own[x]", "context[x]", "intercept"):
        assert abs(row(study, name)["bias"]) < 4 * row(study, name)["bias_mcse"]


def test_a_pair_has_several_equilibria_as_often_as_theory_says(run):
    words = "network=groups network.sizes=2 sample.networks=500 dgp=binary_game dgp.covariates=0"
    found = row(run(words.split(), "estimator=ols"))
    both_in_between = (0.5 - 0.158655) ** 2  # each shock is between −1 and 0
    assert abs(found["several_equilibria"] - both_in_between) < 4 * found["several_equilibria_mcse"]


def test_no_equilibrium_is_a_status(run):
    cycle = np.roll(np.eye(3), 1, axis=1)
    words = "dgp=binary_game dgp.covariates=0 dgp.peer=-2 dgp.intercept=1 replications=400"
    study = run(
        words.split(), network=cycle, estimator=lambda s: simlab.Estimate({"peer": s.y.mean()})
    )
    assert list(study.failures["status"]) == ["no equilibrium"]
    # There is none if all three shocks lie between −1 and 1.
    assert row(study)["failure_rate"] == pytest.approx(0.682689**3, abs=0.07)


def test_too_many_equilibria_is_a_status_that_an_extreme_rule_avoids(run):
    study = run(
        "network=networkx network.generator=cycle_graph network.n=300 dgp=binary_game".split(),
        "dgp.peer=40 dgp.intercept=-20 dgp.most_candidates=1024 replications=2".split(),
        "dgp.equilibrium=uniform,least",
        estimator=lambda sample: simlab.Estimate({"peer": sample.y.mean()}),
    )
    assert study.failures[["cell", "status", "count"]].to_numpy().tolist() == [
        [0, "too many equilibria", 2]
    ]
    assert (study.table["several_equilibria"] == 1).all()
