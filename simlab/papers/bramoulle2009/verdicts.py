"""The published numbers beside ours, and the rule that judges them.

Each of the paper's cells rests on one graph. We run it on several, and "ours" is the median over
them. `mcse` is a Monte Carlo standard error. A `quick` run leaves close results undecided.
"""

from typing import Any

import numpy as np
import pandas as pd

from simlab.papers.comparison import (
    DIFFERS,
    FAIL,
    MATCH,
    NOT_JUDGED,
    PASS,
    UNDECIDED,
    Criterion,
    overall,
    published,
    share_criterion,
    within,
)
from simlab.store import Study

# The options of `network` that tell the cells apart.
CELL_KEYS = ("density", "clique_size", "rewire")
PARAMETERS = ("own[x]", "context[x]", "peer")
# The number of the paper's table of Erdős–Rényi graphs. Its other tables are of small worlds.
ERDOS_RENYI_TABLE = 3
# Two mean standard errors match if they are within this factor.
SE_FACTOR = 1.5
NOT_IDENTIFIED = "not identified"

RULE = (
    "Each published number comes from one unknown graph, so ours is the median over several "
    "graphs. A mean standard error matches if it is within a factor 1.5 of the published one. A "
    "mean estimate matches if the two differ by at most 4 Monte Carlo errors of their "
    "difference. An intransitivity matches if it is within 4 of its standard deviations across "
    "graphs. Where the published standard error of peer is 1 or more, a few outliers dominate "
    "the means, so they are not judged."
)

# Two means, or two intransitivities, match if they are within this many errors.
_MOST_ERRORS = 4
# A quick run leaves a number undecided within this many Monte Carlo errors of a limit.
_DOUBTFUL_ERRORS = 2
# The number of replications behind each published mean.
_PUBLISHED_DRAWS = 1000
# The paper prints four decimals.
_ROUNDING = 0.00005
# For normal values, the standard error of a median over that of a mean.
_MEDIAN_INEFFICIENCY = np.sqrt(np.pi / 2)
# The interquartile range of the standard normal.
_NORMAL_IQR = 1.349

# Some columns of one row of the comparison.
_Row = dict[str, Any]


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """Return a row for each published number, with the cell's keys and our range over graphs."""
    short_names = {f"network.{key}": key for key in CELL_KEYS}
    # Drop the summary's realised `density`, so that the setting network.density can take its name.
    ours = study.table.drop(columns="density").rename(columns=short_names)
    ours_by_cell = dict(list(ours.groupby(ours.apply(_cell_name, axis=1))))
    theirs = published("bramoulle2009")
    rows = []
    for name, printed in theirs.groupby(theirs.apply(_cell_name, axis=1), sort=False):
        labels = {key: printed[key].iloc[0] for key in ("table", *CELL_KEYS)}
        labels |= {"cell": name, "estimator": "g2sls"}
        compared = _compare_cell(printed.set_index("parameter"), ours_by_cell[name], quick)
        rows += [labels | row for row in compared]
    return pd.DataFrame(rows)


def criteria(numbers: pd.DataFrame, quick: bool) -> list[Criterion]:
    """Judge each parameter's standard errors, then the mean estimates and the complete graph."""
    errors = numbers[numbers["measure"] == "mean_se"]
    decided = []
    for parameter in PARAMETERS:
        judged = errors[errors["judged"] & (errors["parameter"] == parameter)]
        decided.append(_median_ratio_criterion(parameter, judged, quick))
        claim = f"{parameter}: 85% of mean SEs are within a factor {SE_FACTOR}"
        decided.append(share_criterion(claim, judged["verdict"], needed=0.85))
    means = numbers[numbers["judged"] & (numbers["measure"] == "mean_estimate")]
    decided.append(share_criterion("95% of mean estimates match", means["verdict"], needed=0.95))
    decided.append(_complete_graph_criterion(errors))
    return decided


def _median_ratio_criterion(parameter: str, errors: pd.DataFrame, quick: bool) -> Criterion:
    """Require the median over cells of our standard error over the paper's to be near 1."""
    ratio = (errors["ours"] / errors["published"]).median(skipna=False)
    # All cells share their draws, so the error from the draws does not average out.
    ratio_error = (errors["draws_mcse"] / errors["published"]).median()
    doubt = _DOUBTFUL_ERRORS * ratio_error if quick else 0
    claim = f"{parameter}: our mean SE over the paper's has a median of 0.9–1.1"
    return Criterion(claim, f"{ratio:.3f}", overall(within(ratio, 0.9, 1.1, doubt)))


def _complete_graph_criterion(errors: pd.DataFrame) -> Criterion:
    """Require simlab to give no estimate where the published standard errors are infinite."""
    claim = "The complete graph is not identified"
    verdicts = errors.loc[np.isinf(errors["published"]), "verdict"]
    if (verdicts == NOT_IDENTIFIED).all():
        return Criterion(claim, NOT_IDENTIFIED, PASS)
    return Criterion(claim, "estimated", FAIL)


