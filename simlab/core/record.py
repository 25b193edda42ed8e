"""One estimator's results over consecutive replications, as columns of equal length.

The columns are `status`, `message`, and `QUANTITY:NAME`, where QUANTITY is `estimate`, `std_error`,
`lower`, `upper`, `gap_lower0`, `gap_upper0`, ..., `identified_lower`, `identified_upper`,
`p_value`, `diagnostic`, `fact` or `truth`. NaN means not reported or, for `truth`, the cell's own
value. A record may also have the columns that are named below.
"""

from collections.abc import Sequence

import numpy as np

Record = dict[str, np.ndarray]

# The code of each warning, line for line with `message`. Without a warning there is no such column.
CODE = "code"
# Lines for the notes of the whole study, which are no warning about any one fit.
REMARK = "remark"
# The time that a fit took.
SECONDS = "seconds"

# Weighted sums of the links, of the data and of the observed links, by which a sample is known
# again.
GRAPH_SUM = "graph_sum"
DATA_SUM = "data_sum"
OBSERVED_SUM = "observed_sum"
# Only this many replications at the start of a block have those sums.
SUMMED = 5

# The kinds of column that a block of release 0.1.0 may lack.
ADDED_SINCE = ("diagnostic:", "p_value:")


def join(records: Sequence[Record]) -> Record:
    """Put records end to end. Where one lacks a column, that holds NaN or empty text."""
    if len(records) == 1:
        return records[0]

    def column(record: Record, name: str) -> np.ndarray:
        if name in record:
            return record[name]
        return np.full(len(record["status"]), b"" if name in (CODE, REMARK) else np.nan)

    names = dict.fromkeys(name for record in records for name in record)
    return {name: np.concatenate([column(record, name) for record in records]) for name in names}


def rows(record: Record, start: int, stop: int) -> Record:
    """Return the replications from position `start` up to, but not including, `stop`."""
    return {name: values[start:stop] for name, values in record.items()}


def true_values(record: Record, parameter: str, usual: float) -> np.ndarray:
    """Return a parameter's true value in each replication: its own, or else the cell's `usual`."""
    recorded = record.get(f"truth:{parameter}", np.full(len(record["status"]), np.nan))
    return np.where(np.isnan(recorded), usual, recorded)


def own_truth(record: Record, r: int) -> dict[str, float]:
    """Return the true values that replication r has of its own, by parameter."""
    return {
        column.removeprefix("truth:"): float(values[r])
        for column, values in record.items()
        if column.startswith("truth:") and not np.isnan(values[r])
    }


def about(parameter: str, record: Record) -> Record:
    """Copy the status, the columns of one parameter, and those of the tests."""
    return {
        key: values.copy()
        for key, values in record.items()
        if key.split(":", 1)[-1] in ("status", parameter) or key.startswith("p_value:")
    }


def warnings_in(record: Record, r: int) -> list[tuple[str, str]]:
    """List the text and the code of each line of replication r's message."""
    lines = record["message"][r].decode(errors="replace").splitlines()
    codes = record[CODE][r].decode().splitlines() if CODE in record else []
    return [(line, codes[k] if k < len(codes) else "") for k, line in enumerate(lines)]


def remarks_in(record: Record) -> set[str]:
    """Return the different lines that a record holds for the notes of the study."""
    entries = set(record[REMARK].tolist()) if REMARK in record else set()
    return {line for entry in entries for line in entry.decode(errors="replace").splitlines()}
