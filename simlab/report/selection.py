"""The rows of `study.table` that a figure or a table shows, and the keys that tell them apart.

That table has a row for each cell, estimator and parameter; a test counts as a parameter. A key is
a column to select or arrange rows by, usually a swept setting such as `network.size`. It is
"placed" once it has an axis, lines or panels in a figure, or rows or columns in a table. A realised
statistic, such as `density`, describes the networks that were actually drawn.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.errors import InputError, suggest
from simlab.measures.performance import wilson
from simlab.measures.summary import ADJUSTED, REJECTION, with_strength
from simlab.networks.description import OBSERVED, REALISED
from simlab.report.design import models_of
from simlab.report.numbers import setting
from simlab.report.words import MEASURES, NONE, Words
from simlab.store import Study

# Some names: in a list, in one text with commas between them, or None for the default.
Names = str | Sequence[str] | None
ESTIMATOR = "estimator"
PARAMETER = "parameter"
# Keys that only repeat a design with other random numbers.
REPEATS = ("sample.graph", "seed")
# The measures that are shares, each with the column that counts its replications.
SHARES = {
    "coverage": "sets",
    "size": "sets",
    "power": "sets",
    "set_coverage": "sets",
    "unwarned_miss_rate": "sets",
    "empty_rate": "sets",
    "unbounded_rate": "sets",
    "failure_rate": "replications",
    "warning_rate": "replications",
    REJECTION: "tests",
}
# A 95% interval reaches this many Monte Carlo errors to each side.
_ERRORS_TO_A_SIDE = 1.96


def listed(names: Names) -> list[str]:
    """Return names as a list, splitting a single text at its commas."""
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return list(names or ())


def reported(study: Study) -> list[str]:
    """List the parameters for which some estimator gave an estimate or a confidence set."""
    table = study.table
    return list(table.loc[table["estimates"] + table["sets"] > 0, PARAMETER].unique())


def tested(study: Study) -> list[str]:
    """List the tests that gave a p-value."""
    table = study.table
    return list(table.loc[table["tests"] > 0, PARAMETER].unique()) if "tests" in table else []


def usual_measures(study: Study, parameter: Names, for_estimates: Sequence[str]) -> list[str]:
    """Return `for_estimates` as the default measures, or the rejection rate for tests alone."""
    names = [parameter] if isinstance(parameter, str) else parameter or reported(study)
    tests = set(tested(study)) - set(reported(study))
    return [REJECTION] if tests and set(names) <= tests else list(for_estimates)


def focus(study: Study) -> str:
    """Return the parameter that figures and the terminal show by default.

    It is one of the `reported` parameters, if there are any. Those with a true value come first.
    Among them the setting `curve.parameter` is preferred, then a version of it for one kind of
    network (NAME@...), and then the model's main parameter.
    """
    wanted = study.manifest["settings"]["curve"]["parameter"]
    main = {model.main_parameter for model in models_of(study.manifest)}
    with_truth = set(study.table.loc[study.table["truth"].notna(), PARAMETER])

    def merit(name: str) -> tuple[bool, ...]:
        return name in with_truth, name == wanted, name.startswith(f"{wanted}@"), name in main

    return max(reported(study) or study.table[PARAMETER].unique(), key=merit, default=wanted)


def naming_keys(study: Study) -> list[str]:
    """List the swept keys that are needed to name a cell.

    A scenario is a named bundle of settings. If the key `scenario` is swept, the keys that are
    constant within every scenario are left out.
    """
    if "scenario" not in study.swept:
        return list(study.swept)
    scenarios = study.table.groupby("scenario", dropna=False)
    return [
        key
        for key in study.swept
        if key == "scenario" or scenarios[key].nunique(dropna=False).max() > 1
    ]


class Selection:
    """The rows of `study.table` for some parameters and some values of the keys.

    `where` gives the value, or values, to keep for some keys. `named` are the keys that the caller
    places, on an axis for example. A swept option of an estimator that is not among them becomes
    part of its name, as in `tsls (powers=3)`, and the estimators that it does not affect appear
    only once. `measures` are those that will be shown, and must exist.

    Attributes
    ----------
    rows
        The rows, with the realised statistics, the confidence `level`, and the estimator's `label`
        without any options.
    parameters
        The parameters that the rows are about.
    words
        The titles for a table or figure of these rows, with the user's `labels`.
    described
        The swept keys that have one value in all the rows, each with that value.
    """

    def __init__(
        self,
        study: Study,
        parameter: Names = None,
        where: Mapping[str, Any] | None = None,
        named: Iterable[str] = (),
        labels: Mapping[Any, str] | None = None,
        measures: Sequence[str] = (),
    ) -> None:
        self.study = study
        named = list(named)
        rows = _full_table(study)
        statistics = [name for name in (*REALISED, *OBSERVED, *MEASURES) if name in rows]
        self._known = [*study.swept, ESTIMATOR, PARAMETER, "cell", "truth", "level", *statistics]
        for name in named:
            self._require(name)
        _require_measures(measures, rows)

        where = dict(where or {})
        self.parameters = self._parameters(parameter or where.pop(PARAMETER, None), named, measures)
        rows = rows[rows[PARAMETER].isin(self.parameters)]
        for key, wanted in where.items():
            rows = rows[self._matching(rows, key, wanted)]

        keys = naming_keys(study)
        options = [key for key in keys if key.startswith("estimator.") and key not in named]
        self._keys = [key for key in keys if key not in options]
        self.rows = _with_variants(study, rows, options, [*self._keys, *named])
        self.words = Words(labels, list(dict.fromkeys([*keys, *named])), study.manifest)
        self.described = {key: self.rows[key].iloc[0] for key in self._keys if not self.varies(key)}

    def varies(self, key: str) -> bool:
        """Tell whether a key has more than one value in the rows."""
        return self.rows[key].nunique(dropna=False) > 1

    def unplaced(self, placed: Sequence[str]) -> list[str]:
        """List the further keys that it takes, beside those `placed`, to tell the rows apart."""
        further: list[str] = []
        for key in (*self._keys, PARAMETER, ESTIMATOR):
            known = [*placed, *further]
            if key in known:
                continue
            grouped = self.rows.groupby(known, dropna=False) if known else self.rows
            if np.max(grouped[key].nunique(dropna=False)) > 1:
                further.append(key)
        return further

    def _require(self, name: str) -> None:
        """Refuse a name that is no column to select or arrange rows by."""
        if name not in self._known:
            ending = [key for key in self._known if key.endswith(f".{name}")]
            hint = f"Did you mean {ending[0]}?" if ending else suggest(name, self._known)
            raise InputError(f"{name} is no swept key or statistic of this study. {hint}")

    def _parameters(self, given: Names, named: Sequence[str], measures: Sequence[str]) -> list[str]:
        """Return the `given` parameters, or by default the study's `focus`.

        The default is all the tests if every measure is one of a test, and otherwise all the
        reported parameters if "parameter" is among the `named` keys.
        """
        study = self.study
        # A single name is not split, since it may hold a comma.
        names = [given] if isinstance(given, str) else list(given or ())
        known = list(study.table[PARAMETER].unique())
        for name in names:
            if name not in known:
                raise InputError(f"The study has no parameter {name}. {suggest(name, known)}")
        if names:
            return names
        if measures and set(measures) <= {REJECTION, ADJUSTED}:
            names = tested(study)
        elif PARAMETER in named:
            names = reported(study)
        return names or [focus(study)]

    def _matching(self, rows: pd.DataFrame, key: str, wanted: Any) -> pd.Series:
        """Mark the rows in which a key has the wanted value, or one of a list of values."""
        self._require(key)
        column = rows[key]
        texts = column.map(lambda value: _as_text(value, column))
        present = set(texts)
        # A list counts as one value if some row holds that very list, as `dgp.own` may.
        is_list = isinstance(wanted, list | tuple | np.ndarray)
        choices = wanted if is_list and _as_text(wanted, column) not in present else [wanted]
        values = [_as_text(choice, column) for choice in choices]
        for value in values:
            if value not in present:
                raise InputError(f"No row has {key}={value}. {suggest(value, texts.unique())}")
        return texts.isin(values)


def with_intervals(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Add a measure as the column `value`, and its 95% Monte Carlo interval as `low` and `high`."""
    values = rows[measure].to_numpy(float)
    if measure in SHARES:
        low, high = wilson(values, rows[SHARES[measure]].to_numpy())
    else:
        half_width = _ERRORS_TO_A_SIDE * rows[f"{measure}_mcse"].to_numpy()
        with np.errstate(invalid="ignore"):
            low, high = values - half_width, values + half_width
    return rows.assign(value=values, low=low, high=high)


