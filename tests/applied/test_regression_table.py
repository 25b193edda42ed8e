"""Controls and effects in a fit, and its table."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, t

import simlab

PUPILS = {"outcome": "grade", "group": "school", "covariates": "income", "controls": "sex"}


@pytest.fixture
def pupils(command):
    command("example", "pupils")
    return "pupils/nodes.csv", "pupils/edges.csv"


def test_a_control_matches_r(shared_data):
    folder = shared_data / "kfamily"
    expected = json.loads((folder / "reference_r.json").read_text())["age_as_control_cr0"]
    model = {"outcome": "toa", "covariates": "sons,educ", "controls": "age", "group": "group"}
    files = folder / "nodes.csv", folder / "edges.csv"
    fit = simlab.fit(*files, "estimator=tsls", "estimator.tsls.covariance=cluster", **model)
    table = fit.table.set_index("parameter")
    assert table.loc["peer", ["estimate", "std_error"]].tolist() == pytest.approx(
        [expected["peer"], expected["se"]], rel=1e-8
    )
    assert "context[age]" not in table.index


def test_controls_are_covariates_of_a_model_without_context(pupils):
    labels = ["ols", "tsls", "g2sls", "qml", "gmm", "anderson_rubin"]
    shared = {"outcome": "grade", "group": "school", "estimator": labels}
    controlled = simlab.fit(*pupils, "estimator.all.powers=3", controls="income,sex", **shared)
    plain = simlab.fit(*pupils, "estimator.all.contextual=false", covariates="income,sex", **shared)
    pd.testing.assert_frame_equal(controlled.table, plain.table, rtol=1e-7)
    others = simlab.fit(
        *pupils,
        "estimator.simulated_gmm.missed=0.1",
        estimator=["leave_own_out", "all_linked", "simulated_gmm"],
        **PUPILS,
    )
    assert not others.failures
    assert set(others.table["parameter"]) == {
        "peer",
        "own[income]",
        "own[sex:girl]",
        "context[income]",
        "intercept",
    }
    with pytest.raises(simlab.InputError, match="both a covariate and a control"):
        simlab.fit(*pupils, covariates="sex", controls="sex", **shared)


def test_the_table_groups_its_rows_and_its_p_values_agree_with_its_intervals(pupils):
    chosen = {"tsls": {"covariance": "cr2"}, "qml": {}}
    fit = simlab.fit(
        *pupils, "estimator.all.fixed_effects=global", estimator=chosen, effects=True, **PUPILS
    )
    table = fit.side_by_side(labels={"income": "Income", "sex": "Sex"})
    titles = [row[0] for row in table.rows if row[0]]
    assert titles[:9] == [
        "Peer effect",
        "Own covariates",
        "  Income",
        "Peers' covariates",
        "  Income",
        "Controls",
        "  Sex: girl",
        "Multiplier",
        "Direct effects",
    ]
    peer = fit.table.query("parameter == 'peer'")
    z = (peer["estimate"] / peer["std_error"]).abs().to_numpy()
    p = 2 * t.sf(z[0], fit.diagnostics.loc["cluster_dof", "tsls"])
    assert 0.001 < p != 2 * norm.sf(z[0])
    assert table.rows[2] == ["", f"p = {p:.3f}", "p < 0.001"]
    stars = [text.count("*") for text in fit.side_by_side(stars=True).rows[0][1:]]
    assert stars == [int(np.sum(p < np.array([0.1, 0.05, 0.01]))), 3]
    assert '<th class="number">2SLS</th>' in fit._repr_html_()


def test_the_commands_take_controls_and_effects(pupils, command):
    words = f"--nodes={pupils[0]} --edges={pupils[1]} --group=school --outcome=grade estimator=tsls"
    words += " --covariates=income --controls=sex"
    out = command(
        "fit", *words.split(), "--effects", "--stars", "--labels=tsls=IV", "--format=latex"
    )[1]
    assert all(text in out for text in ("Multiplier", "{*}{*}", "& IV"))
    more = "dgp.peer=0,0.4 replications=60 jobs=1 report=false out=study"
    assert command("calibrate", *words.split(), *more.split())[0] == 0
    table = simlab.load("study").table
    assert "context[sex:girl]" not in set(table["parameter"])
    assert (table["bias"].abs() < 4 * table["bias_mcse"]).all()
