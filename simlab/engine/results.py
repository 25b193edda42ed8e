"""Check what an estimator returned, and turn it into a `Record`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simlab.contract.estimate import (
    WEAK_FIRST_STAGE,
    WEAK_INSTRUMENTS,
    Estimate,
    Estimates,
    as_cautions,
)
from simlab.contract.needs import require_model
from simlab.core.arrays import Floats, diagonals
from simlab.core.confidence import ConfidenceSet, critical_value
from simlab.core.errors import Caution, Failure, NonFinite, Status
from simlab.core.record import CODE, REMARK, Record, warnings_in
from simlab.plugins import explain

_Result = TypeVar("_Result", Estimate, Estimates)
# Every row of a stored block is as wide as its longest message.
_LONGEST_MESSAGE = 1500
_NO_DOF = "dof, the degrees of freedom, is not a positive number."
_WEAK = Caution(
    f"Weak instruments: the F that it reports is below {WEAK_FIRST_STAGE}, so the estimate may be "
    "biased and its interval wrong.",
    code=WEAK_INSTRUMENTS,
)


def failed(count: int, error: BaseException) -> Record:
    """Return the record of `count` replications that all failed with one error."""
    return _finish({}, dict.fromkeys(range(count), error), count, {})


def completed(result: Any, kind: type[_Result]) -> _Result:
    """Check a result's type and covariance matrix, and add the standard errors that follow."""
    if not isinstance(result, kind):
        who = "an estimator" if kind is Estimate else "fit_block"
        raise TypeError(f"{who} must return simlab.{kind.__name__}, not {type(result).__name__}")
    require_model(result.model, f"{kind.__name__}(model=...)")
    given: Any = result.covariance
    if given is None:
        return result
    names = list(result.values)
    if hasattr(given, "columns") and set(names) <= set(given.columns):  # a labelled DataFrame
        given = given.loc[names, names]
    matrix = np.asarray(given, dtype=float)
    shape_of_one = matrix.shape if kind is Estimate else matrix.shape[1:]
    if shape_of_one != (len(names), len(names)):
        raise ValueError(
            f"covariance must have a row and a column for each of the {len(names)} values, and has "
            f"the shape {matrix.shape}"
        )
    with np.errstate(invalid="ignore"):
        implied = np.sqrt(diagonals(matrix)).T
    std_errors = dict(zip(names, implied, strict=True)) | dict(result.std_errors)
    return replace(result, std_errors=std_errors, covariance=matrix)


def as_row(estimate: Estimate) -> dict[str, float]:
    """Return one sample's result by column. Raises if it has the wrong form, or is not finite."""
    row = {column: _number(column, value) for column, value in _entries(estimate).items()}
    for column, value in row.items():
        if _unusable(column, np.float64(value)):
            raise _failure_for(column)
    for name, confidence_set in estimate.confidence_sets.items():
        row |= _set_columns(name, confidence_set)
    if not _number("dof", estimate.dof) > 0:
        raise NonFinite(_NO_DOF)
    return row | {"dof": float(estimate.dof)}


def from_rows(
    rows: Sequence[Mapping[str, float] | BaseException],
    level: float,
    cautions: Mapping[int, Sequence[Caution]],
) -> Record:
    """Make a record from each replication's row, or from the exception that it failed with."""
    failures = {r: row for r, row in enumerate(rows) if isinstance(row, BaseException)}
    columns = _columns([{} if isinstance(row, BaseException) else row for row in rows])
    names = [key.removeprefix("std_error:") for key in columns if key.startswith("std_error:")]
    _add_intervals(columns, names, columns.pop("dof", np.inf), level)
    return _finish(columns, failures, len(rows), cautions)


def from_block(estimates: Estimates, count: int, level: float) -> Record:
    """Make a record from a block's results. A masked entry, or a set of None, is not reported."""
    columns, failures = {}, dict(estimates.failures)
    for column, values in _entries(estimates).items():
        if np.shape(values) != (count,):
            raise ValueError(f"{column} must have one entry for each replication of the block")
        columns[column] = np.array(values, dtype=float)
        masked = np.ma.getmaskarray(values)
        for r in np.flatnonzero(_unusable(column, columns[column]) & ~masked).tolist():
            failures.setdefault(r, _failure_for(column))
        columns[column][masked] = np.nan

    for name, sets in estimates.confidence_sets.items():
        if len(sets) != count:
            raise ValueError(f"{name} must have one set for each replication of the block")
        rows = [
            {} if r in failures or each is None else _set_columns(name, each)
            for r, each in enumerate(sets)
        ]
        columns |= _columns(rows)

    if isinstance(estimates.dof, Mapping):
        groups = [([name], estimates.dof.get(name, np.inf)) for name in estimates.std_errors]
    else:
        groups = [(list(estimates.std_errors), estimates.dof)]
    for names, given in groups:
        dof = np.broadcast_to(np.asarray(given, dtype=float), count)
        for r in np.flatnonzero(~(dof > 0)).tolist():
            failures.setdefault(r, NonFinite(_NO_DOF))
        _add_intervals(columns, names, dof, level)
    return _finish(columns, failures, count, estimates.warnings)


def with_block_warnings(record: Record, cautions: Sequence[Caution]) -> Record:
    """Attach warnings that arose somewhere in a block to its results that have no message."""
    if not cautions:
        return record
    if len(record["status"]) > 1:
        cautions = [each.with_remedy("(in this replication's block)") for each in cautions]
    silent = (record["status"] == Status.OK) & (record["message"] == b"")
    return with_cautions(record, dict.fromkeys(np.flatnonzero(silent).tolist(), cautions))


