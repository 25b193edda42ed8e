from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

import simlab
from simlab.core.network import Network
from simlab.estimators.subnetwork_bounds import SubnetworkBounds, subnetworks
from simlab.estimators.subnetwork_bounds.bounds import Bounds
from simlab.estimators.subnetwork_bounds.design import binned_inequalities
from simlab.estimators.subnetwork_bounds.inference import MomentSelection, Subsampling
from simlab.estimators.subnetwork_bounds.scan import accepted_set, scan
from simlab.estimators.subnetwork_bounds.search import Search
from simlab.models.normal import quick_cdf
from simlab.models.patterns import patterns
from tests.helpers import block_of, normalised, random_graph, row, rows, seeds

GAME = ["dgp=binary_game", "dgp.covariates=0", "estimator=subnetwork_bounds"]
PATHS = "network=networkx network.generator=path_graph network.n=4 sample.networks=1000".split()


def literal_bound(g, members, choices, index, peer, correlation):
    """Theorem 1 or Corollary 2, member by member."""
    limits = []
    for i, own in zip(members, choices, strict=True):
        y = np.full(len(g), own if peer > 0 else 1 - own, dtype=float)
        y[members] = choices
        limits.append((2 * own - 1) * (index[i] + peer * g[i] @ y))
    if not correlation:
        return norm.cdf(limits).prod()
    signs = 2 * choices - 1
    covariance = np.outer(signs, signs) * correlation + (1 - correlation) * np.eye(len(signs))
    return multivariate_normal(cov=covariance, seed=0, abseps=1e-6, releps=0).cdf(limits)


@given(seeds, st.floats(-3, 3), st.sampled_from([0, 0, 0.3, 0.95]), st.integers(2, 3))
def test_bounds_equal_the_literal_theorem(seed, peer, correlation, size):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 7, 0.4) * rng.uniform(0.5, 1, (7, 7))
    network, x = Network.from_graphs([graph]), rng.integers(3, size=(7, 2)).astype(float)
    members = np.array([rng.choice(7, size, replace=False) for _ in range(5)])
    bounds = Bounds(subnetworks.describe(network, members, network.group), x)
    ours = bounds.at(np.array([[peer, 0.5, -0.7, correlation]]))[bounds.kind, 0]
    for s, p in product(range(5), range(2**size)) if not correlation else [(0, 1), (4, 3)]:
        choices, index = patterns(size)[p].astype(int), x @ [0.5, -0.7]
        literal = literal_bound(normalised(graph), members[s], choices, index, peer, correlation)
        assert ours[s, p] == pytest.approx(literal, abs=1e-5 if correlation else 1e-10)


@given(seeds, st.integers(2, 5))
def test_sampled_subnetworks_are_connected_and_different(seed, size):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 25, 0.06)
    found = subnetworks.connected(Network.from_graphs([graph]), size, None, rng)
    undirected = nx.from_numpy_array(graph)
    assert len({frozenset(each) for each in found.tolist()}) == len(found)
    assert all(len(set(s)) == size and nx.is_connected(undirected.subgraph(s)) for s in found)
    if size == 2:
        assert len(found) == undirected.number_of_edges()


def test_the_table_of_the_normal_distribution():
    z = np.append(np.random.default_rng(0).normal(0, 3, 100_000), [-99, 7, 99])
    assert np.abs(quick_cdf(z) - norm.cdf(z)).max() < 1e-8


def test_the_scan_finds_every_piece_and_a_narrow_one():
    two = accepted_set(*scan(lambda v: (v**2 - 1) * (v**2 - 4), np.array([-5, 1.5]), 3))
    np.testing.assert_allclose(two.intervals, [(-2, -1), (1, 1.5)], atol=1e-4)
    narrow = accepted_set(*scan(lambda v: np.abs(v - 0.123) - 1e-3, np.array([-2, 5]), 4))
    np.testing.assert_allclose(narrow.intervals, [(0.122, 0.124)], atol=1e-4)


