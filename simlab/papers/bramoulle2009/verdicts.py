"""The published numbers beside ours, and the rule that judges them."""

from collections.abc import Iterator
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

CELL_KEYS = ("density", "clique_size", "rewire")
PARAMETERS = ("own[x]", "context[x]", "peer")
FACTOR = 1.5
NOT_IDENTIFIED = "not identified"

RULE = (
    "Each published number comes from one unknown graph, so ours is the median over several "
    "graphs. A mean standard error matches if it is within a factor 1.5 of the published one. A "
    "mean estimate matches if the two differ by at most 4 Monte Carlo errors of their "
    "difference. An intransitivity matches if it is within 4 of its standard deviations across "
    "graphs. Where the published standard error of peer is 1 or more, a few outliers dominate "
    "the means, so they are not judged."
)

_PUBLISHED_DRAWS = 1000
_ROUNDING = 0.00005
_MEDIAN_INEFFICIENCY = np.sqrt(np.pi / 2)


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """One row for each published number, with the cell's keys and our range over graphs."""
    names = {f"network.{key}": key for key in CELL_KEYS}
    ours = study.table.drop(columns="density").rename(columns=names)
    by_cell = dict(list(ours.groupby(ours.apply(_cell_name, axis=1))))
    theirs = published("bramoulle2009")
    rows = []
    for name, printed in theirs.groupby(theirs.apply(_cell_name, axis=1), sort=False):
        about = {key: printed[key].iloc[0] for key in ("table", *CELL_KEYS)}
        about |= {"cell": name, "estimator": "g2sls"}
        rows += [about | row for row in _cell(printed.set_index("parameter"), by_cell[name], quick)]
    return pd.DataFrame(rows)


def criteria(numbers: pd.DataFrame, quick: bool) -> list[Criterion]:
    errors = numbers[numbers["measure"] == "mean_se"]
    found = []
    for parameter in PARAMETERS:
        rows = errors[errors["judged"] & (errors["parameter"] == parameter)]
        ratio = (rows["ours"] / rows["published"]).median(skipna=False)
        # All cells share their draws, so the error from the draws does not average out.
        doubt = 2 * (rows["draws_mcse"] / rows["published"]).median() if quick else 0
        claim = f"{parameter}: our mean SE over the paper's has a median of 0.9–1.1"
        found.append(Criterion(claim, f"{ratio:.3f}", overall(within(ratio, 0.9, 1.1, doubt))))
        claim = f"{parameter}: 85% of mean SEs are within a factor {FACTOR}"
        found.append(share_criterion(claim, rows["verdict"], 0.85))
    means = numbers[numbers["judged"] & (numbers["measure"] == "mean_estimate")]
    found.append(share_criterion("95% of mean estimates match", means["verdict"], 0.95))
    refused = (errors.loc[np.isinf(errors["published"]), "verdict"] == NOT_IDENTIFIED).all()
    found.append(
        Criterion(
            "The complete graph is not identified",
            NOT_IDENTIFIED if refused else "estimated",
            PASS if refused else FAIL,
        )
    )
    return found


def _cell_name(row: pd.Series) -> str:
    keys = [f"{key}={row[key]:g}" for key in CELL_KEYS if pd.notna(row[key])]
    return " ".join([row["network"], *keys])


def _cell(printed: pd.DataFrame, ours: pd.DataFrame, quick: bool) -> Iterator[dict[str, Any]]:
    peer_error = printed.at["peer", "mean_se"]
    judged = bool(peer_error < 1)
    unjudged = NOT_JUDGED
    if np.isinf(peer_error):
        unjudged = NOT_IDENTIFIED if (ours["note"] == NOT_IDENTIFIED).all() else DIFFERS

    for parameter in PARAMETERS:
        own = ours[ours["parameter"] == parameter]
        estimate, error = printed.loc[parameter, ["mean_estimate", "mean_se"]]
        about = {"parameter": parameter, "judged": judged}

        row = _over_graphs(own["truth"] + own["bias"], own["bias_mcse"])
        # The paper prints no spread; ours stands in for it, unless its own SE says that it is more.
        theirs = max(error, own["sd"].median()) / np.sqrt(_PUBLISHED_DRAWS)
        reach = 4 * np.hypot(row["mcse"], theirs) + _ROUNDING
        verdict = within(row["ours"], estimate - reach, estimate + reach) if judged else unjudged
        yield about | row | {"measure": "mean_estimate", "published": estimate, "verdict": verdict}

        row = _over_graphs(own["mean_se"], own["mean_se_mcse"])
        doubt = 2 * row["mcse"] if quick else 0
        verdict = within(row["ours"], error / FACTOR, error * FACTOR, doubt) if judged else unjudged
        yield about | row | {"measure": "mean_se", "published": error, "verdict": verdict}

    value = printed["intransitivity"].iloc[0]
    if pd.notna(value):
        realised = ours.loc[ours["parameter"] == "peer", "intransitivity"]
        row = _over_graphs(realised, 0 * realised)
        reach = 4 * np.hypot(realised.std(), row["mcse"]) + _ROUNDING
        verdict = within(row["ours"], value - reach, value + reach)
        if verdict != MATCH and (quick or len(realised) < 2):
            verdict = UNDECIDED  # a few graphs say little of their spread
        about = {"parameter": "", "judged": False, "measure": "intransitivity"}
        yield about | row | {"published": value, "verdict": verdict}


def _over_graphs(values: pd.Series, errors: pd.Series) -> dict[str, float]:
    """The median over graphs, with an error for both the choice of graphs and the draws."""
    present = values.dropna()
    if present.empty:
        return dict.fromkeys(("ours", "mcse", "draws_mcse", "lowest", "highest"), np.nan)
    spread = (present.quantile(0.75) - present.quantile(0.25)) / 1.349
    graphs, draws = _MEDIAN_INEFFICIENCY * spread / np.sqrt(len(present)), errors.median()
    return {
        "ours": present.median(),
        "mcse": np.hypot(graphs, draws),
        "draws_mcse": draws,
        "lowest": present.min(),
        "highest": present.max(),
    }
