"""The rows of a summary that a figure or a table is about, and the keys that tell them apart."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.errors import InputError, suggest
from simlab.measures.performance import wilson
from simlab.measures.summary import ADJUSTED, REJECTION, with_strength
from simlab.models.parameters import PEER
from simlab.networks.description import OBSERVED, REALISED
from simlab.report.numbers import setting
from simlab.report.words import MEASURES, NONE, Words
from simlab.store import Study

Names = str | Sequence[str] | None
ESTIMATOR, PARAMETER = "estimator", "parameter"
# Keys that only repeat a design with other random numbers.
REPEATS = ("sample.graph", "seed")
# The measures that are shares, each with the column that counts its replications.
SHARES = dict.fromkeys(("coverage", "size", "power", "set_coverage"), "sets")
SHARES |= dict.fromkeys(("unwarned_miss_rate", "empty_rate", "unbounded_rate"), "sets")
SHARES |= {"failure_rate": "replications", "warning_rate": "replications", REJECTION: "tests"}


def listed(names: Names) -> list[str]:
    """Text is split at its commas."""
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return list(names or ())


def reported(study: Study) -> list[str]:
    table = study.table
    return list(table.loc[table["estimates"] + table["sets"] > 0, PARAMETER].unique())


def tested(study: Study) -> list[str]:
    """The names of the tests that gave a p-value."""
    table = study.table
    return list(table.loc[table["tests"] > 0, PARAMETER].unique()) if "tests" in table else []


def usual_measures(study: Study, parameter: Names, others: Sequence[str]) -> list[str]:
    """The rejection rate if only tests are asked for, or if there is nothing else."""
    names = [parameter] if isinstance(parameter, str) else parameter or reported(study)
    tests = set(tested(study)) - set(reported(study))
    return [REJECTION] if tests and set(names) <= tests else list(others)


def focus(study: Study) -> str:
    """The parameter that figures and the terminal show: `curve.parameter`, if it is reported."""
    names = reported(study) or list(study.table[PARAMETER].unique()) or [PEER]
    wanted = study.manifest["settings"]["curve"]["parameter"]
    known = set(study.table.loc[study.table["truth"].notna(), PARAMETER])
    return min(names, key=lambda n: (n not in known, n != wanted, not n.startswith(f"{wanted}@")))


def naming_keys(study: Study) -> list[str]:
    """The swept keys that tell cells apart. A scenario's name stands for the keys that it sets."""
    if "scenario" not in study.swept:
        return list(study.swept)
    scenarios = study.table.groupby("scenario", dropna=False)
    return [
        key
        for key in study.swept
        if key == "scenario" or scenarios[key].nunique(dropna=False).max() > 1
    ]


