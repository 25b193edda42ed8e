"""The tables of any study: its measures, its tests, its diagnostics and its networks.

`rows` are rows of `study.table`, one for each cell, estimator and parameter. A key is the dotted
name of a setting. "Realised" statistics are those of the networks that were actually drawn.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.config import STAGES
from simlab.measures.performance import median
from simlab.measures.summary import ADJUSTED, ON_A_GRID, REJECTION, SEVERAL, VARYING
from simlab.models.parameters import PEER
from simlab.report.built_ins import component_class
from simlab.report.content import Table
from simlab.report.design import distinct_fits, models_of
from simlab.report.numbers import (
    count_range,
    interval,
    number,
    percent,
    setting,
    shares,
    with_errors,
)
from simlab.report.selection import SHARES, Selection, naming_keys, tested
from simlab.report.words import MEASURES, NONE, Words
from simlab.store import Study

# The texts in each column of a table, by the column's title.
Columns = dict[str, list[str]]

ABOUT_ERRORS = "Monte Carlo errors in parentheses; 95% Wilson intervals in brackets."
_USUAL_MEASURES = ("bias", "median_bias", "sd", "mean_se", "rmse", "coverage", "power")
# The sentence that a table's note gets for each of these columns that it has.
_GLOSSES = {
    "F": "F is the median effective first-stage statistic.",
    "Warned": "Warned is the share of fits with a warning.",
    "Empty": "Empty is the share of sets that hold no value.",
    "Unbounded": "Unbounded is the share of sets of infinite length.",
    "Cond. F": "Cond. F is the smallest conditional one.",
    "Several equilibria": "Several equilibria is the share of networks with more than one.",
}
# The shares that get a column only if they are above zero somewhere.
_RARE_SHARES = {"empty_rate": "Empty", "unbounded_rate": "Unbounded", "warning_rate": "Warned"}
# The groups of keys that change the true or the observed links.
_SHAPING_LINKS = (*(stage.key for stage in STAGES if stage.shapes_links), "sample", "seed")
# The beginnings of the keys that change the covariates, which some generators' links depend on.
_SHAPING_COVARIATES = ("dgp.x_", "dgp.covariates")
# The keys that set a value whose realised counterpart is also in the table of networks.
_ASKING = ("network.density", "network.intransitivity", "sample.networks")


def file_name(text: str) -> str:
    """Reduce a name to the letters, digits and underscores that are safe in a file's name."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:60]


def has_sets_alone(rows: pd.DataFrame) -> bool:
    """Tell whether some estimator gives confidence sets, and no point estimates."""
    return bool(((rows["estimates"] == 0) & (rows["sets"] > 0)).any())


def measures_table(
    study: Study, parameter: str, measures: Sequence[str] = _USUAL_MEASURES
) -> Table:
    """Tabulate a parameter's measures, with a row for each cell and estimator."""
    selection = Selection(study, parameter)
    rows = selection.rows
    naming, begins_cell = _cell_columns(selection)
    # A true value that the user typed is shown in full, and one that was computed is rounded.
    digits = 10 if all(float(f"{truth:.10g}") == truth for truth in rows["truth"].dropna()) else 4
    if rows["truth"].nunique(dropna=False) > 1 and f"dgp.{parameter}" not in study.swept:
        truths = rows["truth"].map(lambda truth: setting(float(f"{truth:.{digits}g}")))
        naming["Truth"] = list(truths.where(begins_cell, ""))
    naming["Estimator"] = list(rows["estimator"])
    columns = naming | _measure_columns(rows, measures) | _further_columns(rows, begins_cell)
    numbers = (len(naming), len(columns))
    if (rows["note"] != "").any():
        columns["Note"] = list(rows["note"])
    rules = rows.index[begins_cell][1:] if rows["estimator"].nunique() > 1 else ()
    return Table(
        f"measures_{file_name(parameter)}",
        _measures_title(selection, parameter, digits),
        list(columns),
        list(zip(*columns.values(), strict=True)),
        numbers,
        _measures_note(rows, columns),
        frozenset(rules),
    )


def _cell_columns(selection: Selection) -> tuple[Columns, pd.Series]:
    """Return a column for each key that names the cells, and a mask of each cell's first row.

    A cell's settings are written in its first row, and are blank in its others.
    """
    rows = selection.rows
    keys = [key for key in naming_keys(selection.study) if not key.startswith("estimator.")]
    texts = rows[keys].map(setting)
    begins_cell = (texts != texts.shift()).any(axis=1) | (rows.index == 0)
    columns = {
        selection.words.name(key): list(texts[key].replace("", NONE).where(begins_cell, ""))
        for key in keys
    }
    return columns, begins_cell


