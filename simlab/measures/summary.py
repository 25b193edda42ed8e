"""From the dataset of replications to the dataset, and the table, of measures."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats
from simlab.core.errors import Status
from simlab.measures.performance import (
    HEAVY_KURTOSIS,
    MEASURES,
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

WEAK, HEAVY, BROKEN = "weak instruments", "heavy tails", "assumption broken"
# Marks the replications that were fitted before the estimators had today's warnings.
UNWARNED, EARLIER = "before_warnings", "partly from an earlier release"
PARTIAL, SEVERAL, VARYING = "partial", "several_equilibria", "truth varies"
REJECTION, ADJUSTED = "rejection_rate", "size_adjusted_power"

# A diagnostic that is one point of a curve, such as first_stage_f[0.5].
ON_A_GRID = re.compile(r"first_stage_f\[(-?[0-9.]+(?:e-?[0-9]+)?)\]$")

_IDENTIFIED = ("identified_lower", "identified_upper")
_OPTIONAL = (*_IDENTIFIED, "set_coverage", "set_coverage_mcse", SEVERAL, f"{SEVERAL}_mcse")
_OPTIONAL_OF_TESTS = (REJECTION, f"{REJECTION}_mcse", ADJUSTED, f"{ADJUSTED}_mcse", "tests")
_DIMS = ("cell", "estimator", "parameter")
_STAGES = {
    "first_stage_f": "first_stage_f",
    "conditional_f": r"conditional_f\[.*\]",
    "effective_f": "effective_f",
}
_OF_SETS = ("unwarned_miss_rate", "empty_rate", "unbounded_rate")
_WITH_ERRORS = (*MEASURES, "failure_rate", *_STAGES, "warning_rate", *_OF_SETS)
_COLUMNS = [name + suffix for name in _WITH_ERRORS for suffix in ("", "_mcse")]


def sets_of(replications: xr.Dataset) -> Callable[[int, int, int], Sets]:
    """A function from the positions of a cell, an estimator and a parameter to their sets."""
    ends = [replications[side].to_numpy() for side in ("lower", "upper")]
    ends += [
        replications[side].to_numpy() if side in replications else np.empty((*ends[0].shape, 0))
        for side in ("gap_lower", "gap_upper")
    ]
    return lambda c, e, p: Sets(*(each[c, e, p] for each in ends))


def sets_at(data: xr.Dataset, cell: int, estimator: str, parameter: str) -> Sets:
    """This reads no more of a dataset than it needs."""
    return sets_of(data.sel(cell=[cell], estimator=[estimator], parameter=[parameter]))(0, 0, 0)


def summarise(replications: xr.Dataset, curve: str, grid: Floats) -> xr.Dataset:
    """The measures over cell, estimator and parameter, and the acceptance curve of one."""
    estimate, std_error, status = (
        replications[name].to_numpy() for name in ("estimate", "std_error", "status")
    )
    truth = replications["true_value" if "true_value" in replications else "truth"].to_numpy()
    tested = _tests(replications)
    stages = [_least(replications, pattern) for pattern in _STAGES.values()]
    warned = (status == Status.OK) & (replications["message"].to_numpy() != 0)
    earlier = replications[UNWARNED].to_numpy() if UNWARNED in replications else 0 * status
    warned = np.where(earlier, np.nan, warned)
    sets, shape = sets_of(replications), estimate.shape[:3]
    values = np.full((*shape, len(_WITH_ERRORS), 2), np.nan)
    counts = np.zeros((*shape, 3), dtype=np.int64)
    notes = np.full(shape, "", dtype=object)
    for c, e in np.ndindex(*shape[:2]):
        run = status[c, e][attempted := status[c, e] != Status.NOT_RUN]
        classical, conditional, effective = strengths = [median(each[c, e]) for each in stages]
        shared = [share(1.0 * (run != Status.OK)), *strengths, share(warned[c, e, attempted])]
        flags = [Status(code).words for code in np.unique(run) if code != Status.OK]
        judged = [classical, conditional] if np.isnan(effective[0]) else [effective]
        flags += [WEAK] * any(value < WEAK_FIRST_STAGE for value, _ in judged)
        flags += [EARLIER] * bool(earlier[c, e].any())
        fits = int((run == Status.OK).sum())
        for p in range(shape[2]):
            points, each = estimate[c, e, p], sets(c, e, p)
            own = measure(truth[c, p], points, std_error[c, e, p], each)
            unwarned = (1 - each.contain(truth[c, p])) * (1 - warned[c, e])
            of_sets = map(share, (unwarned, each.are_empty(), each.are_unbounded()))
            values[c, e, p] = [*own.values(), *shared, *of_sets]
            counts[c, e, p] = len(run), (~np.isnan(points)).sum(), each.count
            parts = dict(zip(("estimates", "sets"), counts[c, e, p, 1:].tolist(), strict=True))
            parts |= {"tests": tested["tests"][1][c, e, p]} if tested else {}
            more = [f"{what} in {k} of {fits} fits" for what, k in parts.items() if 0 < k < fits]
            more += [VARYING] * varies(truth[c, p])
            more += [HEAVY] * bool(kurtosis(points) > HEAVY_KURTOSIS)
            notes[c, e, p] = "; ".join(flags + more)

    flat = values.reshape(*shape, -1)
    data: dict[str, Any] = {"truth": replications["truth"].variable}
    data |= {name: (_DIMS, flat[..., k]) for k, name in enumerate(_COLUMNS)}
    data |= {"estimates": (_DIMS, counts[..., 1]), "sets": (_DIMS, counts[..., 2])}
    data["note"] = (_DIMS, notes)
    data |= _partial_identification(replications) | tested
    data["replications"] = (_DIMS, counts[..., 0])
    if curve in replications.indexes["parameter"]:
        curves = acceptance(replications, curve, grid)
        data |= {str(name): each.variable for name, each in curves.data_vars.items()}
    return xr.Dataset(data)


def _tests(replications: xr.Dataset) -> dict[str, Any]:
    """The measures that only tests have."""
    if "p_value" not in replications:
        return {}
    p, sizes = replications["p_value"].to_numpy(), replications["nominal_size"].to_numpy()
    counts, rates = (~np.isnan(p)).sum(axis=-1), np.full((2, *p.shape[:3]), np.nan)
    for c, e, k in np.argwhere(counts).tolist():
        rates[:, c, e, k] = rejection_rate(p[c, e, k], sizes[c])
    named = {REJECTION: rates[0], f"{REJECTION}_mcse": rates[1], "tests": counts}
    return {name: (_DIMS, values) for name, values in named.items()}


def _partial_identification(replications: xr.Dataset) -> dict[str, Any]:
    """The measures that only games, and estimators of sets, have."""
    data: dict[str, Any] = {}
    if SEVERAL in replications:
        values, errors = np.transpose([mean(each) for each in replications[SEVERAL].to_numpy()])
        data |= {SEVERAL: ("cell", values), f"{SEVERAL}_mcse": ("cell", errors)}
    if _IDENTIFIED[0] in replications:
        low, high = (replications[side].to_numpy() for side in _IDENTIFIED)
        sets, covered = sets_of(replications), np.full((2, *low.shape), np.nan)
        for c, e, p in np.argwhere(low <= high).tolist():
            covered[:, c, e, p] = share(sets(c, e, p).contain_all(low[c, e, p], high[c, e, p]))
        names = (*_IDENTIFIED, "set_coverage", "set_coverage_mcse")
        data |= {name: (_DIMS, v) for name, v in zip(names, (low, high, *covered), strict=True)}
    return data


def _least(replications: xr.Dataset, pattern: str) -> Floats:
    """The smallest of the diagnostics with a matching name, over cell, estimator, replication."""
    names = [n for n in replications.indexes.get("diagnostic", ()) if re.fullmatch(pattern, n)]
    if not names:
        return np.full(replications["status"].shape, np.nan)
    return np.fmin.reduce(replications["diagnostics"].sel(diagnostic=names).to_numpy(), axis=2)


def acceptance(replications: xr.Dataset, parameter: str, grid: Floats) -> xr.Dataset:
    """P(value in the set) and its Monte Carlo error, over cell, estimator and value."""
    p = replications.indexes["parameter"].get_loc(parameter)
    sets, shape = sets_of(replications), replications["status"].shape[:2]
    curves, errors = np.full((2, *shape, len(grid)), np.nan)
    for c, e in np.ndindex(*shape):
        each = sets(c, e, p)
        curves[c, e] = each.acceptance(grid)
        errors[c, e] = np.sqrt(curves[c, e] * (1 - curves[c, e]) / max(each.count, 1))
    dims, about = ("cell", "estimator", "value"), {"parameter": parameter}
    coords = {k: v.variable for k, v in replications.coords.items() if set(v.dims) <= set(dims)}
    data = {"acceptance": (dims, curves, about), "acceptance_mcse": (dims, errors, about)}
    return xr.Dataset(data, coords | {"value": grid})


def by_swept_keys(summary: xr.Dataset, keys: Sequence[str]) -> xr.Dataset:
    """Replace the dimension `cell` by the swept keys, if the cells are their full product."""
    columns = {key: summary[key].to_numpy() for key in keys}
    if not keys or any((pd.isna(each) | (each == "")).any() for each in columns.values()):
        return summary
    levels = {
        key: pd.unique(each) if each.dtype == object else np.unique(each)
        for key, each in columns.items()
    }
    shape = tuple(map(len, levels.values()))
    if math.prod(shape) != summary.sizes["cell"]:
        return summary
    cells = np.full(shape, -1)
    places = tuple(pd.Index(levels[key]).get_indexer(columns[key]) for key in keys)
    cells[places] = np.arange(summary.sizes["cell"])
    if (cells < 0).any():
        return summary
    spread = summary.drop_vars(keys).isel(cell=xr.DataArray(cells, dims=keys))
    return spread.assign_coords(levels)


def as_table(summary: xr.Dataset, keys: Sequence[str]) -> pd.DataFrame:
    """One row for each cell, estimator and parameter."""
    order = [*map(str, summary["cell"].dims), *_DIMS[1:]]
    table = summary.drop_dims("value", errors="ignore").to_dataframe(order).reset_index()
    realised = [name for name in ("density", "intransitivity", *OBSERVED) if name in table]
    front = ["cell", *keys, *realised, *_DIMS[1:], "truth", "replications"]
    # A study from an earlier release lacks the measures that were added since.
    measures = [name for name in (*_COLUMNS, *_OPTIONAL, *_OPTIONAL_OF_TESTS) if name in table]
    columns = list(dict.fromkeys([*front, *measures, "estimates", "sets", "note"]))
    return table.sort_values("cell", kind="stable", ignore_index=True)[columns]


def with_strength(table: pd.DataFrame) -> pd.DataFrame:
    """With `effective_f` filled in by the classical F, for plugins that report only that."""
    known = table.reindex(columns=["effective_f", "effective_f_mcse"])
    classical = table[["first_stage_f", "first_stage_f_mcse"]].to_numpy()
    return table.assign(**known.where(known["effective_f"].notna(), classical))
