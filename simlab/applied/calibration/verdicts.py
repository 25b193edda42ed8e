"""Each estimator's performance over the range of `peer`, as numbers and a verdict."""

from typing import Any

import numpy as np
import pandas as pd

from simlab.applied.calibration.manifest_entry import configuration_of
from simlab.measures.summary import with_strength
from simlab.models.parameters import PEER
from simlab.store import Study

# An effect counts as detected if zero is rejected at least this often.
POWER = 0.8
# How far coverage may fall short of the level, beyond two Monte Carlo errors.
SHORTFALL = 0.02
# An estimator "often fails" if it has no result in more than this share of some cell.
_MOST_FAILURES = 0.05
# An interval says little if it is longer than this, which is half the range of `peer`.
_LONGEST_USEFUL = 1

# The verdicts, as tables and calibration.csv show them.
HOLDS = "holds its level"
VAGUE = "valid, but says little"
TOO_SHORT = "intervals too short"
FAILS = "often fails"
NO_INTERVAL = "gives no interval"


def curves(study: Study) -> pd.DataFrame:
    """Return the summary's rows for `peer`, in the order of its true values.

    Where an estimator reports no effective F, its classical first-stage F stands in.
    """
    rows = study.table[study.table["parameter"] == PEER]
    return with_strength(rows).sort_values("truth", kind="stable")


def verdicts(study: Study) -> pd.DataFrame:
    """Return a row for each estimator, with its verdict and the numbers behind that."""
    by_estimator = curves(study).groupby("estimator")
    level = configuration_of(study)["level"]
    labels = study.manifest["estimators"]
    return pd.DataFrame([_judged(by_estimator.get_group(label), level) for label in labels])


def _judged(rows: pd.DataFrame, level: float) -> dict[str, Any]:
    """Judge one estimator by its `rows`, of which there is one for each true value of `peer`."""
    # A row without a number is chosen only if no row has one.
    worst = rows.loc[rows["coverage"].fillna(np.inf).idxmin()]
    most_biased = rows.loc[rows["median_bias"].abs().fillna(-np.inf).idxmax()]
    monte_carlo_error = np.sqrt(level * (1 - level) / max(worst["sets"], 1))
    covers = worst["coverage"] >= level - SHORTFALL - 2 * monte_carlo_error
    length = rows["median_ci_length"].median()
    if rows["failure_rate"].max() > _MOST_FAILURES:
        verdict = FAILS
    elif rows["sets"].max() == 0:
        verdict = NO_INTERVAL
    elif not covers:
        verdict = TOO_SHORT
    elif length > _LONGEST_USEFUL:
        verdict = VAGUE
    else:
        verdict = HOLDS

    # "power" is the rate at which zero is rejected, so at a true zero it is the test's size.
    size = rows.loc[rows["truth"] == 0, "power"].max()
    # Power means nothing for a test that also rejects a true zero.
    oversized = size > 1 - level + SHORTFALL + 2 * monte_carlo_error
    return {
        "estimator": worst["estimator"],
        "verdict": verdict,
        "least_coverage": worst["coverage"],
        "least_coverage_mcse": worst["coverage_mcse"],
        "at_peer": worst["truth"] if worst["sets"] else np.nan,
        "rejects_true_zero": size,
        "largest_median_bias": most_biased["median_bias"],
        "median_ci_length": length,
        "first_stage_f": rows["first_stage_f"].median(),
        "detects_negative": np.nan if oversized else detectable(rows, sign=-1),
        "detects_positive": np.nan if oversized else detectable(rows, sign=1),
        "failure_rate": rows["failure_rate"].mean(),
        "effective_f": rows["effective_f"].median(),
    }


def detectable(rows: pd.DataFrame, sign: int) -> float:
    """Return the effect of one sign beyond which power stays at or above `POWER`.

    It is interpolated linearly between the true values in one estimator's `rows`. It is infinite if
    power falls short at the end of the range, and NaN if no effect of that sign was simulated or
    some power is missing.
    """
    side = rows[sign * rows["truth"] >= 0].sort_values("truth", key=abs)
    effects = side["truth"].to_numpy()
    power = side["power"].to_numpy()
    if not effects.any() or np.isnan(power).any():
        return np.nan
    too_weak = np.flatnonzero(power < POWER)
    if not len(too_weak):
        return effects[0]
    last = too_weak[-1]
    if last == len(effects) - 1:
        return sign * np.inf
    return float(np.interp(POWER, power[last : last + 2], effects[last : last + 2]))