def levels_of(values: pd.Series) -> list[Any]:
    """List the distinct values: numbers in ascending order, and others as they first occur."""
    levels = np.asarray(values.unique())
    return list(np.sort(levels) if is_numeric(values) else levels)


def ranks_of(values: pd.Series) -> np.ndarray:
    """Return each value's position among `levels_of(values)`."""
    return pd.Index(levels_of(values)).get_indexer(values)


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_any_real_numeric_dtype(values)


def _require_measures(measures: Sequence[str], rows: pd.DataFrame) -> None:
    """Refuse a measure that the study does not have."""
    offered = [name for name in MEASURES if name in rows]
    for name in measures:
        if name not in offered:
            raise InputError(f"The study has no measure {name}. {suggest(name, offered)}")


def _as_text(value: Any, column: pd.Series) -> str:
    """Write a value of `column` in a standard form, so that a typed value matches a stored one.

    "0.50" becomes "0.5", "[1, 2.0]" becomes "[1,2]", and "null" or NaN becomes "none".
    """
    if isinstance(value, str) and is_numeric(column):
        number = pd.to_numeric(value, errors="coerce")
        if not pd.isna(number):
            value = float(number)
    text = setting(value.tolist() if isinstance(value, np.ndarray) else value)
    if text.startswith("["):
        text = re.sub(r"\.0\b| ", "", text)
    return NONE if text in ("", "null") else text


