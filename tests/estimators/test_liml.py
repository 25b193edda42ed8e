"""LIML and Fuller against ivmodels and linearmodels."""

import numpy as np
import pytest
from hypothesis import given, settings
from ivmodels import KClass
from ivmodels.tests import wald_test
from linearmodels.iv import IVLIML

import simlab
from simlab.estimators.liml import Liml
from simlab.estimators.tsls import Tsls
from tests.helpers import matrices, numbers, real_data, row, seeds, words


@pytest.mark.parametrize(
    ("fuller", "name", "logged"), [(0, "liml", 0.21078204916), (1, "fuller(1)", 0.20257555992)]
)
def test_it_matches_ivmodels_on_the_villages(shared_data, fuller, name, logged):
    block, _ = real_data(shared_data / "kfamily")
    (g, exogenous, excluded), y = matrices(block[0]), block.y[0]
    given = {"X": g @ y[:, None], "y": y, "Z": excluded, "C": exogenous[:, 1:]}
    other = KClass(kappa=name).fit(**given)
    fit = Liml(fuller=fuller, covariance="homoskedastic", small_sample=True).fit_block(block)
    assert fit.values["peer"] == pytest.approx(logged, abs=1e-10)
    expected = [other.intercept_, *other.coef_[1:], other.coef_[0]]
    np.testing.assert_allclose(numbers(fit.values), expected, rtol=1e-8)
    assert fit.diagnostics["kappa"] == pytest.approx(other.kappa_, abs=1e-10)
    statistic = wald_test(**given, beta=np.zeros(1), estimator=other.kappa_)[0]
    assert (fit.values["peer"] / fit.std_errors["peer"]) ** 2 == pytest.approx(statistic, rel=1e-8)


@pytest.mark.parametrize("fuller", [0, 4])
@pytest.mark.parametrize("effects", ["none", "global"])
@pytest.mark.parametrize("covariance", ["homoskedastic", "robust", "cluster"])
def test_it_matches_linearmodels(covariance, effects, fuller):
    sample = simlab.draw(
        "network.size=20", "network.density=0.15", "sample.networks=12", "dgp.covariates=3"
    )
    g, exogenous, excluded = matrices(sample)
    if effects == "global":
        exogenous = np.hstack([np.eye(12)[sample.group], exogenous[:, 1:]])
    options = {
        "homoskedastic": {"cov_type": "unadjusted"},
        "robust": {"cov_type": "robust"},
        "cluster": {"cov_type": "clustered", "clusters": sample.group},
    }[covariance]
    other = IVLIML(sample.y, exogenous, g @ sample.y, excluded, fuller=fuller).fit(**options)
    fit = simlab.estimate(
        sample, "liml", fuller=fuller, fixed_effects=effects, covariance=covariance
    )
    count = len(fit.values)
    np.testing.assert_allclose(numbers(fit.values), other.params[-count:], rtol=1e-8)
    np.testing.assert_allclose(numbers(fit.std_errors), other.std_errors[-count:], rtol=1e-8)


@settings(max_examples=10, deadline=None)
@given(seeds)
def test_with_one_instrument_it_is_tsls(seed):
    sample = simlab.draw("network.size=60", "network.density=0.06", seed=seed)
    ours, plain = (simlab.estimate(sample, each) for each in (Liml(), Tsls()))
    np.testing.assert_allclose(numbers(ours.values), numbers(plain.values), rtol=1e-7)
    np.testing.assert_allclose(numbers(ours.std_errors), numbers(plain.std_errors), rtol=1e-7)


def test_many_instruments_bias_it_less_than_tsls_and_it_knows_by_how_much(run):
    study = run(
        *words(
            "network.size=20 network.density=0.2 network.directed=false sample.networks=40",
            "sample.distinct=true dgp.covariates=4 dgp.own=0.3 dgp.context=0.1 replications=1000",
            "estimator=tsls,liml estimator.all.powers=4",
        )
    )
    plain, ours = (row(study, estimator=each) for each in ("tsls", "liml"))
    assert 0 < ours["median_bias"] < plain["median_bias"]
    foreseen = study.replications["diagnostics"].sel(diagnostic="bias_over_se", estimator="liml")
    assert foreseen.median() == pytest.approx(ours["t_mean"], abs=0.1)
