"""`simlab.estimate` on a drawn sample, and inside a plugin during a study."""

import dataclasses

import numpy as np
import pytest
from scipy.stats import t

import simlab
from simlab.report.notes import notes

MANY = ("network.size=30", "network.density=0.1", "sample.networks=12", "dgp.group_sd=1")


def wrapper(sample):
    return simlab.estimate(sample, "tsls")


def said(study):
    return " ".join(notes(study))


@pytest.mark.parametrize(
    ("others", "word"),
    [
        ("tsls", "estimator.all.fixed_effects=global"),
        ("tsls", "estimator.tsls.fixed_effects=global"),
        ("qml", "estimator.all.fixed_effects=global"),
    ],
)
def test_a_study_says_which_options_a_call_did_not_inherit(run, others, word):
    study = run(*MANY, word, estimator=[others, wrapper], replications=3)
    assert "wrapper: It calls simlab.estimate for tsls" in said(study)
    assert "does not inherit the study's fixed_effects=global," in said(study)
    # Both numbers are as released: the study's is without fixed effects, and the other with them.
    in_study = study.replications["estimate"].sel(cell=0, estimator="wrapper", parameter="peer")[0]
    assert in_study == pytest.approx(wrapper(simlab.draw(*MANY)).values["peer"])
    assert in_study != pytest.approx(wrapper(simlab.draw(*MANY, word)).values["peer"], abs=0.01)


def test_nothing_is_said_if_the_call_passes_the_option_or_the_study_sets_none(run):
    def explicit(sample):
        return simlab.estimate(sample, "tsls", fixed_effects="none")

    word = "estimator.all.fixed_effects=global"
    assert "inherit" not in said(run(*MANY, word, estimator=["tsls", explicit]))
    for name in ("tsls", "potential_iv", "unobserved_links", "subnetwork_bounds"):
        study = run(
            *("network.size=8", "network.density=0.3", "sample.networks=3", "replications=1"),
            estimator=[name, lambda sample, *, _name=name: simlab.estimate(sample, _name)],
        )
        assert "inherit" not in said(study)


def test_a_study_says_that_a_call_cannot_have_the_true_links(run):
    def peeking(sample):
        return simlab.estimate(sample, "tsls", true_links=True)

    assert "no effect in a study" in said(run("observe.missed=0.3", estimator=peeking))


@pytest.mark.parametrize("missed", [0, 0.3])
def test_true_links_keep_the_edits_to_a_drawn_sample(missed):
    sample = simlab.draw(f"observe.missed={missed}")
    edited = dataclasses.replace(sample, y=3 * sample.y, level=0.5)
    before, after = (simlab.estimate(each, "tsls", true_links=True) for each in (sample, edited))
    assert before.values == pytest.approx(simlab.estimate(simlab.draw(), "tsls").values)
    assert after.values["own[x]"] == pytest.approx(3 * before.values["own[x]"])
    assert after.confidence_sets["peer"].length < before.confidence_sets["peer"].length / 2


def test_edits_that_true_links_cannot_keep_are_refused():
    sample = simlab.draw("observe.surveyed=0.8")
    whole = simlab.estimate(sample, "qml", true_links=True)
    assert whole.values == pytest.approx(simlab.estimate(simlab.draw(), "qml").values)
    with pytest.raises(simlab.InputError, match="not surveyed"):
        simlab.estimate(dataclasses.replace(sample, y=2 * sample.y), "qml", true_links=True)
    other = simlab.draw("network.size=192", seed=1).network
    with pytest.raises(simlab.InputError, match="discard the network"):
        simlab.estimate(dataclasses.replace(sample, network=other), "qml", true_links=True)


@pytest.mark.parametrize(
    "options", [{"covariance": "cr3"}, {"covariance": "cr2"}, {"small_sample": True}, {}]
)
def test_the_degrees_of_freedom_are_those_of_the_interval(options):

    result = simlab.estimate(simlab.draw(*MANY), "ols", **options)
    reach = result.confidence_sets["peer"].length / 2 / result.std_errors["peer"]
    assert reach == pytest.approx(t.ppf(0.975, result.dof))
    assert np.isinf(result.dof) == (not options)