def test_the_search_finds_the_projections_of_a_thin_ellipsoid():
    rng = np.random.default_rng(0)
    axes, centre = rng.normal(size=(5, 5)) * [1, 0.3, 0.1, 0.03, 0.01], rng.normal(size=5)

    def margin(points):
        return np.linalg.norm(np.linalg.solve(axes, (points - centre).T), axis=0) - 1

    search = Search(margin, np.array([[-9.0] * 5, [9.0] * 5]), rng)
    points, margins = search.descend(rng.uniform(-9, 9, (200, 5)))
    ends, settled = search.extent(points[margins <= 0], 0.005)
    reach = np.abs(ends - centre) / np.linalg.norm(axes, axis=1)
    assert settled
    assert reach.min() > 0.98
    assert reach.max() <= 1


def test_moment_selection_is_exact_for_one_binding_inequality(run):
    # One node alone chooses 1 with probability Φ(intercept): the two inequalities are a t-test.
    study = run(
        [*PATHS, *GAME, "dgp.peer=0", "dgp.intercept=0.3", "replications=500"],
        {"estimator.all.nodes": [1], "estimator.all.peer": 0},
        "estimator.all.intercept=[-1,1]",
    )
    found, p = row(study, "intercept"), norm.cdf(0.3)
    assert found["coverage"] == pytest.approx(0.95, abs=0.03)
    length = 2 * 1.96 * np.sqrt(p * (1 - p) / 1000) / norm.pdf(0.3)
    assert found["ci_length"] == pytest.approx(length, rel=0.02)


def test_paths_of_four(run):
    study = run(PATHS, GAME, "dgp.equilibrium=uniform,least,greatest", "replications=100")
    found = rows(study)
    assert (found["coverage"] >= 0.95).all()
    assert found["set_coverage"].between(0.88, 0.99).all()
    assert (study.acceptance("peer", [0.5, 2]) <= 0.1).all()
    ends = found[["identified_lower", "identified_upper"]].to_numpy()
    np.testing.assert_allclose(ends[0], [0.85, 1.07], atol=0.006)
    assert "held at 0" in study.failures["message"][0]


@pytest.mark.parametrize(
    "design",
    [
        "network.size=1500 network.density=0.0007 dgp.peer=0",
        "network.size=10 network.density=0.15 sample.networks=100 sample.distinct=true dgp.peer=-1",
        "network.size=6 network.density=0.3 sample.networks=150 sample.distinct=true dgp.peer=0 "
        "dgp.shock_correlation=0.4 estimator.all.correlation=0.4",
        "network.size=12 network.density=0.15 sample.networks=200 sample.distinct=true "
        "estimator.all.size=5",
    ],
)
@pytest.mark.slow
def test_coverage_beyond_the_paper(run, design):
    study = run(GAME, "network.directed=false", design.split(), "replications=100")
    assert row(study)["coverage"] >= 0.9
    assert row(study)["median_ci_length"] < 2.5


@pytest.mark.parametrize(
    "design",
    [
        "network.density=0.25",
        "network=wheel",
        "network=groups network.sizes=10 sample.networks=20 dgp.intercept=-2 "
        "estimator.all.intercept=-2",
    ],
)
def test_coverage_where_few_nodes_decide_the_counts(run, design):
    assert row(run(GAME, design.split(), "dgp.peer=0", "replications=150"))["coverage"] >= 0.92


def test_clusters_keep_the_dependence_that_overlapping_pairs_have():
    rng = np.random.default_rng(0)
    network = Network.from_graphs([nx.to_scipy_sparse_array(nx.cycle_graph(3000))])
    system = binned_inequalities(SubnetworkBounds(), network, np.empty((3000, 0)), ())[1]
    samples = (rng.random((300, 3000)) < 0.8).astype(float)
    actual = np.var([system.seen(y)[0] for y in samples], axis=0)
    estimated = [MomentSelection(system, y, 0.95, 100, rng)._variance for y in samples[:30]]
    ratio = np.mean(estimated, axis=0) / actual
    assert ((ratio > 0.85) & (ratio < 1.5)).all()  # taking pairs as independent would give 0.55


