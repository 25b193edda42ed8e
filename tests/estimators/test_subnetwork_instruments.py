"""`subnetwork_bounds` with `instruments=bounds`."""

from itertools import permutations

import numpy as np
import pytest
from scipy.stats import binom

import simlab
from simlab.config.request import plan_study
from simlab.core.errors import Caution
from simlab.core.network import Network
from simlab.engine.sampling import draw_networks, draw_samples
from simlab.estimators.subnetwork_bounds import SubnetworkBounds, subnetworks
from simlab.estimators.subnetwork_bounds.design import graded_inequalities
from simlab.estimators.subnetwork_bounds.graded import GradedInequalities
from simlab.estimators.subnetwork_bounds.local_search import LocalSearch
from simlab.estimators.subnetwork_bounds.smooth_selection import SmoothSelection
from simlab.models.patterns import patterns
from tests.estimators.test_subnetwork_bounds import literal_bound
from tests.helpers import normalised, random_graph, row

BOUNDS = "estimator=subnetwork_bounds estimator.all.instruments=bounds".split()
WHEELS = "dgp=binary_game dgp.peer=0.7 network=wheel network.size=5 sample.networks=1500".split()
DYADS = "dgp=binary_game network=groups network.sizes=2 sample.networks=400".split()


def literal_margin(g, members, cluster, bins, x, y, point, normals):
    """The t-ratios and the margin, one inequality, subnetwork and pattern at a time."""
    peer, *slopes, correlation = point
    size, clusters = members.shape[1], np.unique(cluster[members])
    choices, index = patterns(size).astype(int), x @ slopes
    bound = np.array(
        [[literal_bound(g, s, p, index, peer, correlation) for p in choices] for s in members]
    )
    shown = np.array([[(y[s] == p).all() for p in choices] for s in members])
    touches = np.array([[u in cluster[s] for s in members] for u in clusters], dtype=float)
    shared = [
        (s, t, len({*members[s]} & {*members[t]})) for s, t in permutations(range(len(bins)), 2)
    ]
    excess, noise, floor = [], [], []
    for own, ones, grade in np.ndindex(bins.max() + 1, size + 1, 10):
        weight = np.maximum(1 - np.abs(9 * np.sqrt(bound) - grade), 0)
        weight *= np.outer(bins == own, choices.sum(axis=1) == ones)
        seen, allowed = (weight * shown).sum(axis=1), (weight * bound).sum(axis=1)
        excess.append(seen.sum() - allowed.sum())
        if excess[-1] < 0:
            noise.append(touches @ (seen - allowed * seen.sum() / allowed.sum()))
        else:
            held = touches @ (bins == own)
            noise.append(touches @ (seen - allowed) - excess[-1] * held / held.sum())
        typical = (np.clip(grade, 0.5, 8.5) / 9) ** 2
        overlap = sum(allowed[s] * allowed[t] * count for s, t, count in shared if count)
        alone = (weight**2 * bound).sum() - allowed @ allowed
        floor.append(alone + (typical ** (-1 / size) - 1) * overlap)
    covariance = np.inner(noise, noise) * len(clusters) / (len(clusters) - 1)
    variance = np.maximum(np.diag(covariance), floor)
    t = excess / np.sqrt(variance + 0.25)
    covariance += 0.25 * np.eye(len(t))
    draws = np.linalg.cholesky(covariance) @ normals / np.sqrt(np.diag(covariance))[:, None]
    kept = np.interp(t + np.sqrt(np.log(len(clusters))), [-2, 0], [0, 1])
    statistics = (kept * variance / (variance + 0.25)) @ np.maximum(draws, 0) ** 2
    critical = np.sort(statistics)[int(np.ceil(0.95 * (len(statistics) + 1))) - 1]
    return t, np.sqrt((np.maximum(t, 0) ** 2).sum()) - np.sqrt(critical)


