"""Checks on an estimator's distribution over a few hundred samples, at two sizes and on
three further designs."""

from collections.abc import Mapping

import numpy as np

from simlab.checks.trial import (
    FAILED,
    GROWTH,
    Problem,
    Skip,
    Trial,
    Variation,
    columns,
    first_message,
)
from simlab.core import record
from simlab.core.confidence import critical_value
from simlab.core.record import Record
from simlab.measures.performance import median, share
from simlab.measures.sets import sets_in

# At the usual rate the error halves. This limit is over three Monte Carlo errors above that.
_SHRINKS_TO = 0.8
_NO_LONGER = 0.98
_SPREAD_OVER_ERROR, _ROUGHLY = (0.75, 1.3), (0.65, 1.5)
_COVERAGE_SHORTFALL = 0.08
# A one-sided 95% quantile is 0.84 of the two-sided one.
_SHORT_REACH = 0.88


def consistency(trial: Trial) -> str:
    ratios, trial.consistent = {}, False
    for name, truth in trial.truth.items():
        small, large = (each.get(f"estimate:{name}") for each in (trial.small, trial.large))
        if small is not None and large is not None:
            bias, error = median(large - truth)
            ratios[name] = _ratio(np.abs(large - truth), np.abs(small - truth))
            if np.nanmin(large) == np.nanmax(large):
                raise Problem(f"Its estimate of {name} is the same in every sample.")
            if abs(bias) > 6 * error or ratios[name] > _SHRINKS_TO:
                raise Problem(
                    f"With {GROWTH} times the networks, the typical error of {name} is "
                    f"{ratios[name]:.2f} times what it was, where 0.5 is usual, and its median "
                    f"bias is {bias:.3f} (± {error:.3f}). {_why_inconsistent(trial)}"
                )
        elif f"lower:{name}" in trial.small:
            lengths = (sets_in(each, name).lengths() for each in (trial.large, trial.small))
            ratios[name] = _ratio(*lengths)
            # In a game, sets shrink towards the identified set, and not to a point.
            if not ratios[name] <= (_SHRINKS_TO if trial.model.point_identified else _NO_LONGER):
                raise Problem(
                    f"With {GROWTH} times the networks, the set for {name} is {ratios[name]:.2f} "
                    "times as long, where 0.5 is usual. It probably does not identify it."
                )
    if not ratios:
        raise Skip("It reports no estimate and no set.")
    aside = _labels(trial.covariates) if trial.covariates else ""
    trial.consistent = True
    worst = max(ratios.values())
    return (
        f"With {GROWTH} times the networks, errors fall to at most {worst:.2f} of what they were."
        + aside
    )


def _why_inconsistent(trial: Trial) -> str:
    """Blame the estimator, unless the data may simply follow another model than its own.

    Binary choices have many models, and the one that is assumed is not the most common.
    """
    causes = "an endogenous regressor such as Gy, an invalid instrument, or an omitted term"
    if trial.is_on_assumed_design and trial.model.outcome == "binary":
        return (
            f"So it does not estimate {trial.model.name}, which these samples follow. That is no "
            f"fault if it is meant for another model. Otherwise look for {causes}."
        )
    return f"It is probably inconsistent: {causes}."


def _labels(design: Variation) -> str:
    """Estimates must lie near their own true values. Returns any remark."""
    if failure := first_message(design.results, *FAILED):
        return f" {design.where} it is not checked, since it failed {failure}"
    for name in (name for name in design.truth if f"estimate:{name}" in design.results):
        low, centre, high = np.nanquantile(design.results[f"estimate:{name}"], [0.16, 0.5, 0.84])
        if abs(centre - design.truth[name]) > high - low:
            nearest = min(design.truth, key=lambda other: abs(design.truth[other] - centre))
            cause = "Look for code that takes only the first covariate."
            if nearest != name and abs(design.truth[nearest] - centre) < high - low:
                cause = f"That is the value of {nearest}: the labels are probably in another order."
            raise Problem(
                f"{design.where}, its estimates of {name} centre on {centre:.2f}, and the truth is "
                f"{design.truth[name]:g}. {cause}"
            )
    for name in (name for name in design.truth if f"lower:{name}" in design.results):
        if (coverage := _coverage(design.results, name, design.truth)) < design.level / 3:
            raise Problem(
                f"{design.where}, its set for {name} covers {coverage:.2f} of the time. The labels "
                "are probably in another order."
            )
    return ""