def with_weakness(record: Record, parameter: str) -> Record:
    """Warn of the estimates of a parameter whose first stage the estimator reports as weak."""
    strength = record.get("diagnostic:effective_f", record.get("diagnostic:first_stage_f"))
    if strength is None or f"estimate:{parameter}" not in record:
        return record
    weak = (strength < WEAK_FIRST_STAGE) & ~np.isnan(record[f"estimate:{parameter}"])
    cautions = {}
    for r in np.flatnonzero(weak).tolist():
        earlier = cautions_in(record, r)
        if all(caution.code != WEAK_INSTRUMENTS for caution in earlier):
            cautions[r] = [*earlier, _WEAK]
    return with_cautions(record, cautions)


def cautions_in(record: Record, r: int) -> list[Caution]:
    """List the warnings of replication r, which must have a result."""
    return [Caution(text, code) for text, code in warnings_in(record, r)]


def with_cautions(record: Record, cautions: Mapping[int, Sequence[Caution] | str]) -> Record:
    """Replace the warnings of some replications, by their positions."""
    cautions = {r: warned for r, warned in cautions.items() if warned}
    if not cautions:
        return record
    messages = record["message"].tolist()
    codes = record[CODE].tolist() if CODE in record else [b""] * len(messages)
    for r, warned in cautions.items():
        lines = [
            (line, each.code) for each in as_cautions(warned) for line in str(each).split("\n")
        ]
        messages[r] = _encoded("\n".join(line for line, _ in lines))
        codes[r] = _encoded("\n".join(code for _, code in lines))
    return record | {"message": np.array(messages), CODE: np.array(codes)}


def with_remarks(record: Record, remarks: Sequence[str]) -> Record:
    """Store lines for the notes of the whole study, in the first row of a column of their own."""
    if not remarks:
        return record
    others = [b""] * (len(record["status"]) - 1)
    return record | {REMARK: np.array(["\n".join(remarks).encode(errors="replace"), *others])}


def _entries(result: Estimate | Estimates) -> dict[str, Any]:
    """Return a result's numbers or arrays by the names of their columns, without its sets."""
    all_failed = isinstance(result, Estimates) and result.failures
    if not (result.values or result.confidence_sets or result.p_values or all_failed):
        raise ValueError("the result holds neither a value nor a confidence set nor a p-value")
    if strays := result.std_errors.keys() - result.values.keys():
        raise ValueError(f"{min(strays)} has a standard error and no value; check its spelling")
    quantities = {
        "estimate": result.values,
        "std_error": result.std_errors,
        "p_value": result.p_values,
        "diagnostic": result.diagnostics,
    }
    return {
        f"{quantity}:{name}": value
        for quantity, by_name in quantities.items()
        for name, value in by_name.items()
    }


def _number(column: str, value: Any) -> float:
    """Return a column's entry as a float, or raise an error if it is not one real number."""
    if np.size(value) != 1 or np.iscomplexobj(value):
        raise TypeError(f"{column.replace(':', ' of ')} must be one real number")
    return float(np.asarray(value).item())


def _unusable(column: str, values: Any) -> Any:
    """Tell which of a column's values make their replication a failure."""
    if column.startswith("diagnostic:"):
        return np.zeros_like(values, dtype=bool)
    if column.startswith("p_value:"):
        return ~((values >= 0) & (values <= 1))
    if column.startswith("std_error:"):
        return ~np.isfinite(values) | (values < 0)
    return ~np.isfinite(values)


def _failure_for(column: str) -> NonFinite:
    """Return the failure of a replication whose entry in this column is unusable."""
    quantity, _, parameter = column.partition(":")
    if quantity == "estimate":
        return NonFinite(f"The estimate of {parameter} is not finite.")
    if quantity == "p_value":
        return NonFinite(f"The p-value of {parameter} is not a number from 0 to 1.")
    return NonFinite(f"The standard error of {parameter} is negative or not finite.")


def _set_columns(name: str, confidence_set: Any) -> dict[str, float]:
    """Return a set's outer ends, and those of each gap in it, by the names of their columns."""
    if not isinstance(confidence_set, ConfidenceSet):
        raise TypeError(f"the confidence set of {name} must be a simlab.ConfidenceSet")
    row = dict(zip((f"lower:{name}", f"upper:{name}"), confidence_set.hull, strict=True))
    for k, (lower, upper) in enumerate(confidence_set.gaps):
        row |= {f"gap_lower{k}:{name}": lower, f"gap_upper{k}:{name}": upper}
    return row


def _columns(rows: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
    """Turn rows into columns, with NaN where a row has no entry."""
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
    cautions: Mapping[int, Sequence[Caution] | str],
) -> Record:
    """Add each replication's status and message, and blank the numbers of those that failed."""
    status = np.zeros(count, dtype=np.int8)
    messages = [b""] * count
    explained: dict[int, bytes] = {}  # one exception often stands for many replications
    for r, error in failures.items():
        if id(error) not in explained:
            explained[id(error)] = _encoded(explain(error))
        status[r] = error.status if isinstance(error, Failure) else Status.ERROR
        messages[r] = explained[id(error)]
    for column in columns.values():
        column[status != Status.OK] = np.nan
    record = {"status": status, "message": np.array(messages), **columns}
    return with_cautions(record, {r: each for r, each in cautions.items() if r not in failures})


def _encoded(message: str) -> bytes:
    return message[:_LONGEST_MESSAGE].replace("\0", " ").encode(errors="replace")