@pytest.mark.parametrize(
    ("peer", "size", "bins", "discrete"), [(1.5, 2, 3, False), (-1, 3, 2, False), (0, 2, 1, True)]
)
def test_the_statistic_equals_its_literal_version(peer, size, bins, discrete):
    rng = np.random.default_rng(0)
    graph, x, y = random_graph(rng, 60, 0.025), rng.normal(size=(60, 2)), rng.integers(2, size=60)
    x, cluster = np.sign(x) if discrete else x, rng.integers(15, size=60)
    network, point = Network.from_graphs([graph]), np.array([peer, 0.8, -0.5, 0])
    members = subnetworks.connected(network, size, None, rng)
    system = GradedInequalities(subnetworks.describe(network, members, cluster), x, bins, 10)
    test = SmoothSelection(system, y, 0.95, 200, rng)
    arguments = normalised(graph), members, cluster, system.bin, x, y, point, test._normals
    t, margin = literal_margin(*arguments)
    assert system.bin.max() == bins - 1
    np.testing.assert_allclose(test.ratios(point)[0], t, atol=1e-5)
    assert test.margin(point[None])[0] == pytest.approx(margin, abs=1e-5)


def at_the_truth(words, replications, **options):
    """The clustered and the least variances over the actual ones, and the rejections."""
    settings = {"replications": replications}
    [cell] = plan_study([["dgp=binary_game", *words.split()], settings], (), (), None).cells
    numbers, counts, rejected = range(replications), [], 0
    point, rng = np.array(list(cell.truth.values())), np.random.default_rng(0)
    for run in draw_samples(cell, numbers, draw_networks(cell, numbers)):
        for sample in map(run.shown(False).__getitem__, range(len(run.numbers))):
            system = graded_inequalities(SubnetworkBounds(**options), sample)[1]
            test = SmoothSelection(system, sample.y, 0.95, 500, rng)
            noise, excess, least = system.at(point, system.shown(sample.y))
            counts.append([excess, (noise**2).sum(axis=0), least])
            rejected += test.margin(point[None])[0] > 0
    assert len(counts) == replications
    excess, *estimates = np.swapaxes(counts, 0, 1)
    return np.mean(estimates, axis=1).sum(axis=1) / excess.var(axis=0).sum(), rejected


@pytest.mark.slow
def test_size_and_variance_where_every_inequality_binds():
    words = "dgp.peer=0 network=groups network.sizes=2 sample.networks=4000"
    ratios, rejected = at_the_truth(words, 1000)
    assert 20 <= rejected <= binom.ppf(0.99, 1000, 0.05)
    np.testing.assert_allclose(ratios, 1, atol=0.05)


def test_the_variance_allows_for_pairs_that_overlap():
    words = "dgp.peer=0 network.directed=false network.size=600 network.density=0.006"
    ratios, rejected = at_the_truth(words, 200)
    assert rejected <= binom.ppf(0.99, 200, 0.05)
    assert ((ratios > 0.9) & (ratios < 1.5)).all()


GROUPS = "network=groups network.sizes=3 sample.networks=200"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("dgp.peer=0 network=wheel network.size=240", {}),
        ("dgp.peer=0 network.directed=false network.size=100 network.density=0.25", {}),
        ("dgp.peer=-1 network.directed=false network.size=800 network.density=0.002", {}),
        (f"{GROUPS} dgp.peer=0 dgp.shock_correlation=0.5", {"correlation": 0.5}),
        (f"{GROUPS} dgp.peer=0 dgp.covariates=3", {"size": 3}),
        (f"{GROUPS} dgp.peer=0 dgp.covariates=2 dgp.x_distribution=discrete", {"size": 3}),
        *[
            (f"{GROUPS} dgp.peer={peer} dgp.equilibrium={rule}", {"size": 3})
            for peer in (-1, 1)
            for rule in ("uniform", "least", "greatest")
        ],
    ],
)
def test_the_true_point_is_rarely_rejected(words, options):
    assert at_the_truth(words, 200, **options)[1] <= binom.ppf(0.99, 200, 0.05)


