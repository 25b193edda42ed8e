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

# The columns that say which sample a row belongs to, and those that hold its results.
_PLACE = ("cell", "replication")
_NUMBERS = ("estimate", "std_error", "lower", "upper", "p_value", "dof")
_COLUMNS = (*_PLACE, "parameter", *_NUMBERS)
# Other programs' names for those columns.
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
    """Add a table of estimates to a study, as a further estimator, and return the study.

    A replication without a row counts as a failure. If a row is unknown or repeated, this raises
    `InputError` and changes nothing.

    Parameters
    ----------
    study
        A study, or its folder.
    estimates
        A file or a DataFrame with the columns `cell`, `replication` and `estimate`, and any of
        `parameter`, `std_error`, `dof`, `lower`, `upper` and `p_value`.
    label
        The estimator's label in the study.
    replace
        Whether to replace an earlier import with that label.

    Examples
    --------
    >>> import pandas as pd
    >>> study = simlab.run(estimator="tsls", replications=3, report=False)
    >>> theirs = pd.DataFrame({"replication": [0, 1, 2], "estimate": [0.4, 0.5, 0.6]})
    >>> simlab.import_estimates(study, theirs, "stata").manifest["estimators"]
    ['tsls', 'stata']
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
    """Refuse a label that is malformed or taken."""
    if not label.strip() or "." in label or label == "all":
        raise InputError(f"{label!r} cannot be an estimator's label. Choose a plain name.")
    imported = label in manifest.get("imported", ())
    if label in manifest["estimators"] and not (imported and replace):
        more = ", or replace it with --replace (in Python, replace=True)" if imported else ""
        raise InputError(f"The study has an estimator {label} already. Choose another label{more}.")


def _rows(source: Any, manifest: dict[str, Any]) -> pd.DataFrame:
    """Read the estimates into a table with all of `_COLUMNS`, and check it against the study."""
    table = read_table(source, Reading(), _COLUMNS)
    plain = {str(title).strip().lower(): title for title in table.rows}
    titles = {_ALIASES.get(name, name): title for name, title in plain.items()}
    _check_columns(table, titles, len(manifest["cells"]))
    rows = pd.DataFrame({name: _numbers(table, titles.get(name)) for name in (*_PLACE, *_NUMBERS)})
    rows["cell"] = rows["cell"] if "cell" in titles else 0
    rows["parameter"] = manifest["settings"]["curve"]["parameter"]
    if "parameter" in titles:
        rows["parameter"] = table.text(titles["parameter"], "parameter").astype(object)

    def refuse(wrong: pd.Series, reason: str) -> None:
        if wrong.any():
            first = int(wrong.to_numpy().argmax())
            row = rows.iloc[first]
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
    """Refuse a table that is empty, lacks a column, or has one that is not imported.

    `titles` maps the usual name of each column to its title in the table.
    """
    needed = ["replication"]
    if cells > 1:
        needed.append("cell")
    if "lower" not in titles and "p_value" not in titles:
        needed.append("estimate")
    if missing := [name for name in needed if name not in titles]:
        raise InputError(
            f"{table.name} has no column {missing[0]}. It has {', '.join(map(str, titles))}."
        )
    if table.rows.empty:
        raise InputError(f"{table.name} has no rows. Nothing was imported.")
    # A column that is misspelt would otherwise be left out in silence.
    if unknown := [name for name in titles if name not in (*_COLUMNS, "graph", "", "index")]:
        raise InputError(
            f"{table.name} has a column {unknown[0]}, which is not one that is imported. "
            f"{suggest(unknown[0], _COLUMNS)} Rename or drop it."
        )


def _numbers(table: Table, title: Any) -> np.ndarray:
    """Read a column as numbers, which may be infinite. Without a `title`, all are NaN."""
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
    """Return one cell's rows as the record of a plugin that returned those numbers."""
    count = stop_of(cell)
    without_row = np.setdiff1d(range(count), rows["replication"]).tolist()
    failures = dict.fromkeys(without_row, Failure(ABSENT))
    empty = rows[["estimate", "lower", "p_value"]].isna().all(axis=1)
    failures |= dict.fromkeys(rows.loc[empty, "replication"].tolist(), Failure(_EMPTY))

    given: dict[str, dict[str, Any]] = {quantity: {} for quantity in _NUMBERS}
    for name, of_parameter in rows.groupby("parameter", sort=False):
        table = of_parameter.set_index("replication").reindex(range(count))
        for quantity in _NUMBERS:
            unreported = table[quantity].isna()
            if unreported.all():
                continue
            if quantity == "std_error":  # one that only some estimates lack is a failure of those
                unreported &= table["estimate"].isna()
            values = table[quantity].to_numpy()
            given[quantity][name] = np.ma.array(values, mask=unreported.to_numpy())
    estimates = Estimates(
        values=given["estimate"],
        std_errors={
            k: errors for k, errors in given["std_error"].items() if k in given["estimate"]
        },
        confidence_sets={k: _sets(lower, given["upper"][k]) for k, lower in given["lower"].items()},
        dof={name: dof.filled(np.inf) for name, dof in given["dof"].items()},
        failures=failures,
        p_values=given["p_value"],
    )
    return from_block(estimates, count, cell["configuration"]["level"])


def _sets(lower: np.ma.MaskedArray, upper: np.ma.MaskedArray) -> list[Any]:
    """Return an interval for each replication, or None where its ends are masked."""
    ends = zip(lower.tolist(), upper.tolist(), strict=True)
    return [None if low is None else ConfidenceSet([(low, high)]) for low, high in ends]


def _true_values(store: Store, cell: dict[str, Any], label: str) -> Record:
    """Return the true values and facts of single replications, from an estimator's blocks."""
    stored = join([store.read_record(name) for name, _ in parts_of(cell, label)])
    return {name: values for name, values in stored.items() if name.startswith(("truth:", "fact:"))}
