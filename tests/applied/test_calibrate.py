from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simlab
from simlab.applied.calibration.verdicts import detectable
from tests.helpers import row

SMALL = ["dgp.peer=0,0.2,0.4", "jobs=1", "out=study"]


def test_the_simulation_keeps_the_data_and_agrees_with_the_fit(pupils):
    seen = []

    def watch(sample):
        seen.append(sample)
        return simlab.Estimate({"peer": 0.0})

    model = {"outcome": "grade", "covariates": "income,sex", "group": "school"}
    within = "estimator.all.fixed_effects=global"
    study = simlab.calibrate(
        *pupils,
        *(within, *SMALL, "replications=200", "report=false"),
        estimator=["tsls", "ols", watch],
        progress=False,
        **model,
    )
    data, simulated = seen[0], seen[-1]
    assert (data.x == simulated.x).all()
    assert (data.adjacency != simulated.adjacency).nnz == 0
    fit = simlab.fit(*pupils, within, estimator="tsls", **model).table.iloc[0]
    rows = study.table.query("estimator == 'tsls' and parameter == 'peer'")
    assert rows["sd"].iloc[-1] == pytest.approx(fit["std_error"], rel=0.2)
    assert rows["coverage"].between(0.9, 0.99).all()
    truth = study.table.query("cell == 2").groupby("parameter")["truth"].first()
    assert truth["own[income]"] == pytest.approx(1, abs=0.1)


def test_a_far_value_of_peer_makes_up_no_heteroskedasticity(command, words):
    settings = "estimator=qml estimator.all.fixed_effects=global dgp.peer=-0.8,0 report=false"
    assert command("calibrate", *words, *SMALL, *settings.split())[0] == 0
    assert pd.read_csv("study/calibration.csv")["least_coverage"].item() > 0.91


def test_the_smallest_detectable_effect():
    rows = pd.DataFrame({"truth": [-0.2, 0, 0.1, 0.2, 0.3], "power": [0.5, 0.05, 0.9, 0.6, 1.0]})
    assert detectable(rows, 1) == pytest.approx(0.25)
    assert detectable(rows, -1) == -np.inf
    assert np.isnan(detectable(rows[1:], -1))


@pytest.mark.parametrize(
    ("data", "outcome", "covariates"),
    [
        ("kfamily", "toa", "age,sons,educ"),
        ("brfarmers", "practices", "age,school"),
        ("medinnov", "toa", "journals,science"),
    ],
)
def test_real_networks(command, shared_data, data, outcome, covariates):
    files = [f"--{name}={shared_data / data / name}.csv" for name in ("nodes", "edges")]
    model = [f"--outcome={outcome}", f"--covariates={covariates}", "--group=group"]
    code, out, _ = command("calibrate", *files, *model, *SMALL, "replications=25", "report=false")
    assert code == 0
    assert len(pd.read_csv("study/calibration.csv")) == 6
    said = " ".join(out.split())
    assert "takes this for granted" in said
    assert data != "kfamily" or "tsls are weak: its effective F in your data is" in said


@pytest.mark.slow
def test_awkward_names_stay_text(command, pupils, compiles):
    names = ["<script>", "=1+1", "a_b%"]
    nodes = pupils[0].assign(other=np.random.default_rng(0).normal(size=len(pupils[0])))
    renamed = dict(zip(["income", "other", "sex", "grade"], [*names, "<b>${y}"], strict=True))
    nodes.rename(columns=renamed).to_csv("nodes.csv", index=False)
    files = "--nodes nodes.csv --edges edges.csv --group school --outcome <b>${y}".split()
    words = [*files, f"--covariates={','.join(names)}", *SMALL, "estimator=tsls", "replications=9"]
    assert command("calibrate", *words)[0] == 0
    page = Path("study/report.html").read_text()
    assert ">  &lt;script&gt;</td>" in page
    assert "<script" not in page
    assert "<b>" not in page
    latex = Path("study/tables/fit.tex").read_text()
    assert r"\quad a\_b\%: girl" in latex
    compiles(Path("study"))
    assert r"\textless{}script" in latex
    for name in ("fit", "summary"):
        assert "own[=1+1]" in set(pd.read_csv(f"study/{name}.csv")["parameter"])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("network.size=5", "as they are"),
        ("estimator=probit", "binary choices"),
        ("dgp.peer=0.2,0.5", "over 0 and other values"),
        ("dgp.errors=normal,signs", "nothing else"),
    ],
)
def test_refusals(command, words, more, message):
    code, _, err = command("calibrate", *words, "estimator=tsls", more)
    assert code == 2
    assert message in err


@pytest.mark.parametrize(
    "design",
    [
        "network=groups network.sizes=[3,6,12] sample.networks=100",
        "network.size=8 network.density=0.4 network.directed=false sample.networks=300 "
        "sample.distinct=true dgp.heteroskedasticity=degree",
    ],
)
@pytest.mark.slow
def test_calibration_finds_the_true_coverage(run, design):
    shared = "estimator=qml", "estimator.qml.fixed_effects=global"
    study, found = run(*design.split(), *shared, "dgp.peer=0.25", replications=1000), []
    for r in range(5):
        sample = simlab.replay(study.path, 0, r)
        nodes = pd.DataFrame({"y": sample.y, "x": sample.x[:, 0], "g": sample.group})
        words = "dgp.peer=0,0.25 replications=150 jobs=1 report=false".split()
        model = {"outcome": "y", "covariates": "x", "group": "g", "progress": False, "seed": r}
        links = sample.adjacency, nodes.index
        found.append(
            row(simlab.calibrate(nodes, links, *shared, *words, **model), cell=1)["coverage"]
        )
    error = np.hypot(np.std(found, ddof=1) / np.sqrt(5), row(study)["coverage_mcse"])
    assert abs(np.mean(found) - row(study)["coverage"]) < max(0.04, 2 * error) < 0.15


def test_other_subgroups_do_not_overwrite_a_stored_calibration():
    sample = simlab.draw()
    people = pd.DataFrame({"y": sample.y, "x": sample.x[:, 0]})
    people = people.assign(odd=people.index % 2, third=people.index % 3)
    words = "dgp.peer=0,0.4 replications=2 report=false jobs=1 out=study".split()

    def calibrate(subgroup):
        links, options = (sample.adjacency, people.index), {"outcome": "y", "covariates": "x"}
        simlab.calibrate(people, links, *words, estimator="ols", subgroup=subgroup, **options)

    calibrate("odd")
    [file] = Path("study").rglob("nodes.csv")
    stored = file.read_text()
    with pytest.raises(simlab.InputError, match="other data"):
        calibrate("third")
    assert file.read_text() == stored
    calibrate("odd")
