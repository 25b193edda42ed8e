import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import simlab
from simlab.engine import runner
from tests.helpers import failed

PLUGIN = """
import os, signal
import simlab
from my_helpers import slope

def mine(sample):
    if sample.rng.random() < 0.004:
        os.abort()
    if os.path.exists("doomed"):  # in one worker's folder
        with open("doomed", "a") as fits:
            fits.write(".")
        if os.path.getsize("doomed") == 300:
            os.kill(os.getppid(), signal.SIGKILL)
    return simlab.Estimate({"peer": slope(sample)})
"""


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler's address and two workers, each in a folder. The scheduler lacks simlab."""
    processes, folders = [], [tmp_path_factory.mktemp("dask") for _ in range(3)]
    (folders[2] / "doomed").touch()
    (folders[0] / "simlab.py").write_text("raise ModuleNotFoundError('simlab')")
    meeting = folders[0] / "scheduler.json"
    common = ["--scheduler-file", meeting, "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        for role, folder in zip(roles, folders, strict=True):
            command = [sys.executable, "-m", "dask", *role, *common]
            processes.append(subprocess.Popen(command, cwd=folder, **quiet))
        for _ in range(1200):
            if meeting.exists() and meeting.read_text().endswith("}"):
                break
            time.sleep(0.05)
        address = json.loads(meeting.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_dask_equals_joblib_with_files_that_workers_lack_and_a_worker_killed(
    run, cluster, monkeypatch
):
    address, workers = cluster
    Path("p.py").write_text(PLUGIN)
    Path("my_helpers.py").write_text("slope = lambda s: s.y @ s.lag(s.y) / (s.y @ s.y)")
    links = np.random.default_rng(0).integers(40, size=(120, 2))
    np.savetxt("edges.csv", links, "%d", ",", header="source,target")
    words = ("network=file", "network.edges=edges.csv", "dgp.peer=0,0.5", "replications=1000")
    expected = run(*words, estimator=["g2sls", "p.py:mine"], jobs=2)

    def without_the_files(*arguments, execute=runner.execute):
        for name in ("p.py", "my_helpers.py", "edges.csv"):
            Path(name).unlink()
        return execute(*arguments)

    monkeypatch.setattr(runner, "execute", without_the_files)
    found = run(*words, "backend=dask", f"scheduler={address}", estimator=["g2sls", "p.py:mine"])
    assert [worker.poll() for worker in workers] == [None, -9]
    assert set(failed(found)["status"]) == {"crashed"}
    xr.testing.assert_identical(found.replications, expected.replications)


def test_a_local_cluster(run):
    found = run("backend=dask", "network.size=30")
    xr.testing.assert_identical(found.replications, run("network.size=30").replications)


def test_a_scheduler_needs_the_backend(run):
    with pytest.raises(simlab.InputError, match="backend=dask"):
        run("scheduler=tcp://127.0.0.1:8786")


@pytest.mark.slow
def test_a_script_needs_no_main_guard():
    Path("s.py").write_text(
        "import simlab\n"
        "simlab.run('backend=dask', jobs=1, replications=5, report=False, out='study')\n"
        "print('done')\n"
    )
    assert subprocess.check_output([sys.executable, "s.py"], text=True, timeout=120) == "done\n"
