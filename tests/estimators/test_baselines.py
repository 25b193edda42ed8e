"""qml, gmm and anderson_rubin against slow versions with dense matrices and numerical searches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS
from scipy import optimize, stats
from scipy.linalg import block_diag, null_space

from simlab.estimators.anderson_rubin import AndersonRubin
from simlab.estimators.gmm import Gmm
from simlab.estimators.qml import Qml
from tests.helpers import block_of, normalised, random_graph, row, rows, seeds, warned

SIZES = [14, 14, 9, 20, 11, 11, 16, 12, 13, 10, 15, 18]


def simulate(rng, sizes=SIZES, density=0.25, peer=0.4, context=1.0, isolates=True):
    graphs = [random_graph(rng, size, density) for size in sizes]
    if not isolates:
        graphs = [each | np.roll(np.eye(len(each), dtype=bool), 1, axis=1) for each in graphs]
    g = normalised(*graphs)
    x = rng.normal(1, 1, (3, len(g), 1))
    index = (
        1
        + (x + context * g @ x)[..., 0]
        + rng.normal(size=(3, len(g))) * rng.uniform(0.5, 2, len(g))
    )
    y = np.linalg.solve(np.eye(len(g)) - peer * g, index.T).T
    return block_of(graphs, y, x, ["x"]), g, y[1], x[1]


def fit(estimator, block):
    result = estimator.fit_block(block, estimator.prepare(block[0].network))
    assert not result.failures
    return [np.array([v[1] for v in each.values()]) for each in (result.values, result.std_errors)]


def least(function):
    """Over (−1, 1): a fine grid, and then a local search."""
    grid = np.linspace(-0.999, 0.999, 200)
    start = grid[np.argmin([function(b) for b in grid])]
    bounds = max(start - 0.02, -1 + 1e-6), min(start + 0.02, 1 - 1e-6)
    return optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-11}).x


@pytest.mark.parametrize("peer", [-0.8, 0.4, 0.95])
@pytest.mark.parametrize("fixed_effects", ["none", "global"])
def test_qml_is_the_likelihood_of_the_transformed_model(fixed_effects, peer):
    block, g, y, x = simulate(np.random.default_rng(0), peer=peer, isolates=fixed_effects == "none")
    regressors = np.column_stack([np.ones(len(y)), x, g @ x])
    if fixed_effects == "global":  # Lee, Liu and Lin: an orthonormal basis for the deviations
        f = block_diag(*(null_space(np.ones((1, size))) for size in SIZES))
        y, regressors, g = f.T @ y, f.T @ regressors[:, 1:], f.T @ g @ f
    n, eye = len(y), np.eye(len(y))

    def concentrated(b):
        slopes, [squares], *_ = np.linalg.lstsq(regressors, y - b * g @ y)
        return n / 2 * np.log(squares) - np.linalg.slogdet(eye - b * g)[1], slopes, squares / n

    b = least(lambda b: concentrated(b)[0])
    _, slopes, noise = concentrated(b)
    m = g @ np.linalg.inv(eye - b * g)
    design = np.column_stack([regressors, m @ regressors @ slopes])
    information = block_diag(design.T @ design / noise, n / (2 * noise**2))
    information[-2, -2] += np.trace(m @ m + m.T @ m)
    information[-1, -2] = information[-2, -1] = np.trace(m) / noise
    values, errors = fit(Qml(fixed_effects=fixed_effects, covariance="homoskedastic"), block)
    np.testing.assert_allclose(values, [*slopes, b], atol=2e-6)
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(information)))[:-1], rtol=1e-5)


def test_qml_says_when_it_stops_at_the_edge(run):
    study = run("network.size=40", "network.density=0.9", "estimator=qml", replications=50)
    at_edge = (study.replications["estimate"].sel(parameter="peer") < -0.99999).sum()
    assert 0 < at_edge == warned(study, "edge")[0]


@pytest.mark.parametrize("covariance", ["homoskedastic", "robust", "cluster"])
@pytest.mark.parametrize("fixed_effects", ["none", "global"])
def test_gmm_is_the_two_step_minimum(fixed_effects, covariance):
    block, g, y, x = simulate(np.random.default_rng(0))
    n, within, group = len(y), fixed_effects == "global", block.group
    j = np.eye(n) - within * (group[:, None] == group) / np.repeat(SIZES, SIZES)
    regressors = j @ np.column_stack([np.ones(n), x, g @ x])[:, int(within) :]
    projection = np.linalg.pinv(regressors)
    net = j - regressors @ projection
    z = net @ g @ g @ x
    forms = [j @ (p - np.diag(np.linalg.solve(j * j, np.diag(j @ p @ j)))) @ j for p in (g, g @ g)]
    forms = [(p + p.T) / 2 for p in forms]

    def moments(b):
        e = net @ (y - b * g @ y)
        return np.array([*(z.T @ e), *(e @ p @ e for p in forms)])

    def variance(b, kind):
        """Of the regression coefficients' errors, and then of the moments."""
        e, linear = net @ (y - b * g @ y), np.vstack([projection, z.T])
        if kind == "cluster":
            each = np.vstack([linear * e, *(e * (p @ e) for p in forms)])
            sums = each @ (group[:, None] == np.unique(group))
            return sums @ sums.T
        s = e**2 / np.diag(j)
        s = np.full(n, s.mean()) if kind == "homoskedastic" else s
        quadratic = [
            [np.trace((s[:, None] * p) @ (s[:, None] * (q + q.T))) for p in forms] for q in forms
        ]
        return block_diag(linear * s @ linear.T, quadratic)

    w, b = regressors.shape[1], np.linalg.lstsq((net @ g @ y)[:, None], y)[0].item()
    for kind in ("homoskedastic", covariance):
        weight = np.linalg.inv(variance(b, kind)[w:, w:])
        b = least(lambda b, weight=weight: moments(b) @ weight @ moments(b))
    slope = (moments(b + 1e-5) - moments(b - 1e-5)) / 2e-5
    on_peer = np.r_[np.zeros(w), -slope @ weight / (slope @ weight @ slope)]
    effects = np.vstack([np.eye(w, len(on_peer)) - np.outer(projection @ g @ y, on_peer), on_peer])
    values, errors = fit(Gmm(fixed_effects=fixed_effects, covariance=covariance), block)
    np.testing.assert_allclose(values, [*(projection @ (y - b * g @ y)), b], atol=1e-6)
    expected = np.sqrt(np.diag(effects @ variance(b, covariance) @ effects.T))
    np.testing.assert_allclose(errors, expected, rtol=1e-5)


