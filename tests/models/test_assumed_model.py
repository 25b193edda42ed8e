"""Plugins that name no model: where the linear one is assumed for them, and what is said of it."""

import dataclasses

import numpy as np
import pytest
from scipy.special import expit, ndtr

import simlab
from simlab.report.notes import notes
from tests.helpers import row

SUMS = ("dgp.aggregate=sum", "dgp.peer=0.1", "effects=true")
RESPONSES = {
    "logit": lambda index, rng: rng.random(len(index)) < expit(index),
    "probit": lambda index, rng: rng.random(len(index)) < ndtr(index),
    "tobit": lambda index, rng: np.maximum(index - 2 + rng.normal(size=len(index)), 0),
}


def discrete(network, rng, kind="logit", own=1.0):
    """Choices that respond to peers' expected choices."""
    x, expected = rng.normal(size=network.n), np.zeros(network.n)
    for _ in range(20):
        index = own * (x + 0.5 * network.lag(x)) + 0.8 * network.lag(expected)
        expected = expit(index)
    truth = {"peer": 0.8, "own[x]": own, "context[x]": own / 2}
    return simlab.Outcome(RESPONSES[kind](index, rng), x, truth)


def linear_probability(network, rng):
    x = rng.uniform(-1, 1, network.n)
    y = rng.random(network.n) < network.solve(0.3, 0.35 + 0.2 * x)
    return simlab.Outcome(y, x, {"peer": 0.3, "own[x]": 0.2, "context[x]": 0})


def linear(network, rng, named=False):
    x = rng.normal(size=network.n)
    y = network.solve(0.5, x + rng.normal(size=network.n))
    model = simlab.LinearModel() if named else None
    return simlab.Outcome(y, x, {"peer": 0.5, "own[x]": 1, "context[x]": 0}, model=model)


def stripped(sample):
    result = simlab.estimate(sample, "tsls")
    return simlab.Estimate(result.values, covariance=result.covariance)


def said(study):
    return " ".join(notes(study))


@pytest.mark.parametrize("kind", RESPONSES)
@pytest.mark.parametrize("own", [0.5, 1, 3])
def test_a_discrete_dgp_does_not_get_the_linear_effects(run, kind, own):
    study = run(f"dgp.kind={kind}", f"dgp.own={own}", dgp=discrete, estimator="tsls", effects=True)
    assert np.isnan(row(study, "total[x]")[["truth", "bias", "coverage"]].astype(float)).all()
    assert "its outcomes do not follow the linear-in-means model" in said(study)
    assert "multiplier" not in simlab.replay(study.path, 0, 1, dgp=discrete).truth


@pytest.mark.parametrize(("dgp", "peer"), [(linear, 0.5), (linear_probability, 0.3)])
def test_a_linear_dgp_keeps_them_with_a_note(run, dgp, peer):
    study = run("network.density=0.05", dgp=dgp, estimator="tsls", effects=True)
    assert row(study, "multiplier")["truth"] == pytest.approx(1 / (1 - peer))
    assert "names no model, so the true effects that it does not return" in said(study)


def test_nothing_is_said_where_nothing_is_assumed(run):
    assert "names no model" not in said(run(dgp=linear, estimator=stripped))
    named = run("dgp.named=true", dgp=linear, estimator="tsls", effects=True)
    assert "names no model" not in said(named)
    assert row(named, "multiplier")["truth"] > 1.9


def test_a_dgp_may_return_its_own_effects_and_have_no_peer(run):
    def own_effects(network, rng):
        x = rng.normal(size=network.n)
        return simlab.Outcome(x + rng.normal(size=network.n), x, {"total[x]": 1.0})

    study = run(dgp=own_effects, estimator="ols", effects=True)
    assert row(study, "total[x]")["truth"] == 1
    assert "has only the true effects that it returns itself" in said(study)


@pytest.mark.parametrize("guard", [{}, {"time_limit": 60}])
def test_a_plugin_that_names_no_model_gets_the_linear_effects_with_a_note(run, guard):
    study = run(estimator=["tsls", stripped], effects=True, **guard)
    ours, theirs = (row(study, "total[x]", estimator=label) for label in ("tsls", "stripped"))
    measures = ["bias", "mean_se", "warning_rate"]
    assert theirs[measures].tolist() == pytest.approx(ours[measures].tolist())
    assert "stripped: It names no model, so its effects are those" in said(simlab.load(study.path))


