"""`study.compare`: paired differences between two estimators."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.errors import InputError, suggest
from simlab.measures.differences import contributions, difference
from simlab.measures.summary import REJECTION, sets_of
from simlab.report.selection import Names, Selection, listed, usual_measures
from simlab.store import Study

_USUAL = ("bias", "rmse", "median_abs_error", "coverage", "median_ci_length", "power")


def compare(
    study: Study,
    first: str,
    second: str,
    measures: Names = None,
    *,
    parameter: Names = None,
    where: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """See `Study.compare`."""
    labels = study.manifest["estimators"]
    for label in (label for label in (first, second) if label not in labels):
        raise InputError(f"The study has no estimator {label}. {suggest(label, labels)}")
    names = listed(measures) or usual_measures(study, parameter, _USUAL)
    selection = Selection(study, parameter, where, study.swept, measures=names)
    rows = []
    for _, row in selection.rows.drop_duplicates(["cell", "parameter"]).iterrows():
        one, other = (_replications(study, row, label) for label in (first, second))
        for name in names:
            if name not in one:
                raise InputError(f"compare does not offer {name}. {suggest(name, one)}")
            a, b, (gap, error), count = difference(name, one[name], other[name])
            rows.append([*row[["cell", *study.swept, "parameter"]], name, a, b, gap, error, count])
    columns = ["cell", *study.swept, "parameter", "measure", "first", "second", "difference"]
    return pd.DataFrame(rows, columns=[*columns, "mcse", "pairs"])


def _replications(study: Study, row: pd.Series, label: str) -> dict[str, Floats]:
    place = {"cell": [row["cell"]], "estimator": [label], "parameter": [row["parameter"]]}
    data = study.replications.sel(place).load()

    def values(name: str) -> Floats:
        return data[name].to_numpy().ravel()

    truth = values("true_value" if "true_value" in data else "truth")
    found = contributions(truth, values("estimate"), values("std_error"), sets_of(data)(0, 0, 0))
    if "p_value" in data:
        p = values("p_value")
        found[REJECTION] = np.where(np.isnan(p), np.nan, p <= round(1 - row["level"], 12))
    return found
