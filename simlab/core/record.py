"""One estimator's results over consecutive replications, as columns of equal length.

Columns are `status`, `message`, and `QUANTITY:NAME`, where QUANTITY is `estimate`, `std_error`,
`lower`, `upper`, `gap_lower0`, `gap_upper0`, ..., `identified_lower`, `identified_upper`,
`p_value`, `diagnostic`, `fact` or `truth`. NaN means not reported or, for `truth`, the cell's own
value. Those named below stay out of the datasets.
"""

from collections.abc import Sequence

import numpy as np

Record = dict[str, np.ndarray]

# The time a fit took.
SECONDS = "seconds"
# Weighted sums of the links and of the data, by which a sample is known again. Only the first
# `SUMMED` replications of a block have them.
GRAPH_SUM, DATA_SUM, OBSERVED_SUM, SUMMED = "graph_sum", "data_sum", "observed_sum", 5
# The kinds of column that a block of release 0.1.0 may lack.
ADDED_SINCE = ("diagnostic:", "p_value:")


def join(records: Sequence[Record]) -> Record:
    """Records end to end."""
    if len(records) == 1:
        return records[0]
    names = dict.fromkeys(name for record in records for name in record)
    return {
        name: np.concatenate(
            [
                each[name] if name in each else np.full(len(each["status"]), np.nan)
                for each in records
            ]
        )
        for name in names
    }


def rows(record: Record, start: int, stop: int) -> Record:
    return {name: values[start:stop] for name, values in record.items()}


def true_values(record: Record, parameter: str, usual: float) -> np.ndarray:
    """In each replication. `usual` is the cell's."""
    own = record.get(f"truth:{parameter}", np.full(len(record["status"]), np.nan))
    return np.where(np.isnan(own), usual, own)


def about(parameter: str, record: Record) -> Record:
    """The status, and copies of the columns of one parameter and of the tests."""
    return {
        key: values.copy()
        for key, values in record.items()
        if key.split(":", 1)[-1] in ("status", parameter) or key.startswith("p_value:")
    }
