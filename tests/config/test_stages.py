"""The configuration and the store know the stages only from their list."""

import sys
from collections.abc import Callable
from typing import Any

import pytest

import simlab
from simlab.config import GROUPS, STAGES, Stage, class_of, plan_study
from simlab.core.options import Options
from tests.helpers import write


class Dose(Options):
    share: float = 0.0


class CustomDose(Dose):
    function: Callable[..., Any]


def by_hand(network, rng, strength=1):
    return strength


DOSE = Stage(
    key="dose",
    title="Dose",
    base=Dose,
    wrapper=CustomDose,
    arguments=("network", "rng"),
    common=Dose,
    neutral={"name": "none", "target": "simlab.dose.Dose"},
    shapes_links=False,
    zero_is_null=True,
    checksum="dose_sum",
    changed="other doses are now given",
)


def add_stage(monkeypatch):
    """Put a fourth stage after the network, in every module that has imported the list."""
    plan_study([])  # which imports the rest of the configuration's modules
    monkeypatch.setitem(sys.modules, "simlab.dose", sys.modules[__name__])  # so it is no plugin
    write("conf/dose/none.yaml", f"_target_: {DOSE.neutral['target']}\nshare: 0.0")
    longer = {"STAGES": (STAGES[0], DOSE, *STAGES[1:]), "GROUPS": ("dose", *GROUPS)}
    for name, module in list(sys.modules.items()):
        if name.startswith(("simlab.config", "simlab.store")):
            for constant in longer.keys() & vars(module).keys():
                monkeypatch.setattr(module, constant, longer[constant])


def test_a_new_stage_is_configured_swept_and_stored(run, monkeypatch):
    add_stage(monkeypatch)
    study = run("dose.share=0,0.5", "estimator=ols", config_dir="conf")
    cells = study.manifest["cells"]
    assert study.manifest["swept"] == {"dose.share": [0, 0.5]}
    assert study.manifest["null"]["key"] == "dose.share"
    assert cells[1]["configuration"]["dose"] == {**DOSE.neutral, "share": 0.5}
    assert cells[0]["design"] != cells[1]["design"]
    assert cells[0]["survey"] == cells[1]["survey"]


def test_a_new_stage_takes_a_function(monkeypatch):
    add_stage(monkeypatch)
    layers = [{"dose": by_hand}, "dose.strength=3", "dose.share=0.2"]
    built = plan_study(layers, config_dir="conf").cells[0].build(DOSE)
    assert (built.function(None, None), built.share) == (3, 0.2)
    assert (
        plan_study([layers[0], "~dose"], config_dir="conf").cells[0].stages["dose"].name == "none"
    )
    with pytest.raises(simlab.InputError, match=r"write the function as lambda\(network, rng\)"):
        plan_study([{"dose": lambda rng: 0}], config_dir="conf")


def test_a_new_stage_at_its_neutral_choice_changes_no_identity(run, monkeypatch):
    def identities(study):
        [cell] = study.manifest["cells"]
        return cell["design"], cell["results"], cell["survey"]

    before = identities(run("estimator=ols", out="study"))
    add_stage(monkeypatch)
    assert identities(run("estimator=ols", out="study", config_dir="conf")) == before


def test_the_class_behind_a_choice():
    assert class_of("estimator", "tsls").__name__ == "Tsls"
    assert class_of("observe", "survey") is STAGES[-1].base
    with pytest.raises(simlab.InputError, match="Did you mean tsls"):
        class_of("estimator", "tsl")
