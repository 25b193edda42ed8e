"""Tables compile, and fit the page of an article. Other tests compile their studies' tables."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simlab
from simlab.report.content import Table
from simlab.report.latex import as_latex

NAMES = (
    "β_income Ωmega_é ñandú \u0131ş\u0131k Łódź straße Việt доход 收入 a&b%c$d#e{f}~^\\ [x]*<y>|"
)


def test_a_small_table():
    table = Table("t", "Title", ["name", "value"], [["[a]_β", "-0.5 (1e-05)"]], (1, 2))
    assert as_latex(table).splitlines()[2:] == [
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"name & value \\",
        r"\midrule",
        r"{[}a{]}\_$\beta$ & $-$0.5 (1e-05) \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_a_wide_table_is_split_between_estimators_and_loses_nothing(compiles):
    groups = [f"estimator {k}" for k in range(6) for _ in range(3)]
    rows = [["0.5", *(f"{100 * i + j}.000" for j in range(18))] for i in range(3)]
    text = as_latex(
        Table(
            "t", "", ["Peer", *["Bias", "SD", "Coverage"] * 6], rows, (1, 19), spans=[["", *groups]]
        )
    )
    assert text.count(r"\toprule") == text.count("Peer") == 2
    assert text.count(r"\multicolumn{3}") == 6
    assert all(f" {cell} " in text for row in rows for cell in row[1:])
    compiles(text)


def test_any_table_fits(compiles):
    found = []
    words = st.lists(
        st.sampled_from([*NAMES.split(), "WWWWWWWWWWWWWWWWWWWWMMMM", "so.", "i"])
        | st.text(max_size=9),
        max_size=9,
    )
    texts, numbers = (
        words.map(" ".join),
        st.sampled_from(["-0.123 (0.004)", "1.000 [0.996, 1.000]", "–", ""]),
    )

    @settings(max_examples=30)
    @given(st.data(), st.integers(0, 9), st.integers(0, 12), st.integers(0, 2), st.integers(0, 1))
    def collect(data, naming, counted, trailing, spans):
        count = naming + counted + 1 + trailing
        header = st.lists(texts.map(lambda text: text[:30]), min_size=count, max_size=count)
        row = st.tuples(*[texts] * naming, *[numbers] * (counted + 1), *[texts] * trailing)
        above = [data.draw(header) for _ in range(spans)]
        rows = data.draw(st.lists(row, max_size=2))
        found.append(
            as_latex(
                Table(
                    "t",
                    data.draw(texts),
                    data.draw(header),
                    rows,
                    (naming, count - trailing),
                    spans=above,
                )
            )
        )

    collect()
    compiles(*found)


@pytest.mark.slow
def test_the_tables_of_a_study_and_a_fit(run, compiles, command):
    def mine(sample):
        if sample.y[0] > 1:
            raise ValueError(NAMES * 3)
        return simlab.Estimate({"peer": sample.y[0], NAMES: 1}, p_values={"Ω": 0.5})

    mine.__name__ = "β_estimé"
    words = "estimator.tsls.powers=2,3 observe.missed=0,0.2 effects=true"
    words += " network.size=60 network.density=0.1"
    study = run(*words.split(), estimator=["tsls", "anderson_rubin", mine], report=True)
    own = study.tabulate("parameter", measures=["bias", "sd", "coverage", "power"], errors=True)
    compiles(own.latex(), study.path)

    command("example", "pupils")
    nodes = pd.read_csv("pupils/nodes.csv").rename(columns={"income": "β_income", "sex": "género"})
    model = {"outcome": "grade", "covariates": "β_income", "controls": "género", "group": "school"}
    labels = "ols tsls g2sls anderson_rubin qml gmm leave_own_out".split()
    fit = simlab.fit(nodes, "pupils/edges.csv", estimator=labels, effects=True, **model)
    diagnosis = simlab.diagnose("pupils/edges.csv", nodes, group="school")
    compiles(fit.latex(), fit.latex(stars=True), as_latex(diagnosis.table()))
