"""From what an estimator returns to a `Record`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simlab.contract.estimate import WEAK_FIRST_STAGE, Estimate, Estimates
from simlab.core.arrays import Floats, diagonals
from simlab.core.confidence import ConfidenceSet, critical_value
from simlab.core.errors import Failure, NonFinite, Status
from simlab.core.record import Record
from simlab.models.parameters import PEER
from simlab.plugins import explain

_Result = TypeVar("_Result", Estimate, Estimates)

_LONGEST_MESSAGE = 1500
_NO_DOF = "dof, the degrees of freedom, is not a positive number."
_WEAK = (
    f"Weak instruments: the F that it reports is below {WEAK_FIRST_STAGE}, so the estimate may be "
    "biased and its interval wrong."
)


def failed(count: int, error: BaseException) -> Record:
    return _finish({}, dict.fromkeys(range(count), error), count)


def completed(result: Any, kind: type[_Result]) -> _Result:
    """Of the right kind, with a checked covariance matrix and the standard errors that it gives."""
    if not isinstance(result, kind):
        who = "an estimator" if kind is Estimate else "fit_block"
        raise TypeError(f"{who} must return simlab.{kind.__name__}, not {type(result).__name__}")
    if (given := result.covariance) is None:
        return result
    names = list(result.values)
    if hasattr(given, "columns") and set(names) <= set(given.columns):  # labelled by parameter
        given = given.loc[names, names]  # type: ignore[union-attr]
    matrix, count = np.asarray(given, dtype=float), len(names)
    if matrix.shape[kind is Estimates :] != (count, count):
        raise ValueError(
            f"covariance must have a row and a column for each of the {count} values, and has the "
            f"shape {matrix.shape}"
        )
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(diagonals(matrix)).T
    std_errors = dict(zip(names, errors, strict=True)) | dict(result.std_errors)
    return replace(result, std_errors=std_errors, covariance=matrix)


def with_warning(record: Record, warning: str) -> Record:
    """Attach a warning that arose somewhere in a block to its replications with no message."""
    if not warning:
        return record
    text = _encoded(f"{warning} (in this replication's block)")
    return record | {
        "message": np.where(
            (record["status"] == Status.OK) & (record["message"] == b""), text, record["message"]
        )
    }


def with_weakness(record: Record) -> Record:
    """Add a warning to the point estimates whose first stage the estimator reports as weak."""
    reported = record.get("diagnostic:effective_f", record.get("diagnostic:first_stage_f", np.nan))
    weak = np.asarray(reported < WEAK_FIRST_STAGE) & ~np.isnan(
        record.get(f"estimate:{PEER}", np.nan)
    )
    if not weak.any():
        return record
    text, messages = _encoded(_WEAK), record["message"]
    longer = np.where(messages == b"", text, np.char.add(messages, b"\n" + text))
    return record | {"message": np.where(weak, longer, messages)}


def as_row(estimate: Estimate) -> dict[str, float]:
    """One sample's result. Raises if it has the wrong form, or is not finite."""
    row = {name: _number(name, value) for name, value in _entries(estimate).items()}
    for name, value in row.items():
        if _unusable(name, np.float64(value)):
            raise _non_finite(name)
    for name, each in estimate.confidence_sets.items():
        row |= _set_columns(name, each)
    if not _number("dof", estimate.dof) > 0:
        raise NonFinite(_NO_DOF)
    return row | {"dof": float(estimate.dof)}


def from_rows(
    rows: Sequence[Mapping[str, float] | BaseException], level: float, warned: Mapping[int, str]
) -> Record:
    failures = {r: row for r, row in enumerate(rows) if isinstance(row, BaseException)}
    columns = _columns([{} if isinstance(row, BaseException) else row for row in rows])
    names = [each.partition(":")[2] for each in columns if each.startswith("std_error:")]
    _add_intervals(columns, names, columns.pop("dof", np.inf), level)
    return _finish(columns, failures, len(rows), warned)


