"""Tests as results."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

import simlab
from simlab.measures.rejections import size_adjusted_power
from tests.helpers import failed, row


def z_test(sample, inflation=1.0):
    """Without covariates and peers, y is normal with the intercept as its mean."""
    z = inflation * sample.y.mean() * len(sample.y) ** 0.5
    return simlab.Estimate(p_values={"mean": 2 * norm.sf(abs(z))})


PLAIN = "network.size=25 dgp.covariates=0 dgp.peer=0".split()


def test_a_test_gets_its_size_and_power_and_both_figures(run):
    words = [*PLAIN, "dgp.intercept=0,0.2,0.5", "estimator.z_test.inflation=1,1.5"]
    study = run(*words, estimator=z_test, replications=1000, report=True, level=0.9)
    table = pd.read_csv(study.path / "summary.csv").query("parameter == 'mean'")
    assert failed(study).empty
    for _, each in table.iterrows():
        shift = 5 * each["dgp.intercept"]
        exact = [
            norm.sf(c - shift) + norm.cdf(-c - shift)
            for c in norm.ppf(0.95) / np.array([each["estimator.z_test.inflation"], 1])
        ]
        assert each["rejection_rate"] == pytest.approx(
            exact[0], abs=3.5 * each["rejection_rate_mcse"]
        )
        error = each["size_adjusted_power_mcse"]
        assert each["size_adjusted_power"] == pytest.approx(exact[1], abs=3.5 * error + 1e-12)
    names = {file.name for file in (study.path / "figures").iterdir()}
    assert {"rejections_mean.png", "p_values_mean.png"} <= names
    assert "dgp.intercept=0" in (study.path / "report.html").read_text()


@pytest.mark.parametrize("shared", [0.0, 1.0])
def test_the_error_of_adjusted_power_is_its_spread(shared):
    rng = np.random.default_rng(0)
    null, other = rng.normal(size=(2, 600, 1000))
    own = 1.5 + (null if shared else other)
    found = np.array(
        [size_adjusted_power(norm.sf(a), norm.sf(b), 0.05) for a, b in zip(own, null, strict=True)]
    )
    assert found[:, 0].mean() == pytest.approx(norm.sf(norm.ppf(0.95) - 1.5), abs=0.008)
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=0.12)


def test_ties_never_push_the_adjusted_size_past_the_nominal():
    p = binom.sf(np.random.default_rng(0).binomial(10, 0.5, 2000) - 1, 10, 0.5)
    assert size_adjusted_power(p, p, 0.04)[0] == (p < 0.02).mean() > 0


def test_the_null_can_be_chosen(run):
    words = [*PLAIN, "dgp.intercept=0.1,0.3"]
    assert "size_adjusted_power" not in run(*words, estimator=z_test).table
    study = run(*words, "under_null=dgp.intercept=0.3", estimator=z_test, replications=100)
    assert row(study, "mean", cell=1)["size_adjusted_power"] == 0.05
    with pytest.raises(simlab.InputError, match="no cell has that value"):
        run(*words, "under_null=dgp.intercept=0")


def test_a_guessed_null_that_cannot_be_one_is_dropped(run):
    words = [*PLAIN, "dgp.intercept=0.6", "observe.missed=0,0.5"]
    study = run(*words, estimator=z_test, replications=40)
    assert study.table["size_adjusted_power"].isna().all()
    assert "rejects far too often there" in " ".join(repr(study).split())
    assert list(study.tabulate(parameter="mean").frame) == [("z_test", "rejection_rate")]
    told = run(*words, "under_null=observe.missed=0", estimator=z_test, replications=40)
    assert "observe.missed=0," in told.tabulate(measures="size_adjusted_power").table.note


def test_a_p_value_out_of_range_is_a_failure(run):
    study = run(estimator=lambda sample: simlab.Estimate(p_values={"t": sample.y[0]}))
    assert "not a number from 0 to 1" in failed(study)["message"].item()
    assert row(study, "t")["tests"] == 20 - failed(study)["count"].item()


def test_built_in_tests_have_rejection_rates(run, command):
    study = run(
        "estimator=tsls",
        "estimator.tsls.powers=3",
        "estimator.tsls.overidentification=true",
        replications=200,
    )
    p = study.replications["diagnostics"].sel(diagnostic="overid_p")
    assert row(study, "overidentification")["rejection_rate"] == float((p <= 0.05).mean()) > 0
    study = run("experiment=specification_tests", "~cells", "sample.networks=120", replications=2)
    assert (
        row(study, "linear_in_means@1")["tests"] == row(study, "overidentification")["tests"] == 2
    )


def test_a_study_runs_until_a_rejection_rate_is_precise(run):
    words = "dgp.intercept=0,0.4 precision.measure=rejection_rate precision.mcse=0.02".split()
    study = run(*PLAIN, *words, estimator=z_test, replications=2000)
    assert [row(study, "mean", cell=c)["tests"] for c in (0, 1)] == [250, 750]


def slope_test(sample, factor=1.0):
    """Of no peer effect: do peers' peers' covariates matter?"""
    x = sample.x[:, 0]
    design = np.column_stack([sample.lag(sample.lag(x)), sample.lag(x), x, np.ones(len(x))])
    coefficients, squares, *_ = np.linalg.lstsq(design, sample.y)
    error = np.sqrt(squares[0] / len(x) * np.linalg.inv(design.T @ design)[0, 0])
    return simlab.Estimate(p_values={"t": 2 * norm.sf(factor * abs(coefficients[0]) / error)})


def test_check_finds_the_null_and_a_wrong_size():
    found = simlab.check(slope_test)
    assert found
    assert "With peer = 0, t rejects" in repr(found)
    assert simlab.check(slope_test, factor=1.5).failed == ["size of tests"]
