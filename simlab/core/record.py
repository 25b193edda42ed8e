"""One estimator's results over consecutive replications, as columns of equal length.

Columns are `status`, `message`, and `QUANTITY:NAME`, where QUANTITY is `estimate`, `std_error`,
`lower`, `upper`, `gap_lower0`, `gap_upper0`, ..., `identified_lower`, `identified_upper`,
`diagnostic` or `fact`. NaN means not reported. Those named below stay out of the datasets.
"""

from collections.abc import Sequence

import numpy as np

Record = dict[str, np.ndarray]

# The time a fit took.
SECONDS = "seconds"
# Weighted sums of the links and of the data, by which a sample is known again. Only the first
# `SUMMED` replications of a block have them.
GRAPH_SUM, DATA_SUM, SUMMED = "graph_sum", "data_sum", 5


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


def about(parameter: str, record: Record) -> Record:
    """The status, and copies of the columns of one parameter."""
    return {k: v.copy() for k, v in record.items() if k.split(":", 1)[-1] in ("status", parameter)}