def from_block(estimates: Estimates, count: int, level: float) -> Record:
    """A block's results. A masked entry of an array is not reported, nor is a set of None."""
    columns, failures = {}, dict(estimates.failures)
    for name, values in _entries(estimates).items():
        if np.shape(values) != (count,):
            raise ValueError(f"{name} must have one entry for each replication of the block")
        columns[name] = np.array(values, dtype=float)
        masked = np.ma.getmaskarray(values)
        for r in np.flatnonzero(_unusable(name, columns[name]) & ~masked).tolist():
            failures.setdefault(r, _non_finite(name))
        columns[name][masked] = np.nan
    for name, sets in estimates.confidence_sets.items():
        if len(sets) != count:
            raise ValueError(f"{name} must have one set for each replication of the block")
        rows = [
            {} if r in failures or each is None else _set_columns(name, each)
            for r, each in enumerate(sets)
        ]
        columns |= _columns(rows)
    if isinstance(estimates.dof, Mapping):
        shares = [([name], estimates.dof.get(name, np.inf)) for name in estimates.std_errors]
    else:
        shares = [(list(estimates.std_errors), estimates.dof)]
    for names, given in shares:
        dof = np.broadcast_to(np.asarray(given, dtype=float), count)
        for r in np.flatnonzero(~(dof > 0)).tolist():
            failures.setdefault(r, NonFinite(_NO_DOF))
        _add_intervals(columns, names, dof, level)
    return _finish(columns, failures, count, estimates.warnings)


def _entries(result: Estimate | Estimates) -> dict[str, Any]:
    reports = result.values or result.confidence_sets or result.p_values
    if not (reports or getattr(result, "failures", None)):
        raise ValueError("the result holds neither a value nor a confidence set nor a p-value")
    for name in result.std_errors.keys() - result.values.keys():
        raise ValueError(f"{name} has a standard error and no value; check its spelling")
    parts = {
        "estimate": result.values,
        "std_error": result.std_errors,
        "p_value": result.p_values,
        "diagnostic": result.diagnostics,
    }
    return {f"{kind}:{name}": v for kind, part in parts.items() for name, v in part.items()}


def _number(name: str, value: Any) -> float:
    if np.size(value) != 1 or np.iscomplexobj(value):
        raise TypeError(f"{name.replace(':', ' of ')} must be one real number")
    return float(np.asarray(value).item())


def _unusable(name: str, values: Any) -> Any:
    if name.startswith("diagnostic:"):
        return np.zeros_like(values, dtype=bool)
    if name.startswith("p_value:"):
        return ~((values >= 0) & (values <= 1))
    return ~np.isfinite(values) | (name.startswith("std_error:") & (values < 0))


def _non_finite(name: str) -> NonFinite:
    kind, _, parameter = name.partition(":")
    if kind == "estimate":
        return NonFinite(f"The estimate of {parameter} is not finite.")
    if kind == "p_value":
        return NonFinite(f"The p-value of {parameter} is not a number from 0 to 1.")
    return NonFinite(f"The standard error of {parameter} is negative or not finite.")


def _set_columns(name: str, confidence_set: Any) -> dict[str, float]:
    if not isinstance(confidence_set, ConfidenceSet):
        raise TypeError(f"the confidence set of {name} must be a simlab.ConfidenceSet")
    row = dict(zip((f"lower:{name}", f"upper:{name}"), confidence_set.hull, strict=True))
    for k, (lower, upper) in enumerate(confidence_set.gaps):
        row |= {f"gap_lower{k}:{name}": lower, f"gap_upper{k}:{name}": upper}
    return row


def _columns(rows: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, math.nan) for row in rows]) for name in names}


def _add_intervals(
    columns: dict[str, Floats], names: Sequence[str], dof: ArrayLike, level: float
) -> None:
    """Give the usual interval to those of these estimates that have no set."""
    quantile = critical_value(level, dof)
    for name in names:
        centre = columns[f"estimate:{name}"]
        for side, sign in ((f"lower:{name}", -1), (f"upper:{name}", 1)):
            with np.errstate(invalid="ignore", over="ignore"):
                end = centre + sign * quantile * columns[f"std_error:{name}"]
            given = columns.get(side, end)
            columns[side] = np.where(np.isnan(given), end, given)


def _finish(
    columns: dict[str, Floats],
    failures: Mapping[int, BaseException],
    count: int,
    warned: Mapping[int, str] | None = None,
) -> Record:
    status = np.zeros(count, dtype=np.int8)
    messages = dict(warned or {})
    texts = {id(error): explain(error) for error in {id(e): e for e in failures.values()}.values()}
    for r, error in failures.items():
        status[r] = error.status if isinstance(error, Failure) else Status.ERROR
        messages[r] = texts[id(error)]
    for column in columns.values():
        column[status != Status.OK] = np.nan
    encoded = [_encoded(messages[r]) if r in messages else b"" for r in range(count)]
    return {"status": status, "message": np.array(encoded), **columns}


def _encoded(message: str) -> bytes:
    return message[:_LONGEST_MESSAGE].replace("\0", " ").encode(errors="replace")