def test_covariates_give_a_set_for_each_parameter_and_edges_are_reported(run):
    study = run(
        "network=groups network.sizes=2 sample.networks=1500 dgp=binary_game".split(),
        "dgp.x_distribution=discrete dgp.context=0 dgp.intercept=-0.5 replications=3".split(),
        "estimator=subnetwork_bounds estimator.all.contextual=false".split(),
        "estimator.all.peer=[-2,5],[-2,1]",
    )
    found = study.table[study.table["sets"] > 0]
    assert set(found["parameter"]) == {"peer", "own[x]", "intercept"}
    assert (found.query("cell == 0")["coverage"] == 1).all()
    assert (found["ci_length"] < 1).all()
    [(cell, message, code)] = study.failures[["cell", "message", "code"]].to_numpy()
    assert cell == 1
    assert code == "set_at_the_edge"
    assert "peer touches the edge" in message


def test_the_order_of_nodes_does_not_matter_to_the_inequalities():
    rng = np.random.default_rng(0)
    graph, x, y = random_graph(rng, 300, 0.01), rng.normal(size=(300, 2)), rng.integers(2, size=300)
    found = []
    for order in (np.arange(300), rng.permutation(300)):
        network = Network.from_graphs([graph[order][:, order]])
        system = binned_inequalities(
            SubnetworkBounds(smallest_cell=20), network, x[order], ("a", "b")
        )[1]
        allowed = system.allowed(np.array([[1, 0.5, -0.2, 0.1, 0.3, -1, 0]]))[0]
        found.append(np.sort(system.seen(y[order])[0] - allowed))
    np.testing.assert_allclose(*found, atol=1e-9)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("peer=[3,1]", "to search that range"),
        ("nodes=[[1,2],[3]]", "same number"),
        ("nodes=[1,1]", "different nodes"),
        ("correlation=0.99", "between 0 and"),
    ],
)
def test_bad_options(run, words, message):
    with pytest.raises(simlab.InputError, match=message):
        run(GAME, f"estimator.subnetwork_bounds.{words}")


def test_samples_that_it_cannot_take():
    sample = block_of([np.zeros((9, 9))], np.ones((1, 9)), np.empty((1, 9, 0)))[0]
    with pytest.raises(Exception, match="no such subnetwork"):
        SubnetworkBounds().fit(sample)
    complete = replace(sample, network=Network.from_graphs([1 - np.eye(9)]))
    with pytest.raises(Exception, match="five clusters"):
        SubnetworkBounds(correlation=0.3).fit(complete)


@pytest.mark.parametrize("power", [1, 0.5])
def test_subsampling_equals_a_literal_version(power):
    sample = simlab.draw(*GAME, *PATHS, "sample.networks=41", "dgp.covariates=1", seed=2)
    space, system = binned_inequalities(
        SubnetworkBounds(smallest_cell=5), sample.network, sample.x, sample.names
    )
    points = space.completed(space.scattered(np.random.default_rng(0), per_parameter=10) / 3)
    test = Subsampling(system, sample.y, 0.8, 19, np.random.default_rng(1), power)
    test.anchor(points)

    by_cluster, bounds = system.seen(sample.y)[1], system.allowed(points) / system.sizes
    lots, statistics = np.random.default_rng(1).random((19, 41), dtype=np.float32), []
    for taken in [np.arange(41), *lots.argsort(axis=1)[:, :11]]:
        count = 3 * len(taken)  # a path of four has three pairs
        excess = by_cluster[taken].sum(axis=0) - bounds * system.exposure[taken].sum(axis=0)
        cells = [np.maximum(excess[:, system.cell == c], 0) for c in np.unique(system.cell)]
        q = sum(np.linalg.norm(each, axis=1) for each in cells) / count
        statistics.append(count**power * (q - q.min()))
    expected = statistics[0] - np.sort(statistics[1:], axis=0)[15]
    assert len(cells) > 1
    assert expected.min() < 0 < expected.max()
    np.testing.assert_allclose(test.margin(points), expected, atol=1e-10)
