"""From the dataset of replications to the dataset, and the table, of measures.

In the shapes of arrays, C counts cells, E estimators, P parameters and R replications; c, e and p
are positions among the first three. "Sets" are confidence sets. A `Pair` is a measure with its
Monte Carlo error, which a summary stores as NAME and NAME_mcse.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats, Ints
from simlab.core.errors import Status
from simlab.measures.performance import (
    HEAVY_KURTOSIS,
    MEASURES,
    Pair,
    kurtosis,
    mean,
    measure,
    median,
    share,
    varies,
)
from simlab.measures.rejections import rejection_rate
from simlab.measures.sets import Sets
from simlab.networks.description import OBSERVED

# The flags that the column `note` may hold, beside the statuses of failures.
WEAK = "weak instruments"
HEAVY = "heavy tails"
BROKEN = "assumption broken"
EARLIER = "partly from an earlier release"
PARTIAL = "partial"
VARYING = "truth varies"

# The variable that marks the fits made by an earlier release, which had fewer kinds of warning.
UNWARNED = "before_warnings"
# The variable that holds the share of networks whose game has more than one equilibrium.
SEVERAL = "several_equilibria"
# The two measures of a test.
REJECTION = "rejection_rate"
ADJUSTED = "size_adjusted_power"

# Matches the first-stage F at one peer effect on a grid, such as first_stage_f[0.5].
ON_A_GRID = re.compile(r"first_stage_f\[(-?[0-9.]+(?:e-?[0-9]+)?)\]$")

_DIMS = ("cell", "estimator", "parameter")
# Each measure of the instruments' strength, with a pattern for the diagnostics that it summarises.
_STRENGTHS = {
    "first_stage_f": "first_stage_f",
    "conditional_f": r"conditional_f\[.*\]",
    "effective_f": "effective_f",
}
# The measures that every summary has, in the order of its columns.
_ALWAYS = (
    *MEASURES,
    "failure_rate",
    *_STRENGTHS,
    "warning_rate",
    "unwarned_miss_rate",
    "empty_rate",
    "unbounded_rate",
)
# The columns that only some summaries have, in order.
_OPTIONAL_COLUMNS = (
    *("identified_lower", "identified_upper", "set_coverage", "set_coverage_mcse"),
    *(SEVERAL, f"{SEVERAL}_mcse"),
    *(REJECTION, f"{REJECTION}_mcse", ADJUSTED, f"{ADJUSTED}_mcse", "tests"),
)


def sets_of(replications: xr.Dataset) -> Callable[[int, int, int], Sets]:
    """Return a function from the positions of a cell, estimator and parameter to their sets."""
    lower = replications["lower"].to_numpy()
    upper = replications["upper"].to_numpy()
    gap_lower = gap_upper = np.empty((*lower.shape, 0))
    if "gap_lower" in replications:
        gap_lower = replications["gap_lower"].to_numpy()
        gap_upper = replications["gap_upper"].to_numpy()

    def sets(c: int, e: int, p: int) -> Sets:
        return Sets(lower[c, e, p], upper[c, e, p], gap_lower[c, e, p], gap_upper[c, e, p])

    return sets


def sets_at(data: xr.Dataset, cell: int, estimator: str, parameter: str) -> Sets:
    """Return the sets of one cell, estimator and parameter, and read no more of the dataset."""
    return sets_of(data.sel(cell=[cell], estimator=[estimator], parameter=[parameter]))(0, 0, 0)


def summarise(replications: xr.Dataset, curve: str, grid: Floats) -> xr.Dataset:
    """Compute the measures over cell, estimator and parameter.

    The parameter named by `curve` also gets its acceptance curve: the share of sets that hold each
    value in `grid`.
    """
    of_tests = _test_measures(replications)
    tests = of_tests["tests"][1] if of_tests else None  # the array in (dimensions, array)
    measured = _measured(replications, tests)
    data: dict[str, Any] = {"truth": replications["truth"].variable}
    for k, name in enumerate(_ALWAYS):
        data[name] = (_DIMS, measured.pairs[..., k, 0])
        data[f"{name}_mcse"] = (_DIMS, measured.pairs[..., k, 1])
    data["estimates"] = (_DIMS, measured.estimates)
    data["sets"] = (_DIMS, measured.sets)
    data["note"] = (_DIMS, measured.notes)
    data |= _partial_identification(replications) | of_tests
    data["replications"] = (_DIMS, measured.replications)
    if curve in replications.indexes["parameter"]:
        curves = acceptance(replications, curve, grid)
        data |= {str(name): values.variable for name, values in curves.data_vars.items()}
    return xr.Dataset(data)


class _Measured(NamedTuple):
    """The parts that every summary has.

    `pairs`, (C, E, P, measures, 2), are the measures in `_ALWAYS` with their errors. The others are
    (C, E, P): the numbers of replications, of point estimates and of sets, and the notes.
    """

    pairs: Floats
    replications: Ints
    estimates: Ints
    sets: Ints
    notes: np.ndarray


def _measured(replications: xr.Dataset, tests: Ints | None) -> _Measured:
    """Compute the parts that every summary has. `tests` counts the p-values, (C, E, P)."""
    estimates = replications["estimate"].to_numpy()
    std_errors = replications["std_error"].to_numpy()
    status = replications["status"].to_numpy()
    truth = replications["true_value" if "true_value" in replications else "truth"].to_numpy()
    all_sets = sets_of(replications)
    strengths = {name: _least(replications, pattern) for name, pattern in _STRENGTHS.items()}
    warned = _warned(replications)

    shape = estimates.shape[:3]
    pairs = np.full((*shape, len(_ALWAYS), 2), np.nan)
    attempts, with_point, with_set = np.zeros((3, *shape), dtype=np.int64)
    notes = np.full(shape, "", dtype=object)
    for c, e in np.ndindex(*shape[:2]):
        attempted = status[c, e] != Status.NOT_RUN
        statuses = status[c, e, attempted]
        of_estimator = {name: median(values[c, e]) for name, values in strengths.items()}
        of_estimator["failure_rate"] = share(1.0 * (statuses != Status.OK))
        of_estimator["warning_rate"] = share(warned[c, e, attempted])
        flags = _flags(statuses, of_estimator, warned[c, e])
        successes = int((statuses == Status.OK).sum())
        attempts[c, e] = len(statuses)
        for p in range(shape[2]):
            points = estimates[c, e, p]
            sets = all_sets(c, e, p)
            measures = of_estimator | measure(truth[c, p], points, std_errors[c, e, p], sets)
            measures |= _set_measures(sets, truth[c, p], warned[c, e])
            pairs[c, e, p] = [measures[name] for name in _ALWAYS]
            counts = {"estimates": int((~np.isnan(points)).sum()), "sets": sets.count}
            if tests is not None:
                counts["tests"] = tests[c, e, p]
            with_point[c, e, p] = counts["estimates"]
            with_set[c, e, p] = counts["sets"]
            notes[c, e, p] = "; ".join(flags + _remarks(counts, successes, truth[c, p], points))
    return _Measured(pairs, attempts, with_point, with_set, notes)


def _warned(replications: xr.Dataset) -> Floats:
    """Return 1 where a fit succeeded with a warning and otherwise 0, (C, E, R).

    It is NaN where the fit was made by an earlier release, which had fewer kinds of warning.
    """
    succeeded = replications["status"].to_numpy() == Status.OK
    warned = succeeded & (replications["message"].to_numpy() != 0)  # 0 stands for no message
    if UNWARNED in replications:
        return np.where(replications[UNWARNED].to_numpy(), np.nan, warned)
    return warned.astype(float)


def _set_measures(sets: Sets, truth: float | Floats, warned: Floats) -> dict[str, Pair]:
    """Return how often sets miss the truth without a warning, are empty, and are unbounded."""
    return {
        "unwarned_miss_rate": share((1 - sets.contain(truth)) * (1 - warned)),
        "empty_rate": share(sets.are_empty()),
        "unbounded_rate": share(sets.are_unbounded()),
    }


def _flags(statuses: Ints, measures: dict[str, Pair], warned: Floats) -> list[str]:
    """List the flags for the column `note` that hold for all an estimator's parameters in a cell.

    They are the statuses of its failures, `WEAK` and `EARLIER`.
    """
    flags = [Status(code).words for code in np.unique(statuses) if code != Status.OK]
    # Weakness is judged by the effective F, or by the other two if that was not recorded.
    statistics = ["effective_f"]
    if np.isnan(measures["effective_f"][0]):
        statistics = ["first_stage_f", "conditional_f"]
    if any(measures[name][0] < WEAK_FIRST_STAGE for name in statistics):
        flags.append(WEAK)
    if np.isnan(warned).any():
        flags.append(EARLIER)
    return flags


def _remarks(
    counts: dict[str, int], successes: int, truth: float | Floats, points: Floats
) -> list[str]:
    """List the remarks for the column `note` that concern one parameter.

    `counts` says how many of the `successes` gave "estimates", "sets" and "tests". `points` are the
    point estimates, (R).
    """
    remarks = [
        f"{result} in {count} of {successes} fits"
        for result, count in counts.items()
        if 0 < count < successes
    ]
    if varies(truth):
        remarks.append(VARYING)
    if kurtosis(points) > HEAVY_KURTOSIS:
        remarks.append(HEAVY)
    return remarks


def _test_measures(replications: xr.Dataset) -> dict[str, Any]:
    """Return the variables that only a summary with tests has: rejection rates and their counts."""
    if "p_value" not in replications:
        return {}
    p_values = replications["p_value"].to_numpy()
    sizes = replications["nominal_size"].to_numpy()
    counts = (~np.isnan(p_values)).sum(axis=-1)
    rates, errors = np.full((2, *counts.shape), np.nan)
    for c, e, p in np.argwhere(counts).tolist():
        rates[c, e, p], errors[c, e, p] = rejection_rate(p_values[c, e, p], sizes[c])
    return {
        REJECTION: (_DIMS, rates),
        f"{REJECTION}_mcse": (_DIMS, errors),
        "tests": (_DIMS, counts),
    }


def _partial_identification(replications: xr.Dataset) -> dict[str, Any]:
    """Return the variables on multiple equilibria and on identified sets, where those exist.

    They are the mean share of networks with several equilibria, the ends of each identified set,
    and `set_coverage`, the share of confidence sets that hold the whole identified set.
    """
    data: dict[str, Any] = {}
    if SEVERAL in replications:
        shares, errors = np.transpose([mean(cell) for cell in replications[SEVERAL].to_numpy()])
        data[SEVERAL] = ("cell", shares)
        data[f"{SEVERAL}_mcse"] = ("cell", errors)
    if "identified_lower" in replications:
        lower = replications["identified_lower"].to_numpy()
        upper = replications["identified_upper"].to_numpy()
        sets = sets_of(replications)
        coverage, errors = np.full((2, *lower.shape), np.nan)
        for c, e, p in np.argwhere(lower <= upper).tolist():
            covers = sets(c, e, p).contain_all(lower[c, e, p], upper[c, e, p])
            coverage[c, e, p], errors[c, e, p] = share(covers)
        data["identified_lower"] = (_DIMS, lower)
        data["identified_upper"] = (_DIMS, upper)
        data["set_coverage"] = (_DIMS, coverage)
        data["set_coverage_mcse"] = (_DIMS, errors)
    return data


def _least(replications: xr.Dataset, pattern: str) -> Floats:
    """Return the smallest of the diagnostics whose names match a pattern, (C, E, R)."""
    recorded = replications.indexes.get("diagnostic", ())
    names = [name for name in recorded if re.fullmatch(pattern, name)]
    if not names:
        return np.full(replications["status"].shape, np.nan)
    return np.fmin.reduce(replications["diagnostics"].sel(diagnostic=names).to_numpy(), axis=2)


def acceptance(replications: xr.Dataset, parameter: str, grid: Floats) -> xr.Dataset:
    """Compute the share of sets that hold each value, and its error, over cell and estimator."""
    p = replications.indexes["parameter"].get_loc(parameter)
    all_sets = sets_of(replications)
    shape = replications["status"].shape[:2]
    curves, errors = np.full((2, *shape, len(grid)), np.nan)
    for c, e in np.ndindex(*shape):
        sets = all_sets(c, e, p)
        curves[c, e] = sets.acceptance(grid)
        errors[c, e] = np.sqrt(curves[c, e] * (1 - curves[c, e]) / max(sets.count, 1))
    dims = ("cell", "estimator", "value")
    attrs = {"parameter": parameter}
    coords = {
        name: coordinate.variable
        for name, coordinate in replications.coords.items()
        if set(coordinate.dims) <= set(dims)
    }
    data = {"acceptance": (dims, curves, attrs), "acceptance_mcse": (dims, errors, attrs)}
    return xr.Dataset(data, coords | {"value": grid})


def by_swept_keys(summary: xr.Dataset, keys: Sequence[str]) -> xr.Dataset:
    """Replace the dimension `cell` by the swept keys, if the cells are their full product."""
    columns = {key: summary[key].to_numpy() for key in keys}
    if not keys or any((pd.isna(values) | (values == "")).any() for values in columns.values()):
        return summary
    # Numbers ascend, and names keep the order of the sweep.
    levels = {
        key: pd.unique(values) if values.dtype == object else np.unique(values)
        for key, values in columns.items()
    }
    shape = tuple(map(len, levels.values()))
    if math.prod(shape) != summary.sizes["cell"]:
        return summary
    cells = np.full(shape, -1)
    places = tuple(pd.Index(levels[key]).get_indexer(columns[key]) for key in keys)
    cells[places] = np.arange(summary.sizes["cell"])
    if (cells < 0).any():  # some combination has no cell
        return summary
    spread = summary.drop_vars(keys).isel(cell=xr.DataArray(cells, dims=keys))
    return spread.assign_coords(levels)


def as_table(summary: xr.Dataset, keys: Sequence[str]) -> pd.DataFrame:
    """Flatten a summary to one row for each cell, estimator and parameter. `keys` are swept."""
    order = [*map(str, summary["cell"].dims), "estimator", "parameter"]
    table = summary.drop_dims("value", errors="ignore").to_dataframe(order).reset_index()
    realised = [name for name in ("density", "intransitivity", *OBSERVED) if name in table]
    front = ["cell", *keys, *realised, "estimator", "parameter", "truth", "replications"]
    usual = [name + suffix for name in _ALWAYS for suffix in ("", "_mcse")]
    # A study from an earlier release lacks the measures that were added since.
    measures = [name for name in (*usual, *_OPTIONAL_COLUMNS) if name in table]
    columns = list(dict.fromkeys([*front, *measures, "estimates", "sets", "note"]))
    return table.sort_values("cell", kind="stable", ignore_index=True)[columns]


def with_strength(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with `first_stage_f` in place of `effective_f`, in the rows that lack that."""
    effective = table.reindex(columns=["effective_f", "effective_f_mcse"])
    classical = table[["first_stage_f", "first_stage_f_mcse"]].to_numpy()
    return table.assign(**effective.where(effective["effective_f"].notna(), classical))
