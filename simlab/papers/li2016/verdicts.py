"""What the sets of Tables 2 and 3 do over many samples, and what is asked of them."""

from itertools import pairwise

import numpy as np
import pandas as pd

from simlab.models.parameters import PEER
from simlab.papers.comparison import NOT_JUDGED, Criterion, published, share_criterion, within
from simlab.papers.li2016.first_table import TOLERANCES
from simlab.store import Study

DEFAULT, ALL_PAIRS = "subnetwork_bounds", "all pairs"
GRAPHS = {
    "2": ("complete 5", "wheel 5", "cycle 5", "path 5"),
    "3": ("path 3", "path 4", "path 5", "path 6"),
}
REJECTED = (0.5, 2.0)
_LEAST_POWER, _ERRORS = 0.9, 3


def sets_of_cells(study: Study) -> pd.DataFrame:
    """The summary of `peer`, with each cell's `size`, the median ends, and two rejection rates."""
    rows = study.table.query("parameter == @PEER and sets > 0").set_index(["cell", "estimator"])
    for side in ("lower", "upper"):
        ends = study.replications[side].sel(parameter=PEER).to_series()
        rows[side] = ends[np.isfinite(ends)].groupby(["cell", "estimator"]).median()
    for value in REJECTED:
        rows[f"rejects {value:g}"] = 1 - study.acceptance(PEER, value).squeeze("value").to_series()
    sizes = rows["estimator.all.nodes"].str.count(",") + 1
    return rows.assign(size=sizes.where(rows["scenario"] != ALL_PAIRS, 2)).reset_index()


def intervals(sets: pd.DataFrame) -> pd.DataFrame:
    """Each published end beside the median of ours by the paper's procedure."""
    ours = sets[sets["estimator"] == "subsampling"]
    both = published("li2016_intervals").merge(ours, on=["scenario", "size"], suffixes=("_", ""))
    return pd.DataFrame(
        _named(row, str(row["table"]), f"median {side} end")
        | {"published": row[f"{side}_"], "ours": row[side], "verdict": NOT_JUDGED}
        for _, row in both.iterrows()
        for side in ("lower", "upper")
    )


def checks(sets: pd.DataFrame, quick: bool) -> pd.DataFrame:
    """Every coverage, and the rejection rates with all pairs. Only the default's are judged."""
    found = []
    for _, row in sets.iterrows():
        slack = _ERRORS * np.sqrt(row["level"] * (1 - row["level"]) / row["replications"])
        limits = {"coverage": (row["level"] - slack, 0.0)}
        if row["scenario"] == ALL_PAIRS:
            doubt = 2 * np.sqrt(_LEAST_POWER * (1 - _LEAST_POWER) / row["replications"]) * quick
            limits |= {f"rejects {value:g}": (_LEAST_POWER, doubt) for value in REJECTED}
        for name, (least, doubt) in limits.items():
            verdict = within(row[name], least, np.inf, doubt)
            found.append(
                _named(row, "coverage and power", name)
                | {"ours": row[name], "mcse": np.sqrt(row[name] * (1 - row[name]) / row["sets"])}
                | {"verdict": verdict if row["estimator"] == DEFAULT else NOT_JUDGED}
            )
    return pd.DataFrame(found)


def _named(row: pd.Series, table: str, measure: str) -> dict[str, str]:
    cell = f"{row['scenario']}, size={row['size']}, equilibrium={row['dgp.equilibrium']}"
    return {"table": table, "cell": cell, "measure": measure, **row[["estimator", "parameter"]]}


def criteria(numbers: pd.DataFrame) -> list[Criterion]:
    wanted = {name: f"Table 1: each {name} is within {most}" for name, most in TOLERANCES.items()}
    wanted["coverage"] = (
        f"The default set has its nominal coverage, to {_ERRORS} Monte Carlo errors"
    )
    for value in REJECTED:
        wanted[f"rejects {value:g}"] = (
            f"On paths of four nodes it rejects peer = {value:g} in at least 90% of samples"
        )
    judged = numbers[numbers["verdict"] != NOT_JUDGED]
    return [
        share_criterion(claim, judged.loc[judged["measure"] == name, "verdict"], 1)
        for name, claim in wanted.items()
    ]


def claims(sets: pd.DataFrame) -> list[tuple[str, str, int, list[str]]]:
    """For each claim and kind of set: the steps compared, and those where the set grew instead.

    A confidence set has grown if its median length has, by more than two Monte Carlo errors.
    """
    own = sets.query("estimator == @DEFAULT and scenario != @ALL_PAIRS")
    own = own.assign(width=own["identified_upper"] - own["identified_lower"], width_mcse=1e-6)
    own = own.set_index(["scenario", "size"]).sort_index()
    steps = {
        "Sets shrink as the graph gets sparser": [
            ((a, size), (b, size)) for a, b in pairwise(GRAPHS["2"]) for size in range(2, 6)
        ],
        "Sets shrink as the subnetwork grows": [
            (a, b) for a, b in pairwise(own.index) if a[0] == b[0]
        ],
    }
    found = []
    for claim, pairs in steps.items():
        for kind, name in (("identified", "width"), ("confidence", "median_ci_length")):
            length, error = own[name], own[f"{name}_mcse"]
            grown = [
                "{}, size {} ({:.2f}) to {}, size {} ({:.2f})".format(*a, length[a], *b, length[b])
                for a, b in pairs
                if length[b] - length[a] > 2 * np.hypot(error[a], error[b])
            ]
            found.append((claim, kind, len(pairs), grown))
    return found
