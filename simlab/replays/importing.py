"""Add to a study the estimates that another program made from its exported samples."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simlab.config import PathLike
from simlab.contract.estimate import Estimates
from simlab.core.confidence import ConfidenceSet
from simlab.core.errors import Failure, InputError, suggest
from simlab.core.record import Record, join
from simlab.engine import from_block
from simlab.readers import Table, as_numbers, read_table
from simlab.readers.options import Reading
from simlab.report.study import Study
from simlab.store import (
    ABSENT,
    Store,
    discard_derived,
    finish,
    has_all_blocks,
    keep,
    parts_of,
    stop_of,
    store_of,
    with_imports,
)

_PLACE = ("cell", "replication")
_NUMBERS = ("estimate", "std_error", "lower", "upper", "p_value", "dof")
_COLUMNS = (*_PLACE, "parameter", *_NUMBERS)
_ALIASES = {
    "se": "std_error",
    "stderr": "std_error",
    "std.error": "std_error",
    "p.value": "p_value",
}
_EMPTY = "The imported row has no estimate."


def import_estimates(
    study: PathLike | Study, estimates: Any, label: str, *, replace: bool = False
) -> Study:
    """Add a file or DataFrame of estimates to a study, as the estimator `label`.

    It has the columns `cell`, `replication` and `estimate`, and any of `parameter`, `std_error`,
    `dof`, `lower`, `upper` and `p_value`. A replication without a row counts as a failure. Raises
    `InputError`, and changes nothing, if a row is unknown or repeated.
    """
    path = study.path if isinstance(study, Study) else Path(study).expanduser()
    store = store_of(Study(path))
    with store.locked():
        manifest = store.read_manifest()
        _check_label(label, manifest, replace)
        if not has_all_blocks(store, manifest):
            raise InputError(
                f"{path} has not finished, or lacks its blocks/. Repeat its command first."
            )
        rows = _rows(estimates, manifest)
        records = [
            _record(rows[rows["cell"] == c], cell)
            | _true_values(store, cell, manifest["estimators"][0])
            for c, cell in enumerate(manifest["cells"])
        ]
        discard_derived(store)
        for cell, record in zip(manifest["cells"], records, strict=True):
            cell["imported"] = cell.get("imported", {}) | {label: keep(store, record)}
        manifest["imported"] = list(dict.fromkeys([*manifest.get("imported", ()), label]))
        store.write_manifest(with_imports(store, manifest))
        return finish(Study(path))


def _check_label(label: str, manifest: dict[str, Any], replace: bool) -> None:
    if not label.strip() or "." in label or label == "all":
        raise InputError(f"{label!r} cannot be an estimator's label. Choose a plain name.")
    imported = label in manifest.get("imported", ())
    if label in manifest["estimators"] and not (imported and replace):
        more = ", or replace it with --replace (in Python, replace=True)" * imported
        raise InputError(f"The study has an estimator {label} already. Choose another label{more}.")


def _rows(source: Any, manifest: dict[str, Any]) -> pd.DataFrame:
    """With all of `_COLUMNS`, checked against the study."""
    table = read_table(source, Reading(), _COLUMNS)
    titles = {_ALIASES.get(str(t).strip().lower(), str(t).strip().lower()): t for t in table.rows}
    _check_columns(table, titles, len(manifest["cells"]))
    rows = pd.DataFrame({name: _numbers(table, titles.get(name)) for name in (*_PLACE, *_NUMBERS)})
    rows["cell"] = rows["cell"] if "cell" in titles else 0
    rows["parameter"] = manifest["settings"]["curve"]["parameter"]
    if "parameter" in titles:
        rows["parameter"] = table.text(titles["parameter"], "parameter").astype(object)

    def refuse(wrong: pd.Series, reason: str) -> None:
        if wrong.any():
            row = rows.iloc[first := int(wrong.to_numpy().argmax())]
            raise InputError(
                f"{table.where(first)}: cell {row['cell']:g}, replication {row['replication']:g} "
                f"{reason} Nothing was imported."
            )

    stops = rows["cell"].map(dict(enumerate(map(stop_of, manifest["cells"]))))
    known = (rows["replication"] % 1 == 0) & rows["replication"].between(0, stops - 1)
    refuse(~known, "is not in the study. Keep the numbers of the export, which count from 0.")
    refuse(rows["parameter"].isna(), "has no parameter. Name it, as in peer.")
    refuse(
        rows.duplicated([*_PLACE, "parameter"]), "has a second row for one parameter. Remove it."
    )
    ends = rows["lower"], rows["upper"]
    refuse(
        (ends[0].isna() != ends[1].isna()) | (ends[0] > ends[1]), "needs lower ≤ upper, or neither."
    )
    return rows.astype(dict.fromkeys(_PLACE, int))


def _check_columns(table: Table, titles: dict[str, Any], cells: int) -> None:
    needed = ["replication", *["cell"] * (cells > 1)]
    needed += ["estimate"] * titles.keys().isdisjoint(("lower", "p_value"))
    for name in (name for name in needed if name not in titles):
        raise InputError(
            f"{table.name} has no column {name}. It has {', '.join(map(str, titles))}."
        )
    if table.rows.empty:
        raise InputError(f"{table.name} has no rows. Nothing was imported.")
    # A column that is misspelt would otherwise be left out in silence.
    for title in titles.keys() - {*_COLUMNS, "graph", "", "index"}:
        raise InputError(
            f"{table.name} has a column {title}, which is not one that is imported. "
            f"{suggest(title, _COLUMNS)} Rename or drop it."
        )


def _numbers(table: Table, title: Any) -> np.ndarray:
    if title is None:
        return np.full(len(table.rows), np.nan)
    cells = table.cells(title, "estimates")
    infinite = cells.astype(str).str.strip().str.lower().map({"inf": np.inf, "-inf": -np.inf})
    finite = dataclasses.replace(
        table, rows=table.rows.assign(**{title: cells.mask(infinite.notna())})
    )
    if (values := as_numbers(finite, title, "estimates")) is None:
        raise InputError(f"{table.name}: {title} holds words. It must hold numbers.")
    return np.where(infinite.notna(), infinite, values)


def _record(rows: pd.DataFrame, cell: dict[str, Any]) -> Record:
    """As that of a plugin that returned these numbers."""
    count, parts = stop_of(cell), {name: dict[str, Any]() for name in _NUMBERS}
    failures = dict.fromkeys(
        np.setdiff1d(range(count), rows["replication"]).tolist(), Failure(ABSENT)
    )
    empty = rows[["estimate", "lower", "p_value"]].isna().all(axis=1)
    failures |= dict.fromkeys(rows.loc[empty, "replication"].tolist(), Failure(_EMPTY))
    for name, own in rows.groupby("parameter", sort=False):
        own = own.set_index("replication").reindex(range(count))
        # A standard error that is missing from some rows only is a failure of those.
        lost = own["std_error"].isna() & own["estimate"].notna() & own["std_error"].notna().any()
        for quantity in (each for each in _NUMBERS if own[each].notna().any()):
            absent = own[quantity].isna() & ~(lost & (quantity == "std_error"))
            parts[quantity][name] = np.ma.array(own[quantity].to_numpy(), mask=absent.to_numpy())
    found = Estimates(
        parts["estimate"],
        {name: errors for name, errors in parts["std_error"].items() if name in parts["estimate"]},
        {name: _sets(low, parts["upper"][name]) for name, low in parts["lower"].items()},
        dof={name: dof.filled(np.inf) for name, dof in parts["dof"].items()},
        failures=failures,
        p_values=parts["p_value"],
    )
    return from_block(found, count, cell["configuration"]["level"])


def _sets(lower: np.ma.MaskedArray, upper: np.ma.MaskedArray) -> list[Any]:
    ends = zip(lower.tolist(), upper.tolist(), strict=True)
    return [None if low is None else ConfidenceSet([(low, high)]) for low, high in ends]


def _true_values(store: Store, cell: dict[str, Any], label: str) -> Record:
    """Those that belong to single replications, from another estimator's blocks."""
    found = join([store.read_record(name) for name, _ in parts_of(cell, label)])
    return {name: values for name, values in found.items() if name.startswith(("truth:", "fact:"))}
