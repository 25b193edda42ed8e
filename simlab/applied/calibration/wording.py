"""What a calibration found, and what it took for granted, in sentences.

`scores` is the table of verdicts throughout, with a row for each estimator, and `row` is one of
those. `dgp` holds the options of the simulated DGP.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simlab.applied.calibration.manifest_entry import configuration_of, traits_in
from simlab.applied.calibration.verdicts import HOLDS, TOO_SHORT, VAGUE, curves
from simlab.applied.refits import INTERCEPTS_DIFFER
from simlab.config import STAGES, Stage, as_written, defaults_of
from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.store import Study

# A bias is worth naming if it exceeds this share of an interval's length: about a standard error.
_NOTABLE_BIAS = 0.25
# The simulation flatters an estimator if its F there is this many times that in the data.
_KINDER = 1.5
# An outcome with fewer distinct values than this is unlike the continuous one that is simulated.
_FEW_VALUES = 30

# What each choice of `dgp.errors` assumes.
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


def findings(study: Study, scores: pd.DataFrame) -> Iterator[str]:
    """Yield paragraphs on which estimators hold their level, and on what ails the others."""
    yield from _on_network_effects(study)

    truths = curves(study)["truth"]
    span = f"peer from {truths.min():g} to {truths.max():g}"
    sound = scores[scores["verdict"].isin([HOLDS, VAGUE])].sort_values("median_ci_length")
    if len(sound):
        yield (
            f"For {span}, and under the assumptions below, these hold their level on this "
            f"network, from the shortest intervals to the longest: {', '.join(sound['estimator'])}."
        )
    else:
        yield f"No estimator holds its level on this network for all {span}."

    for row in scores[scores["verdict"] == TOO_SHORT].itertuples():
        yield _on_short_intervals(row, configuration_of(study)["level"])
    yield from _on_weak_instruments(study, scores, truths.max())
    yield from _on_shared_shocks(study, list(sound["estimator"]))


def _on_network_effects(study: Study) -> Iterator[str]:
    """Warn if the data show network effects that the simulation leaves out."""
    simulated = configuration_of(study)["dgp"]["network_effects"]
    if not simulated and study.manifest["calibration"]["network_effects_p"] < INTERCEPTS_DIFFER:
        yield (
            "Your networks differ in their mean outcomes by more than the covariates explain, and "
            "this simulation puts that down to peers. If networks have effects of their own, the "
            "verdicts below are too kind: add dgp.network_effects=true to see by how much, or "
            "estimator.all.fixed_effects=global to remove them."
        )


def _on_short_intervals(row: Any, level: float) -> str:
    """Say where an estimator's intervals cover least, and whether a bias is to blame."""
    text = (
        f"The {100 * level:g}% intervals of {row.estimator} cover only "
        f"{row.least_coverage:.0%} of the time if peer is {row.at_peer:g}."
    )
    bias = abs(row.largest_median_bias)
    if bias > _NOTABLE_BIAS * row.median_ci_length:
        text += f" Its median bias reaches {bias:.2f}."
    return text


def _on_weak_instruments(study: Study, scores: pd.DataFrame, largest_peer: float) -> Iterator[str]:
    """Yield a paragraph for each point estimator whose instruments are weak in the data."""
    entry = study.manifest["calibration"]
    f_in_data = entry.get("effective_f", entry["first_stage_f"])  # release 0.1.0 has only the last
    two_stage = [label for label, traits in traits_in(study).items() if traits.is_2sls]
    for row in scores.dropna(subset="largest_median_bias").itertuples():
        strength = f_in_data.get(row.estimator, np.inf)
        if strength >= WEAK_FIRST_STAGE:
            continue
        text = (
            f"The instruments of {row.estimator} are weak: its effective F in your data is "
            f"{strength:.1f} ({row.effective_f:.1f} in the simulation), where {WEAK_FIRST_STAGE} "
            f"is wanted. {_harm_of_weakness(row)} {_on_power(row, largest_peer)}"
        )
        if row.effective_f > _KINDER * strength:
            text += " The simulation is kinder than your data, so take all this as a best case."
        if row.estimator in two_stage:
            text += " The set of anderson_rubin does not need strong instruments."
        yield text


def _harm_of_weakness(row: Any) -> str:
    """Say what weak instruments do to an estimator's intervals and to its bias."""
    if row.verdict == TOO_SHORT:
        harm = "Its intervals cannot be trusted"
    elif row.verdict == VAGUE:
        harm = "Its estimate says very little"
    else:
        harm = "That does little harm"
    return (
        f"{harm} here: the typical interval is {row.median_ci_length:.2f} long, of the 2 between "
        f"−1 and 1, the median bias reaches {abs(row.largest_median_bias):.2f}, and coverage is "
        f"{row.least_coverage:.0%} at its lowest."
    )


