"""Summarise the confidence sets of Tables 2 and 3 over many samples, and judge them.

The sets rest on bounds on the probabilities of the choices in subnetworks, which are a few nodes of
each network. The identified set holds the values of `peer` that meet those bounds in the
population. A scenario names a cell's graph. `sets` is always the summary that `sets_of_cells`
returns.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from simlab.models.parameters import PEER
from simlab.papers.comparison import (
    NOT_JUDGED,
    Criterion,
    all_must_match,
    binomial_error,
    published,
    within,
)
from simlab.papers.li2016.first_table import TOLERANCES
from simlab.store import Study

# The estimator whose sets are judged: the bounds with simlab's default inference.
DEFAULT = "subnetwork_bounds"
# The scenario whose subnetworks are all the linked pairs of many paths of four nodes.
ALL_PAIRS = "all pairs"
# The graphs of Table 2, from the densest to the sparsest.
GRAPHS_OF_FIVE = ("complete 5", "wheel 5", "cycle 5", "path 5")
# The numbers of nodes in the subnetworks of those graphs.
SUBNETWORK_SIZES = range(2, 6)
# False values of peer that the sets should reject, by the name of that rate. The truth is 1.
REJECTIONS = {"rejects 0.5": 0.5, "rejects 2": 2.0}

# The share of samples in which a false value must be rejected.
_LEAST_POWER = 0.9
# Coverage may fall this many Monte Carlo errors short of the nominal level.
_MOST_ERRORS = 3
# An identified set has no Monte Carlo error. This stands in for its numerical one.
_NUMERICAL_ERROR = 1e-6

# A scenario, and the number of nodes in its subnetworks.
_Design = tuple[str, int]


class CheckedClaim(NamedTuple):
    """A claim that sets shrink from one design to the next, checked on one kind of set.

    `kind` is "identified" or "confidence". Of the `steps` compared, `exceptions` describes those
    at which the set grew instead.
    """

    text: str
    kind: str
    steps: int
    exceptions: list[str]


def sets_of_cells(study: Study) -> pd.DataFrame:
    """Return the summary of the sets for `peer`, with a row for each cell and estimator.

    It gains the sets' median ends, `lower` and `upper`, the rates named in `REJECTIONS`, and the
    `size` of the subnetworks.
    """
    summary = study.table
    rows = summary[(summary["parameter"] == PEER) & (summary["sets"] > 0)]
    rows = rows.set_index(["cell", "estimator"])
    for side in ("lower", "upper"):
        ends = study.replications[side].sel(parameter=PEER).to_series()
        rows[side] = ends[np.isfinite(ends)].groupby(["cell", "estimator"]).median()
    for name, value in REJECTIONS.items():
        rows[name] = 1 - study.acceptance(PEER, value).squeeze("value").to_series()
    # The option lists a subnetwork's nodes, as in "[1,2,3]".
    listed_nodes = rows["estimator.all.nodes"].str.count(",") + 1
    return rows.assign(size=listed_nodes.where(rows["scenario"] != ALL_PAIRS, 2)).reset_index()


def intervals(sets: pd.DataFrame) -> pd.DataFrame:
    """Set each end of a published interval beside our median end under the paper's subsampling."""
    ours = sets[sets["estimator"] == "subsampling"]
    theirs = published("li2016_intervals")
    both = theirs.merge(ours, on=["scenario", "size"], suffixes=("_published", ""))
    return pd.DataFrame(
        _labels(row, str(row["table"]), f"median {side} end")
        | {"published": row[f"{side}_published"], "ours": row[side], "verdict": NOT_JUDGED}
        for _, row in both.iterrows()
        for side in ("lower", "upper")
    )