@given(
    seeds,
    st.sampled_from([2, 3, 4]),
    st.sampled_from(["homoskedastic", "robust", "cluster"]),
    st.sampled_from([-0.4, 0, 2]),
)
def test_the_anderson_rubin_set_is_where_its_test_accepts(seed, powers, covariance, context):
    block, g, y, x = simulate(np.random.default_rng(seed), context=context)
    small = covariance == "homoskedastic"
    estimator = AndersonRubin(powers=powers, covariance=covariance, small_sample=small)
    found = estimator.fit_block(block).confidence_sets["peer"][1]
    regressors = np.column_stack([np.ones(len(y)), x, g @ x])
    net = np.eye(len(y)) - regressors @ np.linalg.pinv(regressors)
    z = net @ np.hstack([np.linalg.matrix_power(g, p) @ x for p in range(2, powers + 1)])
    count, dof = powers - 1, len(y) - powers - 2

    def p_value(b):
        e = net @ (y - b * g @ y)
        if small:
            [left] = np.linalg.lstsq(z, e)[1]
            return stats.f.sf((e @ e - left) / count / (left / dof), count, dof)
        scores = z * e[:, None]
        if covariance == "cluster":
            scores = np.eye(len(SIZES))[block.group].T @ scores
        return stats.chi2.sf(z.T @ e @ np.linalg.solve(scores.T @ scores, z.T @ e), count)

    for b in np.tan(np.linspace(-1.57, 1.57, 61)):
        assert (b in found) == (p_value(b) > 0.05)
    for end in np.ravel(found.intervals):
        assert np.isinf(end) or p_value(end) == pytest.approx(0.05, abs=1e-7)


