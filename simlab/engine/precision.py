"""Where each cell stops, if a study asks for a Monte Carlo error.

A cell is looked at after 250 replications, and then where its error so far says that the target
will be met. Those points depend on its results alone, so `jobs` and interruptions do not move them.
"""

import math

import numpy as np

from simlab.config import Cell, StudySettings, blocks
from simlab.core import record
from simlab.core.errors import Status
from simlab.core.record import Record
from simlab.engine.shelf import Shelf
from simlab.measures.performance import SHARES, measure, share
from simlab.measures.rejections import rejection_rate
from simlab.measures.sets import sets_in

# The replications before a cell's Monte Carlo error is first looked at.
_FIRST_LOOK = 250
# From one look to the next a cell grows by at least this factor, so that looks are few.
_LEAST_GROWTH = 1.05
# It grows by at most this factor, since an early estimate of the error may be far too large.
_MOST_GROWTH = 4


def first_stop(cell: Cell, settings: StudySettings, floor: int) -> int:
    """Return the replications after which a cell is first looked at, which is `floor` at least."""
    if not settings.precision.mcse:
        return cell.settings.replications
    return max(floor, _in_whole_blocks(cell, _FIRST_LOOK))


def next_stop(cell: Cell, stop: int, settings: StudySettings, shelf: Shelf, c: int) -> int:
    """Return where cell c is looked at next, or `stop` again if it has met its target or cap."""
    target = settings.precision.mcse
    if not target or stop == cell.settings.replications:
        return stop
    worst = max(_error(cell, key, stop, settings, shelf) for key in shelf.keys[c].values())
    if worst <= target:
        return stop
    growth = np.clip((worst / target) ** 2, _LEAST_GROWTH, _MOST_GROWTH)
    return _in_whole_blocks(cell, stop * growth)


def _in_whole_blocks(cell: Cell, count: float) -> int:
    """Round a number of replications up to the end of a block, but not past the cell's cap."""
    cap = cell.settings.replications
    return min(cap, math.ceil(min(count, cap) / cell.block_size) * cell.block_size)


def _error(cell: Cell, key: str, stop: int, settings: StudySettings, shelf: Shelf) -> float:
    """Return one estimator's Monte Carlo error so far, or zero if it lacks the measure."""
    parameter, wanted = settings.curve.parameter, settings.precision.measure
    stored = (shelf.read(key, block) for block in blocks(stop, cell.block_size))
    results = record.join([record.about(parameter, block) for block in stored])
    value, error, count = _measured(cell, results, parameter, wanted)
    if not np.isfinite(value):
        return 0.0
    if wanted in (*SHARES, "failure_rate", "rejection_rate"):
        # A share that happens to be near 0 or 1 looks more precise than it is (Agresti and Coull).
        nearer_half = (value * count + 2) / (count + 4)
        return math.sqrt(nearer_half * (1 - nearer_half) / count)
    return math.inf if np.isnan(error) else error


def _measured(cell: Cell, results: Record, parameter: str, wanted: str) -> tuple[float, float, int]:
    """Return a measure's value, its Monte Carlo error, and the replications behind a share.

    Of several tests, the rejection rate is that of the least precise.
    """
    absent = np.full(len(results["status"]), np.nan)
    if wanted == "failure_rate":
        return *share((results["status"] != Status.OK).astype(float)), len(absent)
    if wanted == "rejection_rate":
        tests = [p for column, p in results.items() if column.startswith("p_value:")] or [absent]
        size = 1 - cell.settings.level
        rates = [(*rejection_rate(p, size), int((~np.isnan(p)).sum())) for p in tests]
        return max(rates, key=lambda rate: np.nan_to_num(rate[1], nan=-1))
    truth = record.true_values(results, parameter, cell.truth.get(parameter, np.nan))
    estimates = results.get(f"estimate:{parameter}", absent)
    std_errors = results.get(f"std_error:{parameter}", absent)
    sets = sets_in(results, parameter)
    return *measure(truth, estimates, std_errors, sets)[wanted], sets.count
