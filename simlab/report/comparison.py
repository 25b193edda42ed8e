"""`study.compare`: paired differences between two estimators."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.errors import InputError, suggest
from simlab.measures.differences import contributions, difference
from simlab.measures.rejections import rejections
from simlab.measures.summary import REJECTION, sets_of
from simlab.report.selection import Names, Selection, listed, usual_measures
from simlab.store import Study

_USUAL_MEASURES = ("bias", "rmse", "median_abs_error", "coverage", "median_ci_length", "power")


def compare(
    study: Study,
    first: str,
    second: str,
    measures: Names = None,
    *,
    parameter: Names = None,
    where: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Subtract one estimator's measures from another's. `Study.compare` describes the arguments."""
    labels = study.manifest["estimators"]
    for label in (first, second):
        if label not in labels:
            raise InputError(f"The study has no estimator {label}. {suggest(label, labels)}")
    names = listed(measures) or usual_measures(study, parameter, _USUAL_MEASURES)
    selection = Selection(study, parameter, where, study.swept, measures=names)
    naming = ["cell", *study.swept, "parameter"]
    rows = []
    for _, row in selection.rows.drop_duplicates(["cell", "parameter"]).iterrows():
        of_first = _contributions(study, row, first)
        of_second = _contributions(study, row, second)
        for name in names:
            if name not in of_first:
                raise InputError(f"compare does not offer {name}. {suggest(name, of_first)}")
            paired = difference(name, of_first[name], of_second[name])
            rows.append(
                [*row[naming], name, paired.first, paired.second, *paired.gap, paired.pairs]
            )
    columns = [*naming, "measure", "first", "second", "difference", "mcse", "pairs"]
    return pd.DataFrame(rows, columns=columns)


def _contributions(study: Study, row: pd.Series, label: str) -> dict[str, Floats]:
    """Return, by measure, the quantity in each replication that the measure summarises.

    That is the error for the bias, for example. They are those of the estimator `label`, for the
    cell and parameter of `row`.
    """
    place = {"cell": [row["cell"]], "estimator": [label], "parameter": [row["parameter"]]}
    data = study.replications.sel(place).load()

    def values(name: str) -> Floats:
        return data[name].to_numpy().ravel()

    truth = values("true_value" if "true_value" in data else "truth")
    sets = sets_of(data)(0, 0, 0)  # the only cell, estimator and parameter in `data`
    by_measure = contributions(truth, values("estimate"), values("std_error"), sets)
    if "p_value" in data:
        by_measure[REJECTION] = rejections(values("p_value"), 1 - row["level"])
    return by_measure
