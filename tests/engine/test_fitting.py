"""What a fitter keeps between networks, and how it records warnings."""

import gc
import warnings
import weakref

import numpy as np
import pytest

import simlab
from simlab.config import plan_study
from simlab.engine import Fitter, draw_networks, draw_samples
from tests.helpers import warned

REDRAWN = ("network.size=12", "network.density=0.3", "sample.networks=8", "sample.redraw=true")


@pytest.mark.parametrize("name", ["qml", "gmm", "potential_iv"])
def test_redrawn_networks_are_not_kept(name):
    [cell] = plan_study([[*REDRAWN, f"estimator={name}"]]).cells
    fitter, alive = Fitter(cell.estimators[name].build()), []
    for numbers in (range(3), range(3, 6)):
        [run] = draw_samples(cell, numbers, draw_networks(cell, numbers))
        assert not fitter(run.block)["status"].any()
        alive += [weakref.ref(sample.network) for sample in run.block]
    del run
    gc.collect()
    assert sum(reference() is not None for reference in alive) <= 1


def test_cells_on_the_same_redrawn_networks_prepare_each_once(run, tmp_path):
    class Counting:
        def prepare(self, network):
            with (tmp_path / "calls").open("a") as file:
                file.write(".")

        def fit(self, sample, prepared):
            return simlab.Estimate({"peer": 0.0})

    run(*REDRAWN, "dgp.peer=0,0.2,0.4", estimator=Counting, replications=5)
    assert len((tmp_path / "calls").read_text()) == 5


def test_each_kind_of_warning_is_kept_with_its_code(run):
    def worried(sample):
        for code in ("first", "second", "first"):
            warnings.warn(simlab.Caution(f"The {code} trouble.", code), stacklevel=1)
        np.log(-np.ones(1))
        return simlab.Estimate({"peer": 0.0}, diagnostics={"effective_f": 1})

    [(_, only)] = run(estimator=worried).failures.iterrows()
    assert only["code"].split() == ["first", "second", "python", "weak_instruments"]
    assert only["message"].splitlines()[1] == "The second trouble."
    assert only["count"] == 20


def test_a_wrapper_is_warned_of_weak_instruments_once(run):
    study = run("network.density=0.2", estimator=lambda sample: simlab.estimate(sample, "tsls"))
    assert warned(study, "Weak instruments")[0] > 10
    assert study.failures["message"].str.count("Weak instruments").max() == 1


def test_fits_that_cells_share_are_counted_once_when_a_study_resumes(command):
    words = (
        "run estimator=tsls,g2sls estimator.tsls.powers=2,3 estimator.g2sls.powers=2,3 out=study"
    )
    words = [*words.split(), "jobs=1", "report=false"]
    command(*words, "replications=10")
    assert "80 of 80 fits are left" in command(*words, "replications=20")[2]


def test_a_users_own_kind_of_not_identified_is_recorded(run):
    class Rank(simlab.NotIdentified):
        def __init__(self, rank):
            self.rank = rank

    def refusing(sample):
        raise Rank(3)

    assert run(estimator=refusing).failures["status"].tolist() == ["not identified"]
