"""CR2, CR3 and the wild bootstrap against R, Julia's logged values, and dense versions."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import block_diag, sqrtm

import simlab
from simlab.engine.results import from_block
from simlab.estimators.anderson_rubin import AndersonRubin
from simlab.estimators.ols import Ols
from simlab.estimators.potential_iv import PotentialIv
from simlab.estimators.tsls import Tsls
from simlab.regression.inference.wild_bootstrap import RestrictedEfficient, draw_signs, invert_test
from simlab.regression.iv import Regression, Span
from tests.estimators.test_linear_estimators import simulate
from tests.helpers import block_of, normalised, random_graph, row

SIZES = (30, 12, 25, 12, 60, 30, 18, 9)
GROUP = np.repeat(range(len(SIZES)), SIZES)


@pytest.fixture(scope="module")
def data():
    """Return a block on unequal networks, their G, and the y and x of its replication 1."""
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, size, 3 / size) for size in SIZES]
    y, x = simulate(graphs, rng, count=2)
    return block_of(graphs, y, x), normalised(*graphs), y[1], x[1]


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("cr2", "covariance=cr2"),
        ("cr3", "covariance=cr3"),
        ("cr2_group_effects", "covariance=cr2 fixed_effects=global"),
        (
            "isolate_intercept_group_effects_cr0",
            "covariance=cluster fixed_effects=global isolates=intercept",
        ),
    ],
)
def test_kfamily_matches_r_to_1e_8(shared_data, key, options):
    folder = shared_data / "kfamily"
    expected = json.loads((folder / "reference_r.json").read_text())[key]
    settings = ["estimator=tsls", *(f"estimator.tsls.{each}" for each in options.split())]
    model = {"outcome": "toa", "covariates": "age,sons,educ", "group": "group"}
    peer = simlab.fit(folder / "nodes.csv", folder / "edges.csv", *settings, **model).table.iloc[0]
    reach = stats.t.ppf(0.975, expected.get("dof", np.inf)) * expected["se"]
    ours = peer["estimate"], peer["std_error"], peer["upper"] - peer["estimate"]
    assert ours == pytest.approx((expected["peer"], expected["se"], reach), rel=1e-8)


def dense_cr(fitted, residuals, tested, power):
    """Return some coefficients' CR2 (power 0.5) or CR3 (1) covariance, and their joint dof."""
    bread = np.linalg.pinv(fitted)
    maker = np.eye(len(fitted)) - fitted @ bread
    parts, scores = [], []
    for rows in (m == GROUP for m in range(len(SIZES))):
        values, vectors = np.linalg.eigh(maker[np.ix_(rows, rows)])
        adjust = vectors * np.where(values > 1e-10, values, np.inf) ** -power @ vectors.T
        scores.append(bread[tested][:, rows] @ adjust @ residuals[rows])
        parts.append(bread[tested][:, rows] @ adjust @ maker[rows])
    p = np.linalg.inv(sqrtm(sum(each @ each.T for each in parts))) @ np.array(parts)
    inner = np.einsum("isn,jtn->ijst", p, p)
    total = np.einsum("ijst,ijts->", inner, inner) + (np.einsum("ijss->ij", inner) ** 2).sum()
    return np.transpose(scores) @ scores, len(tested) * (len(tested) + 1) / total


@pytest.mark.parametrize(("covariance", "power"), [("cr2", 0.5), ("cr3", 1)])
def test_every_coefficient_and_the_anderson_rubin_set_equal_dense_versions(data, covariance, power):
    block, g, y, x = data
    options = {"covariance": covariance, "fixed_effects": "global"}
    exogenous = np.column_stack([x, g @ x, np.eye(len(SIZES))[GROUP]])
    z, d = np.column_stack([exogenous, g @ g @ x]), np.column_stack([exogenous, g @ y])
    fitted = z @ np.linalg.pinv(z) @ d
    coefficients = np.linalg.pinv(fitted) @ y
    record = from_block(Tsls(**options).fit_block(block), 2, 0.95)
    for name, k in {"own[x1]": 0, "context[x2]": 3, "peer": -1}.items():
        variance, dof = dense_cr(fitted, y - d @ coefficients, [k], power)
        reach = stats.t.ppf(0.975, dof if covariance == "cr2" else 7) * variance.item() ** 0.5
        assert record[f"upper:{name}"][1] == pytest.approx(coefficients[k] + reach, rel=1e-8)

    ends = AndersonRubin(**options).fit_block(block).confidence_sets["peer"][1].hull
    for b in ends:
        slopes = np.linalg.pinv(z) @ (y - b * g @ y)
        variance, dof = dense_cr(z, y - b * g @ y - z @ slopes, [-2, -1], power)
        dof = dof if covariance == "cr2" else 7
        wald = slopes[-2:] @ np.linalg.solve(variance, slopes[-2:])
        assert stats.f.sf(wald * (dof - 1) / (2 * dof), 2, dof - 1) == pytest.approx(0.05)


