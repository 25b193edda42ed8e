"""A model that simlab has never heard of, with its DGP and estimator, followed everywhere."""

import math
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import norm

import simlab
from simlab.report.notes import notes
from tests.helpers import row, write

# y = 1 with probability Λ(base + slope x + spill Gx). Its effects are average marginal effects.
LOGIT = """
import numpy as np
import simlab
from scipy.special import expit


class Logit(simlab.Model):
    name = "the logit in peers' covariates"
    parameters = {"spill": "Spillover coefficient", "slope": "Own slope", "base": "Base"}
    main_parameter = "spill"
    outcome = "binary"

    def effects(self, values, sample):
        p = expit(regressors(sample) @ [values[name] for name in self.parameters])
        has_peers = sample.network.out_degree > 0
        return {"total[x]": np.mean(p * (1 - p) * (values["slope"] + values["spill"] * has_peers))}

    def check_design(self):
        return super().check_design() | {"dgp": draw}


def regressors(sample):
    return np.column_stack([sample.lag(sample.x), sample.x, np.ones(len(sample.x))])


def draw(network, rng, spill=0.8):
    x = rng.normal(size=network.n)
    y = rng.random(network.n) < expit(0.2 + x + spill * network.lag(x))
    return simlab.Outcome(y, x, {"base": 0.2, "slope": 1, "spill": spill}, model=Logit())


def fit(sample, shrink=1.0):
    design, coef = regressors(sample), np.zeros(3)
    for _ in range(12):
        p = expit(design @ coef)
        inverse = np.linalg.inv(design.T * (p * (1 - p)) @ design)
        coef += inverse @ design.T @ (sample.y - p)
    return simlab.Estimate(dict(zip(Logit.parameters, coef)), covariance=shrink * inverse)


class Likelihood(simlab.Estimator):
    model = Logit()
    appearance = simlab.Appearance("Logit likelihood", "#123456")
    references = ("Berkson, J. (1944). Application of the logistic function to bio-assay.",)
    shrink: float = 1.0

    def fit(self, sample):
        return fit(sample, self.shrink)


@simlab.needs(model=Logit())
def named(sample):
    return fit(sample)


class Undesigned(Logit):
    name = "a model without a design"
    check_design = simlab.Model.check_design


@simlab.needs(model=Undesigned())
def undesigned(sample):
    return fit(sample)
"""
STUDY = ("dgp=logit.py:draw", "network.size=600", "network.density=0.004", "effects=true")


@pytest.fixture(autouse=True)
def _logit_file(_empty_folder):
    write("logit.py", LOGIT)


def test_a_study_is_about_its_main_parameter_and_has_its_effects(run):
    study = run(*STUDY, plugins=["logit.py:named", "logit.py:Likelihood"], replications=400)
    assert study.manifest["estimators"] == ["named", "Likelihood"]
    assert study.manifest["settings"]["curve"]["parameter"] == "spill"
    assert set(study.table["parameter"]) == {"base", "slope", "spill", "total[x]"}
    assert study.failures.empty
    assert notes(study) == []
    for label in ("named", "Likelihood"):
        total = row(study, "total[x]", estimator=label)
        assert abs(total["bias"]) < 3 * total["bias_mcse"]
        assert total["t_sd"] == pytest.approx(1, abs=0.1)
        assert 0.92 < total["coverage"] < 0.98


def test_the_true_effect_is_the_response_to_a_rise_in_x():
    sample = simlab.draw(*STUDY)

    def mean_probability(rise):
        x = sample.x[:, 0] + rise
        return np.mean(1 / (1 + np.exp(-(0.2 + x + 0.8 * sample.lag(x)))))

    response = (mean_probability(1e-5) - mean_probability(-1e-5)) / 2e-5
    assert sample.truth["total[x]"] == pytest.approx(response, rel=1e-7)


def test_the_effect_and_its_error_equal_the_marginal_effects_of_statsmodels():
    sample = simlab.draw("dgp=logit.py:draw", "network.density=0.05", "effects=true")
    assert sample.network.out_degree.all()
    design = sm.add_constant(np.column_stack([sample.lag(sample.x), sample.x]))
    margins = sm.Logit(sample.y, design).fit(disp=False).get_margeff()
    ours = simlab.estimate(sample, "logit.py:named")
    assert ours.values["total[x]"] == pytest.approx(margins.margeff.sum(), rel=1e-7)
    assert ours.std_errors["total[x]"] == pytest.approx(margins.margeff_cov.sum() ** 0.5, rel=1e-6)


def test_a_linear_estimator_is_marked_as_misapplied(run):
    study = run(*STUDY, "estimator=tsls,logit.py:named")
    assert study.manifest["cells"][0]["broken"] == {
        "tsls": ["the outcomes follow the logit in peers' covariates"]
    }
    assert row(study, "total[x]", estimator="tsls")["truth"] < 0.5


def test_the_report_follows_it_without_its_code(run, command):
    study = run(*STUDY, "dgp.spill=0,0.8", plugins=["logit.py:Likelihood"])
    Path("logit.py").unlink()
    assert command("report", study.path)[0] == 0
    page = (study.path / "report.html").read_text()
    for words in ("Spillover coefficient", "Logit likelihood", "Berkson", "the logit in peers"):
        assert words in page
    assert "Peer effect" not in page
    axes = simlab.load(study.path).plot("coverage", x="dgp.spill").axes[0]
    assert "#123456" in [line.get_color() for line in axes.lines]