def coverage_and_power(sets: pd.DataFrame, quick: bool) -> pd.DataFrame:
    """Return a row for every coverage, and for the rejection rates in the scenario `ALL_PAIRS`."""
    rates = []
    for _, row in sets.iterrows():
        slack = _MOST_ERRORS * binomial_error(row["level"], row["replications"])
        rates.append(_judge_rate(row, "coverage", least=row["level"] - slack, doubt=0))
        if row["scenario"] == ALL_PAIRS:
            doubt = 2 * binomial_error(_LEAST_POWER, row["replications"]) if quick else 0
            rates += [_judge_rate(row, name, _LEAST_POWER, doubt) for name in REJECTIONS]
    return pd.DataFrame(rates)


def _judge_rate(row: pd.Series, measure: str, least: float, doubt: float) -> dict[str, object]:
    """Report a rate that should be `least` or more. Only the default estimator's is judged.

    A rate within `doubt` of that limit is undecided.
    """
    rate = row[measure]
    verdict = within(rate, least, np.inf, doubt) if row["estimator"] == DEFAULT else NOT_JUDGED
    result = {"ours": rate, "mcse": binomial_error(rate, row["sets"]), "verdict": verdict}
    return _labels(row, "coverage and power", measure) | result


def _labels(row: pd.Series, table: str, measure: str) -> dict[str, str]:
    """Return the columns of comparison.csv that say which number a row is about."""
    cell = f"{row['scenario']}, size={row['size']}, equilibrium={row['dgp.equilibrium']}"
    return {"table": table, "cell": cell, "measure": measure, **row[["estimator", "parameter"]]}


def criteria(numbers: pd.DataFrame) -> list[Criterion]:
    """Require Table 1 to match, and the default sets to have their coverage and their power."""
    wording = {name: f"Table 1: each {name} is within {most}" for name, most in TOLERANCES.items()}
    wording["coverage"] = (
        f"The default set has its nominal coverage, to {_MOST_ERRORS} Monte Carlo errors"
    )
    for name, value in REJECTIONS.items():
        wording[name] = (
            f"On paths of four nodes it rejects peer = {value:g} in at least {_LEAST_POWER:.0%} of "
            "samples"
        )
    return all_must_match(wording, numbers)


def claims(sets: pd.DataFrame) -> list[CheckedClaim]:
    """Check the paper's two claims on when sets shrink, on identified and on confidence sets."""
    designs = sets[(sets["estimator"] == DEFAULT) & (sets["scenario"] != ALL_PAIRS)]
    designs = designs.set_index(["scenario", "size"]).sort_index()
    to_sparser_graph = [
        ((denser, size), (sparser, size))
        for denser, sparser in pairwise(GRAPHS_OF_FIVE)
        for size in SUBNETWORK_SIZES
    ]
    to_larger_subnetwork = [
        ((graph, size), (next_graph, next_size))
        for (graph, size), (next_graph, next_size) in pairwise(designs.index)
        if graph == next_graph
    ]
    widths = designs["identified_upper"] - designs["identified_lower"]
    lengths_and_errors = {
        "identified": (widths, pd.Series(_NUMERICAL_ERROR, designs.index)),
        "confidence": (designs["median_ci_length"], designs["median_ci_length_mcse"]),
    }
    return [
        CheckedClaim(text, kind, len(steps), _where_sets_grow(steps, lengths, errors))
        for text, steps in (
            ("Sets shrink as the graph gets sparser", to_sparser_graph),
            ("Sets shrink as the subnetwork grows", to_larger_subnetwork),
        )
        for kind, (lengths, errors) in lengths_and_errors.items()
    ]


def _where_sets_grow(
    steps: list[tuple[_Design, _Design]], lengths: pd.Series, errors: pd.Series
) -> list[str]:
    """Describe the steps between designs that lengthen the set by over two Monte Carlo errors."""

    def described(design: _Design) -> str:
        scenario, size = design
        return f"{scenario}, size {size} ({lengths[design]:.2f})"

    return [
        f"{described(before)} to {described(after)}"
        for before, after in steps
        if lengths[after] - lengths[before] > 2 * np.hypot(errors[before], errors[after])
    ]
