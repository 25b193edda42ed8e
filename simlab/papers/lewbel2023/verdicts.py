"""The published numbers beside ours, and the rule that judges them."""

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

CELL_KEYS = {"size": "network.size", "networks": "sample.networks"}
_FACTOR, _LIMIT, _FEWEST, _COVERAGE = 1.35, 4, 240, (0.92, 0.97)
_PUBLISHED_REPLICATIONS = 200

RULE = (
    f"Only designs with {_FEWEST} groups or more are judged. A standard deviation matches if it "
    f"is within a factor {_FACTOR} of the published one. A bias matches if the two differ by at "
    f"most {_LIMIT} combined errors. A combined error is the Monte Carlo error of the difference, "
    f"and the paper's part of it is its standard deviation divided by √{_PUBLISHED_REPLICATIONS}. "
    "With fewer groups the estimator has heavy tails, and a few outliers dominate both the "
    "paper's numbers and ours. The mean squared error is not judged, since it follows from the "
    "bias and the standard deviation. The paper gives no coverage."
)


def side_by_side(study: Study, quick: bool) -> pd.DataFrame:
    """One row for each published number, and for each of our coverages."""
    theirs = published("lewbel2023").rename(columns=CELL_KEYS).assign(coverage=np.nan)
    ours = study.table.drop(columns=["cell"]).eval(
        "mse = rmse ** 2\nmse_mcse = 2 * rmse * rmse_mcse"
    )
    keys = [*CELL_KEYS.values(), "parameter"]
    both = theirs.merge(ours, how="left", on=keys, suffixes=("_published", ""), validate="1:1")
    rows = [
        {
            **row[["table", "estimator", "parameter", "note"]],
            "networks": row["sample.networks"],
            "cell": " ".join(f"{short}={row[key]}" for short, key in CELL_KEYS.items()),
            "measure": name,
            "published": row[f"{name}_published"],
            "ours": row[name],
            "mcse": row[f"{name}_mcse"],
            "verdict": _verdict(row, name, quick),
        }
        for _, row in both.iterrows()
        for name in ("mse", "bias", "sd", "coverage")
    ]
    return pd.DataFrame(rows)


def _verdict(row: pd.Series, name: str, quick: bool) -> str:
    doubt = 3 * row[f"{name}_mcse"] * quick
    if name == "coverage" and (row["parameter"], row["sample.networks"]) == (PEER, 480):
        binomial = np.sqrt(0.95 * 0.05 / row["replications"])
        return within(row[name], *_COVERAGE, 3 * binomial * quick)
    if name == "sd" and row["sample.networks"] >= _FEWEST:
        return within(
            row[name], row["sd_published"] / _FACTOR, row["sd_published"] * _FACTOR, doubt
        )
    if name == "bias" and row["sample.networks"] >= _FEWEST:
        combined = np.hypot(row["bias_mcse"], row["sd_published"] / _PUBLISHED_REPLICATIONS**0.5)
        return MATCH if abs(row[name] - row["bias_published"]) <= _LIMIT * combined else DIFFERS
    return NOT_JUDGED


def criteria(numbers: pd.DataFrame) -> list[Criterion]:
    claims = {
        "sd": f"From {_FEWEST} groups on, every standard deviation is within a factor {_FACTOR}",
        "bias": f"From {_FEWEST} groups on, every bias is within {_LIMIT} combined errors",
        "coverage": "With 480 groups, 95% intervals for peer cover {}–{}".format(*_COVERAGE),
    }
    judged = numbers[numbers["verdict"] != NOT_JUDGED]
    return [
        share_criterion(claim, judged.loc[judged["measure"] == name, "verdict"], 1)
        for name, claim in claims.items()
    ]
