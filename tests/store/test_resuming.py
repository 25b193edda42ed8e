import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import simlab
from simlab import InputError
from simlab.store import collect
from simlab.store.folder import Store
from tests.helpers import row, rows

SMALL = ("network.size=30", "network.density=0.1")
COUNTING = """
import simlab

def count(name, sample, shift=0):
    with open(name, "a") as log:
        log.write(".")
    return simlab.Estimate({"peer": sample.y[0] + sample.rng.normal() + shift}, {"peer": 1})

def first(sample, shift=0):
    return count("first", sample, shift)

def second(sample):
    return count("second", sample)
"""


def fits():
    """Since the last call."""
    found = [Path(n).stat().st_size if Path(n).exists() else 0 for n in ("first", "second")]
    for name in ("first", "second"):
        Path(name).unlink(missing_ok=True)
    return found


def assert_same(one, other):
    xr.testing.assert_identical(one.replications, other.replications)
    xr.testing.assert_identical(one.summary, other.summary)
    assert (one.path / "summary.csv").read_bytes() == (other.path / "summary.csv").read_bytes()


@pytest.mark.slow
def test_extending_fits_only_what_is_new(command):
    def extend(*words):
        code, _, err = command("run", *SMALL, "out=study", "jobs=1", "report=false", *words)
        assert code == 0
        # Probes take up to ten fits of a cell.
        return [count // 100 * 100 for count in fits()], err

    Path("p.py").write_text(COUNTING)
    both = "estimator=p.py:first,p.py:second"
    assert extend("estimator=p.py:first")[0] == [1000, 0]
    assert extend(both)[0] == [0, 1000]
    assert extend(both, "replications=2000")[0] == [1000, 1000]
    whole = (both, "replications=2000", "dgp.peer=0.1,0.5")
    assert extend(*whole)[0] == [2000, 2000]

    counts, said = extend(*whole, "estimator.first.shift=1")
    assert counts == [4000, 0]
    assert "first is fitted again: it now has shift=1." in said
    edited = COUNTING.replace('"second", sample', '"second", sample, 2') + "# a remark\n"
    Path("p.py").write_text(edited)
    counts, said = extend(*whole, "estimator.first.shift=1")
    assert counts == [0, 4000]
    assert "second is fitted again: its code" in said

    extend(*whole, "estimator.first.shift=1", "out=at_once")
    assert_same(simlab.load("study"), simlab.load("at_once"))


def test_a_change_in_a_module_that_a_plugin_imports_is_seen(run):
    Path("p.py").write_text(
        "import simlab, my_constants\nf = lambda s: simlab.Estimate({'peer': my_constants.K})"
    )
    for value in (1, 2):
        Path("my_constants.py").write_text(f"K = {value}")
        assert row(run(*SMALL, estimator="p.py:f", out="study"))["bias"] == value - 0.5


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-30], lambda b: b"", lambda b: b[:-99] + bytes(99)]
)
def test_a_damaged_block_is_computed_again(run, damage):
    whole = run(*SMALL, replications=500)
    run(*SMALL, replications=500, out="study")
    for file in (
        next(Path("study").glob(f"blocks/*/{name}")) for name in ("250-500.npy", "*.json")
    ):
        file.write_bytes(damage(file.read_bytes()))
    assert_same(run(*SMALL, replications=500, out="study"), whole)


def test_two_plugins_cannot_import_different_modules_of_one_name(run):
    for name in "ab":
        Path(name).mkdir()
        Path(f"{name}/my_values.py").write_text(f"K = {ord(name)}")
        Path(f"{name}/p.py").write_text(
            f"import simlab, my_values\n{name} = lambda s: simlab.Estimate({{'peer': my_values.K}})"
        )
        assert row(run(*SMALL, estimator=f"{name}/p.py:{name}"))["bias"] == ord(name) - 0.5
    with pytest.raises(InputError, match="different modules named my_values"):
        run(estimator=["a/p.py:a", "b/p.py:b"])


def test_objects_of_a_script_are_recognised_in_another_process():
    script = """
import dataclasses, my_numbers
from simlab.plugins.target import Target

@dataclasses.dataclass
class Mine:
    shift: float = 1.0

    def fit(self, sample):
        return my_numbers.K * self.shift * ("a" in {"a", "b", "c"})

print(Target(Mine).code, Target(Mine(2.0)).code)
"""

    def digests(text, value):
        Path("s.py").write_text(text)
        Path("my_numbers.py").write_text(f"K = {value}")
        return subprocess.check_output([sys.executable, "-B", "s.py"], text=True).split()

    first = digests(script, 1)
    assert digests(f"# a remark\n{script}", 1) == first
    others = [*digests(script, 2), *digests(script.replace("K *", "K +"), 1)]
    assert len({*first, *others}) == 6


def test_asking_for_less_loses_nothing(run, command):
    words = (*SMALL, "estimator=tsls", "estimator.tsls.powers=2,3", "replications=500", "out=study")
    run(*words)
    for less in ("estimator.tsls.powers=2", "skip=tsls"):
        with pytest.raises(InputError, match="would leave out"):
            run(*words, less)
    for _ in range(2):
        assert list(rows(run(*words, "precision.mcse=0.1"))["replications"]) == [500, 500]
    shutil.rmtree("study/blocks")
    Path("study/summary.nc").unlink()
    assert command("report", "study")[0] == 2
    assert (simlab.load("study").replications["status"] == 0).all()


def test_two_runs_cannot_write_one_folder(run):
    study = run(*SMALL)
    with Store(study.path).locked(), pytest.raises(InputError, match="Another run is writing"):
        run(*SMALL, out=study.path, replications=40)
    assert simlab.load(study.path).replications.sizes["replication"] == 20