class Selection:
    """`rows` has the realised statistics and the `level`, and each estimator's own name as `label`.

    `named` are the keys that the caller places. An estimator's option that is not among them
    becomes part of its name, as in `tsls (powers=3)`, and the other estimators appear once.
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
        self.study, named = study, list(named)
        rows = _table(study)
        self._known = [*study.swept, ESTIMATOR, PARAMETER, "cell", "truth", "level"]
        self._known += [name for name in (*REALISED, *OBSERVED, *MEASURES) if name in rows]
        for name in named:
            self._require(name)
        for name in (name for name in measures if name not in rows or name not in MEASURES):
            offered = [each for each in MEASURES if each in rows]
            raise InputError(f"The study has no measure {name}. {suggest(name, offered)}")
        where = dict(where or {})
        self.parameters = self._parameters(parameter or where.pop(PARAMETER, None), named, measures)
        rows = rows[rows[PARAMETER].isin(self.parameters)]
        for key, wanted in where.items():
            rows = rows[self._matching(rows, key, wanted)]
        keys = naming_keys(study)
        options = [key for key in keys if key.startswith("estimator.") and key not in named]
        self._keys = [key for key in keys if key not in options]
        self.rows = _with_variants(study, rows, options, [*self._keys, *named])
        self.words = Words(labels, list(dict.fromkeys([*keys, *named])))
        self.described = {k: self.rows[k].iloc[0] for k in self._keys if not self.varies(k)}

    def varies(self, key: str) -> bool:
        return self.rows[key].nunique(dropna=False) > 1

    def unplaced(self, placed: Sequence[str]) -> list[str]:
        """The further keys that it takes to tell the rows apart."""
        found: list[str] = []
        for key in (*self._keys, PARAMETER, ESTIMATOR):
            known = [*placed, *found]
            if key not in known:
                rows = self.rows.groupby(known, dropna=False) if known else self.rows
                found += [key] * bool(np.max(rows[key].nunique(dropna=False)) > 1)
        return found

    def _require(self, name: str) -> None:
        if name not in self._known:
            ending = [key for key in self._known if key.endswith(f".{name}")]
            hint = f"Did you mean {ending[0]}?" if ending else suggest(name, self._known)
            raise InputError(f"{name} is no swept key or statistic of this study. {hint}")

    def _parameters(self, given: Names, named: Sequence[str], measures: Sequence[str]) -> list[str]:
        study, names = self.study, [given] if isinstance(given, str) else list(given or ())
        of_tests = bool(measures) and set(measures) <= {REJECTION, ADJUSTED}
        if not names and PARAMETER in named:
            return (tested(study) if of_tests else reported(study)) or [focus(study)]
        known = list(study.table[PARAMETER].unique())
        for name in (name for name in names if name not in known):
            raise InputError(f"The study has no parameter {name}. {suggest(name, known)}")
        return names or (tested(study) if of_tests else []) or [focus(study)]

    def _matching(self, rows: pd.DataFrame, key: str, wanted: Any) -> pd.Series:
        self._require(key)
        texts = rows[key].map(lambda value: _as_text(value, rows[key]))
        several = isinstance(wanted, list | tuple | np.ndarray)
        several = several and _as_text(wanted, rows[key]) not in set(texts)
        values = [_as_text(each, rows[key]) for each in (wanted if several else [wanted])]
        for value in (value for value in values if value not in set(texts)):
            raise InputError(f"No row has {key}={value}. {suggest(value, texts.unique())}")
        return texts.isin(values)


def with_intervals(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """With the measure as `value`, and its 95% Monte Carlo interval from `low` to `high`."""
    values = rows[measure].to_numpy(float)
    if measure in SHARES:
        low, high = wilson(values, rows[SHARES[measure]].to_numpy())
    else:
        with np.errstate(invalid="ignore"):
            low, high = (
                values + side * rows[f"{measure}_mcse"].to_numpy() for side in (-1.96, 1.96)
            )
    return rows.assign(value=values, low=low, high=high)


def levels_of(values: pd.Series) -> list[Any]:
    """Numbers in ascending order, and anything else in the order of the sweep."""
    levels = np.asarray(values.unique())
    return list(np.sort(levels) if is_numeric(values) else levels)


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_any_real_numeric_dtype(values)


def _as_text(value: Any, column: pd.Series) -> str:
    """One spelling of a value, also where a command line gave 0.50, null or [1, 2.0]."""
    if isinstance(value, str) and is_numeric(column):
        number = pd.to_numeric(value, errors="coerce")
        value = value if pd.isna(number) else float(number)
    text = setting(value.tolist() if isinstance(value, np.ndarray) else value)
    text = re.sub(r"\.0\b| ", "", text) if text.startswith("[") else text
    return NONE if text in ("", "null") else text


def _table(study: Study) -> pd.DataFrame:
    rows, cells = with_strength(study.table), study.table["cell"].to_numpy()
    places = np.argsort(study.summary["cell"].to_numpy().ravel())[cells]
    more = {k: study.summary[k].to_numpy().ravel()[places] for k in REALISED if k not in rows}
    levels = np.array([cell["configuration"]["level"] for cell in study.manifest["cells"]])
    return rows.assign(**more, level=levels[cells], label=rows[ESTIMATOR])


def _with_variants(
    study: Study, rows: pd.DataFrame, options: Sequence[str], keys: Sequence[str]
) -> pd.DataFrame:
    if not options:
        return rows.reset_index(drop=True)
    names = {}
    for label, own in rows.groupby("label", sort=False):
        cells = [study.manifest["cells"][c]["configuration"][ESTIMATOR][label] for c in own["cell"]]
        mine = [
            key
            for key in options
            if own[key].nunique(dropna=False) > 1 and _concerns(key, label, cells)
        ]
        for place, row in own[mine].iterrows():
            texts = [f"{k.rpartition('.')[2]}={setting(v)}" for k, v in row.items() if setting(v)]
            names[place] = f"{label} ({', '.join(texts)})" if texts else label
    rows = rows.assign(estimator=pd.Series(names))
    alike = [key for key in dict.fromkeys([*keys, ESTIMATOR, PARAMETER]) if key != "cell"]
    order = {label: k for k, label in enumerate(study.manifest["estimators"])}
    design = [key for key in alike if key not in (ESTIMATOR, PARAMETER)]
    groups = rows.groupby(design, sort=False, dropna=False).ngroup() if design else 0 * rows["cell"]
    rows = rows.iloc[np.lexsort((rows["label"].map(order), groups))]
    return rows.drop_duplicates(alike).reset_index(drop=True)


def _concerns(key: str, label: str, options: Sequence[Mapping[str, Any]]) -> bool:
    _, owner, option = key.split(".", 2)
    return owner == label or (owner == "all" and len({repr(o.get(option)) for o in options}) > 1)
