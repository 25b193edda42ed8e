"""A right interval, or a warning: the statistics behind the warnings, and where they must act."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import orth

import simlab
from simlab.core.network import Network
from simlab.core.sample import Networks
from simlab.estimators.g2sls import G2sls
from simlab.estimators.tsls import Tsls
from stress import search
from stress.designs import design
from tests.estimators.test_linear_estimators import simulate
from tests.helpers import block_of, normalised, random_graph, row, rows


@pytest.mark.parametrize(
    ("size", "density", "directed", "graphs", "count", "redrawn"),
    [
        (40, 0.1, True, 2, 9, False),  # Schur forms
        (40, 0.1, False, 2, 2, False),  # Cholesky factors
        (8, 0.3, False, 30, 6, False),
        (8, 0.3, True, 30, 6, True),
        (8, 0.3, False, 30, 6, True),  # factors across many tiny graphs
        (120, 0.3, False, 4, 3, True),  # conjugate gradients
        (120, 0.015, False, 4, 3, False),  # the same, with isolates and many components
        (100, 0.02, True, 1, 7, True),  # one sparse matrix for all replications
        (600, 0.004, True, 1, 3, False),
    ],
)
def test_reach_is_the_transposed_multiplier(size, density, directed, graphs, count, redrawn):
    rng = np.random.default_rng(0)
    links = [
        [random_graph(rng, size, density, directed) for _ in range(graphs)] for _ in range(count)
    ]
    links = links if redrawn else links[:1]
    networks = Networks([Network.from_graphs(each) for each in links] * (count // len(links)))
    peer, v = np.linspace(-0.9, 0.9, count), rng.normal(size=(count, 2, size * graphs))
    for r, reached in enumerate(networks.reach(peer, v)):
        g = normalised(*links[r if redrawn else 0])
        np.testing.assert_allclose(
            reached, v[r] @ np.linalg.solve(np.eye(len(g)) - peer[r] * g, g), atol=1e-8
        )


@pytest.mark.parametrize("covariance", ["robust", "cr2"])
@pytest.mark.parametrize("fixed_effects", ["none", "global", "local"])
def test_the_effective_f_equals_its_formula(fixed_effects, covariance):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, size, 0.1) for size in (30, 30, 25, 12, 40)]
    block, g = block_of(graphs, *simulate(graphs, rng)), normalised(*graphs)
    fit = Tsls(fixed_effects=fixed_effects, covariance=covariance).fit_block(block)
    y, x, eye, members = block.y[2], block.x[2], np.eye(len(g)), np.eye(5)[block.group]
    within = eye - members @ np.linalg.pinv(members)
    t = {"none": eye, "global": within, "local": (eye - g) * g.any(axis=1)[:, None]}[fixed_effects]
    raw = np.column_stack([x, g @ x, y**0] if fixed_effects == "none" else [x, g @ x])
    u = orth((eye - t @ raw @ np.linalg.pinv(t @ raw)) @ t @ g @ g @ x)
    *slopes, b = (fit.values[k][2] for k in sorted(fit.values, key=lambda k: "ocip".index(k[0])))
    errors = (eye if fixed_effects == "none" else within) @ (y - b * g @ y - raw @ slopes)
    noise = u.T @ t @ g @ np.linalg.inv(eye - np.clip(b, -0.9, 0.9) * g) * errors
    noise = noise @ members if covariance == "cr2" else noise
    expected = ((u.T @ t @ g @ y) ** 2).sum() / (noise**2).sum()
    assert fit.diagnostics["effective_f"][2] == pytest.approx(expected, rel=1e-8)


def test_g2sls_reports_the_weaker_of_its_steps():
    # Without the fixed effects' level, the second instrument misses what isolates do to E[Gy].
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 60, 0.03) for _ in range(20)]
    g, x = normalised(*graphs), rng.normal(3, 1, (40, 1200, 1))
    index = -9 + x[..., 0] + 0.5 * x[..., 0] @ g.T + rng.normal(size=(40, 1200))
    block = block_of(graphs, np.linalg.solve(np.eye(1200) - 0.5 * g, index.T).T, x)
    fit, first = (kind(fixed_effects="global").fit_block(block) for kind in (G2sls, Tsls))
    steps = [fit.diagnostics[f"effective_f[step_{k}]"] for k in (1, 2)]
    np.testing.assert_allclose(steps[0], first.diagnostics["effective_f"])
    np.testing.assert_array_equal(fit.diagnostics["effective_f"], np.minimum(*steps))
    assert not np.allclose(*steps, rtol=0.1)


HUBS = "network=degree_heterogeneity dgp.peer=0.29 dgp.own=0.3 dgp.context=0.3 dgp.covariates=5"
WITHIN = "estimator.all.fixed_effects=global"


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        (
            "network.size=100 network.density=0.2 network.directed=false sample.networks=10 "
            "dgp.peer=0.6 dgp.own=0.1 dgp.context=0 dgp.covariates=5 estimator=tsls,g2sls",
            "Weak instruments",
        ),
        (
            f"network=groups network.sizes=[4,5,11] sample.networks=60 {WITHIN} dgp.peer=-0.4 "
            "dgp.own=0.1 dgp.context=0 estimator=tsls",
            "outside (−1, 1)",
        ),
        (
            f"{HUBS} network.size=800 network.density=0.005 estimator=qml "
            "estimator.qml.covariance=homoskedastic",
            "covariance=sandwich",
        ),
        (
            f"network=groups network.sizes=[3,6,12] sample.networks=100 {WITHIN} dgp.peer=0.25 "
            "dgp.error_distribution=laplace estimator=qml estimator.qml.covariance=homoskedastic",
            "covariance=sandwich",
        ),
        (
            "network=degree_heterogeneity network.size=400 network.density=0.005 "
            "network.shock_sd=0.5 dgp.error_distribution=lognormal dgp.x_mean=1 estimator=gmm",
            "a few nodes",
        ),
        (
            "network.size=8 network.density=0.4 network.directed=false sample.networks=600 "
            f"dgp.heteroskedasticity=degree sample.distinct=true {WITHIN} estimator=qml",
            "variances differ",
        ),
        (
            "experiment=lewbel2023 network.size=10 sample.networks=480 dgp.peer=0 "
            "dgp.x_group_sd=0.143 estimator.unobserved_links.bootstrap=100",
            "step_1=pooled",
        ),
    ],
)
@pytest.mark.slow
def test_an_interval_that_misses_comes_with_a_warning(run, words, warning):
    study = run(*words.split(), replications=200)
    assert rows(study)["coverage"].min() < 0.9
    assert rows(study)["unwarned_miss_rate"].max() <= 0.08
    assert study.failures["message"].str.contains(warning, regex=False).any()


@pytest.mark.slow
def test_qml_covers_around_hubs(run):
    words = f"{HUBS} network.size=800 network.density=0.005 estimator=qml"
    assert row(run(*words.split(), replications=400))["coverage"] > 0.92


@pytest.mark.parametrize("errors", ["normal", "uniform", "laplace", "exponential"])
def test_qml_allows_for_skewness_and_kurtosis(run, errors):
    words = f"network=groups network.sizes=[2,3,12] sample.networks=300 {WITHIN} dgp.peer=0.25"
    study = run(
        *words.split(), f"dgp.error_distribution={errors}", estimator="qml", replications=600
    )
    for name in ("peer", "own[x]", "context[x]"):
        assert abs(row(study, name)["t_sd"] - 1) < 3.5 * row(study, name)["t_sd_mcse"] < 0.13


def test_potential_iv_refines_its_grid_and_does_not_depend_on_the_block(run):
    words = "network.size=15 network.density=0.25 network.directed=false dgp.covariates=0".split()
    words += ["estimator=potential_iv", "sample.networks=1000", "dgp.peer=0.95"]
    study = run(*words, "estimator.potential_iv.refine=false,true", replications=100)
    assert row(study, cell=0)["coverage"] < 0.1
    assert row(study, cell=1)["coverage"] > 0.9
    few = run(*words, replications=3).replications["upper"][0]
    np.testing.assert_allclose(few, study.replications["upper"][1, ..., :3], rtol=1e-9)


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("estimator=tsls dgp.own=0 dgp.context=0", "weak_instruments"),
        ("estimator=tsls sample.networks=5 estimator.all.covariance=cluster", "few_clusters"),
        ("estimator=gmm sample.networks=10 estimator.all.covariance=cluster", "few_clusters"),
        ("estimator=tsls sample.networks=3 estimator.all.covariance=cr2", "very_few_clusters"),
        ("estimator=ols estimator.all.covariance=network", "bandwidth_too_wide"),
        ("estimator=leave_own_out", "one_network"),
    ],
)
def test_a_warning_is_stored_with_its_code(run, words, code):
    study = run("network.size=40", "network.density=0.1", *words.split())
    codes = {line for fit in study.failures["code"] for line in fit.splitlines()}
    assert code in codes
    assert "other" not in codes


def test_a_plugin_that_reports_a_weak_first_stage_is_warned_of(run):
    def mine(sample):
        weak = sample.y[0] > 0
        return simlab.Estimate(
            {"peer": 1.0 * weak}, diagnostics={"first_stage_f": 3 if weak else 30}
        )

    summary = row(run(estimator=mine))
    assert 0 < summary["warning_rate"] == pytest.approx(summary["bias"] + 0.5)


@pytest.mark.slow
def test_a_slice_of_the_stress_search(command):
    numbers = [n for n in range(40) if "potential_iv" not in design(0, n)["estimator"]][:6]
    results = pd.concat([search.pairs(0, number, 200) for number in numbers])
    assert len(results) > 20
    assert search.misses(results).empty
    assert search.sound(results)["warning_rate"].mean() < 0.15
    words = shlex.split(search.command(design(0, numbers[0]), "tsls"))[1:]
    assert command(*words, "replications=200", "report=false", "jobs=1", "out=again")[0] == 0
    assert row(simlab.load("again"))["coverage"] == results["coverage"].iloc[0]
