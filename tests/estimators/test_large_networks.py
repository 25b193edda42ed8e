"""qml and gmm without n-by-n arrays, and qml without eigenvalues, against the dense paths."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simlab
from simlab.core.network import Network
from simlab.core.sample import Block, Networks
from simlab.engine import Fitter
from simlab.estimators.qml import Qml, probed
from simlab.estimators.qml.exact import Exact
from simlab.estimators.qml.within import Within
from simlab.models.series import summed_traces
from simlab.regression import quadratic
from tests.helpers import normalised, numbers, random_graph, row, seeds, words

pytestmark = pytest.mark.filterwarnings("ignore::simlab.core.errors.Caution")
HUBS = "network=networkx network.generator=barabasi_albert_graph network.m=2 network.n=1000"
DESIGNS = {
    "directed": "network.size=1000 network.density=0.004",
    "isolates": "network.size=1000 network.density=0.0015 network.directed=false dgp.peer=-0.6",
    "hubs": f"{HUBS} dgp.peer=0.7 dgp.error_distribution=exponential",
    "followed hubs": "network=degree_heterogeneity network.size=1000 network.density=0.01 "
    "network.directed=true network.shock_sd=0.5 dgp.own=0.2",
    "cliques": "network=small_world network.size=1000 network.directed=false dgp.peer=0.85 "
    "dgp.covariates=0",
    "several": "network.size=[1000,30,5] network.density=0.006 sample.networks=3 dgp.group_sd=1",
}


def close(sparse, exact):
    errors = numbers(exact.std_errors)
    assert (np.abs(numbers(sparse.values) - numbers(exact.values)) < 0.05 * errors).all()
    np.testing.assert_allclose(numbers(sparse.std_errors), errors, rtol=0.02)
    assert sparse.diagnostics["trace_error_over_se"] < 0.015


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(
    ("effects", "covariance"), [("none", "homoskedastic"), ("global", "sandwich")]
)
def test_sparse_traces_are_within_a_twentieth_of_a_standard_error(name, effects, covariance):
    sample = simlab.draw(*words(DESIGNS[name]))
    options = {"fixed_effects": effects, "covariance": covariance}
    close(*(simlab.estimate(sample, "qml", traces=each, **options) for each in ("sparse", "exact")))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["directed", "hubs"])
@pytest.mark.parametrize("covariance", ["sandwich", "homoskedastic"])
def test_so_are_they_with_correlated_errors(name, covariance):
    sample = simlab.draw(*words(DESIGNS[name]), "dgp.error_correlation=-0.3")
    options = {"fixed_effects": "global", "covariance": covariance, "correlated_errors": True}
    close(*(simlab.estimate(sample, "qml", traces=each, **options) for each in ("sparse", "exact")))


def test_an_error_that_cannot_be_made_small_is_stated_and_warned_of(monkeypatch):
    monkeypatch.setattr(probed, "_MOST_PRODUCTS", 0)
    sample = simlab.draw(*words(DESIGNS["cliques"]))
    with pytest.warns(simlab.core.errors.Caution, match="approximate log determinant"):
        rough = simlab.estimate(sample, "qml", traces="sparse")
    exact = simlab.estimate(sample, "qml")
    gap = abs(rough.values["peer"] - exact.values["peer"]) / exact.std_errors["peer"]
    assert gap < 3 * rough.diagnostics["trace_error_over_se"]


@pytest.mark.parametrize("name", ["hubs", "several"])
def test_sparse_gmm_is_exact(monkeypatch, name):
    sample = simlab.draw(*words(DESIGNS[name]))
    sparse = simlab.estimate(sample, "gmm", fixed_effects="global")
    monkeypatch.setattr(quadratic, "best_held_densely", lambda *_: True)
    dense = simlab.estimate(sample, "gmm", fixed_effects="global")
    np.testing.assert_allclose(numbers(sparse.values), numbers(dense.values), rtol=1e-9)
    np.testing.assert_allclose(numbers(sparse.std_errors), numbers(dense.std_errors), rtol=1e-9)


@pytest.mark.parametrize("label", ["qml", "gmm"])
def test_no_n_by_n_array_is_made(label):
    sample = simlab.draw("network.size=12000", "network.density=0.0004")
    tracemalloc.start()
    fit = simlab.estimate(sample, label)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12000**2 / 2  # a sixteenth of one array
    assert abs(fit.values["peer"] - 0.5) < 4 * fit.std_errors["peer"] < 0.1


def test_a_replication_does_not_depend_on_the_effort_that_others_needed(run):
    design = words("network.size=600 network.density=0.005 network.directed=false dgp.peer=0.8")
    study = run(*design, "estimator=qml", "estimator.qml.traces=sparse", replications=6)
    alone = simlab.estimate(simlab.draw(*design, replication=5), "qml", traces="sparse")
    stored = study.replications["estimate"].sel(parameter="peer").to_numpy().ravel()
    assert stored[5] == pytest.approx(alone.values["peer"], abs=1e-12)


@pytest.mark.slow
def test_their_standard_errors_are_right_on_a_large_network(run):
    design = "network.size=4000 network.density=0.001 estimator=qml,gmm replications=600"
    study = run(*words(design))
    for label in ("qml", "gmm"):
        assert row(study, estimator=label)["coverage"] == pytest.approx(0.95, abs=0.025)
        assert row(study, estimator=label)["t_sd"] == pytest.approx(1, abs=0.08)


@settings(max_examples=25, deadline=None)
@given(
    seeds,
    st.sampled_from([-0.9, 0, 0.5, 0.97]),
    st.sampled_from([0.05, 0.2, 0.7]),
    st.booleans(),
    st.sampled_from(["none", "global"]),
)
def test_one_sample_gets_what_it_gets_in_a_block(seed, peer, density, directed, effects):
    sample = simlab.draw(
        *words("network.size=[12,30,70] sample.networks=4 sample.distinct=true"),
        {"dgp.peer": peer, "network.density": density, "network.directed": directed},
        seed=seed,
    )
    fitter, found = Fitter(Qml(fixed_effects=effects)), []
    for count in (1, 2):
        y, x = (np.repeat(each[None], count, axis=0) for each in (sample.y, sample.x))
        found.append(fitter(Block(y, x, sample.names, Networks([sample.network] * count))))
    # At the edge, which brings a warning, a pole leaves the standard errors only a few digits.
    inside = abs(found[1]["estimate:peer"][0]) < 0.9999
    for key in ["status", "estimate:peer", *["std_error:peer", "std_error:own[x]"] * int(inside)]:
        assert found[0][key][0] == pytest.approx(found[1][key][0], rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("b", [-0.999, 0.001, 0.5, 0.999])
def test_the_multiplier_from_an_inverse_equals_a_solve(b):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 171, density) for density in (0.01, 0.3)]
    network, g = Network.from_graphs(graphs), np.stack([normalised(each) for each in graphs])
    [found] = Exact(network, Within(network, False)).matrices(b)
    np.testing.assert_allclose(found, np.linalg.solve(np.eye(171) - b * g, g), atol=1e-9)


def test_the_series_is_exact_once_only_plus_and_minus_one_are_left():
    values, b = np.array([1, 1, -1, 0.1, -0.05]), np.array([-0.99, 0, 0.4, 0.999])
    of_m = values / (1 - b[:, None] * values)
    found = summed_traces((values ** np.arange(1, 21)[:, None]).sum(axis=1), b)
    np.testing.assert_allclose(found, [of_m.sum(axis=1), (of_m**2).sum(axis=1)], rtol=1e-10)
