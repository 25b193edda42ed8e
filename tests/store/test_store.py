import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simlab
from simlab import InputError
from simlab.core.errors import RunError
from simlab.measures.performance import MEASURES
from simlab.store.files import replacing
from tests.helpers import row, rows

SMALL = ("network.size=30", "network.density=0.1")


def test_the_files_hold_what_the_contract_says(run):
    study = run(*SMALL, "network.density=0.2,0.1", "dgp.peer=0,0.5", "estimator=tsls,ols", seed=7)
    replications = xr.load_dataset(study.path / "replications.nc")
    assert replications["estimate"].dims == ("cell", "estimator", "parameter", "replication")
    assert {"network.density", "dgp.peer", "density", "intransitivity"} <= set(replications.coords)

    table = pd.read_csv(study.path / "summary.csv")
    front = "cell network.density dgp.peer density intransitivity estimator parameter truth"
    assert list(table)[:9] == [*front.split(), "replications"]
    assert {f"{name}_mcse" for name in (*MEASURES, "failure_rate")} <= set(table)
    assert len(table) == 4 * 2 * 4

    summary = xr.load_dataset(study.path / "summary.nc")
    assert summary["bias"].dims == ("network.density", "dgp.peer", "estimator", "parameter")
    where = {"estimator": "tsls", "parameter": "peer"}
    bias = summary["bias"].sel({"network.density": 0.2, "dgp.peer": 0.5, **where}).item()
    in_csv = table.query("cell == 1 and estimator == 'tsls'")["bias"].iloc[0]
    assert bias == pytest.approx(in_csv, rel=1e-12)
    assert bias == pytest.approx(replications["estimate"].sel(cell=1, **where).mean() - 0.5)

    manifest = json.loads((study.path / "manifest.json").read_text())
    assert (manifest["format"], manifest["seed"]) == (1, 7)
    assert manifest["versions"]["numpy"] == np.__version__
    assert manifest["cells"][1]["configuration"]["dgp"]["peer"] == 0.5


@pytest.mark.parametrize(
    "sweep",
    [
        "network.directed=true,false",
        "network=erdos_renyi,small_world network.rewire=0.1,0.2",
        "network.size=30,[20,40]",
        "replications=10,20",
        "level=0.9,0.95 seed=1,2",
        "dgp.covariates=0,1,2",
        "estimator.tsls.fixed_effects=none,local",
        "seed=3",
    ],
)
def test_any_sweep_is_stored_and_opens_the_same(run, sweep):
    study = run(*SMALL, *sweep.split())
    opened = simlab.load(study.path)
    xr.testing.assert_equal(opened.replications, study.replications)
    xr.testing.assert_equal(opened.summary, study.summary)
    pd.testing.assert_frame_equal(opened.table, study.table, check_dtype=False)
    assert study.table["cell"].nunique() == len(study.manifest["cells"])


def test_replications_and_level_can_differ_between_cells(run):
    table = rows(run(*SMALL, "replications=10,20", "level=0.5,0.99", "estimator=tsls"))
    assert table["estimates"].tolist() == table["replications"].tolist() == [10, 10, 20, 20]
    assert (table["failure_rate"] == 0).all()
    lengths = table["ci_length"].to_numpy()
    assert lengths[1] / lengths[0] == pytest.approx(2.5758293 / 0.67448975)


def test_notes_flag_what_makes_numbers_unreliable(run):
    study = run("network.density=0.01,0.7,1", "estimator=tsls", replications=300)
    assert rows(study)["note"].tolist() == ["", "weak instruments; heavy tails", "not identified"]
    assert study.replications["identified"].values.tolist() == [1, 1, 0]
    assert row(study, cell=2)[["bias", "coverage"]].isna().all()


def test_blocks_are_kept_as_they_finish_and_not_fitted_again(run):
    Path("counting.py").write_text(
        "import os, simlab\n"
        "def counting(sample):\n"
        "    with open('fits', 'a') as log:\n"
        "        log.write('.')\n"
        "    if os.path.getsize('fits') == 300:\n"
        "        raise KeyboardInterrupt\n"
        "    return simlab.Estimate({'peer': sample.y[0]})\n"
    )
    settings = {"estimator": "counting.py:counting", "replications": 500}
    with pytest.raises(KeyboardInterrupt):
        run(*SMALL, out="study", **settings)
    with pytest.raises(InputError, match="did not finish"):
        _ = simlab.load("study").summary
    resumed = run(*SMALL, out="study", **settings)
    assert Path("fits").stat().st_size == 300 + 5 + 250  # five are probes
    xr.testing.assert_identical(resumed.replications, run(*SMALL, **settings).replications)


def test_changed_code_is_not_served_from_old_blocks(run):
    biases = []
    for value in (1, 2):
        Path("p.py").write_text(
            f"import simlab\nf = lambda s: simlab.Estimate({{'peer': {value}}})"
        )
        biases.append(row(run(*SMALL, estimator="p.py:f", out="study"))["bias"])
    assert biases == [0.5, 1.5]


@pytest.mark.parametrize(
    "change",
    ["seed=1", "dgp.peer=0.1", "replications=10", "estimator=ols"],
)
def test_a_different_study_never_replaces_a_stored_one(run, change):
    run(*SMALL, out="study")
    before = {file: file.read_bytes() for file in Path("study").rglob("*.*")}
    with pytest.raises(InputError, match=f"with {change.partition('=')[0]}=.* would leave out"):
        run(*SMALL, change, out="study")
    assert before == {file: file.read_bytes() for file in Path("study").rglob("*.*")}


def test_a_folder_of_other_files_is_refused(run):
    Path("thesis").mkdir()
    Path("thesis/chapter.tex").touch()
    with pytest.raises(InputError, match="not a study"):
        run(out="thesis")
    with pytest.raises(InputError, match="not a study"):
        simlab.load("thesis")


def test_a_newer_format_is_refused(run):
    manifest = run(*SMALL).path / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format": 1', '"format": 99'))
    with pytest.raises(InputError, match="Upgrade simlab"):
        simlab.load(manifest.parent)


def test_a_failed_write_leaves_the_old_file():
    def write():
        with replacing(Path("file")) as path:
            path.write_text("half")
            raise OSError(28, "No space left on device")

    Path("file").write_text("old")
    with pytest.raises(RunError, match="No space left"):
        write()
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("file", "old")]


def test_another_closure_of_the_same_name_is_another_design(run):
    def ring(size):
        return lambda rng: np.roll(np.eye(size), 1, axis=1)

    run(network=ring(30), out="study")
    with pytest.raises(InputError, match=r"network\.target="):
        run(network=ring(300), out="study")


def test_the_same_study_in_other_words_is_continued(run):
    Path("e.csv").write_text("source,target\n1,2\n2,3\n3,4\n")
    Path("p.py").write_text("import simlab\nf = lambda s, k=1: simlab.Estimate({'peer': k})")
    run("network=file", "network.edges=e.csv", estimator="p.py:f", out="study")
    words = ("network=file", f"network.edges={Path.cwd()}/e.csv", "estimator.f.k=1,2")
    assert rows(run(*words, estimator="./p.py:f", out="study"))["bias"].tolist() == [0.5, 1.5]