def _on_power(row: Any, largest_peer: float) -> str:
    """Say which positive effects an estimator would miss."""
    if np.isnan(row.detects_positive):
        return f"It rejects a true zero in {row.rejects_true_zero:.0%} of samples."
    if np.isinf(row.detects_positive):
        return f"It cannot be relied on to detect any positive effect up to {largest_peer:g}."
    return f"It is likely to miss a positive effect below {row.detects_positive:.2f}."


def _on_shared_shocks(study: Study, sound: list[str]) -> Iterator[str]:
    """Name the estimators that hold their level (`sound`), but that shared shocks would bias."""
    vulnerable = {
        label
        for label, traits in traits_in(study).items()
        if traits.uses_outcome_covariance and not traits.correlated_errors
    }
    labels = [label for label in sound if label in vulnerable]
    if labels:
        yield (
            f"{', '.join(labels)}: peer comes from the covariance of linked outcomes. "
            "That is right in this simulation by construction, and wrong if friends share "
            "unobserved traits. To see by how much, add dgp.error_correlation=0.2."
        )


def assumptions(study: Study) -> list[str]:
    """List what the simulation takes for granted, with a paragraph for each part of the model."""
    dgp = configuration_of(study)["dgp"]
    paragraphs = [
        _assumed_equation(dgp, study.manifest["calibration"]),
        f"{_assumed_links(study)}, and were formed without regard to the errors. "
        "Self-selection of friends would bias estimators that do well here.",
        f"{_assumed_dependence(dgp, study)} {_ERRORS[dgp['errors']]}",
        _assumed_effects_and_measurement(dgp),
    ]
    if study.summary["isolated"].max() and dgp.get("isolates") != "intercept":
        paragraphs.append(_ISOLATES)
    return paragraphs


def _assumed_equation(dgp: Mapping[str, Any], entry: Mapping[str, Any]) -> str:
    """Describe the outcome's equation. `entry` is the calibration's entry in the manifest."""
    text = f"{entry['outcome']} is linear in peers' mean outcome and in the covariates"
    if dgp["contextual"]:
        text += " and their peers' means"
        if dgp.get("controls"):
            text += ", other than those of the controls"
    text += ". At each value of peer, the other coefficients are those that fit your data best."
    if entry["values"] < _FEW_VALUES:
        text += (
            f" The outcome takes {entry['values']} values in your data, and any in the simulation."
        )
    return text


def _assumed_links(study: Study) -> str:
    """Say with which errors, if any, the estimators see the links."""
    errors = []
    for stage in STAGES:
        # The network's own stage holds the user's links. Only an optional one can change them.
        if stage.shapes_links and stage.neutral:
            errors += _settings_of(stage, study)
    if not errors:
        return "The links are complete and correct"
    return (
        f"The estimators see the links with the errors {' '.join(errors)}, drawn anew in each "
        "replication. Your own links stand for the true ones"
    )


def _settings_of(stage: Stage, study: Study) -> list[str]:
    """List, as `key=value`, a stage's options that are not at their defaults, and any plugin."""
    options = configuration_of(study).get(stage.key, {})
    settings = [
        f"{stage.key}.{name}={as_written(options[name])}"
        for name, default in defaults_of(stage.base).items()
        if options.get(name, default) != default
    ]
    if stage.key in study.manifest["cells"][0].get("sources", ()):
        settings.append(f"{stage.key}={options['name']}")
    return settings


def _assumed_dependence(dgp: Mapping[str, Any], study: Study) -> str:
    """Say whether the errors of linked nodes are correlated."""
    if dgp["error_correlation"]:
        return f"Errors spread along links, by {dgp['error_correlation']:g}."
    text = "Errors are independent: friends share nothing that is unobserved."
    if any(traits.correlated_errors for traits in traits_in(study).values()):
        text += " To simulate the correlation that you estimated, set dgp.error_correlation."
    return text


def _assumed_effects_and_measurement(dgp: Mapping[str, Any]) -> str:
    """Say whether networks have effects of their own, and how well the outcome is measured."""
    if dgp["network_effects"]:
        effects = "Each network keeps its fitted effect."
    else:
        effects = "Networks have no effects of their own; dgp.network_effects=true adds them."
    if dgp["measurement_sd"]:
        measured = f"with an error of {dgp['measurement_sd']:g}"
    else:
        measured = "without error"
    return f"{effects} The covariates are exogenous, and the outcome is measured {measured}."
