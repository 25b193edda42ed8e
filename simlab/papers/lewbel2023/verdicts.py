"""The published numbers beside ours, and the rule that judges them.

The paper calls a network a group. `mcse` is a Monte Carlo standard error. A `quick` run leaves
close results undecided.
"""

import numpy as np
import pandas as pd

from simlab.models.parameters import PEER
from simlab.papers.comparison import (
    DIFFERS,
    MATCH,
    NOT_JUDGED,
    Criterion,
    all_must_match,
    binomial_error,
    published,
    within,
)
from simlab.store import Study

# The published columns that tell the cells apart, and their configuration keys.
CELL_KEYS = {"size": "network.size", "networks": "sample.networks"}
# Two standard deviations match if they are within this factor.
_SD_FACTOR = 1.35
# Two biases match if they are within this many Monte Carlo errors of their difference.
_MOST_ERRORS = 4
# With fewer groups than this, outliers dominate the moments, and they are not judged.
_FEWEST_GROUPS = 240
# Coverage is judged only in the largest samples, which have this many groups.
_MOST_GROUPS = 480
# The coverage asked of 95% intervals.
_COVERAGE_RANGE = (0.92, 0.97)
# A quick run leaves a number undecided within this many Monte Carlo errors of a limit.
_DOUBTFUL_ERRORS = 3
_PUBLISHED_REPLICATIONS = 200

RULE = (
    f"Only designs with {_FEWEST_GROUPS} groups or more are judged. A standard deviation matches "
    f"if it is within a factor {_SD_FACTOR} of the published one. A bias matches if the two differ "
    f"by at most {_MOST_ERRORS} combined errors. A combined error is the Monte Carlo error of the "
    "difference, and the paper's part of it is its standard deviation divided by "
    f"√{_PUBLISHED_REPLICATIONS}. "
    "With fewer groups the estimator has heavy tails, and a few outliers dominate both the "
    "paper's numbers and ours. The mean squared error is not judged, since it follows from the "
    "bias and the standard deviation. The paper gives no coverage."
)


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """Return a row for each published number, and for each of our coverages."""
    theirs = published("lewbel2023").rename(columns=CELL_KEYS).assign(coverage=np.nan)
    ours = study.table.drop(columns=["cell"])
    ours["mse"] = ours["rmse"] ** 2
    ours["mse_mcse"] = 2 * ours["rmse"] * ours["rmse_mcse"]  # by the delta method
    keys = [*CELL_KEYS.values(), "parameter"]
    both = theirs.merge(ours, how="left", on=keys, suffixes=("_published", ""), validate="1:1")
    rows = [
        {
            **row[["table", "estimator", "parameter", "note"]],
            "networks": row["sample.networks"],
            "cell": " ".join(f"{short}={row[key]}" for short, key in CELL_KEYS.items()),
            "measure": measure,
            "published": row[f"{measure}_published"],
            "ours": row[measure],
            "mcse": row[f"{measure}_mcse"],
            "verdict": _verdict(row, measure, quick),
        }
        for _, row in both.iterrows()
        for measure in ("mse", "bias", "sd", "coverage")
    ]
    return pd.DataFrame(rows)


def _verdict(row: pd.Series, measure: str, quick: bool) -> str:
    """Judge a bias or an SD as `RULE` says, and peer's coverage in the largest samples.

    A quick run leaves a close SD or coverage undecided.
    """
    groups = row["sample.networks"]
    if measure == "coverage" and row["parameter"] == PEER and groups == _MOST_GROUPS:
        doubt = _DOUBTFUL_ERRORS * binomial_error(0.95, row["replications"]) if quick else 0
        return within(row["coverage"], *_COVERAGE_RANGE, doubt)
    their_sd = row["sd_published"]
    if measure == "sd" and groups >= _FEWEST_GROUPS:
        doubt = _DOUBTFUL_ERRORS * row["sd_mcse"] if quick else 0
        return within(row["sd"], their_sd / _SD_FACTOR, their_sd * _SD_FACTOR, doubt)
    if measure == "bias" and groups >= _FEWEST_GROUPS:
        combined_error = np.hypot(row["bias_mcse"], their_sd / _PUBLISHED_REPLICATIONS**0.5)
        difference = abs(row["bias"] - row["bias_published"])
        return MATCH if difference <= _MOST_ERRORS * combined_error else DIFFERS
    return NOT_JUDGED


def criteria(numbers: pd.DataFrame) -> list[Criterion]:
    """Require every judged standard deviation, bias and coverage to match."""
    least, most = _COVERAGE_RANGE
    in_large_samples = f"From {_FEWEST_GROUPS} groups on"
    claims = {
        "sd": f"{in_large_samples}, every standard deviation is within a factor {_SD_FACTOR}",
        "bias": f"{in_large_samples}, every bias is within {_MOST_ERRORS} combined errors",
        "coverage": f"With {_MOST_GROUPS} groups, 95% intervals for peer cover {least}–{most}",
    }
    return all_must_match(claims, numbers)