def _with_its_errors(rows: pd.DataFrame, measure: str) -> list[str]:
    """Write a measure in each row, with its Monte Carlo error or its Wilson interval."""
    if measure in SHARES:
        return shares(rows[measure], rows[f"{measure}_mcse"], rows[SHARES[measure]])
    return with_errors(rows[measure], rows[f"{measure}_mcse"])


def _measure_columns(rows: pd.DataFrame, measures: Sequence[str]) -> Columns:
    """Write a column for each measure.

    If an estimator gives sets and no point estimates, the sets' median length is added. If none
    gives point estimates, the other measures are cut down to the shares, such as the coverage.
    """
    if has_sets_alone(rows):
        if not (rows["estimates"] > 0).any():
            measures = [name for name in measures if name in SHARES]
        measures = [*measures, "median_ci_length"]
    return {MEASURES[name]: _with_its_errors(rows, name) for name in measures}


def _further_columns(rows: pd.DataFrame, begins_cell: pd.Series) -> Columns:
    """Write the statistics that only some studies have, and then the share of failures."""
    columns = {}
    if "set_coverage" in rows and rows["set_coverage"].notna().any():
        ends = zip(rows["identified_lower"], rows["identified_upper"], strict=True)
        columns["Identified set"] = [interval(lower, upper) for lower, upper in ends]
        columns["Covers it"] = _with_its_errors(rows, "set_coverage")
    if SEVERAL in rows:
        columns["Several equilibria"] = list(rows[SEVERAL].map(percent).where(begins_cell, ""))
    for name, title in (("effective_f", "F"), ("conditional_f", "Cond. F")):
        if rows[name].notna().any():
            columns[title] = [number(value, 1) for value in rows[name]]
    for name, title in _RARE_SHARES.items():
        if name in rows and (rows[name] > 0).any():
            columns[title] = [percent(share) for share in rows[name]]
    columns["Failed"] = [percent(share) for share in rows["failure_rate"]]
    return columns


def _truth_varies(rows: pd.DataFrame) -> bool:
    """Tell whether the true value differs between the replications of some cell."""
    return bool(rows["note"].str.contains(VARYING).any())


def _measures_title(selection: Selection, parameter: str, digits: int) -> str:
    """Name a parameter, with its true value if that is the same in every cell."""
    heading = selection.words.heading(parameter)
    remarks = [] if heading == parameter else [parameter]
    truths = selection.rows["truth"].dropna().unique()
    if len(truths) == 1:
        kind = "mean true value" if _truth_varies(selection.rows) else "true value"
        remarks.append(f"{kind} {truths[0]:.{digits}g}")
    return f"{heading} ({'; '.join(remarks)})" if remarks else heading


def _measures_note(rows: pd.DataFrame, columns: Columns) -> str:
    """Write the note under a table of measures: the replications, and what the columns mean."""
    sentences = [
        f"{count_range(rows['replications'])} replications a cell; measures leave out those that "
        f"failed. {ABOUT_ERRORS} Power is against zero."
    ]
    if _truth_varies(rows):
        sentences.append("The truth differs between replications, and each is judged by its own.")
    sentences += [gloss for title, gloss in _GLOSSES.items() if title in columns]
    return " ".join(sentences)


def tests_table(study: Study) -> Table | None:
    """Tabulate the rejection rate of every test, or return None if the study has no tests."""
    if not tested(study):
        return None
    selection = Selection(study, tested(study))
    # An estimator has rows for a test if it gave a p-value for it in any cell.
    counts = selection.rows.groupby(["estimator", "parameter"])["tests"].transform("sum")
    rows = selection.rows = selection.rows[counts > 0].reset_index(drop=True)
    columns, begins_cell = _cell_columns(selection)
    columns["Estimator"] = list(rows["estimator"])
    columns["Test"] = list(rows["parameter"])
    first_number = len(columns)
    for measure in (REJECTION, ADJUSTED):
        if measure in rows:
            columns[MEASURES[measure]] = _with_its_errors(rows, measure)
    columns["Failed"] = [percent(share) for share in rows["failure_rate"]]
    levels = {cell["configuration"]["level"] for cell in study.manifest["cells"]}
    size = f"{1 - levels.pop():.6g}" if len(levels) == 1 else "1 − level"
    note = f"A test rejects where its p-value is at most {size}. {ABOUT_ERRORS} {null_text(study)}"
    return Table(
        "tests",
        "Tests",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        (first_number, len(columns)),
        note.strip(),
        frozenset(() if begins_cell.all() else rows.index[begins_cell][1:]),
    )


def null_text(study: Study) -> str:
    """Say which cells size-adjusted power uses as the null, or "" without that measure."""
    table = study.table
    if ADJUSTED not in table:
        return ""
    null = study.manifest["null"]
    text = (
        f"Size-adjusted power takes the null to hold at {null['key']}={setting(null['value'])}, "
        "and its critical value from there; under_null=KEY=VALUE chooses another."
    )
    if null["guessed"] and table.loc[table["tests"] > 0, ADJUSTED].isna().any():
        text += " It is left out for a test that rejects far too often there."
    return text


