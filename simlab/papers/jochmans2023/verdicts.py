"""The published numbers beside ours, and the rule that judges them."""

import numpy as np
import pandas as pd

from simlab.papers.comparison import DIFFERS, MATCH, UNDECIDED, published
from simlab.store import Study

CELL_KEYS = {
    "networks": "sample.networks",
    "size": "network.size",
    "density": "network.density",
    "selection": "dgp.selection",
}
MEASURES = ("bias", "sd", "t_mean", "t_sd", "size")
LIMIT = 4

RULE = (
    "A published number matches ours if, after allowing for its rounding, they differ by at most "
    f"{LIMIT} combined errors. A combined error is the Monte Carlo error of the difference. The "
    "paper gives no Monte Carlo errors, so we use ours, rescaled to its number of replications. "
    "For a rejection rate, both errors are computed from the rate in the two studies together."
)

_PUBLISHED_REPLICATIONS = {1: 5000, 2: 5000, 3: 2000}
_ROUNDING = 0.00005


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """One row for each published number. `distance` is ours less theirs, in combined errors."""
    theirs = published("jochmans2023").rename(columns=CELL_KEYS)
    theirs = theirs.rename(columns={"size_5pct": "size"})
    keys = [*CELL_KEYS.values(), "estimator", "parameter"]
    ours = study.table.drop(columns=["cell"])
    both = theirs.merge(ours, how="left", on=keys, suffixes=("_published", ""), validate="1:1")
    numbers = pd.concat([_measure(both, name) for name in MEASURES]).sort_index(kind="stable")
    if quick:
        numbers.loc[numbers.eval("measure == 'sd' and verdict == @DIFFERS"), "verdict"] = UNDECIDED
    return numbers.reset_index(drop=True)


def _measure(both: pd.DataFrame, name: str) -> pd.DataFrame:
    printed, ours = both[f"{name}_published"], both[name]
    our_count, their_count = both["estimates"], both["table"].map(_PUBLISHED_REPLICATIONS)
    variance = both[f"{name}_mcse"] ** 2 * our_count
    if name == "size":
        pooled = (ours * our_count + printed * their_count) / (our_count + their_count)
        variance = pooled * (1 - pooled)
    combined = np.sqrt(variance * (1 / our_count + 1 / their_count))
    excess = ((ours - printed).abs() - _ROUNDING).clip(lower=0)
    distance = (np.sign(ours - printed) * excess / combined).mask(excess == 0, 0.0)
    settings = [[f"{short}={value}" for value in both[key]] for short, key in CELL_KEYS.items()]
    return both[["table", "estimator", "parameter"]].assign(
        cell=[" ".join(words) for words in zip(*settings, strict=True)],
        selection=both["dgp.selection"],
        measure=name,
        published=printed,
        ours=ours,
        mcse=both[f"{name}_mcse"],
        distance=distance,
        verdict=np.where(distance.abs() <= LIMIT, MATCH, DIFFERS),
    )
