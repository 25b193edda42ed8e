"""Samples go out as files, and estimates come back."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simlab
from tests.helpers import failed, row, rows

WORDS = "network.size=50 network.density=0.05 sample.redraw=false,true estimator=tsls".split()


def iv(y, x, gy, gx, g2x):
    d, z = (np.column_stack([v, x, gx, np.ones(len(y))]) for v in (gy, g2x))
    weights = np.linalg.solve(z.T @ d, z.T)
    return weights[0] @ y, np.linalg.norm(weights[0] * (y - d @ weights @ y))


def plugin(sample):
    x, lag = sample.x[:, 0], sample.lag
    value, error = iv(sample.y, x, lag(sample.y), lag(x), lag(lag(x)))
    return simlab.Estimate({"peer": value}, {"peer": error})


def estimates(nodes):
    found = [
        (*place, *iv(*own[["y", "x", "G_y", "G_x", "G2_x"]].to_numpy().T))
        for place, own in nodes.groupby(["cell", "replication"])
    ]
    return pd.DataFrame(found, columns=["cell", "replication", "estimate", "std_error"])


def test_imported_estimates_give_the_summary_of_the_plugin(run, command):
    study = run(*WORDS, plugins=[plugin], out="study")
    assert command("export", "study", "files")[0] == 0
    assert sorted(f.name for f in Path("files").glob("*.dta")) == [
        "cells.dta",
        "edges.dta",
        "nodes.dta",
    ]
    nodes, edges = pd.read_stata("files/nodes.dta"), pd.read_csv("files/edges.csv")
    assert nodes["y"].tolist() == pd.read_csv("files/nodes.csv", dtype=str)["y"].map(float).tolist()
    assert nodes.groupby("cell")["graph"].nunique().tolist() == [1, 20]
    last = nodes.query("cell == 1 and replication == 7").set_index("id")
    links = edges[edges["graph"] == last["graph"].iloc[0]]
    means = last["y"][links["target"]].groupby(links["source"].to_numpy()).mean()
    assert means.to_numpy() == pytest.approx(last["G_y"][means.index].to_numpy())

    estimates(nodes).sample(frac=1, random_state=0).to_csv("mine.csv")
    code, out, _ = command("import", "study", "mine.csv", "--label", "stata")
    assert (code, out.count(" stata ")) == (0, 2)
    study = simlab.load("study")
    ours, theirs = (
        rows(study, estimator=e).drop(columns="estimator").reset_index(drop=True)
        for e in ("stata", "plugin")
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)
    assert "stata" in study.tabulate().frame.columns
    assert "stata" in [text.get_text() for text in study.plot().legends[0].get_texts()]
    assert command("replay", "study", "--cell=0", "--replication=0", "--estimator=stata")[0] == 2
    assert command("replay", "study", "--cell=0", "--replication=0", "--estimator=tsls")[0] == 0


def test_absent_rows_fail_and_imports_outlive_an_extension(run, command):
    study = run(*WORDS, out="study")
    table = pd.DataFrame({"cell": 0, "replication": range(15), "estimate": [np.nan, *[0.4] * 14]})
    table = table.assign(lower=-np.inf, upper=0.45, parameter="peer")
    table.loc[0, ["lower", "upper"]] = np.nan
    table.to_csv("mine.csv", index=False)
    study = simlab.import_estimates(study, "mine.csv", "mine")
    first, second = (row(study, cell=c, estimator="mine") for c in (0, 1))
    assert [
        first["failure_rate"],
        second["failure_rate"],
        first["coverage"],
        first["unbounded_rate"],
    ] == [0.3, 1, 0, 1]
    assert failed(study)["count"].tolist() == [1, 5, 20]
    assert command("replay", "study", "--cell=1", "--replication=0")[0] == 0
    assert "replay" not in repr(study)
    longer = row(
        run(*WORDS, "dgp.peer=0.2,0.5", replications=40, out="study"), estimator="mine", cell=1
    )
    assert [longer["estimates"], longer["failure_rate"], longer["bias"]] == pytest.approx(
        [14, 0.65, -0.1]
    )
    with pytest.raises(simlab.InputError, match="--replace"):
        simlab.import_estimates("study", table, "mine")
    assert (
        row(
            simlab.import_estimates("study", table[:3], "mine", replace=True),
            estimator="mine",
            cell=0,
        )["estimates"]
        == 2
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cell,replication,estimate\n0,20,1", "line 2: cell 0, replication 20 is not in the study"),
        ("cell,replication,estimate\n2,0,1", "is not in the study"),
        (
            "cell,replication,estimate\n0,1,1\n0,1,2",
            "line 3: cell 0, replication 1 has a second row",
        ),
        ("replication,estimate\n0,1", "has no column cell"),
        ("cell,replication,estimate,std_err\n0,1,1,1", "Did you mean std_error"),
        ("cell,replication,estimate\n0,1,0.5\n0,2,oops", "not a number"),
        ("cell,replication,lower,upper\n0,1,2,1", "needs lower"),
    ],
)
def test_a_bad_file_changes_nothing(run, text, message):
    study = run(*WORDS)
    before = {file: file.read_bytes() for file in study.path.rglob("*") if file.is_file()}
    Path("mine.csv").write_text(text)
    with pytest.raises(simlab.InputError, match=message):
        simlab.import_estimates(study, "mine.csv", "mine")
    assert {file: file.read_bytes() for file in study.path.rglob("*") if file.is_file()} == before


def test_samples_that_have_changed_are_not_exported_and_void_an_import(run):
    source = """import simlab
def model(network, rng):
    return simlab.Outcome(rng.normal(size=network.n), rng.normal(size=network.n), {"peer": 0})
"""
    Path("own.py").write_text(source)
    study = run("dgp=own.py:model", "estimator=ols", out="study")
    simlab.import_estimates(
        study, pd.DataFrame({"replication": range(20), "estimate": 1.0}), "mine"
    )
    Path("own.py").write_text(source.replace("Outcome(", "Outcome(1 + "))
    with pytest.raises(simlab.InputError, match="no longer draws the samples"):
        simlab.export("study", "files")
    assert (
        row(run("dgp=own.py:model", "estimator=ols", out="study"), estimator="mine")["failure_rate"]
        == 1
    )
