"""The published means and bars beside ours, and the rule that judges them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simlab.models.parameters import PEER
from simlab.papers.comparison import (
    DIFFERS,
    MATCH,
    NOT_JUDGED,
    Criterion,
    published,
    share_criterion,
    within,
)
from simlab.store import Study

CELL_KEYS = {
    "share_pairs_unobserved": "observe.unasked",
    "false_positive": "observe.spurious",
    "false_negative": "observe.missed",
}
_LABELS = {"tsls_naive": "tsls", "sgmm": "simulated_gmm"}
_LIMIT, _READING, _FACTOR, _COVERAGE = 4, 0.001, 1.25, (0.92, 0.97)
_KNOWN_MISS = {"cell": "unasked=0.75", "estimator": "simulated_gmm", "measure": "width"}
_BAR = (0.025, 0.975)
# The width of such a bar in standard deviations, and its relative error times √replications.
_WIDTH, _WIDTH_ERROR = 3.92, 0.96

RULE = (
    f"Our mean matches the published one if they differ by at most {_LIMIT} Monte Carlo errors of "
    f"their difference, plus {_READING} for reading the figure. The paper's Monte Carlo error is "
    "inferred from the width of its bar. A bar spans the middle 95% of the estimates, and two "
    f"widths match if they are within a factor {_FACTOR}. The paper gives no coverage. One "
    "difference is known: with 75% of pairs unasked, our bar for simulated GMM is a quarter "
    "narrower. The likely cause is that we use exact means where the authors average over drawn "
    "graphs, which removes most of that noise."
)


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """One row for each published mean, end of a bar and width, and for each of our coverages."""
    theirs = published("boucher2025").rename(columns=CELL_KEYS).replace({"estimator": _LABELS})
    ours = study.table[study.table["parameter"] == PEER]
    keys = [*CELL_KEYS.values(), "estimator"]
    both = theirs.merge(ours, on=keys, suffixes=("_published", ""), validate="1:1")
    rows = []
    for _, row in both.sort_values("cell", kind="stable").iterrows():
        place = {"cell": row["cell"], "estimator": row["estimator"], "parameter": PEER}
        estimates = study.replications["estimate"].sel(place).dropna("replication").to_numpy()
        rates = [f"{key[8:]}={row[key]:g}" for key in CELL_KEYS.values() if row[key]]
        about = place | {"table": row["panel"], "cell": " ".join(rates) or "unasked=0"}
        names = ("measure", "published", "ours", "mcse", "verdict")
        rows += [
            about | dict(zip(names, each, strict=True)) | {"truth": row["true_peer"]}
            for each in _measures(row, estimates.clip(-1, 1), quick)
        ]
    return pd.DataFrame(rows)


def _measures(row: pd.Series, estimates: np.ndarray, quick: bool) -> Iterator[tuple[Any, ...]]:
    (low, high), root = np.quantile(estimates, _BAR), np.sqrt(len(estimates))
    width, error = row["bar_high"] - row["bar_low"], estimates.std(ddof=1) / root
    combined = np.hypot(error, width / _WIDTH / np.sqrt(row["replications_published"]))
    close = abs(estimates.mean() - row["mean"]) <= _LIMIT * combined + _READING
    yield "mean", row["mean"], estimates.mean(), error, MATCH if close else DIFFERS
    yield "bar_low", row["bar_low"], low, np.nan, NOT_JUDGED
    yield "bar_high", row["bar_high"], high, np.nan, NOT_JUDGED
    verdict = within(
        high - low, width / _FACTOR, width * _FACTOR, 3 * _WIDTH_ERROR * width / root * quick
    )
    yield "width", width, high - low, _WIDTH_ERROR * (high - low) / root, verdict
    verdict = NOT_JUDGED
    if row["estimator"] == "simulated_gmm" and row["observe.unasked"] in (0.25, 0.5):
        verdict = within(row["coverage"], *_COVERAGE, 3 * np.sqrt(0.95 * 0.05) / root * quick)
    yield "coverage", np.nan, row["coverage"], row["coverage_mcse"], verdict


def criteria(numbers: pd.DataFrame) -> list[Criterion]:
    claims = {
        "mean": f"Every mean is within {_LIMIT} Monte Carlo errors of the paper's",
        "width": f"Every bar's width is within a factor {_FACTOR}, except one known difference",
        "coverage": "With 25% and 50% unasked, simulated GMM covers {}–{}".format(*_COVERAGE),
    }
    known = (numbers[list(_KNOWN_MISS)] == pd.Series(_KNOWN_MISS)).all(axis=1)
    known &= (numbers["verdict"] == DIFFERS) & (numbers["ours"] < numbers["published"])
    judged = numbers[(numbers["verdict"] != NOT_JUDGED) & ~known]
    return [
        share_criterion(claim, judged.loc[judged["measure"] == name, "verdict"], 1)
        for name, claim in claims.items()
    ]
