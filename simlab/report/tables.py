"""The tables of any study."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from simlab.core.console import command_line
from simlab.measures.performance import median
from simlab.measures.summary import ADJUSTED, ON_A_GRID, REJECTION, SEVERAL, VARYING
from simlab.report.content import Table
from simlab.report.numbers import MISSING, interval, number, setting, shares, with_errors
from simlab.report.selection import SHARES, Selection, naming_keys, tested
from simlab.report.words import MEASURES, NONE, Words
from simlab.store import Study, store_of

_NUMBER = re.compile(r"(?<!line )(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
_GLOSSES = {
    "F": "F is the median effective first-stage statistic.",
    "Warned": "Warned is the share of fits with a warning.",
    "Empty": "Empty is the share of sets that hold no value.",
    "Unbounded": "Unbounded is the share of sets of infinite length.",
    "Cond. F": "Cond. F is the smallest conditional one.",
    "Several equilibria": "Several equilibria is the share of networks with more than one.",
}
_ERRORS = "Monte Carlo errors in parentheses; 95% Wilson intervals in brackets."
_RARE = {"empty_rate": "Empty", "unbounded_rate": "Unbounded", "warning_rate": "Warned"}
_OF_NETWORKS, _OF_COVARIATES = (
    ("network", "observe", "sample", "seed"),
    ("dgp.x_", "dgp.covariates"),
)
_ASKED = ("network.density", "network.intransitivity", "sample.networks")
_SEEN = {
    "observed_density": ("Density seen", 4),
    "observed_intransitivity": ("Intransitivity seen", 3),
}
_FULL = ("bias", "median_bias", "sd", "mean_se", "rmse", "coverage", "power")


def short(key: str, keys: Sequence[str]) -> str:
    """`density` for `network.density`, unless another of the keys ends the same way."""
    last = key.rpartition(".")[2]
    clash = sum(each.rpartition(".")[2] == last for each in keys) > 1
    return key.removeprefix("estimator.") if clash or last == "method" else last


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:60]


def _stub(selection: Selection) -> tuple[pd.DataFrame, pd.Series, dict[str, list[str]]]:
    """The rows, which of them begin a cell, and the columns that name the cell and estimator."""
    rows, words = selection.rows, selection.words
    keys = [key for key in naming_keys(selection.study) if not key.startswith("estimator.")]
    texts = rows[keys].map(setting)
    fresh = (texts != texts.shift()).any(axis=1) | (rows.index == 0)
    columns = {words.name(key): list(texts[key].replace("", NONE).where(fresh, "")) for key in keys}
    return rows, fresh, columns | {"Estimator": list(rows["estimator"])}


def measures_table(study: Study, parameter: str, measures: Sequence[str] = _FULL) -> Table:
    rows, fresh, columns = _stub(Selection(study, parameter))
    varying = rows["note"].str.contains(VARYING).any()
    digits = 10 if all(float(f"{v:.10g}") == v for v in rows["truth"].dropna()) else 4
    if rows["truth"].nunique(dropna=False) > 1 and f"dgp.{parameter}" not in study.swept:
        texts = rows["truth"].map(lambda value: setting(float(f"{value:.{digits}g}")))
        columns |= {"Truth": list(texts.where(fresh, "")), "Estimator": columns.pop("Estimator")}
    start = len(columns)
    if ((rows["estimates"] == 0) & (rows["sets"] > 0)).any():  # some estimator gives sets alone
        points = (rows["estimates"] > 0).any()
        measures = [*(name for name in measures if points or name in SHARES), "median_ci_length"]
    for name in measures:
        values, errors = rows[name], rows[f"{name}_mcse"]
        columns[MEASURES[name]] = (
            shares(values, errors, rows[SHARES[name]])
            if name in SHARES
            else with_errors(values, errors)
        )
    if "set_coverage" in rows and rows["set_coverage"].notna().any():
        ends = zip(rows["identified_lower"], rows["identified_upper"], strict=True)
        columns["Identified set"] = [interval(*pair) for pair in ends]
        columns["Covers it"] = shares(rows["set_coverage"], rows["set_coverage_mcse"], rows["sets"])
    if SEVERAL in rows:
        columns["Several equilibria"] = list(rows[SEVERAL].map(_percent).where(fresh, ""))
    for name, title in (("effective_f", "F"), ("conditional_f", "Cond. F")):
        if rows[name].notna().any():
            columns[title] = [number(value, 1) for value in rows[name]]
    for name, title in _RARE.items():
        if name in rows and (rows[name] > 0).any():
            columns[title] = [_percent(value) for value in rows[name]]
    columns["Failed"] = [_percent(value) for value in rows["failure_rate"]]
    stop = len(columns)
    if (rows["note"] != "").any():
        columns["Note"] = list(rows["note"])
    truths = rows["truth"].dropna().unique()
    kind = "mean true value" if varying else "true value"
    counts = " to ".join(f"{n:,}" for n in sorted({*rows["replications"].agg(["min", "max"])}))
    return Table(
        f"measures_{file_name(parameter)}",
        parameter + (f" ({kind} {truths[0]:.{digits}g})" if len(truths) == 1 else ""),
        list(columns),
        list(zip(*columns.values(), strict=True)),
        (start, stop),
        f"{counts} replications a cell; measures leave out those that failed. {_ERRORS} Power is "
        "against zero."
        + " The truth differs between replications, and each is judged by its own." * bool(varying)
        + "".join(f" {text}" for title, text in _GLOSSES.items() if title in columns),
        frozenset(rows.index[fresh][1:]) if rows["estimator"].nunique() > 1 else frozenset(),
    )


def tests_table(study: Study) -> Table | None:
    """The rejection rate of every test, with failures where no other table shows them."""
    if not tested(study):
        return None
    selection = Selection(study, tested(study))
    counts = selection.rows.groupby(["estimator", "parameter"])["tests"].transform("sum")
    selection.rows = selection.rows[counts > 0].reset_index(drop=True)
    rows, fresh, columns = _stub(selection)
    columns["Test"] = list(rows["parameter"])
    start = len(columns)
    columns[MEASURES[REJECTION]] = shares(rows[REJECTION], rows[f"{REJECTION}_mcse"], rows["tests"])
    if ADJUSTED in rows:
        columns[MEASURES[ADJUSTED]] = with_errors(rows[ADJUSTED], rows[f"{ADJUSTED}_mcse"])
    columns["Failed"] = [_percent(value) for value in rows["failure_rate"]]
    levels = {cell["configuration"]["level"] for cell in study.manifest["cells"]}
    size = f"{1 - levels.pop():.6g}" if len(levels) == 1 else "1 − level"
    note = f"A test rejects where its p-value is at most {size}. {_ERRORS} {null_text(study)}"
    body, rules = list(zip(*columns.values(), strict=True)), frozenset(rows.index[fresh][1:])
    rules = frozenset() if fresh.all() else rules
    return Table("tests", "Tests", list(columns), body, (start, len(columns)), note.strip(), rules)


def null_text(study: Study) -> str:
    if ADJUSTED not in study.table:
        return ""
    null = study.manifest["null"]
    return (
        f"Size-adjusted power takes the null to hold at {null['key']}={setting(null['value'])}, "
        "and its critical value from there; under_null=KEY=VALUE chooses another."
    ) + " It is left out for a test that rejects far too often there." * bool(
        null["guessed"] and study.table.loc[study.table["tests"] > 0, ADJUSTED].isna().any()
    )


def diagnostics_table(study: Study) -> Table | None:
    """The median of every diagnostic, if there is more to show than the first-stage F."""
    names = [n for n in study.replications.indexes.get("diagnostic", ()) if not ON_A_GRID.match(n)]
    if set(names) <= {"first_stage_f"}:
        return None
    values = study.replications["diagnostics"].sel(diagnostic=names)
    keys = naming_keys(study)
    labels = {Words(keys=keys).name(key): values[key].to_numpy() for key in keys}
    estimators, rows, seen = values["estimator"].to_numpy(), [], set()
    for c, e in np.ndindex(*values.shape[:2]):
        if (own := study.manifest["cells"][c]["results"][estimators[e]]) in seen:
            continue  # the cells differ in another estimator's option
        seen.add(own)
        medians = [median(each) for each in values.variable[c, e].to_numpy()]
        if not np.isnan([value for value, _ in medians]).all():
            found = [
                _rough(value) + f" ({_rough(error)})" * bool(error > 0) for value, error in medians
            ]
            rows.append([*(setting(each[c]) for each in labels.values()), estimators[e], *found])
    header = [*labels, "Estimator", *names]
    note = "Medians over replications, with Monte Carlo errors in parentheses."
    return Table("diagnostics", "Diagnostics", header, rows, (len(labels) + 1, len(header)), note)


def networks_table(study: Study) -> Table:
    """What was realised, with one row for each different set of graphs."""
    keys = [key for key in study.swept if key.partition(".")[0] in _OF_NETWORKS]
    data = study.replications["cell"].to_dataframe()
    keys += [key for key in study.swept if key.startswith(_OF_COVARIATES)] * _use_covariates(study)
    data = data.drop_duplicates(keys or "networks")

    def identified(share: float) -> str:
        return {1: "yes", 0: "no"}.get(share, _percent(share))  # type: ignore[call-overload]

    columns = {
        f"{Words(keys=keys).name(key)}{', asked' * (key in _ASKED)}": data[key].map(setting)
        for key in keys
    }
    columns |= {
        "Nodes": data["nodes"].map(setting),
        "Networks": data["networks"].map(setting),
        "Density": [number(value, 4) for value in data["density"]],
        "Intransitivity": data["intransitivity"].map(number),
        **{title: [number(v, k) for v in data[n]] for n, (title, k) in _SEEN.items() if n in data},
        "Mean degree": [number(value, 2) for value in data["mean_degree"]],
        "Name nobody": data["isolated"].map(_percent),
        "Identified": data["identified"].map(identified),
        "Global FE": data["identified_global"].map(identified),
        "Local FE": data["identified_local"].map(identified),
    }
    return Table(
        "networks",
        "The networks as realised",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        (len(keys), len(columns)),
        "The last three columns are the conditions of Bramoullé et al. (2009) without fixed "
        "effects, and with them under global and local differences. Redrawn graphs are averaged "
        "over the first 10 to 100 replications.",
    )


def _use_covariates(study: Study) -> bool:
    return any("DyadicLogit" in str(c["configuration"]["network"]) for c in study.manifest["cells"])


def failures_table(study: Study) -> Table | None:
    """Failures and warnings by message, the most frequent first."""
    if study.failures.empty:
        return None
    # Messages that differ only in a number, other than that of a line of code, are one kind.
    each = study.failures.assign(message=study.failures["message"].str.split("\n"))
    each = each.explode("message", ignore_index=True)
    kinds = each["message"].map(lambda text: _NUMBER.sub("0", text))
    grouped = each.groupby(["status", kinds.rename("kind")], sort=False).agg(
        estimators=("estimator", lambda labels: ", ".join(pd.unique(labels))),
        fits=("count", "sum"),
        **{name: (name, "first") for name in ("message", "cell", "estimator", "first_replication")},
    )
    folder = store_of(study).folder
    shown = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    rows = []
    for row in grouped.sort_values("fits", ascending=False).reset_index().itertuples():
        words = [shown, "--cell", row.cell, "--replication", row.first_replication]
        replay = command_line(["simlab", "replay", *words, "--estimator", row.estimator])
        replay *= row.estimator not in study.manifest.get("imported", ())
        status = "warning" if row.status == "ok" else row.status
        rows.append((row.estimators, status, f"{row.fits:,}", row.message, replay))
    header = ("Estimators", "Status", "Fits", "First message", "To replay it")
    return Table("failures", "Failures and warnings", header, rows, (2, 3), aside=(4,))


def _rough(value: float) -> str:
    return number(value, 0) if abs(value) >= 1000 or np.isnan(value) else f"{value:.3g}"


def _percent(share: float) -> str:
    """Never 0% for something that happened, nor 100% for something that did not always."""
    if pd.isna(share):
        return MISSING
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.001 else ">99.9%" if share > 0.999 else f"{share:.1%}"