def test_a_partial_study_is_reported_as_that(run, command):
    settings = (*SMALL, "replications=500", "estimator=tsls", "dgp.peer=0,0.5")
    study = run(*settings)
    for name in ("summary.nc", "replications.nc"):
        (study.path / name).unlink()
    for c, pattern in enumerate(["0-250.npy", "*.npy"]):
        for file in study.path.glob(
            f"blocks/{study.manifest['cells'][c]['results']['tsls']}/{pattern}"
        ):
            file.unlink()
    with Store(study.path).locked():  # as while the run goes on
        code, out, _ = command("report", study.path)
    assert code == 0
    assert "PARTIAL results: the run has not finished. 250 of 1,000 fits are done" in out
    assert "<h1>Partial results" in (study.path / "partial/report.html").read_text()
    table = pd.read_csv(study.path / "partial/summary.csv").query("parameter == 'peer'")
    assert list(table["replications"]) == [250, 0]
    assert table["note"].str.startswith("partial").all()
    assert not run(*settings, out=study.path).partial
    assert not (study.path / "partial").exists()


def test_datasets_do_not_depend_on_the_size_of_their_pieces(run, monkeypatch):
    words = (*SMALL, "network.density=0.1,1", "estimator=tsls,anderson_rubin,ols", "seed=0,1")
    whole = run(*words)
    monkeypatch.setattr(collect, "_VALUES_AT_ONCE", 1)
    monkeypatch.setattr("simlab.store.netcdf._LARGEST_LOADED", 1)
    pieces = run(*words)
    assert_same(pieces, whole)
    pd.testing.assert_frame_equal(pieces.failures, whole.failures)


def start(*words):
    command = [sys.executable, "-m", "simlab", "run", "report=false", *words]
    return subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.slow
def test_twenty_kills_change_no_bit(run):
    # Each victim is forked from one process that has done the imports.
    script = """
import os, random, signal, sys, time, simlab
words = [*sys.argv[1:], "jobs=1", "report=false"]
simlab.run(*words, "out=warm", "replications=2", progress=False)
start = time.monotonic()
simlab.run(*words, "out=undisturbed", progress=False)
span, lots, kills = time.monotonic() - start, random.Random(0), 0
while kills < 20:
    if not (child := os.fork()):
        simlab.run(*words, "out=killed", progress=False)
        os._exit(0)
    time.sleep(lots.uniform(0.02, 0.3) * span)
    os.kill(child, signal.SIGKILL)
    status = os.waitpid(child, 0)[1]
    assert status in (0, signal.SIGKILL)
    kills += status != 0
"""
    words = ("network.size=60", "network.density=0.05,0.1", "replications=5000")
    subprocess.run([sys.executable, "-c", script, *words], check=True)
    assert len(list(Path("killed/blocks").glob("*/*.npy"))) > 0
    assert_same(run(*words, out="killed"), simlab.load("undisturbed"))
    assert not list(Path("killed").rglob(".[0-9]*"))


@pytest.mark.slow
def test_ctrl_c_stops_at_once_and_says_how_to_go_on():
    Path("p.py").write_text(
        "import time\ndef f(sample):\n    open('busy', 'w')\n    time.sleep(600)"
    )
    process = start(*SMALL, "estimator=p.py:f", "jobs=1")
    while not Path("busy").exists():
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert f"estimator=p.py:f jobs=1 out={next(Path('outputs').iterdir())}\n" in said
    assert "Traceback" not in said


def test_a_full_disk_keeps_what_was_written(run, command, monkeypatch):
    room, write = [3], Path.write_bytes

    def limited(path, content):
        room[0] -= 1
        write(path, content if room[0] >= 0 else content[:9])
        if room[0] < 0:
            raise OSError(28, "No space left on device")

    words = (*SMALL, "replications=500", "jobs=1", "report=false", "out=study")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", limited)
        code, _, err = command("run", *words)
    assert code == 1
    assert "No space left on device. What was written before is kept." in err
    assert "1,000 of 1,500 fits are left" in command("run", *words)[2]
    assert_same(simlab.load("study"), run(*SMALL, replications=500))


@pytest.mark.slow
def test_precision_stopping(run):
    def noisy(sample):  # its coverage is that of a normal, by its scale
        return simlab.Estimate({"peer": 0.5 + sample.y.std() * sample.rng.normal()}, {"peer": 1.0})

    words = ("network.size=30", "dgp.covariates=0", "dgp.error_sd=0.1,0.9,2", "replications=1500")
    stopped = run(*words, "precision.mcse=0.012", estimator=noisy)
    fixed = run(*words, "seed=1", estimator=noisy)
    ours, theirs = rows(stopped), rows(fixed)
    first, second, third = ours["replications"]
    assert (first, third) == (250, 1500)
    assert 250 < second < 1500
    assert list(ours["coverage_mcse"] <= 0.012) == [True, True, False]
    errors = (ours["coverage_mcse"] ** 2 + theirs["coverage_mcse"] ** 2) ** 0.5
    assert (abs(ours["coverage"] - theirs["coverage"]) <= 3 * errors).all()
    assert_same(run(*words, "precision.mcse=0.012", estimator=noisy, jobs=2), stopped)


@pytest.mark.slow
def test_a_dry_run_estimates_the_disk_and_writes_nothing(command, run):
    words = ("network.density=0.02,0.05", "replications=5000")
    code, out, _ = command("run", "--dry-run", *words)
    assert code == 0
    assert "2 cells, with ols, tsls, g2sls" in out
    assert not list(Path().iterdir())
    size = sum(file.stat().st_size for file in run(*words).path.rglob("*.*"))
    assert int(out.split()[-2]) == pytest.approx(size / 1e6, rel=0.2)
