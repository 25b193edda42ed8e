"""tsls and qml with correlated_errors=true, against spreg, R and literal versions."""

import json

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import minimize, minimize_scalar
from spreg.error_sp_het import BaseGM_Endog_Error_Het

import simlab
from simlab.core.network import Network
from simlab.regression import quadratic
from simlab.regression.quadratic import QuadraticMoments
from tests.helpers import matrices, numbers, random_graph, real_data, row, words

pytestmark = pytest.mark.filterwarnings("ignore::simlab.core.errors.Caution")
DESIGN = "network.size=25 network.density=0.12 sample.distinct=true dgp.error_correlation=0.4"


def with_spreg(sample):
    (g, exogenous, excluded), y = matrices(sample), sample.y[:, None]
    other = BaseGM_Endog_Error_Het(y, exogenous, g @ y, excluded, sparse.csr_matrix(g))
    fit = simlab.estimate(sample, "tsls", correlated_errors=True)
    assert list(fit.values)[-2:] == ["peer", "error_correlation"]
    return fit, other


def test_tsls_matches_spreg_on_the_villages(shared_data):
    fit, other = with_spreg(real_data(shared_data / "kfamily")[0][0])
    np.testing.assert_allclose(numbers(fit.values), other.betas[:, 0], atol=1e-6, rtol=1e-6)
    np.testing.assert_allclose(numbers(fit.std_errors), np.diag(other.vm) ** 0.5, atol=1e-6)


def test_the_whole_covariance_matrix_is_spregs():
    fit, other = with_spreg(simlab.draw(*DESIGN.split(), "sample.networks=20", "dgp.covariates=2"))
    np.testing.assert_allclose(numbers(fit.values), other.betas[:, 0], atol=1e-6)
    np.testing.assert_allclose(fit.covariance, other.vm, atol=1e-7)


def test_qml_matches_r_on_the_villages(shared_data):
    stored = json.loads((shared_data / "kfamily" / "reference_r.json").read_text())
    expected, sample = stored["correlated_errors_ml"], real_data(shared_data / "kfamily")[0][0]
    fit = simlab.estimate(sample, "qml", correlated_errors=True, covariance="homoskedastic")
    for name in ("peer", "error_correlation"):
        assert fit.values[name] == pytest.approx(expected[name], abs=1e-5)
    assert fit.std_errors["peer"] == pytest.approx(expected["se"], abs=1e-5)


def literal_likelihood(sample, effects):
    """Of (b, r). Under fixed effects it is that of Lee, Liu and Lin (2010)."""
    (g, x, _), y = matrices(sample), sample.y
    if effects:
        f = null_space(np.eye(sample.group.max() + 1)[sample.group].T)
        g, x, y = f.T @ g @ f, f.T @ x[:, 1:], f.T @ y
    values = np.linalg.eigvals(g)

    def at(point):
        first, second = (np.eye(len(y)) - each * g for each in point)
        squares = np.linalg.lstsq(second @ x, second @ (first @ y))[1][0]
        return np.log(1 - np.outer(point, values)).sum().real - len(y) / 2 * np.log(squares)

    return at


@pytest.mark.parametrize("effects", [False, True])
def test_qml_finds_the_highest_maximum_and_the_ends_of_its_sets(effects):
    """The covariate is so weak that b and r nearly change places in a second maximum."""
    design = "network=small_world network.size=20 network.rewire=0.5 network.directed=true"
    more = "sample.networks=6 dgp.peer=0.7 dgp.error_correlation=-0.6 dgp.own=0.05 dgp.context=0"
    options = {"fixed_effects": "global" if effects else "none", "covariance": "homoskedastic"}
    twice = 0
    for seed in range(4):
        sample = simlab.draw(*words(design, more), seed=seed)
        height, bounds = literal_likelihood(sample, effects), [(-0.995, 0.995)] * 2
        maxima = [
            minimize(lambda p, height=height: -height(p), start, bounds=bounds, tol=1e-13)
            for start in [(0.7, -0.6), (-0.6, 0.7)]
        ]
        twice += np.abs(maxima[0].x - maxima[1].x).min() > 0.3
        fit = simlab.estimate(sample, "qml", correlated_errors=True, **options)
        best = min(maxima, key=lambda each: each.fun)
        np.testing.assert_allclose(numbers(fit.values)[-2:], best.x, atol=1e-5)
        for end in (b for b in np.ravel(fit.confidence_sets["peer"].intervals) if abs(b) < 1):
            lowest = minimize_scalar(lambda r, b=end, at=height: -at((b, r)), bounds=bounds[0]).fun
            assert np.sqrt(2 * (lowest - best.fun)) == pytest.approx(1.96, abs=0.02)
    assert twice


