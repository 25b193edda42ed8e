"""`fit` and `calibrate` go by what an estimator declares, and never by its name or its wording."""

import json
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pytest
from pydantic import field_validator

import simlab
from simlab.config import choices
from simlab.core.errors import RankDeficient
from tests.store.test_moving import unpack

MODEL = {"outcome": "grade", "covariates": "income", "group": "school"}
SMALL = ["dgp.peer=0,0.4", "replications=10", "jobs=1", "report=false", "out=study"]
SHARED_SHOCKS = "peer comes from the covariance of linked outcomes"


def calibrate(pupils, estimator):
    return simlab.calibrate(*pupils, *SMALL, estimator=estimator, progress=False, **MODEL)


def report(command, folder):
    code, out, _ = command("report", folder)
    assert code == 0
    return " ".join(out.split())


def test_a_plugin_that_wraps_the_model_of_sums_is_not_calibrated(pupils):
    def summed(sample):
        return simlab.estimate(sample, "tsls", aggregate="sum")

    with pytest.raises(simlab.InputError, match="linear-in-sums model, which summed estimates"):
        calibrate(pupils, summed)
    assert not Path("study").exists()


def test_the_model_that_is_assumed_for_a_plugin_is_noted(pupils):
    def unnamed(sample):
        return simlab.Estimate({"peer": 0.1})

    def wrapped(sample):
        return simlab.estimate(sample, "tsls")

    notes = calibrate(pupils, [unnamed, wrapped]).manifest["notes"]
    [note] = [note for note in notes if "names no model" in note]
    assert note.startswith("unnamed: It names no model, so it is judged on the linear-in-means")


PLUGINS = """
from pathlib import Path
import simlab

Path("imported").touch()

class Covariance(simlab.Estimator):
    uses_outcome_covariance = True

    def fit(self, sample):
        return simlab.Estimate({"peer": 0.2}, {"peer": 1.0})

def gmm(sample):
    return simlab.Estimate({"peer": 0.2}, {"peer": 1.0})
"""


@pytest.mark.slow
def test_the_report_follows_what_estimators_declare_and_runs_none_of_their_code(command, words):
    Path("mine.py").write_text(PLUGINS)
    chosen = "estimator=mine.py:Covariance,mine.py:gmm"
    assert command("calibrate", *words, *SMALL, chosen)[0] == 0
    Path("imported").unlink()
    assert f". Covariance: {SHARED_SHOCKS}" in report(command, "study")
    assert not Path("imported").exists()


@pytest.mark.slow
def test_a_calibration_without_stored_traits_gives_the_same_report(command, words):
    chosen = "estimator=tsls,qml,gmm", "estimator.tsls.correlated_errors=true"
    command("calibrate", *words, *SMALL, *chosen)
    expected = report(command, "study")
    assert SHARED_SHOCKS in expected
    assert "the correlation that you estimated" in expected

    path = Path("study/manifest.json")
    manifest = json.loads(path.read_text(encoding="utf-8"))
    del manifest["calibration"]["estimators"]
    path.write_text(json.dumps(manifest), encoding="utf-8")
    assert report(command, "study") == expected


@pytest.mark.slow
def test_the_calibrations_of_earlier_releases_are_reported(command):
    unpack("calibration_0d0e2ae.tar.gz")
    assert "The links are complete and correct" in report(command, "study")
    unpack("project_684d8c1.tar.gz")
    assert f"gmm: {SHARED_SHOCKS}" in report(command, "calibration")


class Precise(simlab.Estimator):
    """An estimator whose result any refit would contradict."""

    uses_outcome_covariance = True
    contextual: bool = True

    def fit(self, sample):
        return simlab.Estimate({"peer": -0.9}, {"peer": 0.001})


class OtherWords(Precise):
    fixed_effects: str = "by_teacher"
    isolates: str = "imputed"


class FewerWords(Precise):
    fixed_effects: Literal["none", "by_teacher"] = "none"
    isolates: bool = True


class Booleans(Precise):
    fixed_effects: bool = True
    isolates: bool = False


class LookedUp(Precise):
    fixed_effects: str = "none"
    isolates: str = "dropped"

    @field_validator("fixed_effects")
    @classmethod
    def _looked_up(cls, value):
        return {"none": "none"}[value]


@pytest.mark.parametrize("kind", [OtherWords, FewerWords, Booleans, LookedUp])
def test_a_class_with_its_own_choices_is_fitted_and_gets_no_advice_that_it_refuses(pupils, kind):
    fit = simlab.fit(*pupils, estimator=kind, **MODEL)
    assert fit.table["estimate"].tolist() == [-0.9]
    assert "estimator.all" not in str(fit)


def test_a_class_with_the_usual_choices_is_refitted(pupils):
    class Usual(Precise):
        fixed_effects: Literal["none", "global"] = "none"

    [codes] = simlab.fit(*pupils, estimator=Usual, **MODEL).warning_codes.values()
    assert codes == ["network_effects"]


def test_no_cause_of_collinearity_is_guessed_under_unknown_fixed_effects(pupils):
    class Collinear(OtherWords):
        def fit(self, sample):
            raise RankDeficient("The teachers explain it.")

    nodes = pupils[0].assign(peers_income=0.0)
    edges = pupils[1]
    income = nodes.set_index("id")["income"]
    means = income[edges["target"]].groupby(edges["source"].to_numpy()).mean()
    nodes["peers_income"] = nodes["id"].map(means).fillna(0)
    model = MODEL | {"covariates": "income,peers_income"}
    with pytest.raises(simlab.InputError, match="The teachers explain it"):
        simlab.fit(nodes, edges, estimator=Collinear, **model)


@pytest.mark.parametrize("networks", [1, 2])
@pytest.mark.parametrize("name", sorted(choices()["estimator"]))
def test_advice_on_data_never_speaks_of_simulating_more_networks(name, networks):
    sample = simlab.draw("network.size=16", "network.density=0.2", f"sample.networks={networks}")
    nodes = pd.DataFrame({"y": sample.y > np.median(sample.y), "x": sample.x[:, 0]}, dtype=float)
    nodes["g"] = sample.group
    links = sample.adjacency, nodes.index
    for settings in ([], [f"estimator.{name}.covariance=cluster"]):
        model = {"outcome": "y", "covariates": "x", "group": "g"}
        try:
            said = str(simlab.fit(nodes, links, *settings, estimator=name, **model))
        except simlab.InputError as error:
            said = str(error)
        assert "sample.networks" not in said
        assert "network.group" not in said


def test_advice_on_one_network_names_the_option_for_several(pupils):
    clustered = "estimator.tsls.covariance=cluster"
    fit = simlab.fit(*pupils, clustered, estimator=["ols", "tsls"], **MODEL | {"group": None})
    assert fit.failures["tsls"].endswith('name them with group="COLUMN".')


def test_a_plugins_own_message_comes_through_unchanged(pupils):
    message = "Use more networks, or run my script with --id x first."

    def refusing(sample):
        raise simlab.NotIdentified(message)

    assert simlab.fit(*pupils, estimator=["ols", refusing], **MODEL).failures["refusing"] == message
    with pytest.raises(simlab.InputError) as raised:
        simlab.fit(*pupils, estimator=refusing, **MODEL)
    assert str(raised.value) == f"refusing: {message}"
