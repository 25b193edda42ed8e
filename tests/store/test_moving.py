"""A study outlives its place on the disk, and the release that wrote it."""

import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pydantic import create_model

import simlab
from simlab.applied.example import write_example
from simlab.config import choices
from tests.helpers import row, write

QUIET = ("jobs=1", "report=false")
FIRST = ("--cell=0", "--replication=1")
OPTIONS = {"file": ["network.edges=data/edges.csv", "network.nodes=data/nodes.csv"]}


def move(monkeypatch, folder="project"):
    """To a co-author, who keeps it at another depth."""
    Path("far/away").mkdir(parents=True)
    shutil.move(folder, "far/away/theirs")
    monkeypatch.chdir("far")


@pytest.mark.parametrize("name", choices()["network"])
def test_every_generator_replays_after_a_move(command, monkeypatch, tmp_path, name):
    write_example(Path("project/data"))
    with monkeypatch.context() as inside:
        inside.chdir("project")
        words = [f"network={name}", *OPTIONS.get(name, ()), "estimator=tsls", "replications=3"]
        assert command("run", *words, *QUIET, "out=runs/study")[0] == 0
    assert str(tmp_path) not in Path("project/runs/study/manifest.json").read_text()
    move(monkeypatch)
    code, out, _ = command("replay", "away/theirs/runs/study", *FIRST)
    assert (code, out.count("This is the stored result")) == (0, 1)


@pytest.mark.slow
def test_plugins_and_absolute_paths_move_too_and_the_study_extends(command, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path])
    write_example(Path("project/data"))
    code = "import simlab\nf = lambda s, name=1, target=2: simlab.Estimate({'peer': name + target})"
    write("project/code/p.py", code)
    write("project/conf/moved_module.py", code)
    write("project/conf/estimator/g.yaml", "_target_: moved_module.f\ntarget: 5")

    def run(home, count):
        home = Path(home).absolute()
        words = [f"network.edges={home}/data/edges.csv", f"estimator=g,{home}/code/p.py:f"]
        words += [f"out={home}/study", "--config-dir", f"{home}/conf", f"replications={count}"]
        return command("run", "network=file", *words, *QUIET)[2]

    run("project", 100)
    assert str(tmp_path) not in Path("project/study/manifest.json").read_text()
    move(monkeypatch)
    del sys.modules["moved_module"]
    assert command("replay", "away/theirs/study", *FIRST)[1].count("This is the stored result") == 2
    assert "200 of 400 fits are left" in run("away/theirs", 200)
    assert row(simlab.load("away/theirs/study"), estimator="g")["bias"] == 5.5
    shutil.rmtree("away/theirs/data")
    assert "edges.csv, which is not there" in command("replay", "away/theirs/study", *FIRST)[2]


def test_a_calibration_replays_and_extends_after_a_move(command, monkeypatch):
    nodes, edges = (path.absolute() for path in write_example(Path()))
    words = [f"--nodes={nodes}", f"--edges={edges}", "--outcome=grade", "--covariates=income"]
    words += ["estimator=tsls", "dgp.peer=0,0.3", *QUIET]
    command("calibrate", *words, "replications=100", "out=project")
    move(monkeypatch)
    assert "This is the stored result" in command("replay", "away/theirs", *FIRST)[1]
    assert (
        "200 of 400 fits" in command("calibrate", *words, "replications=200", "out=away/theirs")[2]
    )


def unpack(name):
    with tarfile.open(Path(__file__).parent / "stored" / name) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall()


def test_a_calibration_of_release_0d0e2ae_replays_and_extends(command):
    unpack("calibration_0d0e2ae.tar.gz")
    assert "This is the stored result" in command("replay", "study", *FIRST)[1]
    words = "calibrate --nodes nodes.csv --edges edges.csv --outcome y --covariates x".split()
    words += ["estimator=tsls", "dgp.peer=0,0.4", "out=study", *QUIET]
    earlier = "dgp.residuals_at=least_squares dgp.errors=signs"
    assert earlier in command(*words, "replications=10")[2]
    assert "\n0 of 20 fits are left" in command(*words, "replications=10", *earlier.split())[2]

    files = set(Path("study").rglob("*"))
    write("nodes.csv", Path("nodes.csv").read_text().replace("2.35", "2.36"))
    assert "a calibration on other data" in command(*words)[2]
    assert set(Path("study").rglob("*")) == files


def test_a_study_of_release_0d0e2ae_replays_and_extends(command):
    unpack("project_0d0e2ae.tar.gz")
    assert command("replay", "study", *FIRST)[1].count("This is the stored result") == 4
    words = (
        "run network=file network.edges=data/edges.csv sample.networks=150 replications=50".split()
    )
    words += ["estimator=tsls,qml,potential_iv,mine.py:mine", *QUIET]
    _, out, err = command(*words, "out=study")
    assert "qml is fitted again: it now has covariance=sandwich" in err
    assert "potential_iv is fitted again: it now has refine=true" in err
    assert "150 of 200 fits are left" in err
    assert "fitted by an earlier release" in out
    command(*words, "out=afresh")
    study, afresh = simlab.load("study"), simlab.load("afresh")
    for name in ("estimate", "std_error", "lower", "upper"):
        xr.testing.assert_allclose(study.replications[name], afresh.replications[name], rtol=1e-8)
    later = afresh.replications["message"].sel(cell=0, estimator="tsls")[25:]
    assert row(study, estimator="tsls")["warning_rate"] == np.mean(later != 0)
    assert len(study.manifest["history"]) == 2


@pytest.mark.parametrize(
    "kind",
    [
        "networks.erdos_renyi.ErdosRenyi",
        "networks.file.File",
        "dgps.linear.Linear",
        "estimators.tsls.Tsls",
    ],
)
def test_adding_an_option_with_a_default_changes_no_identity(command, monkeypatch, kind):
    write_example(Path("data"))
    words = ["run", "estimator=tsls", "replications=20", "out=study", *QUIET]
    words += ["network=file", *OPTIONS["file"]] * ("File" in kind)
    command(*words)
    before = simlab.load("study").manifest["cells"][0]
    module, _, name = f"simlab.{kind}".rpartition(".")
    longer = create_model(name, __base__=getattr(sys.modules[module], name), novel=(float, 0.5))
    monkeypatch.setattr(sys.modules[module], name, longer)
    assert "0 of 20 fits are left" in command(*words)[2]
    after = simlab.load("study").manifest["cells"][0]
    assert "'novel': 0.5" in str(after["configuration"])
    assert [after[key] for key in ("design", "results")] == [before["design"], before["results"]]


@pytest.mark.parametrize("name", ["linear", "observed", "plugins", "game", "unseen", "calibration"])
@pytest.mark.slow
def test_a_study_of_release_684d8c1_opens_replays_and_extends_with_no_refit(command, name):
    unpack("project_684d8c1.tar.gz")
    [line] = [
        line for line in Path("commands.txt").read_text().splitlines() if line.endswith(f"={name}")
    ]
    stored = simlab.load(name).replications.load()
    assert "NOT the stored result" not in command("replay", name, *FIRST)[1]
    code, _, err = command(*line.split(), "replications=4", *QUIET)
    assert (code, "fitted again" in err, "\n0 of " in err) == (0, False, True)
    code, _, err = command(*line.split(), "replications=6", *QUIET)
    assert (code, "fitted again" in err) == (0, False)
    longer = simlab.load(name).replications.isel(replication=slice(4))
    for quantity in ("estimate", "std_error", "lower", "upper", "status"):
        xr.testing.assert_allclose(longer[quantity].variable, stored[quantity].variable, rtol=1e-7)
