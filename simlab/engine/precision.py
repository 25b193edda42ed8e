"""Where each cell stops, if a study asks for a Monte Carlo error.

A cell is looked at after 250 replications, and then where its error so far says that the target
will be met. Those points depend on its results alone, so `jobs` and interruptions do not move them.
"""

import math

import numpy as np

from simlab.config import Cell, StudySettings, blocks
from simlab.core import record
from simlab.core.errors import Status
from simlab.engine.shelf import Shelf
from simlab.measures.performance import SHARES, measure, share
from simlab.measures.rejections import rejection_rate
from simlab.measures.sets import sets_in

_FIRST_LOOK, _LEAST_GROWTH, _MOST_GROWTH = 250, 1.05, 4


def first_stop(cell: Cell, settings: StudySettings, floor: int) -> int:
    if not settings.precision.mcse:
        return cell.settings.replications
    return max(floor, _rounded(cell, _FIRST_LOOK))


def next_stop(cell: Cell, stop: int, settings: StudySettings, shelf: Shelf, c: int) -> int:
    """The same stop if the target is met, or the cap is reached."""
    if not settings.precision.mcse or stop == cell.settings.replications:
        return stop
    worst = max(_error(cell, key, stop, settings, shelf) for key in shelf.keys[c].values())
    if worst <= settings.precision.mcse:
        return stop
    growth = np.clip((worst / settings.precision.mcse) ** 2, _LEAST_GROWTH, _MOST_GROWTH)
    return _rounded(cell, stop * growth)


def _rounded(cell: Cell, count: float) -> int:
    cap = cell.settings.replications
    return min(cap, math.ceil(min(count, cap) / cell.block_size) * cell.block_size)


def _error(cell: Cell, key: str, stop: int, settings: StudySettings, shelf: Shelf) -> float:
    """Zero if the estimator does not have the measure."""
    name, wanted = settings.curve.parameter, settings.precision.measure
    parts = (shelf.read(key, each) for each in blocks(stop, cell.block_size))
    results = record.join([record.about(name, each) for each in parts])
    absent, sets = np.full(stop, np.nan), sets_in(results, name)
    if wanted == "failure_rate":
        (value, error), count = share((results["status"] != Status.OK).astype(float)), stop
    elif wanted == "rejection_rate":
        tests = [v for k, v in results.items() if k.startswith("p_value:")] or [absent]
        rates = [(rejection_rate(each, 1 - cell.settings.level), each) for each in tests]
        (value, error), each = max(rates, key=lambda pair: np.nan_to_num(pair[0][1], nan=-1))
        count = int((~np.isnan(each)).sum())
    else:
        truth = record.true_values(results, name, cell.truth.get(name, np.nan))
        points, errors = (results.get(f"{q}:{name}", absent) for q in ("estimate", "std_error"))
        value, error = measure(truth, points, errors, sets)[wanted]
        count = sets.count
    if not np.isfinite(value):
        return 0.0
    if wanted in (*SHARES, "failure_rate", "rejection_rate"):
        # A share that happens to be near 0 or 1 looks more precise than it is (Agresti and Coull).
        nearer = (value * count + 2) / (count + 4)
        return math.sqrt(nearer * (1 - nearer) / count)
    return math.inf if np.isnan(error) else error