def _cell_name(row: pd.Series) -> str:
    """Name a cell by its generator and settings, as in "erdos_renyi density=0.01"."""
    settings = [f"{key}={row[key]:g}" for key in CELL_KEYS if pd.notna(row[key])]
    return " ".join([row["network"], *settings])


def _compare_cell(printed: pd.DataFrame, ours: pd.DataFrame, quick: bool) -> list[_Row]:
    """Compare all the numbers of one cell.

    `printed` has the paper's row for each parameter, and `ours` a row for each parameter and graph.
    Estimates and standard errors are judged only if the paper's mean SE of `peer` is below 1.
    """
    peer_se = printed.at["peer", "mean_se"]
    judged = bool(peer_se < 1)
    rows = []
    for parameter in PARAMETERS:
        graphs = ours[ours["parameter"] == parameter]
        estimate, se = printed.loc[parameter, ["mean_estimate", "mean_se"]]
        for row in (_compare_estimate(graphs, estimate, se), _compare_se(graphs, se, quick)):
            if not judged:
                row["verdict"] = _verdict_without_judging(peer_se, ours)
            rows.append({"parameter": parameter, "judged": judged} | row)

    intransitivity = printed["intransitivity"].iloc[0]
    if pd.notna(intransitivity):
        realised = ours.loc[ours["parameter"] == "peer", "intransitivity"]
        row = _compare_intransitivity(realised, intransitivity, quick)
        rows.append({"parameter": "", "judged": False} | row)
    return rows


def _verdict_without_judging(peer_se: float, ours: pd.DataFrame) -> str:
    """Return the verdict in a cell whose published standard error of `peer` is 1 or more.

    An infinite one means that the model is not identified, and simlab must say so too.
    """
    if not np.isinf(peer_se):
        return NOT_JUDGED
    return NOT_IDENTIFIED if (ours["note"] == NOT_IDENTIFIED).all() else DIFFERS


def _compare_estimate(graphs: pd.DataFrame, estimate: float, se: float) -> _Row:
    """Compare our mean estimates, one for each graph, with the published `estimate`."""
    row = _over_graphs(graphs["truth"] + graphs["bias"], graphs["bias_mcse"])
    # The paper prints no SD of its estimates, so take the larger of its mean SE and our SD.
    their_error = max(se, graphs["sd"].median()) / np.sqrt(_PUBLISHED_DRAWS)
    tolerance = _MOST_ERRORS * np.hypot(row["mcse"], their_error) + _ROUNDING
    verdict = within(row["ours"], estimate - tolerance, estimate + tolerance)
    return row | {"measure": "mean_estimate", "published": estimate, "verdict": verdict}


def _compare_se(graphs: pd.DataFrame, se: float, quick: bool) -> _Row:
    """Compare our mean standard errors, one for each graph, with the published `se`."""
    row = _over_graphs(graphs["mean_se"], graphs["mean_se_mcse"])
    doubt = _DOUBTFUL_ERRORS * row["mcse"] if quick else 0
    verdict = within(row["ours"], se / SE_FACTOR, se * SE_FACTOR, doubt)
    return row | {"measure": "mean_se", "published": se, "verdict": verdict}


def _compare_intransitivity(realised: pd.Series, printed: float, quick: bool) -> _Row:
    """Compare the intransitivities of our graphs with that of the paper's graph."""
    row = _over_graphs(realised, errors=0 * realised)  # a graph's intransitivity is exact
    tolerance = _MOST_ERRORS * np.hypot(realised.std(), row["mcse"]) + _ROUNDING
    verdict = within(row["ours"], printed - tolerance, printed + tolerance)
    if verdict != MATCH and (quick or len(realised) < 2):
        verdict = UNDECIDED  # a few graphs say little of their spread
    return row | {"measure": "intransitivity", "published": printed, "verdict": verdict}


def _over_graphs(values: pd.Series, errors: pd.Series) -> _Row:
    """Summarise one value for each graph by their median, `ours`, and their range.

    `errors` are the values' Monte Carlo errors, whose median is `draws_mcse`. The median's own
    error, `mcse`, allows for both those draws and the choice of graphs.
    """
    present = values.dropna()
    if present.empty:
        return dict.fromkeys(("ours", "mcse", "draws_mcse", "lowest", "highest"), np.nan)
    robust_sd = (present.quantile(0.75) - present.quantile(0.25)) / _NORMAL_IQR
    error_from_graphs = _MEDIAN_INEFFICIENCY * robust_sd / np.sqrt(len(present))
    error_from_draws = errors.median()
    return {
        "ours": present.median(),
        "mcse": np.hypot(error_from_graphs, error_from_draws),
        "draws_mcse": error_from_draws,
        "lowest": present.min(),
        "highest": present.max(),
    }