@pytest.mark.parametrize(("covariance", "power"), [("cr2", 0.5), ("cr3", 1)])
def test_potential_iv_equals_a_dense_version(data, covariance, power):
    block, g, y, x = data
    estimator = PotentialIv(grid=(0.1, 0.5), covariance=covariance)
    prepared = estimator.prepare(block[0].network)
    upper = estimator.bounds(estimator.fit_grid(block, prepared)[1], block, prepared)[1][1, 1]
    weights = block_diag(*(each for part in prepared.parts for each in part.weights[:, 1]))
    exogenous = np.column_stack([x, g @ x, np.eye(len(SIZES))[GROUP]])
    z, d = np.column_stack([exogenous, weights @ y]), np.column_stack([exogenous, g @ y])
    fitted = z @ np.linalg.pinv(z) @ d
    coefficients = np.linalg.pinv(fitted) @ y
    for k in (0, 3, -1):
        variance, dof = dense_cr(fitted, y - d @ coefficients, [k], power)
        reach = stats.t.ppf(0.975, dof if covariance == "cr2" else 7) * variance.item() ** 0.5
        assert upper[k] == pytest.approx(coefficients[k] + reach, rel=1e-7)


def regression(y, exogenous, excluded, endogenous):
    """Fit 2SLS to a single sample, whose variables are the columns of these matrices."""

    def rows(matrix):
        return list(matrix.T[:, None])

    z = np.column_stack([exogenous, excluded])
    span = Span().extended(rows(z), np.ones((z.shape[1], 1)))
    scales = np.ones((endogenous.shape[1], 1))
    return Regression(y[None], span, exogenous.shape[1], rows(endogenous), scales)


def test_the_wild_bootstrap_gives_the_logged_values_for_nlsw88(shared_data):
    table = pd.read_csv(shared_data / "nlsw88" / "nlsw88.csv").assign(one=1.0)
    columns = "wage", ["one", "ttl_exp", "collgrad"], ["union"], ["tenure"]
    fit = regression(*(table[each].to_numpy() for each in columns))
    members = pd.get_dummies(table["industry"]).to_numpy(dtype=float)
    test, signs = RestrictedEfficient(fit, lambda v: v @ members), draw_signs(12, 99, None)
    assert len(signs) == 1 + 4096
    assert test.statistics(0, np.zeros(1), signs)[0, 0] == pytest.approx(2.6040, abs=5e-5)
    assert test.p_values(0, np.zeros(1), signs) == pytest.approx(0.0444, abs=5e-5)
    accepted = invert_test(
        lambda b: test.p_values(0, b, signs), 0.95, fit.coefficients[0, -1], 0.3, 1
    )
    [(low, high)] = accepted.intervals
    # The p-value moves in steps of 2/4096. The logged ends lie on the two steps next to 0.05, and
    # ours are where it goes from one to the other.
    ends = np.array([0.1188, low - 1e-4, low + 1e-4, 2.21, high - 1e-4, high + 1e-4])
    assert (4096 * test.p_values(0, ends, signs)).tolist() == [204, 204, 206, 206, 206, 204]


def clustered_t(y, exogenous, z, endogenous, null):
    """Return the clustered t statistic of the last 2SLS coefficient, from dense matrices."""
    d = np.column_stack([exogenous, endogenous])
    weights = np.linalg.pinv(z @ np.linalg.pinv(z) @ d)
    scores = np.bincount(GROUP, weights[-1] * (y - d @ (weights @ y)))
    return (weights[-1] @ y - null) / np.linalg.norm(scores)