def test_the_homoskedastic_statistic_is_a_wald_test_of_the_instruments():
    block, g, y, x = simulate(np.random.default_rng(0), context=2)
    estimator = AndersonRubin(covariance="homoskedastic", fixed_effects="global")
    [interval] = estimator.fit_block(block).confidence_sets["peer"][1].intervals
    design = np.column_stack([np.eye(len(SIZES))[block.group], x, g @ x, g @ g @ x])
    n, free = len(y), len(y) - len(SIZES)
    for end in interval:
        t = IV2SLS(y - end * g @ y, design, None, None).fit(cov_type="unadjusted").tstats.iloc[-1]
        assert t**2 * free / n == pytest.approx(stats.chi2.ppf(0.95, 1))


MANY = ("network.size=20", "network.density=0.15", "sample.networks=50", "sample.distinct=true")
LIMIT = 4 * np.sqrt(0.95 * 0.05 / 3000)


@pytest.mark.parametrize(
    "design",
    [
        "network.density=0.5 network.size=240 sample.networks=1",
        "dgp.peer=-0.5 dgp.heteroskedasticity=covariate estimator.all.powers=3",
        "dgp.peer=-0.5 dgp.error_correlation=0.5 estimator.all.covariance=cluster "
        "estimator.all.small_sample=true sample.networks=12",
    ],
)
def test_anderson_rubin_covers_where_instruments_are_weak(run, design):
    study = run(*MANY, "estimator=anderson_rubin", *design.split(), replications=3000)
    assert abs(row(study)["coverage"] - 0.95) < LIMIT
    assert row(study)["ci_length"] == np.inf


@pytest.mark.parametrize(
    "design",
    [
        "estimator=gmm dgp.heteroskedasticity=degree network.directed=false",
        "estimator=gmm,qml dgp.covariates=0 dgp.error_distribution=laplace network.directed=false",
        # A fifth of these nodes name nobody, so the transformation of Lee, Liu and Lin fails.
        "estimator=gmm,qml network.density=0.08 dgp.group_sd=3 estimator.all.fixed_effects=global",
    ],
)
@pytest.mark.slow
def test_estimates_are_centred_and_their_errors_match_their_spread(run, design):
    study = run(*MANY, *design.split(), replications=3000)
    for parameter in {"peer", "context[x]"} & set(study.table["parameter"]):
        for _, each in rows(study, parameter).iterrows():
            assert abs(each["bias"]) < 0.15 * each["sd"]
            # In the last design gmm finds a second root once in 1,000, which blurs its t_sd.
            assert abs(each["t_sd"] - 1) < 4 * each["t_sd_mcse"] < 0.08
            assert abs(each["coverage"] - 0.95) < LIMIT


@pytest.mark.parametrize("estimator", ["qml", "gmm", "anderson_rubin"])
def test_equal_groups_with_fixed_effects_give_no_number(run, estimator):
    words = ("network=groups", "network.sizes=6", "sample.networks=30", f"estimator={estimator}")
    for covariates in (0, 1):
        study = run(*words, "estimator.all.fixed_effects=global", f"dgp.covariates={covariates}")
        assert row(study)["failure_rate"] == 1
        assert "error" not in row(study)["note"]


TINY = ("network=groups", "network.sizes=[2,3,4]", "estimator.all.fixed_effects=global")


def test_anderson_rubin_allows_for_the_means_of_tiny_networks(run):
    study = run(*TINY, "sample.networks=100", "estimator=anderson_rubin", replications=3000)
    assert abs(row(study)["coverage"] - 0.95) < LIMIT


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*TINY, "sample.networks=30", "estimator=tsls"), "networks this small"),
        (
            (*MANY, "sample.networks=5", "estimator=tsls", "estimator.all.covariance=cluster"),
            "Use covariance=cr2",
        ),
        ((*MANY, "sample.networks=5", "estimator=potential_iv"), "Use covariance=cr2"),
        (
            (*MANY, "sample.networks=30", "estimator=gmm", "estimator.all.covariance=cluster"),
            "too few or too unequal",
        ),
    ],
)
def test_errors_known_to_be_too_small_carry_a_warning(run, words, message):
    study = run(*words)
    assert (row(study)["warning_rate"], warned(study, message)) == (1, [20])
