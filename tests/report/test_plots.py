"""`study.plot`, `study.tabulate`, `study.compare` and their commands."""

from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import simlab
from simlab.measures.differences import difference
from simlab.report.tables import measures_table
from tests.helpers import row, rows


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    words = "network.size=60,120 observe.missed=0,0.2,0.4 network.density=0.04 estimator=tsls,g2sls"
    out = tmp_path_factory.mktemp("plots")
    return simlab.run(
        *words.split(), replications=40, jobs=1, report=False, progress=False, out=out
    )


def curves(axes):
    return [line for line in axes.lines if line.get_marker() not in ("None", "_")]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_one_column_grey_figure_is_one_call(study):
    figure = study.plot(["bias", "sd", "coverage"], x="observe.missed", style="grey", width=3.3)
    figure.draw_without_rendering()
    assert (figure.get_figwidth(), len(figure.axes), legend(figure)) == (3.3, 6, ["2SLS", "G2SLS"])
    assert figure.get_tightbbox().width <= 3.3
    assert [axes.get_title() for axes in figure.axes[:2]] == [
        "Network size = 60",
        "Network size = 120",
    ]
    assert (figure.axes[4].get_xlabel(), figure.axes[4].get_ylabel()) == (
        "Links missed",
        "Coverage",
    )
    expected = rows(study, estimator="g2sls", **{"network.size": 120})["coverage"]
    assert curves(figure.axes[5])[1].get_ydata().tolist() == expected.tolist()
    assert [0.95, 0.95] in [list(line.get_ydata()) for line in figure.axes[5].lines]
    assert all(np.ptp(to_rgb(line.get_color())) == 0 for axes in figure.axes for line in axes.lines)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_lines_by_a_key_against_a_realised_statistic_in_ones_own_axes(study):
    axes = Figure().subplots()
    where, labels = {"estimator": "tsls"}, {"network.size": "n", "rmse": "Error"}
    figure = study.plot(
        "rmse", "observed_density", by="network.size", where=where, labels=labels, ax=axes
    )
    assert figure is axes.figure
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["n = 60", "n = 120"]
    expected = rows(study, estimator="tsls", **{"network.size": 60})[::-1]
    assert curves(axes)[0].get_xydata() == pytest.approx(
        expected[["observed_density", "rmse"]].to_numpy()
    )
    assert axes.get_ylabel() == "Error"


@pytest.mark.parametrize(
    ("kind", "panels"), [("heatmap", 3), ("acceptance", 2), ("zip", 4), ("distribution", 2)]
)
def test_other_kinds(study, kind, panels):
    where = {} if kind == "heatmap" else {"observe.missed": 0.2}
    figure = study.plot("coverage", kind=kind, where=where)
    assert len(figure.axes) == panels
    if kind == "heatmap":
        shown = sorted(text.get_text() for text in figure.axes[0].texts)
        assert shown == sorted(f"{v:.2f}" for v in rows(study, estimator="tsls")["coverage"])
    if kind == "acceptance":
        values, shares = figure.axes[0].lines[0].get_data()
        assert shares == pytest.approx(
            study.acceptance("peer", values).sel(cell=1, estimator="tsls")
        )


def test_variants_share_a_panel_and_others_appear_once(run):
    study = run("estimator=tsls,ols", "estimator.tsls.powers=2,3", "dgp.peer=0,0.3,0.6")
    figure = study.plot("bias")
    assert (len(figure.axes), legend(figure)) == (1, ["2SLS (powers=2)", "2SLS (powers=3)", "OLS"])
    assert [each[1] for each in measures_table(study, "peer").rows] == [
        "tsls (powers=2)",
        "tsls (powers=3)",
        "ols",
    ] * 3
    assert study.tabulate("dgp.peer", measures="bias").frame.shape == (3, 3)
    named = study.tabulate(["estimator", "estimator.tsls.powers"], "dgp.peer", "bias").frame
    assert named.shape == (3, 3)
    assert named.notna().all(axis=None)


def test_each_cell_has_its_own_nominal_level(run):
    cells = [{"scenario": "usual"}, {"scenario": "low", "level": 0.8}]
    [axes] = run(estimator="tsls", cells=cells).plot("coverage").axes
    assert [list(e.get_ydata()) for e in axes.lines if e.get_marker() == "_"] == [[0.95, 0.8]]


