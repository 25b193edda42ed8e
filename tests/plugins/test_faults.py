from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simlab
from simlab.core.errors import RunError
from simlab.engine.tasks import Task
from simlab.engine.workers import execute
from simlab.engine.workers.local import InProcess, WorkerDied
from tests.helpers import failed, row

SMALL = ("network.size=30", "network.density=0.1", "replications=60")
PLUGINS = """
import ctypes, os, signal, time
import simlab

def sound(sample):
    return simlab.Estimate({"peer": sample.y[0]})

def crashes(sample):
    if sample.y[0] > 2:
        ctypes.string_at(0)
    return sound(sample)

def hangs(sample):
    time.sleep(600 * (sample.y[0] > 2))
    return sound(sample)

def is_killed_once(sample):
    if not os.path.exists("killed"):
        open("killed", "w")
        os.kill(os.getpid(), signal.SIGKILL)
    return sound(sample)

def raises(sample):
    if sample.y[0] > 2:
        raise ValueError(f"{sample.y[0]} is too large")
    return sound(sample)

def exits(network, rng):
    y = rng.normal(size=network.n)
    if y[0] > 1.5:
        os._exit(3)
    return simlab.Outcome(y, y[::-1], {"peer": 0})
"""


@pytest.fixture(autouse=True)
def _plugins(_empty_folder):
    Path("p.py").write_text(PLUGINS)


def peers(study, label):
    return study.replications["estimate"].sel(cell=0, estimator=label, parameter="peer").to_numpy()


@pytest.mark.parametrize(
    ("name", "words", "status"),
    [("crashes", [], "crashed"), ("hangs", ["time_limit=1"], "timed out")],
)
@pytest.mark.slow
def test_a_fault_costs_only_its_replications(run, name, words, status):
    study = run(*SMALL, *words, estimator=["tsls", "p.py:sound", f"p.py:{name}"])
    sound = peers(study, "sound")
    assert 0 < (sound > 2).sum() < 10
    np.testing.assert_array_equal(peers(study, name), np.where(sound > 2, np.nan, sound))
    assert failed(study)[["estimator", "status"]].to_numpy().tolist() == [[name, status]]
    np.testing.assert_array_equal(peers(study, "tsls"), peers(run(*SMALL), "tsls"))


def test_a_worker_killed_from_outside_leaves_no_trace(run):
    study = run(*SMALL, estimator=["p.py:sound", "p.py:is_killed_once"])
    assert Path("killed").exists()
    np.testing.assert_array_equal(peers(study, "is_killed_once"), peers(study, "sound"))


def test_a_dgp_that_ends_the_process(run):
    study = run(*SMALL, dgp="p.py:exits", estimator="p.py:sound")
    assert 0 < row(study)["failure_rate"] < 0.2
    assert np.nanmax(peers(study, "sound")) <= 1.5
    assert "exit code 3" in study.failures["message"][0]


def test_retries_are_bounded():
    class Dying(InProcess):
        deaths = 0

        def result(self, future):
            self.deaths += 1
            raise WorkerDied

    with pytest.raises(RunError, match="died 4 times"):
        list(execute([Task("", range(1), ())], workers := Dying()))
    assert workers.deaths == 4


def test_the_printed_command_replays_a_failure(command):
    words = (*SMALL, "estimator=tsls,p.py:raises", "out=study", "jobs=1", "report=false")
    out = command("run", *words)[1]
    [line] = [
        line for line in out.splitlines() if "To see why" in line
    ]  # one, whatever the numbers
    code, out, err = command(*line.split()[4:])
    assert code == 1
    assert 'p.py", line 25, in raises' in err
    assert err.splitlines()[-1] in out

    code, out, _ = command(*line.split()[4:], "--plugin", "p.py:sound")
    assert code == 0
    assert "NOT the stored result" in out


def test_the_debugger_opens_where_it_failed(run, command, monkeypatch):
    study, frames = run(*SMALL, estimator="p.py:raises"), []
    monkeypatch.setattr("pdb.post_mortem", frames.append)
    number = study.failures["first_replication"][0]
    assert command("replay", study.path, "--cell=0", f"--replication={number}", "--pdb")[0] == 1
    innermost = frames[0]
    while innermost.tb_next:
        innermost = innermost.tb_next
    assert innermost.tb_frame.f_locals["sample"].y[0] > 2


@pytest.mark.parametrize("design", ["dgp.peer=0,0.3", "sample.redraw=true dgp.covariates=1,2"])
def test_an_exported_sample_gives_the_stored_estimate(run, command, design):
    study = run(*SMALL, *design.split(), "sample.networks=3", "replications=300")
    where = "--cell=1", "--replication=271"
    code, out, _ = command("replay", study.path, *where, "--export=sample")
    assert code == 0
    assert out.count("This is the stored result") == 3
    sample = simlab.replay(study.path, 1, 271)
    np.testing.assert_array_equal(pd.read_stata("sample/nodes.dta")["y"], sample.y)
    stored = study.replications["estimate"].sel(cell=1, replication=271, parameter="peer")
    for suffix in ("csv", "dta"):
        files = f"sample/nodes.{suffix}", f"sample/edges.{suffix}"
        fit = simlab.fit(*files, outcome="y", covariates=sample.names, group="group")
        found = fit.table.query("parameter == 'peer'")["estimate"]
        xr.testing.assert_allclose(stored.copy(data=found), stored, rtol=1e-9)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cell=1 --replication=0", "cells 0 to 0"),
        ("--cell=0 --replication=60", "replications 0 to 59"),
        ("--cell=0 --replication=0 --estimator=tsl", "Did you mean tsls"),
        ("--cell=0 --replication=0 --estimator=lambda", "simlab.replay"),
    ],
)
def test_what_cannot_be_replayed(run, command, words, message):
    study = run(*SMALL, estimator=["tsls", lambda sample: simlab.Estimate({"peer": 0})])
    code, _, err = command("replay", study.path, *words.split())
    assert code == 2
    assert message in err