def diagnostics_table(study: Study) -> Table | None:
    """Tabulate the median of every diagnostic, if there is more to show than the first-stage F."""
    recorded = study.replications.indexes.get("diagnostic", ())
    names = [name for name in recorded if not ON_A_GRID.match(name)]
    if set(names) <= {"first_stage_f"}:
        return None
    values = study.replications["diagnostics"].sel(diagnostic=names)
    keys = naming_keys(study)
    settings = {Words(keys=keys).name(key): values[key].to_numpy() for key in keys}
    labels = values["estimator"].to_numpy()
    # Cells that differ only in another estimator's option would repeat a row.
    distinct = distinct_fits(study.manifest)
    rows = []
    for c, e in np.ndindex(*values.shape[:2]):  # each cell and estimator
        if (c, labels[e]) not in distinct:
            continue
        medians = [median(replications) for replications in values.variable[c, e].to_numpy()]
        if not np.isnan([value for value, _ in medians]).all():
            cell = [setting(by_cell[c]) for by_cell in settings.values()]
            rows.append([*cell, labels[e], *(_rough_with_error(*pair) for pair in medians)])
    header = [*settings, "Estimator", *names]
    note = "Medians over replications, with Monte Carlo errors in parentheses."
    return Table("diagnostics", "Diagnostics", header, rows, (len(settings) + 1, len(header)), note)


def _rough_with_error(value: float, error: float) -> str:
    return f"{_rough(value)} ({_rough(error)})" if error > 0 else _rough(value)


def _rough(value: float) -> str:
    """Write three significant digits, or a large number without its decimals."""
    return number(value, 0) if abs(value) >= 1000 or np.isnan(value) else f"{value:.3g}"


def networks_table(study: Study) -> Table:
    """Tabulate the networks as they were realised, with a row for each different set of graphs."""
    keys = [key for key in study.swept if key.partition(".")[0] in _SHAPING_LINKS]
    if _links_depend_on_covariates(study):
        keys += [key for key in study.swept if key.startswith(_SHAPING_COVARIATES)]
    cells = study.replications["cell"].to_dataframe().drop_duplicates(keys or "networks")
    columns: Columns = {}
    for key in keys:
        title = Words(keys=keys).name(key)
        columns[f"{title}, asked" if key in _ASKING else title] = list(cells[key].map(setting))
    columns |= _realised_columns(cells)
    note = "Redrawn graphs are averaged over the first 10 to 100 replications."
    # The conditions identify a peer effect, and say nothing about a model that has none.
    models = models_of(study.manifest)
    if not models or any(PEER in model.parameters for model in models):
        columns["Identified"] = list(cells["identified"].map(_yes_or_no))
        columns["Global FE"] = list(cells["identified_global"].map(_yes_or_no))
        columns["Local FE"] = list(cells["identified_local"].map(_yes_or_no))
        note = (
            "The last three columns are the conditions of Bramoullé et al. (2009) without fixed "
            f"effects, and with them under global and local differences. {note}"
        )
    rows = list(zip(*columns.values(), strict=True))
    numbers = (len(keys), len(columns))
    return Table("networks", "The networks as realised", list(columns), rows, numbers, note)


def _links_depend_on_covariates(study: Study) -> bool:
    """Tell whether the generator of some cell draws its links from the DGP's covariates."""
    networks = [cell["configuration"]["network"] for cell in study.manifest["cells"]]
    return any(
        getattr(component_class("network", each), "uses_covariates", False) for each in networks
    )


def _realised_columns(cells: pd.DataFrame) -> Columns:
    """Write the statistics of the true links, and those of the observed ones if they differ."""
    columns = {
        "Nodes": list(cells["nodes"].map(setting)),
        "Networks": list(cells["networks"].map(setting)),
        "Density": [number(value, 4) for value in cells["density"]],
        "Intransitivity": list(cells["intransitivity"].map(number)),
    }
    if "observed_density" in cells:
        columns["Density seen"] = [number(value, 4) for value in cells["observed_density"]]
    if "observed_intransitivity" in cells:
        columns["Intransitivity seen"] = list(cells["observed_intransitivity"].map(number))
    columns["Mean degree"] = [number(value, 2) for value in cells["mean_degree"]]
    columns["Name nobody"] = list(cells["isolated"].map(percent))
    return columns


def _yes_or_no(share: float) -> str:
    """Write how often a condition holds, as a percentage unless that is always or never."""
    if share == 1:
        return "yes"
    if share == 0:
        return "no"
    return percent(share)
