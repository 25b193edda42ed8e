"""The report follows what estimators and models declare about themselves."""

import json
import re
import sys
from typing import ClassVar

import numpy as np
import pytest
from matplotlib.text import Text

import simlab
from simlab.report.page import write_report
from simlab.report.references import cited, references
from simlab.report.sections import sections
from simlab.report.style import estimator_styles, journal
from simlab.report.words import Words

SMALL = ("network.size=30", "network.density=0.1")


class Shrunk(simlab.Estimator):
    appearance = simlab.Appearance("Shrunk 2SLS", "#123456", (0, (3, 2)), "s")
    references = ("Stein, C. (1956).",)
    factor: float = 0.9

    def fit(self, sample):
        peer = simlab.estimate(sample, "tsls").values["peer"]
        return simlab.Estimate({"peer": self.factor * peer})


class Growth(simlab.Model):
    name = "exponential growth in peers' x"
    parameters: ClassVar = {"rate": "Growth rate", "slope[{}]": "Slope in {}"}
    main_parameter = "rate"

    def effects(self, values, sample):
        return {"factor": np.exp(values["rate"])}


def grow(network, rng, rate=0.5):
    x = rng.normal(size=network.n)
    y = np.exp(x + rate * network.lag(x) + rng.normal(size=network.n))
    return simlab.Outcome(y, x, truth={"slope[x]": 1, "rate": rate}, model=Growth())


@simlab.needs(model=Growth())
def logs(sample):
    x = sample.x[:, 0]
    regressors = np.column_stack([x, sample.network.lag(x)])
    values = np.linalg.lstsq(regressors, np.log(sample.y))[0]
    errors = np.sqrt(np.diag(np.linalg.inv(regressors.T @ regressors)))
    names = ["slope[x]", "rate"]
    return simlab.Estimate(
        dict(zip(names, values, strict=True)), dict(zip(names, errors, strict=True))
    )


def authors(papers):
    return [re.split(r"[ ,]", paper)[0] for paper in papers]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def rewritten(study, change):
    """Open a study again after a change to its manifest."""
    manifest = json.loads((study.path / "manifest.json").read_text())
    change(manifest)
    (study.path / "manifest.json").write_text(json.dumps(manifest))
    return simlab.load(study.path)


def test_built_in_estimators_are_asked_for_their_titles_lines_and_papers():
    assert Words().estimator("anderson_rubin (powers=3)") == "Anderson–Rubin (powers=3)"
    styles = estimator_styles(["all_linked", "tsls", "mine"])
    assert [look["color"] for look in styles.values()] == ["#000000", "#D55E00", "#CC79A7"]
    assert authors(cited("tsls", "potential_iv")) == ["Bramoullé", "Packalen"]


def test_a_label_that_names_an_option_has_it_in_its_title_only_if_it_is_on(run):
    estimators = {
        "tsls_correlated": {"method": "tsls", "correlated_errors": True},
        "tsls_small": {"method": "tsls"},
    }
    study = run(*SMALL, "network=degree_heterogeneity", estimator=estimators, replications=2)
    assert legend(study.plot("bias", x="level")) == ["2SLS, correlated errors", "tsls_small"]
    assert authors(references(study.manifest)) == ["Bramoullé", "Jochmans", "Kelejian"]


def test_a_users_class_has_its_own_title_line_and_papers(run):
    study = simlab.load(run(*SMALL, "dgp.peer=0,0.5", estimator=["tsls", Shrunk]).path)
    figure = study.plot("bias")
    line = figure.axes[0].lines[1]
    assert legend(figure) == ["2SLS", "Shrunk 2SLS"]
    assert (line.get_color(), line.get_marker(), line.is_dashed()) == ("#123456", "s", True)
    assert "<td>Shrunk 2SLS</td>" in study._repr_html_()
    assert authors(references(study.manifest)) == ["Bramoullé", "Stein"]


def test_two_uses_of_one_class_can_be_told_apart(run):
    study = run(
        *SMALL, "dgp.peer=0,0.5", "estimator.b.factor=0.5", estimator={"a": Shrunk, "b": Shrunk}
    )
    figure = study.plot("bias")
    assert legend(figure) == ["Shrunk 2SLS (a)", "Shrunk 2SLS (b)"]
    assert [line.get_color() for line in figure.axes[0].lines[:2]] == ["#123456", "#000000"]


def test_a_report_imports_nothing_that_a_manifest_names(run, tmp_path, monkeypatch):
    (tmp_path / "named_in_manifest.py").write_text("class Mine: ...")
    monkeypatch.syspath_prepend(tmp_path)

    def change(manifest):
        configuration = manifest["cells"][0]["configuration"]
        configuration["network"]["target"] = "named_in_manifest.Mine"
        configuration["estimator"]["tsls"]["target"] = "named_in_manifest.Mine"

    study = rewritten(run(*SMALL, estimator="tsls", replications=2), change)
    assert references(study.manifest) == []
    assert "named_in_manifest" not in sys.modules


def test_a_study_that_records_no_model_or_declarations_reads_the_same(run):
    def change(manifest):
        del manifest["appearances"], manifest["references"], manifest["cells"][0]["model"]

    study = run(*SMALL, estimator="tsls")
    shown, papers = repr(study), references(study.manifest)
    older = rewritten(study, change)
    assert (repr(older), references(older.manifest)) == (shown, papers)
    assert "peer (true value 0.5)" in shown


@pytest.mark.slow
def test_the_report_follows_a_model_without_a_peer_effect(run):
    study = run(*SMALL, "dgp.rate=0,0.5", dgp=grow, estimator=logs, effects=True)
    assert "Growth rate (rate)" in repr(study)
    assert study.tabulate(parameter="slope[x]").table.title == "Slope in x"
    page = re.sub('base64,[^"]*', "", write_report(study).read_text())
    assert "Performance for Growth rate" in page
    assert "Slope in x (slope[x]; true value 1)" in page
    assert "The outcomes follow exponential growth in peers&#39; x." in page
    with journal():
        figures = [
            item.figure
            for part in sections(study)
            for item in part.items
            if hasattr(item, "figure")
        ]
    texts = {text.get_text() for figure in figures for text in figure.findobj(Text)}
    assert {"Estimate of Growth rate", "Growth rate = 0.5"} <= texts
    assert not re.search(r"\bpeer\b|Bramoull", " ".join([page, repr(study), *texts]), re.I)
    with pytest.raises(simlab.InputError, match=r"where=\{'dgp.rate': 0\}"):
        study.plot(kind="zip", by=[], ax=figures[0].axes[0])