def _full_table(study: Study) -> pd.DataFrame:
    """Return `study.table` with every realised statistic, and the columns `level` and `label`."""
    rows = with_strength(study.table)
    cells = rows["cell"].to_numpy()
    # The summary may be laid out by swept keys: find each row's cell in the flattened summary.
    places = np.argsort(study.summary["cell"].to_numpy().ravel())[cells]
    realised = {
        name: study.summary[name].to_numpy().ravel()[places]
        for name in REALISED
        if name not in rows
    }
    levels = np.array([cell["configuration"]["level"] for cell in study.manifest["cells"]])
    return rows.assign(**realised, level=levels[cells], label=rows[ESTIMATOR])


def _with_variants(
    study: Study, rows: pd.DataFrame, options: Sequence[str], keys: Sequence[str]
) -> pd.DataFrame:
    """Put the swept `options` into the estimators' names, and drop the rows that then repeat.

    A design is one combination of the values of `keys`. The rows are returned design by design, and
    within each in the order of the study's estimators.
    """
    if not options:
        return rows.reset_index(drop=True)
    rows = rows.assign(estimator=_variant_names(study, rows, options))
    design = [key for key in dict.fromkeys(keys) if key not in ("cell", ESTIMATOR, PARAMETER)]
    if design:
        design_order = rows.groupby(design, sort=False, dropna=False).ngroup().to_numpy()
    else:
        design_order = np.zeros(len(rows), dtype=int)
    position = {label: k for k, label in enumerate(study.manifest["estimators"])}
    rows = rows.iloc[np.lexsort((rows["label"].map(position), design_order))]
    return rows.drop_duplicates([*design, ESTIMATOR, PARAMETER]).reset_index(drop=True)


def _variant_names(study: Study, rows: pd.DataFrame, options: Sequence[str]) -> pd.Series:
    """Name each row's estimator with the `options` that vary for it, as in `tsls (powers=3)`."""
    cells = study.manifest["cells"]
    names = {}
    for label, its_rows in rows.groupby("label", sort=False):
        used = [cells[cell]["configuration"][ESTIMATOR][label] for cell in its_rows["cell"]]
        varying = [
            key
            for key in options
            if its_rows[key].nunique(dropna=False) > 1 and _concerns(key, label, used)
        ]
        for place, row in its_rows[varying].iterrows():
            texts = [
                f"{key.rpartition('.')[2]}={setting(value)}"
                for key, value in row.items()
                if setting(value)
            ]
            names[place] = f"{label} ({', '.join(texts)})" if texts else label
    return pd.Series(names)


def _concerns(key: str, label: str, used: Sequence[Mapping[str, Any]]) -> bool:
    """Tell whether the swept key `estimator.OWNER.option` changes the estimator `label`.

    It does if OWNER is that label, or if OWNER is "all" and the option differs within `used`, which
    holds the estimator's options in each cell.
    """
    _, owner, option = key.split(".", 2)
    if owner == label:
        return True
    return owner == "all" and len({repr(options.get(option)) for options in used}) > 1