@pytest.mark.parametrize("count", [1, 2])
def test_each_draw_equals_a_literal_refit(data, count):
    _, g, y, x = data
    both = np.column_stack([y**0, x, g @ x, g @ y])
    exogenous, endogenous = both[:, :-count], both[:, -count:]
    excluded = np.column_stack([g @ g @ x, g @ g @ g @ x[:, 0]])
    z, null = np.column_stack([exogenous, excluded]), 0.2
    rest, others = y - null * g @ y, both[:, :-1]
    u1 = rest - others @ np.linalg.pinv(z @ np.linalg.pinv(z) @ others) @ rest
    predicted = z @ (np.linalg.pinv(np.column_stack([z, u1])) @ endogenous)[:-1]
    slopes = np.append(np.linalg.pinv(others) @ (rest - u1), null)
    signs, expected = draw_signs(len(SIZES), 99, None)[::23], []
    for v in signs[:, GROUP]:
        drawn = predicted + v[:, None] * (endogenous - predicted)
        outcome = np.column_stack([exogenous, drawn]) @ slopes + v * u1
        expected.append(clustered_t(outcome, exogenous, z, drawn, null))
    members = np.eye(len(SIZES))[GROUP]
    test = RestrictedEfficient(
        regression(y, exogenous, excluded, endogenous), lambda v: v @ members
    )
    np.testing.assert_allclose(test.statistics(0, np.array([null]), signs)[0], expected, rtol=1e-8)


def test_least_squares_takes_the_restricted_bootstrap(data):
    block, g, y, x = data
    d = np.column_stack([y**0, x, g @ x, g @ y])

    def p_value(null):
        rest = y - null * d[:, -1]
        u = rest - d[:, :-1] @ np.linalg.pinv(d[:, :-1]) @ rest
        signs = np.array(list(product([1, -1], repeat=len(SIZES))))[:, GROUP]
        t = np.array([clustered_t(y - u + v * u, d[:, :-1], d, d[:, -1], null) for v in signs])
        return 2 * min((t <= t[0]).mean(), (t >= t[0]).mean())

    _, high = Ols(covariance="wild").fit_block(block).confidence_sets["peer"][1].hull
    assert p_value(high - 1e-4) > 0.05 > p_value(high + 1e-4)


def test_cr2_covers_with_unequal_networks_and_plain_clustering_warns(run):
    sizes = f"network.size=[600,300,{','.join(['15'] * 20)}]"
    sweep = "estimator.tsls.covariance=cluster,cr2"
    study = run(sizes, "sample.distinct=true", "estimator=tsls", sweep, replications=500)
    plain, corrected = (row(study, cell=c) for c in (0, 1))
    assert plain["coverage"] < 0.88
    assert plain["unwarned_miss_rate"] == 0
    assert "covariance=cr2" in study.failures["message"].iloc[0]
    assert corrected["coverage"] >= 0.92


@pytest.mark.parametrize("estimator", ["tsls", "anderson_rubin"])
@pytest.mark.parametrize("covariance", ["cr2", "wild"])
@pytest.mark.slow
def test_ten_networks_with_correlated_errors_hold_the_level(run, estimator, covariance):
    design = "network.size=[30,60] network.density=0.06 sample.networks=10 sample.distinct=true"
    words = (
        f"{design} dgp.error_correlation=0.5 dgp.context=1.5 estimator.all.covariance={covariance}"
    )
    summary = row(run(*words.split(), "level=0.8", estimator=estimator, replications=400))
    assert abs(summary["coverage"] - 0.8) < 3 * np.sqrt(0.8 * 0.2 / 400)
    assert summary["power"] > 0.9


def test_the_wild_bootstrap_keeps_its_level_with_very_few_networks(run):
    design = "network.size=60 network.density=0.05 sample.networks=2,4,6 replications=200".split()
    study = run(*design, "estimator=tsls", "estimator.tsls.covariance=wild")
    coverage = study.summary["coverage"].sel(parameter="peer").to_numpy().ravel()
    assert coverage[:2].tolist() == [1, 1]
    assert 0.93 < coverage[2] < 1


@pytest.mark.parametrize("name", ["ols", "tsls", "anderson_rubin", "potential_iv"])
def test_a_network_without_links_is_no_second_cluster(name):
    rng = np.random.default_rng(0)
    nodes = pd.DataFrame({"id": range(45), "g": np.arange(45) // 40})
    nodes["x"], nodes["y"] = rng.normal(size=(2, 45))
    edges = pd.DataFrame(rng.integers(40, size=(120, 2)), columns=["source", "target"])
    options = (
        f"estimator={name}",
        "estimator.all.covariance=cr3",
        "estimator.all.isolates=intercept",
    )
    with pytest.raises(simlab.InputError, match="networks with links"):
        simlab.fit(nodes, edges, *options, outcome="y", covariates="x", group="g")
