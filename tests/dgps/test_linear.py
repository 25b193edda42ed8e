from functools import partial

import numpy as np
import pytest
from scipy import stats

import simlab
from simlab.core.network import Network
from simlab.core.streams import streams
from simlab.dgps.linear import Linear
from simlab.networks.base import Draw
from tests.helpers import normalised, random_graph

GRAPHS = [random_graph(np.random.default_rng(size), size, 0.15) for size in (20, 30)]
WEIGHTS = normalised(*GRAPHS)
NO_EFFECTS = {"peer": 0, "own": 0, "context": 0}


def draw(count=2000, **options):
    draws = [Draw(Network.from_graphs(GRAPHS))] * count
    return Linear(**options).draw(draws, partial(streams, 0, replications=range(count)))


def test_outcomes_satisfy_the_structural_equation():
    data = draw(5, peer=-0.7, own=[1, 2], context=[0.5, -1], intercept=3)
    errors = draw(5, covariates=2, **NO_EFFECTS).y
    x = data.x.swapaxes(1, 2)
    index = 3 + x @ [1, 2] + WEIGHTS @ x @ [0.5, -1]
    np.testing.assert_allclose(data.y, -0.7 * data.y @ WEIGHTS.T + index + errors, atol=1e-12)
    assert data.names == ("x1", "x2")


def test_a_model_may_have_no_covariate():
    assert draw(3, covariates=0).x.shape == (3, 0, 50)
    assert Linear(covariates=0).truth(None) == {"peer": 0.5, "intercept": 0}


def test_adding_a_covariate_changes_no_other():
    np.testing.assert_array_equal(draw(3).x[:, 0], draw(3, covariates=2).x[:, 0])


@pytest.mark.parametrize(
    ("shape", "reference"),
    [
        ("normal", stats.norm(2, 3)),
        ("student_t", stats.t(5, 2, 3 / stats.t(5).std())),
        ("laplace", stats.laplace(2, 3 / stats.laplace.std())),
        ("uniform", stats.uniform(2 - 27**0.5, 2 * 27**0.5)),
        ("lognormal", stats.lognorm(np.log(3.25) ** 0.5, scale=2 / 3.25**0.5)),
    ],
)
def test_covariates_and_errors_have_the_distribution_asked_for(shape, reference):
    assert (reference.mean(), reference.std()) == pytest.approx((2, 3))
    x = draw(x_distribution=shape, x_mean=2, x_sd=3).x
    assert stats.kstest(x.ravel(), reference.cdf).pvalue > 0.001
    if shape != "lognormal":
        y = draw(error_distribution=shape, error_sd=3, intercept=2, **NO_EFFECTS).y
        assert stats.kstest(y.ravel(), reference.cdf).pvalue > 0.001


def test_bernoulli_covariates_and_zeros():
    x = draw(x_distribution=["bernoulli", "normal"], x_mean=0.3, x_zero_share=[0, 0.2]).x
    assert (x[:, 0].mean(), (x[:, 1] == 0).mean()) == pytest.approx((0.3, 0.2), abs=0.006)


def test_variance_grows_with_degree():
    variance = draw(heteroskedasticity="degree", error_sd=2, **NO_EFFECTS).y.var(axis=0)
    degree = np.maximum(np.count_nonzero(WEIGHTS, axis=1), 1)
    np.testing.assert_allclose(variance, 4 * degree / degree.mean(), rtol=4 * np.sqrt(2 / 2000))


def test_variance_grows_with_the_covariate():
    data = draw(heteroskedasticity="covariate", x_mean=5, x_sd=2, **NO_EFFECTS)
    scale = np.sqrt((1 + (data.x[:, 0] - 5) ** 2 / 4) / 2)
    np.testing.assert_allclose(data.y / scale, draw(**NO_EFFECTS).y)


def test_correlated_errors_are_autoregressive_on_the_network():
    errors = draw(5, error_correlation=0.6, **NO_EFFECTS).y
    np.testing.assert_allclose(errors - 0.6 * errors @ WEIGHTS.T, draw(5, **NO_EFFECTS).y)


@pytest.mark.parametrize("x", [{}, {"x_group_sd": 1}, {"x_mean": 2, "x_zero_share": 0.4}])
def test_network_effects_have_their_spread_and_correlation(x):
    data = draw(group_sd=2, group_correlation=0.6, **x, **NO_EFFECTS)
    effects = data.y - draw(**x, **NO_EFFECTS).y
    np.testing.assert_allclose(effects[:, 20:].std(axis=1), 0, atol=1e-12)
    assert effects[:, 20].mean() == pytest.approx(0, abs=4 * 2 / np.sqrt(2000))
    assert effects[:, 20].std() == pytest.approx(2, abs=4 * 2 / np.sqrt(4000))
    correlation = np.corrcoef(effects[:, 20], data.x[:, 0, 20:].mean(axis=1))[0, 1]
    assert correlation == pytest.approx(0.6, abs=4 * 0.64 / np.sqrt(2000))


def test_offsetting_effects_are_pointed_out():
    assert "do not identify" in Linear(peer=-0.5).notes()[0]
    assert Linear().notes() == []


def test_measurement_error_is_added_after_the_outcomes_are_determined():
    noise = draw(measurement_sd=2).y - draw().y
    assert stats.kstest(noise.ravel(), stats.norm(0, 2).cdf).pvalue > 0.001
    assert abs(np.corrcoef(noise.ravel(), (noise @ WEIGHTS.T).ravel())[0, 1]) < 0.02


def drawn(run, *words):
    study = run(
        "network.size=100000", "network.density=0.00001", "estimator=ols", *words, replications=1
    )
    return simlab.replay(study.path, 0, 0)


@pytest.mark.parametrize(
    ("shape", "law"),
    [
        ("exponential", stats.expon()),
        ("chi_squared", stats.chi2(5)),
        ("lognormal", stats.lognorm(1)),
    ],
)
def test_skewed_errors_have_their_law_with_mean_zero(run, shape, law):
    words = f"dgp.error_distribution={shape} dgp.error_sd=2 dgp.peer=0 dgp.covariates=0"
    errors = drawn(run, *words.split()).y
    assert stats.kstest(errors / 2 * law.std() + law.mean(), law.cdf).pvalue > 0.01


def test_correlated_covariates_keep_their_distributions(run):
    x = drawn(run, "dgp.x_correlation=0.6", "dgp.x_distribution=[normal,normal,uniform]").x
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(0.6, abs=0.01)
    assert stats.spearmanr(x[:, 1:]).statistic == pytest.approx(
        6 / np.pi * np.arcsin(0.3), abs=0.01
    )
    assert stats.kstest(x[:, 2], stats.uniform(-(3**0.5), 12**0.5).cdf).pvalue > 0.01
    with pytest.raises(simlab.InputError, match=r"above -0\.5"):
        run("dgp.x_correlation=-0.5", "dgp.covariates=3")
