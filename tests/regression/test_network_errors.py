"""covariance=network against Leung's tutorial and a dense, literal version."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path
from scipy.stats import chi2

import simlab
from simlab.core.network import Network, neighbourhoods
from simlab.core.sample import Networks
from simlab.regression.inference.covariance import Inference
from simlab.regression.nearby import Nearby
from simlab.regression.variables import Variables
from tests.helpers import block_of, matrices, numbers, random_graph, row, seeds, warned, words

RING = "network=networkx network.generator=watts_strogatz_graph network.k=4 network.p=0.02"


def near(adjacency, bandwidth):
    """Return a matrix with a one for each pair of nodes at most `bandwidth` links apart."""
    return 1.0 * (shortest_path(adjacency, directed=False, unweighted=True) <= bandwidth)


def test_the_four_standard_errors_of_the_tutorial(shared_data):
    nodes, edges = (
        pd.read_csv(shared_data / "leung_tutorial" / f"{name}.csv") for name in ("nodes", "edges")
    )
    links = np.zeros((len(nodes), len(nodes)))
    links[edges["source"], edges["target"]] = 1
    block = block_of([links], nodes[["y"]].to_numpy().T, nodes[["x"]].to_numpy()[None])
    # The tutorial's instrument is the mean of x at a distance of exactly two.
    second = near(links, 2) - near(links, 1)
    instrument = second @ nodes["x"].to_numpy() / np.maximum(second.sum(axis=1), 1)
    variables = Variables(block, "none", nearby=True)
    exogenous = variables.span(variables.exogenous(True))
    fit = variables.regress(exogenous, variables.extend(exogenous, [instrument[None]]))
    inference = Inference(fit, variables, "network", small_sample=False)
    assert inference.diagnostics()["bandwidth"] == 3
    assert fit.coefficients[0, -1] == pytest.approx(0.52239823, abs=1e-8)
    errors = np.sqrt(np.diag(inference.covariances[0]))  # intercept, own, context, peer
    assert errors.round(3).tolist() == [0.105, 0.055, 0.152, 0.046]


@pytest.mark.parametrize("bandwidth", [0, 1, 2])
def test_errors_tests_and_sets_equal_literal_ones(bandwidth):
    sample = simlab.draw("network.size=700", "network.density=0.003", "dgp.covariates=2")
    (g, exogenous, excluded), y = matrices(sample), sample.y
    d, z = np.column_stack([exogenous, g @ y]), np.hstack([exogenous, excluded])
    fitted, kernel = z @ np.linalg.lstsq(z, d)[0], near(sample.adjacency, bandwidth)
    u = y - d @ np.linalg.lstsq(fitted, y)[0]
    influence = np.linalg.pinv(fitted) * u
    options = {"covariance": "network", "bandwidth": bandwidth}
    fit = simlab.estimate(sample, "tsls", overidentification=True, **options)
    expected = np.sqrt(np.diag(influence @ kernel @ influence.T))
    np.testing.assert_allclose(numbers(fit.std_errors), expected, rtol=1e-8)
    assert fit.diagnostics["neighbourhood_share"] == pytest.approx(kernel.mean())

    def statistic(instruments, errors):
        scores = instruments.T * errors
        return scores.sum(axis=1) @ np.linalg.solve(scores @ kernel @ scores.T, scores.sum(axis=1))

    def net_of(regressors, v):
        return v - regressors @ np.linalg.lstsq(regressors, v)[0]

    spare = net_of(fitted, excluded[:, :1])
    assert fit.diagnostics["overid_statistic"] == pytest.approx(statistic(spare, u), rel=1e-7)
    [ends] = simlab.estimate(sample, "anderson_rubin", **options).confidence_sets["peer"].intervals
    for b in ends:
        at_the_end = statistic(net_of(exogenous, excluded), net_of(exogenous, y - b * g @ y))
        assert at_the_end == pytest.approx(chi2.ppf(0.95, 2), rel=1e-7)


@settings(max_examples=25, deadline=None)
@given(seeds, st.integers(0, 4))
def test_the_matrix_is_always_a_covariance_matrix(seed, bandwidth):
    rng = np.random.default_rng(seed)
    links, scores = random_graph(rng, 20, 0.1), rng.normal(size=(4, 20))
    nearby = Nearby(Networks([Network.from_graphs([links])]), bandwidth)
    [matrix], plain = nearby.covariance(scores[None]), scores @ near(links, bandwidth) @ scores.T
    assert np.linalg.eigvalsh(matrix)[0] > -1e-7
    assert (np.diag(matrix) >= np.diag(plain) - 1e-9).all()
    if np.linalg.eigvalsh(plain)[0] > 0:
        np.testing.assert_allclose(matrix, plain, atol=1e-10)


def test_neighbourhoods_too_large_to_keep_give_the_same_sums(monkeypatch):
    for name, value in {"_PAIRS_KEPT": 500, "_PAIRS_AT_ONCE": 200, "_FIRST_ROWS": 7}.items():
        monkeypatch.setattr(neighbourhoods, name, value)
    rng = np.random.default_rng(0)
    links, v = random_graph(rng, 100, 0.02), rng.normal(size=(3, 100))
    in_batches = neighbourhoods.Neighbourhoods(Network.from_graphs([links]), 2)
    for _ in range(2):
        np.testing.assert_allclose(in_batches.sums(v), v @ near(links, 2), atol=1e-12)


@pytest.mark.parametrize(
    ("graph", "bandwidth"),
    [
        (nx.cycle_graph(400), 5),  # the cube root of a mean path of 100
        (nx.hypercube_graph(8), 2),  # half of 4.02
        (nx.empty_graph(5), 1),
    ],
)
def test_the_bandwidth_rule(graph, bandwidth):
    network = Network.from_graphs([nx.to_numpy_array(graph)])
    assert neighbourhoods.Neighbourhoods(network, None).bandwidth == bandwidth


@pytest.mark.slow
def test_it_covers_on_one_network_where_robust_errors_do_not(run):
    study = run(
        *words(
            RING,
            "network.n=3000 dgp.error_correlation=0.6 replications=600 estimator=tsls",
            "estimator.tsls.covariance=robust,network",
        )
    )
    plain, ours = (row(study, "intercept", cell=c) for c in (0, 1))
    assert plain["coverage"] < 0.8
    assert ours["coverage"] == pytest.approx(0.95, abs=0.025)
    assert row(study, cell=1)["coverage"] == pytest.approx(0.95, abs=0.025)
    assert warned(study, "cover too much") == [0, 0]


def test_wide_neighbourhoods_bring_a_warning(run):
    study = run(
        *words(
            "network.size=200 network.density=0.03 replications=50 estimator=tsls,anderson_rubin",
            "estimator.all.covariance=network estimator.all.bandwidth=0,2",
        )
    )
    assert warned(study, "cover too much")[1] == 100
    assert warned(study, "cover too much")[0] < 10


def test_dependence_beyond_the_bandwidth_brings_a_warning(run):
    design = "network.n=2000 dgp.error_correlation=0,0.7 estimator=tsls replications=100"
    options = "estimator.tsls.covariance=network estimator.tsls.bandwidth=1"
    study = run(*words(RING, design, options, "dgp.context=0 estimator.tsls.contextual=false"))
    assert warned(study, "beyond the bandwidth") == [0, 100]
    assert row(study, cell=1)["t_sd"] > 1.1
