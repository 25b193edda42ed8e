"""The stored blocks of one cell of a manifest."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simlab.config import blocks
from simlab.core.record import SECONDS
from simlab.measures.performance import median
from simlab.store.folder import Store, block_name


def stop_of(cell: Mapping[str, Any]) -> int:
    """Return how many replications a cell of the manifest has."""
    return cell.get("stop", cell["configuration"]["replications"])


def parts_of(cell: dict[str, Any], label: str) -> list[tuple[str, range]]:
    """Return the name and the replications of each of one estimator's blocks in a cell."""
    ranges = blocks(stop_of(cell), cell["block_size"])
    return [(block_name(cell["results"][label], numbers), numbers) for numbers in ranges]


def seconds_per_fit(store: Store, cell: dict[str, Any], label: str) -> float:
    """Return the median time of an estimator in a cell, or NaN if its blocks are not stored."""
    records = (store.find_record(name) or {} for name, _ in parts_of(cell, label))
    return median(np.concatenate([record.get(SECONDS, []) for record in records]))[0]