@pytest.mark.parametrize(
    ("design", "method", "options"),
    [
        (SUMS, "tsls", {"aggregate": "sum"}),
        (("sample.networks=8", "effects=true"), "tsls", {"covariance": "cr3"}),
        (("sample.networks=8", "effects=true"), "ols", {"covariance": "cr2"}),
        (("dgp.context=0", "effects=true"), "qml", {"contextual": False}),
        (("sample.networks=8", "effects=true"), "all_linked", {"no_context": "x"}),
    ],
)
def test_a_wrapper_has_the_effects_of_the_estimator_that_it_returns(run, design, method, options):
    def wrapper(sample):
        return simlab.estimate(sample, method, effects=False, **options)

    own_options = {f"estimator.{method}.{name}": value for name, value in options.items()}
    study = run(*design, own_options, estimator=[method, wrapper])
    for quantity in ("estimate", "std_error", "lower", "upper"):
        theirs, ours = study.replications[quantity].sel(cell=0, estimator=["wrapper", method])
        assert np.isfinite(ours.sel(parameter="total[x]")).any()
        np.testing.assert_allclose(theirs, ours, rtol=1e-7)
    assert "wrapper" not in said(study).replace("wrapper gives", "")


def test_a_plugin_may_name_the_model_of_sums(run):
    @simlab.needs(model=simlab.LinearModel("sum"))
    def summed(sample):
        result = simlab.estimate(sample, "tsls", aggregate="sum")
        return simlab.Estimate(result.values, covariance=result.covariance)

    assert row(run(*SUMS, estimator=summed, replications=100), "multiplier")["coverage"] > 0.88
    assert run(estimator=summed).manifest["cells"][0]["broken"] == {
        "summed": ["peers' outcomes and covariates are averaged"]
    }


def test_a_wrapper_of_another_model_is_noted(run):
    study = run(*SUMS, estimator=lambda sample: simlab.estimate(sample, "tsls"))
    assert "linear-in-means model, but the outcomes follow the linear-in-sums" in said(study)


@pytest.mark.parametrize("wrapped", [False, True])
def test_check_tries_an_estimator_of_sums_on_sums(wrapped):
    def wrapper(sample):
        return simlab.estimate(sample, "tsls", aggregate="sum")

    findings = simlab.check(wrapper) if wrapped else simlab.check("tsls", aggregate="sum")
    assert findings, findings
    assert "follow the linear-in-sums model" in findings.note


def test_a_coefficient_that_a_wrapper_drops_does_not_pass_for_zero(run):
    def partial_result(sample):
        result = simlab.estimate(sample, "tsls")
        kept = {name: result.values[name] for name in ("peer", "own[x]")}
        return dataclasses.replace(result, values=kept, std_errors={}, covariance=None)

    study = run(estimator=partial_result, effects=True)
    assert row(study, "multiplier")["estimates"] > 0
    assert study.replications["estimate"].sel(parameter="total[x]").isnull().all()


def test_a_drawn_sample_warns_of_the_assumed_model():
    with pytest.warns(simlab.Caution, match="names no model"):
        simlab.draw(dgp=linear, effects=True)


def test_a_dgp_that_sometimes_fails_still_runs(run):
    def fragile(network, rng):
        if rng.random(5)[4] < 0.15:
            raise RuntimeError("bad luck")
        return linear(network, rng)

    assert 0 < row(run(dgp=fragile, estimator="tsls", effects=True))["failure_rate"] < 0.5


def test_a_stored_study_gets_the_note_without_a_refit(run, monkeypatch, tmp_path):
    with monkeypatch.context() as as_released:
        as_released.setattr("simlab.engine.fitting.remark", lambda caution: None)
        assert "names no model" not in said(run(estimator=stripped, effects=True, out="study"))
    blocks = set(tmp_path.rglob("*.npy"))
    study = run(estimator=stripped, effects=True, out="study")
    assert set(tmp_path.rglob("*.npy")) == blocks
    assert said(study).count("names no model") == 1
    longer = run(estimator=stripped, effects=True, out="study", replications=30)
    assert said(longer).count("names no model") == 1


def test_check_follows_settings_that_change_the_model():
    findings = simlab.check("tsls", "dgp.aggregate=sum", "dgp.peer=0.05")
    assert "consistency" in findings.failed
    assert findings.note == "The samples follow the linear-in-sums model, as your settings ask."


def test_check_keeps_binary_outcomes_for_a_linear_probability_model():
    @simlab.needs(binary=True)
    def least_squares(sample):
        return simlab.estimate(sample, "ols")

    assert "game of complete information" in simlab.check(least_squares).note
