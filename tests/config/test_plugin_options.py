"""A plugin's option may have the name of one of simlab's keys. It gets it, or the user is told."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import simlab
from simlab.config import plan_study
from tests.helpers import rows, write

CODE = """
import numpy as np
import simlab

def boot(sample, method="tsls"):
    return simlab.Estimate({"peer": 0.5 + len(method)})

def anything(sample, **options):
    return boot(sample, **options)

def plain(sample):
    return boot(sample)

def named(network, rng, name="a"):
    return simlab.Outcome(np.zeros(network.n), np.zeros(network.n), {"peer": len(name)})
"""


def boot(sample, method="tsls"):
    return simlab.Estimate({"peer": 0.5 + len(method)})


def named(network, rng, name="a"):
    return simlab.Outcome(np.zeros(network.n), np.zeros(network.n), {"peer": len(name)})


@pytest.fixture(autouse=True)
def _plugins(_empty_folder, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.delitem(sys.modules, "bootstraps", raising=False)
    write("bootstraps.py", CODE)


def notes_of(*layers, **options):
    return " ".join(plan_study(layers, **options).notes)


@pytest.mark.parametrize("route", ["callable", "file", "module", "yaml", "entry_point", "r"])
def test_method_is_the_plugins_own_option(run, route, require):
    write("conf/estimator/other.yaml", "_target_: bootstraps.plain")
    if route == "yaml":
        write("conf/estimator/boot.yaml", "_target_: bootstraps.boot\nmethod: liml")
    if route == "entry_point":
        sys.path.append(str(Path("site").absolute()))
        points = "[simlab.estimators]\nboot = bootstraps:boot\n"
        write("site/mine-1.dist-info/entry_points.txt", points)
        write("site/mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
    if route == "r":
        require(shutil.which("Rscript"), "R is not installed")
        body = "list(values = c(peer = 0.5 + nchar(method)))"
        write("boot.R", f'boot <- function(sample, method = "tsls") {body}')
    sources = {
        "callable": boot,
        "file": "bootstraps.py:boot",
        "module": "bootstraps:boot",
        "r": "boot.R:boot",
    }
    words = ["estimator.boot.method=qml,g2sls", "replications=2"]
    study = run(*words, estimator=[sources.get(route, "boot")], config_dir="conf")
    assert rows(study)["bias"].tolist() == [3, 5]
    assert study.manifest["swept"] == {"estimator.boot.method": ["qml", "g2sls"]}
    assert not study.manifest["notes"]


@pytest.mark.parametrize(
    "layers",
    [
        [{"estimator": {"mine": boot}}, "estimator.mine.method=qml"],
        ["estimator.mine.method=qml", {"estimator": {"mine": boot}}],
        [{"estimator": {"mine": boot}, "sweep": {"estimator.mine.method": ["qml"]}}],
        [{"estimator": {"mine": {"_target_": "bootstraps.boot", "method": "qml"}}}],
        [{"estimator": {"mine": "bootstraps.py:anything"}}, "estimator.mine.method=qml"],
        ["experiment=paired", "estimator.mine.method=qml"],
        ["experiment=paired", "estimator.all.method=qml"],
        ["experiment=spelled_out", "estimator.all.method=qml"],
    ],
)
def test_method_reaches_a_plugin_under_another_label(layers):
    header = "# @package _global_\nestimator:\n  mine: "
    write("conf/experiment/paired.yaml", header + "bootstraps.py:boot")
    write("conf/experiment/spelled_out.yaml", header + "{method: 'bootstraps.py:boot'}")
    component = plan_study(layers, config_dir="conf").cells[0].estimators["mine"]
    assert component.target.is_plugin
    assert component.options == {"method": "qml"}


def test_a_swept_method_that_chooses_is_not_confused_with_the_option():
    plan = plan_study(["estimator=mine", "estimator.mine.method=bootstraps.py:boot,tsls"])
    assert plan.swept == {"estimator.mine.method": ["boot", "tsls"]}
    assert not plan.notes


def test_check_passes_method_on():
    def fussy(sample, method="none"):
        raise ValueError(f"asked for {method}")

    assert "asked for qml" in str(simlab.check(fussy, method="qml"))


@pytest.mark.parametrize(
    ("source", "label"),
    [(["bootstraps.py:plain"], "plain"), (["tsls"], "tsls"), ({"my": "bootstraps.py:plain"}, "my")],
)
def test_a_replaced_estimator_is_noted(source, label):
    plan = plan_study([{"estimator": source}, f"estimator.{label}.method=qml"])
    assert plan.cells[0].estimators[label].name == "qml"
    assert f"under the label {label} are those of qml" in " ".join(plan.notes)


def test_a_label_that_keeps_its_meaning_is_not_noted():
    words = ["estimator=tsls,within", "estimator.tsls.method=tsls", "estimator.within.method=qml"]
    assert not notes_of(words)


@pytest.mark.parametrize(
    "layers",
    [
        [{"dgp": named, "dgp.name": "linear"}],
        ["dgp=bootstraps.py:named", {"dgp": {"name": "linear"}}],
        [{"dgp.name": "linear"}, {"dgp": named}],
        [{"dgp": {"_target_": "bootstraps.named", "name": "linear"}}, "dgp=mine"],
        [{"dgp": {"name": "mine"}}, {"dgp.name": "linear"}],
        ["experiment=mine", {"dgp.name": "linear"}],
    ],
)
def test_name_in_a_mapping_is_the_plugins_own_option(layers):
    write("conf/dgp/mine.yaml", "_target_: bootstraps.named")
    write("conf/experiment/mine.yaml", "# @package _global_\ndefaults:\n  - override /dgp: mine")
    plan = plan_study(layers, config_dir="conf")
    assert plan.cells[0].truth == {"peer": len("linear")}
    assert "write dgp=linear" in " ".join(plan.notes)


def test_name_still_chooses_in_place_of_a_plugin_without_that_option():
    plan = plan_study([{"network": lambda rng: 1 - np.eye(3)}, {"network": {"name": "wheel"}}])
    assert plan.cells[0].network.name == "wheel"


def test_a_swept_name_is_empty_where_it_does_not_apply():
    plan = plan_study(["dgp=bootstraps.py:named,linear", "dgp.name=b,cc"])
    assert plan.swept == {"dgp": ["named", "named", "linear"], "dgp.name": ["b", "cc", None]}


def test_a_swept_target_tells_the_cells_apart():
    plan = plan_study(
        ["estimator=mine", "estimator.mine._target_=bootstraps.boot,bootstraps.plain"]
    )
    assert plan.swept == {"estimator.mine._target_": ["bootstraps.boot", "bootstraps.plain"]}


def test_an_option_with_the_name_of_a_setting_has_results_of_its_own(run):
    def mine(sample, effects=0):
        return simlab.Estimate({"peer": 0.5 + effects})

    study = run("effects=true", "estimator.mine.effects=1,2", estimator=[mine])
    assert rows(study)["bias"].tolist() == [1, 2]


def test_a_plugins_own_true_links_is_noted():
    def mine(sample, true_links=True):
        return boot(sample)

    assert "also shows it the true links" in notes_of({"estimator": [mine]}, "observe.missed=0.1")
    assert not notes_of(
        {"estimator": [boot]}, "observe.missed=0.1", "estimator.all.true_links=true"
    )


def test_an_error_rate_that_goes_to_kwargs_is_noted():
    def swallows(network, rng, **options):
        return network

    def asks(network, rng, missed=0.0):
        return network

    assert "observe.missed is passed to it" in notes_of({"observe": swallows}, "observe.missed=0.2")
    assert "observe.missed" not in notes_of({"observe": asks}, "observe.missed=0.2")


def test_latent_is_never_taken_for_an_option():
    def mine(network, rng, latent=0.5, **options):
        return named(network, rng)

    design = {"dgp": mine, "network": "degree_heterogeneity"}
    assert "in place of the default 0.5" in notes_of(design)
    with pytest.raises(simlab.InputError, match="simlab itself passes latent"):
        plan_study([design, "dgp.latent=0.3"])
