"""ols, tsls and g2sls against linearmodels on dense, literal versions of the paper's formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS

from simlab.core.errors import NotApplicable, NotIdentified, RankDeficient
from simlab.engine.results import from_block
from simlab.estimators.g2sls import G2sls
from simlab.estimators.ols import Ols
from simlab.estimators.tsls import Tsls
from tests.helpers import block_of, normalised, random_graph, row, rows, seeds

SLOPES = ["own[x1]", "own[x2]", "context[x1]", "context[x2]"]


def simulate(graphs, rng, count=6):
    """Draw y, (count, n), and two covariates, (count, n, 2), from the model with peer = 0.4."""
    weights = normalised(*graphs)
    x = rng.normal(1, 1, (count, len(weights), 2))
    index = 1 + x @ [1, -1] + weights @ x @ [1, -0.5] + rng.normal(size=x.shape[:2])
    return np.linalg.solve(np.eye(len(weights)) - 0.4 * weights, index.T).T, x


def literal(kind, graphs, y, x, fixed_effects, covariance, small, powers):
    """Fit one sample with linearmodels, as the estimator of this class should."""
    g, eye = normalised(*graphs), np.eye(len(y))
    group = np.repeat(range(len(graphs)), [len(each) for each in graphs])
    kept = g.any(axis=1) | (fixed_effects != "local")
    t = (eye - g)[kept] if fixed_effects == "local" else eye
    constants = {
        "none": np.ones((len(y), 1)),
        "global": np.eye(len(graphs))[group],
        "local": np.empty((len(y), 0)),
    }[fixed_effects]
    exogenous = np.column_stack([x, g @ x, constants])
    options = {"cov_type": covariance.replace("cluster", "clustered"), "debiased": small}
    options |= {"clusters": group[kept]} if covariance == "cluster" else {}

    def fit(instruments):
        return IV2SLS(t @ y, t @ exogenous, t @ g @ y, t @ instruments).fit(**options)

    if kind is Ols:
        return IV2SLS(t @ y, t @ np.column_stack([exogenous, g @ y]), None, None).fit(**options)
    first = fit(np.hstack([np.linalg.matrix_power(g, p) @ x for p in range(2, powers + 1)]))
    if kind is Tsls:
        return first
    used = 5 if fixed_effects == "none" else 4
    index = exogenous[:, :used] @ first.params.to_numpy()[:used]
    return fit(g @ np.linalg.solve(eye - first.params.iloc[-1] * g, index))


@pytest.mark.parametrize("small", [False, True])
@pytest.mark.parametrize("covariance", ["homoskedastic", "robust", "cluster"])
@pytest.mark.parametrize("fixed_effects", ["none", "global", "local"])
@pytest.mark.parametrize(
    ("kind", "powers"), [(Ols, 0), (Tsls, 2), (Tsls, 4), (G2sls, 2), (G2sls, 3)]
)
def test_estimates_and_errors_match_linearmodels(kind, powers, fixed_effects, covariance, small):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, size, 0.08) for size in (30, 30, 25, 12, 40, 30)]
    assert not all(each.any(axis=1).all() for each in graphs)  # some name nobody
    y, x = simulate(graphs, rng)
    options = {"fixed_effects": fixed_effects, "covariance": covariance, "small_sample": small}
    fit = kind(**options, **({"powers": powers} if powers else {})).fit_block(
        block_of(graphs, y, x)
    )
    expected = literal(kind, graphs, y[3], x[3], fixed_effects, covariance, small, powers)
    places = {name: k for k, name in enumerate(SLOPES)} | {"peer": -1}
    places |= {"intercept": 4} if fixed_effects == "none" else {}
    assert set(fit.values) == set(places)
    for name, k in places.items():
        assert fit.values[name][3] == pytest.approx(expected.params.iloc[k], rel=1e-8)
        assert fit.std_errors[name][3] == pytest.approx(expected.std_errors.iloc[k], rel=1e-8)
    if covariance != "cluster":
        record = from_block(fit, len(y), 0.9)
        interval = [record["lower:peer"][3], record["upper:peer"][3]]
        assert interval == pytest.approx(expected.conf_int(0.9).iloc[-1].tolist(), rel=1e-8)
    else:
        assert np.all(fit.dof == (5 if small else np.inf))


@given(seeds, st.sampled_from([Ols, Tsls, G2sls]), st.sampled_from(["none", "global", "local"]))
def test_relabelling_and_rescaling_change_nothing(seed, kind, fixed_effects):
    rng = np.random.default_rng(seed)
    graph, order = random_graph(rng, 60, 0.05), rng.permutation(60)
    y, x = simulate([graph], rng)
    estimator = kind(fixed_effects=fixed_effects)
    plain = estimator.fit_block(block_of([graph], y, x))
    moved = block_of([graph[np.ix_(order, order)]], 1e6 * y[:, order], x[:, order] * [1e-7, 1e5])
    changed = estimator.fit_block(moved)
    assert not changed.failures
    np.testing.assert_allclose(changed.values["peer"], plain.values["peer"], rtol=1e-6)
    np.testing.assert_allclose(changed.std_errors["peer"], plain.std_errors["peer"], rtol=1e-6)


def test_redundant_instruments_are_left_out():
    graphs = [1 - np.eye(size) for size in [3] * 20 + [6] * 20]  # G³ depends on I, G and G²
    block = block_of(graphs, *simulate(graphs, np.random.default_rng(0)))
    few, many = (Tsls(powers=powers).fit_block(block) for powers in (2, 4))
    assert not many.failures
    np.testing.assert_allclose(many.values["peer"], few.values["peer"], rtol=1e-9)
    np.testing.assert_allclose(*(fit.diagnostics["first_stage_f"] for fit in (many, few)))


@pytest.mark.parametrize("kind", [Ols, Tsls, G2sls])
def test_a_collinear_replication_fails_alone(kind):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 50, 0.1)]
    y, x = simulate(graphs, rng)
    clean = kind().fit_block(block_of(graphs, y, x))
    x[2, :, 1] = 3 * x[2, :, 0] - 1
    spoilt = kind().fit_block(block_of(graphs, y, x))
    assert {r: type(failure) for r, failure in spoilt.failures.items()} == {2: RankDeficient}
    np.testing.assert_array_equal(*(np.delete(fit.values["peer"], 2) for fit in (clean, spoilt)))


@pytest.mark.parametrize(
    ("estimator", "sizes", "failure"),
    [
        (Ols(), [5] * 10, NotIdentified),
        (Tsls(), [5] * 10, NotIdentified),
        (G2sls(), [40], NotIdentified),
        (Tsls(fixed_effects="global"), [3] * 9 + [5] * 9, NotIdentified),
        (Tsls(fixed_effects="local"), [3] * 9 + [5] * 9, NotIdentified),
        (Tsls(), [2, 3], RankDeficient),
    ],
)
def test_designs_with_no_answer_get_none(estimator, sizes, failure):
    graphs = [1 - np.eye(size) for size in sizes]
    fit = estimator.fit_block(block_of(graphs, *simulate(graphs, np.random.default_rng(0))))
    assert [type(each) for each in fit.failures.values()] == [failure] * 6


def test_one_cluster_gives_no_standard_error_of_zero():
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 50, 0.1)]
    fit = Tsls(covariance="cluster").fit_block(block_of(graphs, *simulate(graphs, rng)))
    assert [type(each) for each in fit.failures.values()] == [NotApplicable] * 6


MANY = ("network.size=15", "network.density=0.2", "sample.networks=100", "sample.distinct=true")


@pytest.mark.parametrize(
    "design",
    [
        "estimator.all.covariance=homoskedastic",
        "dgp.heteroskedasticity=covariate",
        # Gy is then so endogenous that t is skewed in small samples: for tsls its standard
        # deviation is 1.06, 1.03 and 1.00 with 100, 400 and 1,600 networks.
        "dgp.error_correlation=0.6 estimator.all.covariance=cluster sample.networks=800",
        "dgp.group_sd=2 dgp.group_correlation=0.8 estimator.all.fixed_effects=global",
        "dgp.group_sd=2 estimator.all.fixed_effects=local estimator.all.covariance=cluster",
    ],
)
@pytest.mark.slow
def test_iv_is_centred_and_its_errors_match_its_spread(run, design):
    study = run(*MANY, *design.split(), "estimator=tsls,g2sls", replications=3000)
    for parameter in ("peer", "own[x]", "context[x]"):
        for _, each in rows(study, parameter).iterrows():
            assert abs(each["median_bias"]) < 4 * each["median_bias_mcse"]
            assert abs(each["t_sd"] - 1) < 4 * each["t_sd_mcse"] < 0.08
            assert abs(each["coverage"] - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 3000)


@pytest.mark.parametrize(
    ("design", "parameter"),
    [
        ("estimator=ols network.directed=false", "peer"),
        ("estimator=tsls dgp.group_sd=2 dgp.group_correlation=0.8 dgp.x_group_sd=1", "peer"),
        (
            "estimator=tsls dgp.heteroskedasticity=covariate "
            "estimator.tsls.covariance=homoskedastic",
            "own[x]",
        ),
    ],
)
def test_a_broken_assumption_shows_in_the_coverage(run, design, parameter):
    assert row(run(*MANY, *design.split(), replications=500), parameter)["coverage"] < 0.9


def test_a_sparse_network_of_thousands(run):
    study = run("network.size=5000", "network.density=0.001", "estimator=tsls,g2sls")
    assert (rows(study)["failure_rate"] == 0).all()
    assert (rows(study)["bias"].abs() < 4 * rows(study)["bias_mcse"]).all()
