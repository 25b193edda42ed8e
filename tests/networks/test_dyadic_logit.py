import numpy as np
import pytest
import statsmodels.api as sm

import simlab
from simlab.config import plan_study
from tests.helpers import row


def test_a_logit_on_the_samples_covariates_recovers_the_coefficients(run):
    words = "experiment=boucher2025 ~cells estimator=ols"
    words += " network.sender=[0,0.3] network.receiver=[0,-0.5]"
    sample = simlab.replay(run(*words.split(), replications=1).path, 0, 0)
    i, j = np.nonzero((sample.group[:, None] == sample.group) & ~np.eye(3000, dtype=bool))
    age, girl = sample.x.T
    terms = np.column_stack(
        [np.ones(len(i)), abs(age[i] - age[j]), girl[i] == girl[j], girl[i], girl[j]]
    )
    fit = sm.Logit(sample.adjacency[i, j], terms).fit(disp=0)
    assert np.abs((fit.params - [-2.348612, -0.699906, 0.403816, 0.3, -0.5]) / fit.bse).max() < 3.5
    dgp = plan_study(["experiment=boucher2025"]).cells[0].dgp.build()
    many = dgp.sample(np.random.default_rng(0), np.array([200_000]))
    assert [(many[0] == 13).mean(), many[1].mean()] == pytest.approx([0.3458, 0.5403], abs=0.004)

    lags = sample.lag(np.column_stack([sample.y, sample.x]))
    rest = sample.y - lags @ [0.5378, 0.0861, -0.0034] - sample.x @ [-0.0723, 0.1325]
    medians = np.repeat(np.median(age.reshape(100, 30), axis=1), 30)
    errors = rest - (medians - medians.mean() + 3.8057)
    assert [errors.mean(), errors.std()] == pytest.approx([0, 0.707], abs=0.04)


@pytest.mark.parametrize("size", [60, 520])
def test_the_density_is_met_and_graphs_follow_the_dgps_covariates(run, size):
    words = f"network=dyadic_logit network.size={size} network.directed=false dgp.x_sd=1,3"
    words += f" network.density=0.05 sample.redraw=true replications={2400 // size} estimator=ols"
    narrow, wide = (row(run(*words.split()), cell=c) for c in (0, 1))
    assert [narrow["density"], wide["density"]] == pytest.approx([0.05, 0.05], rel=0.06)
    assert wide["intransitivity"] < narrow["intransitivity"] - 0.02


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("dgp.covariates=0", "needs a covariate"),
        ("network.gap=[1,2]", "has 2 entries"),
        ("network.directed=false network.sender=1", "has no sender"),
        ("dgp.x_probabilities=[0.5,0.2]", "sum of 1"),
    ],
)
def test_what_cannot_be_drawn_is_refused(run, words, message):
    with pytest.raises(simlab.InputError, match=message):
        run("network=dyadic_logit", *words.split())