@pytest.mark.slow
def test_wheels_say_something_about_peer(run):
    study = run(WHEELS, BOUNDS, {"estimator.all.nodes": [1, 2, 3, 4, 5]}, replications=10)
    assert row(study)["coverage"] >= 0.9
    assert row(study)["median_ci_length"] < 2.5
    assert study.failures.empty


def test_the_search_finds_the_projections_of_a_thin_ellipsoid():
    rng = np.random.default_rng(0)
    axes, centre = rng.normal(size=(5, 5)) * [1, 0.3, 0.1, 0.03, 0.01], rng.normal(size=5)

    def ratios(point):
        t = 5 * np.linalg.solve(axes, point - centre)
        return np.append(t, -t), lambda: (5.0, np.zeros(10))

    search = LocalSearch(ratios, np.array([[-9.0] * 5, [9.0] * 5]), 0.005)
    assert search.enter(rng.uniform(-9, 9, (50, 5)))
    assert search.extend()
    ends = np.array([search.accepted.min(axis=0), search.accepted.max(axis=0)])
    reach = np.abs(ends - centre) / np.linalg.norm(axes, axis=1)
    assert reach.min() > 0.98
    assert reach.max() <= 1


def hulls(words, **options):
    found = SubnetworkBounds(**options).fit(simlab.draw(words)).confidence_sets
    return np.array([each.hull for each in found.values()])


def test_the_quick_search_comes_near_the_long_one():
    quick, long = (hulls(DYADS, instruments="bounds", polish=each) for each in (False, True))
    short = (long - quick) * [-1, 1] / np.ptp(long, axis=1, keepdims=True)
    assert 0 <= short.min() < short.max() < 0.05


def test_one_parameter_is_scanned_and_a_wrong_range_gives_an_empty_set():
    held = {"instruments": "bounds", "slopes": 1, "intercept": 0, "contextual": False}
    [(low, high)] = hulls([*DYADS, "dgp.context=0"], **held)
    assert 0.3 < low < 1 < high < 1.7
    with pytest.warns(Caution, match="No value was accepted"):
        hulls(DYADS, instruments="bounds", slopes=(-3, -2))


def test_without_covariates_the_instruments_are_the_same():
    words = [*DYADS, "dgp.covariates=0"]
    found = [hulls(words, intercept=0, instruments=each) for each in ("covariates", "bounds")]
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize(
    ("covariates", "instruments", "suggested"),
    [(1, "covariates", True), (1, "bounds", False), (0, "covariates", False)],
)
@pytest.mark.filterwarnings("ignore:With no covariate")
def test_an_edge_suggests_the_bounds_where_they_may_help(covariates, instruments, suggested):
    with pytest.warns(Caution, match="touches the edge") as caught:
        hulls([*DYADS, f"dgp.covariates={covariates}"], peer=(0, 1), instruments=instruments)
    assert ("instruments=bounds" in str(caught[0].message)) == suggested


def test_each_kind_of_trouble_is_a_warning_with_its_own_code(run):
    words = "dgp=binary_game dgp.covariates=0 network.size=5 network.density=0.5 sample.networks=10"
    options = {"peer": [0.9, 1.1], "clusters": "networks"}
    study = run(*words.split(), estimator={"subnetwork_bounds": options}, replications=1)
    [codes] = study.failures["code"]
    assert codes.split() == ["set_at_the_edge", "few_clusters", "intercept_held"]


@pytest.mark.parametrize("inference", ["subsampling", "subsampling_root"])
def test_subsampling_is_refused(run, inference):
    with pytest.raises(simlab.InputError, match="inference=gms, or instruments=covariates"):
        run(DYADS, BOUNDS, f"estimator.all.inference={inference}")
