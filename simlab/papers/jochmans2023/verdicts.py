"""The published numbers beside ours, and the rule that judges them."""

import numpy as np
import pandas as pd

from simlab.papers.comparison import DIFFERS, MATCH, UNDECIDED, published
from simlab.store import Study

# The published columns that tell the cells apart, and their configuration keys.
CELL_KEYS = {
    "networks": "sample.networks",
    "size": "network.size",
    "density": "network.density",
    "selection": "dgp.selection",
}
# The bias and SD of the estimates, the mean and SD of their t statistics, and the 5% test's size.
MEASURES = ("bias", "sd", "t_mean", "t_sd", "size")
# Two numbers match if they are within this many Monte Carlo errors of their difference.
MOST_ERRORS = 4

RULE = (
    "A published number matches ours if, after allowing for its rounding, they differ by at most "
    f"{MOST_ERRORS} combined errors. A combined error is the Monte Carlo error of the difference. "
    "The paper gives no Monte Carlo errors, so we use ours, rescaled to its number of "
    "replications. For a rejection rate, both errors are computed from the rate in the two studies "
    "together."
)

# The number of replications behind each of the paper's tables.
_PUBLISHED_REPLICATIONS = {1: 5000, 2: 5000, 3: 2000}
# The paper prints four decimals.
_ROUNDING = 0.00005


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """Return a row for each published number, with our number and its `distance` from it."""
    theirs = published("jochmans2023").rename(columns=CELL_KEYS)
    theirs = theirs.rename(columns={"size_5pct": "size"})
    keys = [*CELL_KEYS.values(), "estimator", "parameter"]
    ours = study.table.drop(columns=["cell"])
    both = theirs.merge(ours, how="left", on=keys, suffixes=("_published", ""), validate="1:1")
    numbers = pd.concat([_compare_measure(both, measure) for measure in MEASURES])
    numbers = numbers.sort_index(kind="stable").reset_index(drop=True)
    if quick:  # a short run rarely holds the outliers that rule a standard deviation
        doubtful = (numbers["measure"] == "sd") & (numbers["verdict"] == DIFFERS)
        numbers.loc[doubtful, "verdict"] = UNDECIDED
    return numbers


def _compare_measure(both: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Compare one measure in every row of `both`, which has the paper's columns and ours."""
    distance = _distance(both, measure)
    settings = [[f"{short}={value}" for value in both[key]] for short, key in CELL_KEYS.items()]
    return both[["table", "estimator", "parameter"]].assign(
        cell=[" ".join(words) for words in zip(*settings, strict=True)],
        selection=both["dgp.selection"],
        measure=measure,
        published=both[f"{measure}_published"],
        ours=both[measure],
        mcse=both[f"{measure}_mcse"],
        distance=distance,
        verdict=np.where(distance.abs() <= MOST_ERRORS, MATCH, DIFFERS),
    )


def _distance(both: pd.DataFrame, measure: str) -> pd.Series:
    """Return our numbers less the paper's, beyond its rounding, in combined errors.

    A combined error is that of the difference: √(variance in one replication × (1/R + 1/R′)), where
    the two studies have R and R′ replications.
    """
    ours = both[measure]
    theirs = both[f"{measure}_published"]
    our_count = both["estimates"]
    their_count = both["table"].map(_PUBLISHED_REPLICATIONS)
    if measure == "size":
        pooled_rate = (ours * our_count + theirs * their_count) / (our_count + their_count)
        variance_of_one = pooled_rate * (1 - pooled_rate)
    else:
        variance_of_one = both[f"{measure}_mcse"] ** 2 * our_count
    combined_error = np.sqrt(variance_of_one * (1 / our_count + 1 / their_count))
    excess = ((ours - theirs).abs() - _ROUNDING).clip(lower=0)
    return (np.sign(ours - theirs) * excess / combined_error).mask(excess == 0, 0.0)