@pytest.mark.parametrize("name", ["named", "Likelihood"])
def test_check_tries_it_on_its_own_design(name):
    findings = simlab.check(f"logit.py:{name}")
    assert findings, findings
    assert "The samples follow the logit in peers' covariates" in repr(findings)


def test_check_finds_its_wrong_standard_errors():
    assert simlab.check("logit.py:Likelihood", shrink=0.4).failed == ["standard errors"]


def test_check_says_which_model_it_assumed_and_does_not_blame_the_estimator():
    write(
        "mean.py",
        "import simlab\n"
        "@simlab.needs(binary=True)\n"
        "def share(sample):\n"
        "    return simlab.Estimate({'peer': sample.y.mean()})\n",
    )
    said = repr(simlab.check("mean.py:share"))
    assert "probably inconsistent" not in said
    assert "game of complete information for binary choices, since share names no model" in said
    assert "no fault if it is meant for another model" in said


def test_check_refuses_a_model_that_gives_it_no_design():
    with pytest.raises(simlab.InputError, match="names no DGP of that model"):
        simlab.check("logit.py:undesigned")
    assert simlab.check("logit.py:undesigned", "dgp=logit.py:draw")


def test_effects_that_raise_stop_the_study_before_it_starts(run):
    write("broken.py", LOGIT.replace("values[name] for", "values[name + '?'] for"))
    with pytest.raises(simlab.InputError, match=r"effects of the logit .* KeyError.*broken.py"):
        run("dgp=broken.py:draw", effects=True)


def test_a_class_is_not_taken_for_a_model():
    with pytest.raises(simlab.InputError, match="with the parentheses"):
        simlab.needs(model=simlab.LinearModel)
    with pytest.raises(simlab.InputError, match="sum"):
        simlab.LinearModel("total")


def test_a_line_that_cannot_be_drawn_is_refused_before_any_work(run):
    write("ugly.py", LOGIT.replace("#123456", "sky-blue"))
    with pytest.raises(simlab.InputError, match="its appearance cannot be drawn"):
        run(estimator="ugly.py:Likelihood")


def test_check_passes_an_option_that_has_no_default():
    def wrapper(sample, method):
        return simlab.estimate(sample, method)

    assert simlab.check(wrapper, method="ols").failed == ["consistency"]


class Threshold(simlab.Model):
    """y = b + error, with the share of positive outcomes simulated."""

    parameters = {"b": "Mean"}  # noqa: RUF012
    main_parameter = "b"

    def effects(self, values, sample):
        share = np.mean(values["b"] + sample.rng.normal(size=5000) > 0)
        return {"share": share}


class Logarithm(Threshold):
    def effects(self, values, sample):
        return {"log": math.log(0.55 - values["b"])}


def study_of(run, model, **settings):
    def draw(network, rng):
        y = 0.5 + 0.1 * network.n**0.5 * rng.normal(size=network.n)
        return simlab.Outcome(y, rng.normal(size=network.n), {"b": 0.5}, model=model)

    @simlab.needs(model=model)
    def mean(sample):
        return simlab.Estimate({"b": sample.y.mean()}, covariance=[[0.01]])

    return run(dgp=draw, estimator=mean, effects=True, **settings), draw


def test_a_simulated_effect_has_the_right_standard_error_and_replays(run):
    study, draw = study_of(run, Threshold(), replications=200, seed=3)
    errors = study.replications["std_error"].sel(parameter="share")
    assert row(study, "share")["mean_se"] == pytest.approx(0.1 * norm.pdf(0.5), rel=0.05)
    assert errors.min() > 0.02
    stored = study.replications["true_value"].sel(cell=0, parameter="share")
    drawn = [simlab.draw(dgp=draw, effects=True, seed=3, replication=r) for r in (0, 7)]
    assert [sample.truth["share"] for sample in drawn] == stored[[0, 7]].values.tolist()


def test_an_undefined_effect_costs_no_estimate(run):
    study, _ = study_of(run, Logarithm(), replications=100)
    assert row(study, "b")["estimates"] == 100
    assert 50 < row(study, "log")["estimates"] < 90


def test_the_model_that_a_plugin_names_decides_over_that_of_its_result(run):
    class InLogs(simlab.Model):
        def effects(self, values, sample):
            return {"total[x]": 100 * values["peer"]}

    @simlab.needs(model=InLogs())
    def logs(sample):
        return simlab.estimate(sample, "tsls")

    study = run(estimator=logs, effects=True)
    estimates = study.replications["estimate"]
    np.testing.assert_allclose(estimates.sel(parameter="total[x]"), 100 * estimates[:, :, 0])
    assert "Its effects are those of the model that it names" in " ".join(notes(study))


def test_a_study_says_why_an_estimator_has_no_effects(run):
    write("part.py", LOGIT.replace("zip(Logit.parameters, coef)), cov", "zip(['spill'], coef))) #"))
    said = " ".join(notes(run("dgp=part.py:draw", "estimator=part.py:named", effects=True)))
    assert "need slope, base, which it does not report" in said