def standard_errors(trial: Trial) -> str:
    both, found = record.join([trial.small, trial.large]), []
    names = [name for name in columns(both, "lower") if name in trial.truth]
    for name in names:
        if f"std_error:{name}" in both:
            # About each study's own median, so that a bias is not blamed on the errors.
            t = np.concatenate([_centred_t(each, name) for each in (trial.small, trial.large)])
            _judge_spread("The", name, ratio := float(np.nanstd(t)), _SPREAD_OVER_ERROR)
            found.append(
                f"the standard deviation of {name} is {ratio:.2f} times its standard error"
            )
        if trial.consistent:  # or else the bias would be blamed twice
            coverage = _coverage(both, name, trial.truth)
            if coverage < trial.level - _COVERAGE_SHORTFALL:
                raise Problem(
                    f"The set for {name} covers {coverage:.2f} of the time, at a nominal "
                    f"{trial.level}. Its critical value is probably too small, or it is off centre."
                )
            _reach(both, name, trial.level, coverage)
            found.append(f"{name} covers {coverage:.2f}")
    if not found:
        raise Skip("It reports no standard error, and no set that could be judged.")
    return f"{'; '.join(found)}." + (_elsewhere(trial, names) if trial.consistent else "")


def _elsewhere(trial: Trial, names: list[str]) -> str:
    """The same on the further designs, where fewer samples allow less. Returns any remark."""
    for design in filter(None, [trial.hard, trial.low_level]):
        if design is trial.hard and (design.results["message"] != b"").mean() > 0.5:
            continue  # it says itself that this design is beyond it
        for name in (name for name in names if f"lower:{name}" in design.results):
            if design is trial.hard and f"std_error:{name}" in design.results:
                # Instruments are weaker here, so the tails are left out.
                low, high = np.nanquantile(_centred_t(design.results, name), [0.16, 0.84])
                _judge_spread(f"{design.where}, the", name, (high - low) / 2, _ROUGHLY)
            count = sets_in(design.results, name).count
            chance = 2.5 * np.sqrt(design.level * (1 - design.level) / max(count, 1))
            coverage = _coverage(design.results, name, design.truth)
            if coverage < design.level - _COVERAGE_SHORTFALL - chance:
                raise Problem(
                    f"{design.where}, the set for {name} covers {coverage:.2f} of the time, at a "
                    f"nominal {design.level}. A two-sided interval needs the quantile "
                    "(1 + level) / 2, and the residuals of the equation itself."
                )
    ends = [f"{side}:{name}" for side in ("lower", "upper") for name in names]
    low = trial.low_level.results if trial.low_level else {}
    if all(
        key in low and np.array_equal(low[key], trial.small[key][: len(low[key])]) for key in ends
    ):
        return " Its sets ignore sample.level, so use it at no other level."
    return ""


def _coverage(results: Record, name: str, truth: Mapping[str, float]) -> float:
    return share(sets_in(results, name).contain(truth[name]))[0]


def _judge_spread(opening: str, name: str, ratio: float, limits: tuple[float, float]) -> None:
    if not limits[0] <= ratio <= limits[1]:
        raise Problem(
            f"{opening} estimates of {name} vary {ratio:.2f} times as much as their standard "
            f"errors say, so those are too {'large' if ratio < 1 else 'small'}. Look for "
            "a missing factor or root, or residuals taken from the wrong regressors."
        )


def _reach(results: Record, name: str, level: float, coverage: float) -> None:
    """An interval that is short for its own standard error, and covers too little."""
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = results.get(f"std_error:{name}", np.nan)
        reach = median(sets_in(results, name).lengths() / 2 / errors)[0]
    wanted = float(critical_value(level, np.inf))
    if reach < _SHORT_REACH * wanted and coverage < level - 0.02:
        raise Problem(
            f"The interval for {name} reaches {reach:.2f} standard errors, where {wanted:.2f} are "
            f"needed, and covers {coverage:.2f}. Take the quantile (1 + level) / 2, not level."
        )


def _ratio(top: np.ndarray, bottom: np.ndarray) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.float64(median(top)[0]) / median(bottom)[0]


def _centred_t(results: Record, name: str) -> np.ndarray:
    estimates = results.get(f"estimate:{name}", np.array([np.nan]))
    with np.errstate(divide="ignore", invalid="ignore"):
        t = (estimates - median(estimates)[0]) / results.get(f"std_error:{name}", np.nan)
    return np.clip(t, -1e6, 1e6)
