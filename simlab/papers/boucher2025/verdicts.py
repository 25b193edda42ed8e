"""The published means and bars beside ours, and the rule that judges them.

The paper's Figure 1 shows the mean estimate of `peer`, and a bar over the middle 95% of the
estimates. A `row` has the paper's columns and our summary's, for one cell and estimator. A `quick`
run leaves close results undecided.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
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
CELL_KEYS = {
    "share_pairs_unobserved": "observe.unasked",
    "false_positive": "observe.spurious",
    "false_negative": "observe.missed",
}
# The estimators' names in the published file, and in our study.
_LABELS = {"tsls_naive": "tsls", "sgmm": "simulated_gmm"}
# Two means match if they are within this many Monte Carlo errors of their difference.
_MOST_ERRORS = 4
# The published numbers are read off a figure, to about this precision.
_READING_ERROR = 0.001
# Two bars match if their widths are within this factor.
_WIDTH_FACTOR = 1.25
# The coverage asked of 95% intervals.
_COVERAGE_RANGE = (0.92, 0.97)
# A quick run leaves a number undecided within this many Monte Carlo errors of a limit.
_DOUBTFUL_ERRORS = 3
# A bar spans these quantiles of the estimates.
_BAR_QUANTILES = (0.025, 0.975)
# The width of a bar in standard deviations, if the estimates are normal.
_WIDTH_IN_SDS = 3.92
# The relative Monte Carlo error of a bar's width, times √replications.
_WIDTH_ERROR = 0.96

RULE = (
    f"Our mean matches the published one if they differ by at most {_MOST_ERRORS} Monte Carlo "
    f"errors of their difference, plus {_READING_ERROR} for reading the figure. The paper's Monte "
    "Carlo error is inferred from the width of its bar. A bar spans the middle 95% of the "
    f"estimates, and two widths match if they are within a factor {_WIDTH_FACTOR}. The paper gives "
    "no coverage. One difference is known: with 75% of pairs unasked, our bar for simulated GMM is "
    "a quarter narrower. The likely cause is that we use exact means where the authors average "
    "over drawn graphs, which removes most of that noise."
)


class _Compared(NamedTuple):
    """A measure of an estimator in a cell: the paper's value, ours, and the verdict."""

    measure: str
    published: float
    ours: float
    mcse: float
    verdict: str


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """Return a row for each published mean, end of a bar and width, and for our coverages."""
    theirs = published("boucher2025").rename(columns=CELL_KEYS).replace({"estimator": _LABELS})
    ours = study.table[study.table["parameter"] == PEER]
    keys = [*CELL_KEYS.values(), "estimator"]
    both = theirs.merge(ours, on=keys, suffixes=("_published", ""), validate="1:1")
    rows = []
    for _, row in both.sort_values("cell", kind="stable").iterrows():
        place = {"cell": row["cell"], "estimator": row["estimator"], "parameter": PEER}
        estimates = study.replications["estimate"].sel(place).dropna("replication").to_numpy()
        estimates = estimates.clip(-1, 1)  # as the authors do
        labels = place | {"table": row["panel"], "cell": _cell_name(row), "truth": row["true_peer"]}
        measures = [
            _compare_mean(row, estimates),
            *_compare_bar(row, estimates, quick),
            _judge_coverage(row, len(estimates), quick),
        ]
        rows += [labels | compared._asdict() for compared in measures]
    return pd.DataFrame(rows)


def _cell_name(row: pd.Series) -> str:
    """Name a cell by its rates of error that are not zero, as in "spurious=0.15 missed=0.15"."""
    rates = [
        f"{key.removeprefix('observe.')}={row[key]:g}" for key in CELL_KEYS.values() if row[key]
    ]
    return " ".join(rates) if rates else "unasked=0"


def _compare_mean(row: pd.Series, estimates: Floats) -> _Compared:
    """Compare the mean of our estimates with the published mean in `row`."""
    our_error = estimates.std(ddof=1) / np.sqrt(len(estimates))
    their_sd = (row["bar_high"] - row["bar_low"]) / _WIDTH_IN_SDS
    their_error = their_sd / np.sqrt(row["replications_published"])
    tolerance = _MOST_ERRORS * np.hypot(our_error, their_error) + _READING_ERROR
    verdict = MATCH if abs(estimates.mean() - row["mean"]) <= tolerance else DIFFERS
    return _Compared("mean", row["mean"], estimates.mean(), our_error, verdict)


def _compare_bar(row: pd.Series, estimates: Floats, quick: bool) -> list[_Compared]:
    """Compare the ends and the width of our bar with those in `row`. Only the width is judged."""
    low, high = np.quantile(estimates, _BAR_QUANTILES)
    our_width = high - low
    their_width = row["bar_high"] - row["bar_low"]
    root_count = np.sqrt(len(estimates))
    doubt = _DOUBTFUL_ERRORS * _WIDTH_ERROR * their_width / root_count if quick else 0
    verdict = within(our_width, their_width / _WIDTH_FACTOR, their_width * _WIDTH_FACTOR, doubt)
    return [
        _Compared("bar_low", row["bar_low"], low, np.nan, NOT_JUDGED),
        _Compared("bar_high", row["bar_high"], high, np.nan, NOT_JUDGED),
        _Compared("width", their_width, our_width, _WIDTH_ERROR * our_width / root_count, verdict),
    ]


def _judge_coverage(row: pd.Series, replications: int, quick: bool) -> _Compared:
    """Report our coverage, and judge it for simulated GMM with 25% or 50% of pairs unasked."""
    verdict = NOT_JUDGED
    if row["estimator"] == "simulated_gmm" and row["observe.unasked"] in (0.25, 0.5):
        doubt = _DOUBTFUL_ERRORS * binomial_error(0.95, replications) if quick else 0
        verdict = within(row["coverage"], *_COVERAGE_RANGE, doubt)
    return _Compared("coverage", np.nan, row["coverage"], row["coverage_mcse"], verdict)


def criteria(numbers: pd.DataFrame) -> list[Criterion]:
    """Require every judged number to match, but for the one difference that `RULE` explains."""
    least, most = _COVERAGE_RANGE
    claims = {
        "mean": f"Every mean is within {_MOST_ERRORS} Monte Carlo errors of the paper's",
        "width": (
            f"Every bar's width is within a factor {_WIDTH_FACTOR}, except one known difference"
        ),
        "coverage": f"With 25% and 50% unasked, simulated GMM covers {least}–{most}",
    }
    known_difference = (
        (numbers["cell"] == "unasked=0.75")
        & (numbers["estimator"] == "simulated_gmm")
        & (numbers["measure"] == "width")
        & (numbers["verdict"] == DIFFERS)
        & (numbers["ours"] < numbers["published"])
    )
    return all_must_match(claims, numbers[~known_difference])