def test_a_table_is_one_call_and_holds_the_summarys_numbers(study):
    table = study.tabulate(
        ["network.size", "observe.missed"], ["estimator"], ["bias", "sd", "coverage"]
    )
    own = row(study, estimator="g2sls", **{"network.size": 120, "observe.missed": 0.2})
    assert table.frame.shape == (6, 6)
    assert table.frame.loc[(120, 0.2), ("g2sls", "sd")] == own["sd"]
    assert table.mcse.loc[(120, 0.2), ("g2sls", "sd")] == own["sd_mcse"]
    assert r"\multicolumn{3}{c}{2SLS}" in table.latex()
    assert f"{own['coverage']:.3f}" in table._repr_html_()
    assert study.tabulate().frame.equals(table.frame)
    turned = study.tabulate(
        ["parameter", "measure"], "network.size", "bias", where={"observe.missed": 0.2}
    )
    assert turned.frame.loc[("peer", "bias", "g2sls"), 120] == own["bias"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.plot("covrage"), "Did you mean coverage"),
        (lambda s: s.plot(x="missed"), "Did you mean observe.missed"),
        (lambda s: s.plot(kind="zap"), "Did you mean zip"),
        (lambda s: s.plot(ax=Figure().subplots()), "needs 2 panels, for network.size"),
        (lambda s: s.plot(where={"network.size": 61}), "No row has network.size=61"),
        (lambda s: s.plot(width=300), "in inches"),
        (lambda s: s.tabulate(parameter="own"), "no parameter own"),
        (lambda s: s.compare("tsls", "gmm"), "no estimator gmm"),
    ],
)
def test_what_cannot_be_shown_is_refused(study, call, message):
    with pytest.raises(simlab.InputError, match=message):
        call(study)


def test_compare_gives_the_paired_difference(study):
    found = study.compare("g2sls", "tsls").set_index(["cell", "measure"])
    estimates = study.replications["estimate"].sel(cell=4, parameter="peer")
    gaps = (estimates[1] - estimates[0]).to_numpy()
    assert found.loc[(4, "bias"), "mcse"] == pytest.approx(gaps.std(ddof=1) / 40**0.5)
    for name in found.loc[4].index:
        first, second = (row(study, cell=4, estimator=e)[name] for e in ("g2sls", "tsls"))
        assert found.loc[(4, name), "difference"] == pytest.approx(first - second)


@pytest.mark.parametrize("measure", ["bias", "sd", "rmse", "median_bias"])
def test_the_error_of_a_difference_is_its_spread(measure):
    shared, own = np.random.default_rng(0).normal(size=(2, 500, 400))
    found = np.array(
        [difference(measure, a, 0.9 * a + 0.6 * b)[2] for a, b in zip(shared, own, strict=True)]
    )
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=0.1)


def test_the_commands_take_the_same_arguments(study, command):
    words = "bias,sd --x observe.missed --where network.size=60 --labels tsls=Mine --out a.svg"
    assert command("plot", study.path, *words.split())[:2] == (0, "Figure: a.svg\n")
    assert "Mine" in Path("a.svg").read_text()
    code, out, _ = command("table", study.path, "--measures=rmse", "--format=csv")
    assert pd.read_csv(StringIO(out))["tsls rmse"].tolist() == pytest.approx(
        rows(study, estimator="tsls")["rmse"].tolist()
    )
    assert "own[x]" in command("table", study.path, "--parameter=peer,own[x]", "--format=csv")[1]
    assert command("table", study.path, "--out=t.tex")[0] == code == 0
    assert Path("t.tex").read_text() == study.tabulate().latex()


def test_a_study_shows_briefly(study):
    assert repr(study).startswith("Study of tsls, g2sls in 6 cells")
    assert len(repr(study).splitlines()) < 35
    assert "<td>2SLS</td>" in study._repr_html_()


def test_a_table_marks_what_rests_on_some_fits_and_names_what_has_no_value(run):
    words = "network.density=0.08 effects=true estimator=tsls observe.cap=null,3"
    study = run(*words.split(), replications=30)
    table = study.tabulate(
        measures="median_bias", parameter="multiplier", where={"observe.cap": "null"}
    )
    assert row(study, "multiplier", cell=0)["estimates"] < 30
    assert table.table.rows[0][-1].startswith("*")
    assert [each[0] for each in study.tabulate().table.rows] == ["3", "none"]
    assert "*" not in repr(study.tabulate(measures="median_bias"))


def test_listed_cells_are_drawn_along_a_key_that_crosses_them(run):
    cells = [
        {"network.density": "0.02,0.04"},
        {"network": "small_world", "network.rewire": "0.1,0.5"},
    ]
    study = run(estimator="ols", cells=cells, sweep={"dgp.own": [[1, 1], [1, 2]]}, replications=2)
    figure = study.plot("bias")
    assert (len(figure.axes), figure.axes[-1].get_xlabel()) == (4, "Own effect")
    assert len(study.tabulate(where={"dgp.own": "[1, 2]"}).frame) == 4
    assert len(study.tabulate(where={"dgp.own": [1, 2]}).frame) == 4
