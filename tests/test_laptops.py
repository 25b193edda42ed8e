"""What Windows and macOS do differently, imitated: no fork, a Windows-1252 console, files that
another program holds open, and a folder with an accent and an apostrophe."""

import os
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import simlab
from simlab.applied.example import write_example
from simlab.config import plan_study
from simlab.core.console import command_line
from simlab.plugins import digests
from tests.helpers import failed, write

HOME = "José's études"
SMALL = ("network.size=30", "network.density=0.1", "replications=20", "jobs=1", "report=false")
FAULTS = """
import os, time, simlab

def sound(sample):
    print("talking does no harm")
    return simlab.Estimate({"peer": sample.lag(sample.y) @ sample.x[:, 0] + sample.rng.normal()})

def faulty(sample):
    order = round(sample.y[0], 6)
    if order == HIGHEST:
        os._exit(3)
    time.sleep(600 * (order == LOWEST))
    return sound(sample)
"""


@pytest.fixture(autouse=True)
def _laptop(_empty_folder, monkeypatch, tmp_path):
    write("site/sitecustomize.py", "import os\ndel os.fork")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    monkeypatch.delattr(os, "fork")
    Path(HOME).mkdir()
    monkeypatch.chdir(HOME)


def python(*words):
    done = subprocess.run([sys.executable, *words], capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr.decode("cp1252")
    return done.stdout


@pytest.mark.parametrize("limit", [None, 2])
@pytest.mark.slow
def test_a_crash_and_a_hang_cost_one_replication_each(run, limit):
    def first(sample):
        return simlab.Estimate({"peer": sample.y[0]})

    y = (
        run(*SMALL, estimator=first)
        .replications["estimate"]
        .sel(parameter="peer")
        .to_numpy()
        .ravel()
    )
    write("p.py", f"HIGHEST, LOWEST = {y.max():.6f}, {y.min() if limit else 99:.6f}\n{FAULTS}")
    expected = run(*SMALL, "estimator=faulty", "estimator.faulty.method=p.py:sound").replications
    python(
        "-m",
        "simlab",
        "run",
        *SMALL,
        "estimator=p.py:faulty",
        f"time_limit={limit or 'null'}",
        "out=s",
    )
    study = simlab.load("s")
    lost = {y.argmax(): "crashed"} | ({y.argmin(): "timed out"} if limit else {})
    assert dict(failed(study)[["first_replication", "status"]].to_numpy()) == lost
    kept = [r for r in range(20) if r not in lost]
    found = study.replications["estimate"]
    np.testing.assert_array_equal(found[..., kept], expected["estimate"][..., kept])


@pytest.mark.slow
def test_the_console_gets_what_it_can_show_and_files_get_utf_8():
    nodes, _ = write_example(Path())
    nodes.write_text(nodes.read_text().replace("income", "β_é"), encoding="utf-8")
    script = """
import simlab
print(simlab.fit("nodes.csv", "edges.csv", outcome="grade", covariates="β_é"))
print(simlab.diagnose("edges.csv"))
"""
    write("s.py", script)
    assert "-----" in python("s.py").decode("cp1252")
    words = (
        "-m simlab fit --nodes nodes.csv --edges edges.csv --outcome grade --covariates β_é".split()
    )
    assert "own[β_é]" in python(*words, "--format", "csv").decode("utf-8")
    table = python(*words).decode("cp1252")
    assert "-----" in table
    assert r"\u03b2_é" in table


@pytest.mark.slow
def test_a_whole_run_with_its_report():
    out = python("-m", "simlab", "run", *SMALL[:3], "jobs=2", "dgp.peer=0,0.5", "out=étude").decode(
        "cp1252"
    )
    assert "\\u" not in out
    assert out.splitlines()[-1].endswith(f"{HOME}/étude/report.html")


@pytest.mark.parametrize("name", ["summary.csv", "replications.nc"])
def test_a_file_that_is_open_elsewhere_loses_nothing(command, monkeypatch, name):
    def refusing(function):
        def guarded(*paths, **options):
            if name in [Path(each).name for each in paths]:
                raise PermissionError(13, "The file is being used by another process")
            return function(*paths, **options)

        return guarded

    command("run", *SMALL, "out=study")
    before = {file: file.read_bytes() for file in Path("study").rglob("*.*")}
    with monkeypatch.context() as excel:
        for each in ("replace", "rename", "unlink"):
            excel.setattr(os, each, refusing(getattr(os, each)))
        code, _, err = command("run", *SMALL, "replications=40", "out=study")
    assert code == 2
    assert f"{name}: The file is being used by another process. Nothing was changed. Close" in err
    assert before == {file: file.read_bytes() for file in Path("study").rglob("*.*")}
    assert command("run", *SMALL, "replications=40", "out=study")[0] == 0


class AsciiOnly(netCDF4.Dataset):
    def __init__(self, path, *arguments, **options):
        if "memory" not in options:
            raise PermissionError(13, "Permission denied", path)
        super().__init__(path, *arguments, **options)


def test_a_netcdf_library_that_cannot_spell_the_folder(run, monkeypatch):
    expected = run(*SMALL)
    with monkeypatch.context() as windows:
        windows.setattr(netCDF4, "Dataset", AsciiOnly)
        run(*SMALL, out="study")
        xr.testing.assert_identical(simlab.load("study").summary, expected.summary)
    xr.testing.assert_identical(simlab.load("study").replications, expected.replications)


@pytest.mark.parametrize(
    "path", [r"\\server\share\e.csv", r"C:\my data\new,e.csv", r".\table\e.csv"]
)
@pytest.mark.parametrize("quote", ["", "'"])
def test_a_windows_path_keeps_its_backslashes(path, quote):
    write(path, "source,target\n1,2\n2,3\n")
    [cell] = plan_study(["network=file", f"network.edges={quote}{path}{quote}"]).cells
    assert cell.network.options["edges"] == path


def test_commands_suit_cmd_exe(command):
    words = ["simlab", "network.sizes=[3,6]", f"out={HOME}"]
    assert command_line(words) == f'simlab "network.sizes=[3,6]" "out={HOME}"'
    assert command("run", "network=groups", "'network.sizes=[3,6]'", *SMALL[2:])[0] == 0


def test_line_endings_do_not_change_simlabs_digest(monkeypatch):
    usual, read = digests.own_code(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path).replace(b"\n", b"\r\n"))
    assert digests.own_code.__wrapped__() == usual
