"""Each estimator's performance over the range of `peer`, in numbers and in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simlab.applied.refits import REJECTED
from simlab.config import as_written, defaults_of
from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.measures.summary import with_strength
from simlab.models.parameters import PEER
from simlab.observation import Survey
from simlab.store import Study

POWER, SHORTFALL, MOST_FAILURES = 0.8, 0.02, 0.05
HOLDS, TOO_SHORT, FAILS = "holds its level", "intervals too short", "often fails"
VAGUE = "valid, but says little"

_ERRORS = {
    "modelled": "Errors are drawn from the residuals. Their variance differs with the covariates, "
    "the degree or the network's size where the data clearly show that.",
    "signs": "Each node's error is its own residual with a random sign, so variances differ as "
    "they do in the data, and errors are symmetric.",
    "resampled": "Errors are drawn from the residuals, with one distribution for all nodes.",
    "normal": "Errors are normal, with one variance for all nodes.",
}
_ISOLATES = (
    "Nodes that name nobody follow the same equation as others, with peers' means of zero. Some "
    "estimators, g2sls among them, gain much of their precision from that contrast, and "
    "look stronger here than they are if it is false. estimator.all.isolates=intercept removes it."
)


def curves(study: Study) -> pd.DataFrame:
    rows = study.table[study.table["parameter"] == PEER]
    return with_strength(rows).sort_values("truth", kind="stable")


def level_of(study: Study) -> float:
    return study.manifest["cells"][0]["configuration"]["level"]


def verdicts(study: Study) -> pd.DataFrame:
    """One row for each estimator."""
    grouped = curves(study).groupby("estimator")
    rows = [
        _verdict(grouped.get_group(label), level_of(study))
        for label in study.manifest["estimators"]
    ]
    return pd.DataFrame(rows)


def _verdict(rows: pd.DataFrame, level: float) -> dict[str, Any]:
    worst = rows.loc[rows["coverage"].fillna(2).idxmin()]
    error = np.sqrt(level * (1 - level) / max(worst["sets"], 1))
    verdict = HOLDS if worst["coverage"] >= level - SHORTFALL - 2 * error else TOO_SHORT
    if rows["failure_rate"].max() > MOST_FAILURES:
        verdict = FAILS
    elif rows["sets"].max() == 0:
        verdict = "gives no interval"
    elif verdict == HOLDS and rows["median_ci_length"].median() > 1:
        verdict = VAGUE
    size = rows.loc[rows["truth"] == 0, "power"].max()
    # Power means nothing for a test that also rejects a true zero.
    honest = not size > 1 - level + SHORTFALL + 2 * error
    return {
        "estimator": worst["estimator"],
        "verdict": verdict,
        "least_coverage": worst["coverage"],
        "least_coverage_mcse": worst["coverage_mcse"],
        "at_peer": worst["truth"] if worst["sets"] else np.nan,
        "rejects_true_zero": size,
        "largest_median_bias": rows.loc[
            rows["median_bias"].abs().fillna(-1).idxmax(), "median_bias"
        ],
        "median_ci_length": rows["median_ci_length"].median(),
        "first_stage_f": rows["first_stage_f"].median(),
        "detects_negative": detectable(rows, -1) if honest else np.nan,
        "detects_positive": detectable(rows, 1) if honest else np.nan,
        "failure_rate": rows["failure_rate"].mean(),
        "effective_f": rows["effective_f"].median(),
    }


def detectable(rows: pd.DataFrame, sign: int) -> float:
    """The effect of one sign beyond which power stays at `POWER`, by linear interpolation.

    Infinite if power falls short at the end of the range, and NaN if nothing was simulated.
    """
    side = rows[sign * rows["truth"] >= 0].sort_values("truth", key=abs)
    values, power = side["truth"].to_numpy(), side["power"].to_numpy()
    if not values.any() or np.isnan(power).any():
        return np.nan
    short = np.flatnonzero(power < POWER)
    if not len(short):
        return values[0]
    if short[-1] == len(values) - 1:
        return sign * np.inf
    pair = slice(short[-1], short[-1] + 2)
    return float(np.interp(POWER, power[pair], values[pair]))


def findings(study: Study, found: pd.DataFrame) -> Iterator[str]:
    reach = curves(study)["truth"].agg(["min", "max"])
    sound = found[found["verdict"].isin([HOLDS, VAGUE])].sort_values("median_ci_length")
    span = "peer from {:g} to {:g}".format(*reach)
    effects = study.manifest["cells"][0]["configuration"]["dgp"]["network_effects"]
    if not effects and study.manifest["calibration"]["network_effects_p"] < REJECTED:
        yield (
            "Your networks differ in their mean outcomes by more than the covariates explain, and "
            "this simulation puts that down to peers. If networks have effects of their own, the "
            "verdicts below are too kind: add dgp.network_effects=true to see by how much, or "
            "estimator.all.fixed_effects=global to remove them."
        )
    if len(sound):
        yield (
            f"For {span}, and under the assumptions below, these hold their level on this "
            f"network, from the shortest intervals to the longest: {', '.join(sound['estimator'])}."
        )
    else:
        yield f"No estimator holds its level on this network for all {span}."
    for row in found[found["verdict"] == TOO_SHORT].itertuples():
        yield (
            f"The {100 * level_of(study):g}% intervals of {row.estimator} cover only "
            f"{row.least_coverage:.0%} of the time if peer is {row.at_peer:g}."
            + f" Its median bias reaches {abs(row.largest_median_bias):.2f}."
            * bool(abs(row.largest_median_bias) > row.median_ci_length / 4)
        )
    methods = study.manifest["cells"][0]["configuration"]["estimator"]
    about = study.manifest["calibration"]
    observed = about.get("effective_f", about["first_stage_f"])
    for row in found.dropna(subset="largest_median_bias").itertuples():
        if observed.get(row.estimator, np.inf) < WEAK_FIRST_STAGE:
            yield _weak(row, observed[row.estimator], methods[row.estimator]["name"], reach["max"])
    if leaning := [
        e
        for e in sound["estimator"]
        if methods[e]["name"] in ("qml", "gmm", "potential_iv")
        and not methods[e].get("correlated_errors")
    ]:
        yield (
            f"{', '.join(leaning)}: peer comes from the covariance of linked outcomes. "
            "That is right in this simulation by construction, and wrong if friends share "
            "unobserved traits. To see by how much, add dgp.error_correlation=0.2."
        )


def _weak(row: Any, strength: float, method: str, largest: float) -> str:
    if np.isnan(row.detects_positive):
        power = f"It rejects a true zero in {row.rejects_true_zero:.0%} of samples."
    elif np.isinf(row.detects_positive):
        power = f"It cannot be relied on to detect any positive effect up to {largest:g}."
    else:
        power = f"It is likely to miss a positive effect below {row.detects_positive:.2f}."
    verdict = (
        "Its intervals cannot be trusted" if row.verdict == TOO_SHORT else "That does little harm"
    )
    verdict = "Its estimate says very little" if row.verdict == VAGUE else verdict
    if row.effective_f > 1.5 * strength:
        power += " The simulation is kinder than your data, so take all this as a best case."
    advice = " The set of anderson_rubin does not need strong instruments." * (method == "tsls")
    return (
        f"The instruments of {row.estimator} are weak: its effective F in your data is "
        f"{strength:.1f} ({row.effective_f:.1f} in the simulation), where {WEAK_FIRST_STAGE} is "
        f"wanted. {verdict} here: the typical interval is {row.median_ci_length:.2f} long, of "
        f"the 2 between −1 and 1, the median bias reaches {abs(row.largest_median_bias):.2f}, and "
        f"coverage is {row.least_coverage:.0%} at its lowest. {power}{advice}"
    )


def assumptions(study: Study) -> list[str]:
    configuration = study.manifest["cells"][0]["configuration"]
    about, dgp = study.manifest["calibration"], configuration["dgp"]
    effects = "Each network keeps its fitted effect."
    if not dgp["network_effects"]:
        effects = "Networks have no effects of their own; dgp.network_effects=true adds them."
    dependence = "Errors are independent: friends share nothing that is unobserved."
    if any(each.get("correlated_errors") for each in configuration["estimator"].values()):
        dependence += " To simulate the correlation that you estimated, set dgp.error_correlation."
    if dgp["error_correlation"]:
        dependence = f"Errors spread along links, by {dgp['error_correlation']:g}."
    noise = (
        "without error"
        if not dgp["measurement_sd"]
        else f"with an error of {dgp['measurement_sd']:g}"
    )
    return [
        f"{about['outcome']} is linear in peers' mean outcome and in the covariates"
        + " and their peers' means" * dgp["contextual"]
        + ", other than those of the controls" * bool(dgp["contextual"] and dgp.get("controls"))
        + ". At each value of peer, the other coefficients are those that fit your data best."
        + f" The outcome takes {about['values']} values in your data, and any in the simulation."
        * (about["values"] < 30),
        f"{_links(study)}, and were formed without regard to the errors. "
        "Self-selection of friends would bias estimators that do well here.",
        f"{dependence} {_ERRORS[dgp['errors']]}",
        f"{effects} The covariates are exogenous, and the outcome is measured {noise}.",
        *[_ISOLATES] * bool(study.summary["isolated"].max() and dgp.get("isolates") != "intercept"),
    ]


def _links(study: Study) -> str:
    cell = study.manifest["cells"][0]
    observe = cell["configuration"].get("observe", {})
    errors = [
        f"observe.{key}={as_written(observe[key])}"
        for key, usual in defaults_of(Survey).items()
        if observe.get(key, usual) != usual
    ]
    errors += [f"observe={observe['name']}"] if "observe" in cell.get("sources", ()) else []
    if not errors:
        return "The links are complete and correct"
    return (
        f"The estimators see the links with the errors {' '.join(errors)}, drawn anew in each "
        "replication. Your own links stand for the true ones"
    )
