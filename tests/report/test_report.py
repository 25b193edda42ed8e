import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import simlab
from simlab.report.notes import notes
from simlab.report.numbers import shares, with_errors
from simlab.report.page import write_report
from simlab.report.sections import sections
from simlab.report.style import journal

SMALL = ("network.size=30", "network.density=0.1")
CLOSEUPS = {"acceptance", "zip", "distributions", "networks"}


def plots(study):
    with journal():
        items = [item for section in sections(study) for item in section.items]
    return {item.name: item.figure for item in items if hasattr(item, "figure")}


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ("seed=1", {"overview"}),
        ("network.directed=true,false", {"overview"}),
        ("dgp.peer=0,0.5 sample.graph=0,1", {"overview"}),
        ("dgp.peer=0,0.5 network.density=0.1,1", {"heat_maps", "curves"}),
        ("dgp.peer=0,0.5 dgp.own=1,2 level=0.9,0.95", {"heat_maps", "heat_maps_b", "curves"}),
        ("network=erdos_renyi,small_world network.rewire=0.1,0.2", {"overview_1", "overview_2"}),
    ],
)
def test_figures_suit_the_sweep(run, sweep, expected):
    assert set(plots(run(*SMALL, *sweep.split(), "estimator=tsls"))) == expected | CLOSEUPS


def test_a_curve_shows_the_summarys_numbers(run):
    study = run(*SMALL, "dgp.peer=0.8,0,0.4", "estimator=tsls")
    [power] = [axes for axes in plots(study)["overview"].axes if "Power" in axes.get_ylabel()]
    expected = study.summary["power"].sel(estimator="tsls", parameter="peer")
    assert power.lines[0].get_xdata().tolist() == [0, 0.4, 0.8]
    assert power.lines[0].get_ydata().tolist() == expected.values.tolist()


@pytest.mark.parametrize("words", ["network.density=1", "replications=1", "network.density=0"])
def test_a_study_with_next_to_no_results_still_has_a_report(run, words):
    page = write_report(run(*SMALL, words, "estimator=tsls")).read_text()
    assert ("not identified" in page) == ("density" in words)


@pytest.mark.slow
def test_the_report_shows_in_a_browser_and_asks_for_nothing(run, require):
    require(shutil.which("chromium"), "chromium is not installed")

    def hostile(sample):
        if sample.x[0, 0] > 1:
            raise ValueError("<script>alert(1)</script><img src=missing.png>")
        sets = {"peer": simlab.ConfidenceSet([(-float("inf"), 0), (0.4, 0.6)])}
        return simlab.Estimate({"=1+1": 1.0}, confidence_sets=sets)

    hostile.__name__ = "_a_b%$x^$&"
    study = run(*SMALL, "dgp.peer=0,0.5", "dgp.own=1,2", estimator=["tsls", hostile], report=True)
    problems, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((study.path / "report.html").as_uri())
        widths = page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth * i.width)")
        text, scripts = page.inner_text("body"), page.locator("script").count()
        browser.close()
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert len(widths) == len(list(study.path.glob("figures/*.pdf"))) == 6
    assert min(widths) > 0
    assert scripts == 0
    assert "<script>alert(1)</script>" in text
    assert ",'=1+1," in (study.path / "summary.csv").read_text()
    assert r"\_a\_b\%\$x\textasciicircum{}\$\&" in (study.path / "tables/failures.tex").read_text()


@pytest.mark.slow
def test_a_new_report_removes_its_old_figures_and_not_the_users(run):
    run(*SMALL, "estimator=tsls", "dgp.peer=0,0.5", out="study", report=True)
    Path("study/figures/mine.png").touch()
    run(*SMALL, "estimator=tsls", "dgp.peer=0,0.5", "dgp.own=1,2", out="study", report=True)
    names = {file.stem for file in Path("study/figures").glob("*.png")}
    assert names == {"mine", "heat_maps", "curves"} | CLOSEUPS


def test_numbers_show_their_errors():
    assert with_errors(pd.Series([0.083412]), pd.Series([0.00011])) == ["0.0834 (0.0001)"]
    texts = shares(pd.Series([0.95, 1.0]), pd.Series([0.007, 0.0]), pd.Series([1000, 1000]))
    assert texts == ["0.950 (0.007)", "1.000 [0.996, 1.000]"]


def test_idle_keys_and_unknown_parameters_are_pointed_out(run):
    def typo(sample):
        return simlab.Estimate({"beta": sample.y[0]})

    study = run(*SMALL, "dgp.x_df=3,30", "dgp.peer=0,0.5", estimator={"tsls": None, "mine": typo})
    assert [note[:17] for note in notes(study)] == ["dgp.x_df changes ", "mine reports beta"]