@pytest.mark.parametrize("centred", [False, True])
def test_sparse_quadratic_moments_equal_dense_ones(monkeypatch, centred):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, m, 0.2) * rng.random((m, m)) for m in (1, 2, 3, 30, 30, 17)]
    graphs[3][4, 4] = 1
    network = Network.from_graphs([*graphs, 1 - np.eye(5)])
    u, weights = rng.normal(size=(3, network.n)), rng.normal(size=(3, 2))
    for forms in (lambda g, back: [g, g @ g], lambda g, back: [back @ g, g]):
        found = []
        for dense in (True, False):
            monkeypatch.setattr(quadratic, "best_held_densely", lambda *_, dense=dense: dense)
            each = QuadraticMoments(network, forms, centred)
            found.append([each.times(u), each.variance(u**2), each.shares(weights, u**2)])
        for first, second in zip(*found, strict=True):
            np.testing.assert_allclose(first, second, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        "dgp.error_distribution=exponential",
        # A twentieth name nobody, so the filter leaves the fixed effects uneven.
        "dgp.group_sd=3 dgp.intercept=5 estimator.all.fixed_effects=global",
    ],
)
def test_estimates_are_centred_and_their_errors_are_right(run, more):
    study = run(
        *words(
            DESIGN,
            more,
            "sample.networks=80 dgp.peer=0.25 dgp.own=4 replications=800",
            "estimator=tsls,qml estimator.all.correlated_errors=true",
        )
    )
    for label in ("tsls", "qml"):
        for name in ("peer", "error_correlation", "own[x]", "context[x]"):
            found = row(study, name, estimator=label)
            assert abs(found["bias"]) < 0.2 * found["sd"]
            assert found["t_sd"] == pytest.approx(1, abs=0.08)
            assert found["coverage"] == pytest.approx(0.95, abs=0.025)
            assert "assumption broken" not in found["note"]


def test_redrawn_graphs_give_what_each_gives_alone(run):
    design = words(DESIGN, "sample.networks=10 sample.redraw=true")
    options = {"correlated_errors": True, "fixed_effects": "global", "isolates": "intercept"}
    shared = [f"estimator.all.{key}={value}" for key, value in options.items()]
    study = run(*design, *shared, "estimator=tsls,qml", replications=4)
    for label in ("tsls", "qml"):
        alone = simlab.estimate(simlab.draw(*design, replication=2), label, **options)
        stored = study.replications["estimate"].isel(cell=0, replication=2).sel(estimator=label)
        np.testing.assert_allclose(stored.sel(parameter=list(alone.values)), numbers(alone.values))


@pytest.mark.parametrize(
    ("option", "remedy"), [("fixed_effects=local", "=global"), ("covariance=wild", "=cr2")]
)
def test_what_it_cannot_do_is_refused(run, option, remedy):
    with pytest.raises(simlab.InputError, match=remedy):
        run("estimator=tsls", "estimator.tsls.correlated_errors=true", f"estimator.tsls.{option}")


def test_the_sets_of_qml_cover_where_its_standard_errors_fall_short(run):
    design = "sample.networks=30 dgp.peer=0.25 dgp.group_sd=3 dgp.intercept=5 estimator=qml"
    options = "estimator.qml.fixed_effects=global estimator.qml.correlated_errors=true"
    study = run(*words(DESIGN, design, options), replications=1000)
    for name in ("peer", "error_correlation"):
        assert row(study, name)["t_sd"] > 1.15
        assert row(study, name)["coverage"] == pytest.approx(0.95, abs=0.02)
