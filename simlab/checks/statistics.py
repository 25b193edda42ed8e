"""Checks on an estimator's distribution over a few hundred samples of several designs.

Each returns a remark if the estimator passes, and raises `Problem` if it does not.
"""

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
# Where only a set is identified, confidence sets shrink towards it, and need only get no longer.
_NO_LONGER = 0.98
# The limits for the spread of the estimates, over their standard errors.
_SPREAD_OVER_ERROR = (0.75, 1.3)
# The wider limits on the hard design, which has fewer samples and weaker instruments.
_ROUGHLY = (0.65, 1.5)
# How far coverage may fall below its level.
_COVERAGE_SHORTFALL = 0.08
# A one-sided 95% quantile is 0.84 of the two-sided one.
_SHORT_REACH = 0.88
# These quantiles of a normal distribution lie one standard deviation from its centre.
_ONE_SD = [0.16, 0.84]


def consistency(trial: Trial) -> str:
    """Check that errors, or else the lengths of sets, shrink as the sample grows."""
    trial.consistent = False
    ratios = []
    for name in trial.truth:
        if f"estimate:{name}" in trial.small and f"estimate:{name}" in trial.large:
            ratios.append(_shrinking_of_errors(trial, name))
        elif f"lower:{name}" in trial.small:
            ratios.append(_shrinking_of_sets(trial, name))
    if not ratios:
        raise Skip("It reports no estimate and no set.")
    aside = _check_labels(trial.covariates) if trial.covariates else ""
    trial.consistent = True
    return (
        f"With {GROWTH} times the networks, errors fall to at most {max(ratios):.2f} of what they "
        f"were.{aside}"
    )


def _shrinking_of_errors(trial: Trial, name: str) -> float:
    """Return the median error on the large design over that on the small one, if it is sound."""
    small, large = trial.small[f"estimate:{name}"], trial.large[f"estimate:{name}"]
    truth = trial.truth[name]
    bias, error = median(large - truth)
    ratio = _ratio_of_medians(np.abs(large - truth), np.abs(small - truth))
    if np.nanmin(large) == np.nanmax(large):
        raise Problem(f"Its estimate of {name} is the same in every sample.")
    if abs(bias) > 6 * error or ratio > _SHRINKS_TO:
        raise Problem(
            f"With {GROWTH} times the networks, the typical error of {name} is {ratio:.2f} times "
            f"what it was, where 0.5 is usual, and its median bias is {bias:.3f} (± {error:.3f}). "
            f"{_why_inconsistent(trial)}"
        )
    return ratio


def _shrinking_of_sets(trial: Trial, name: str) -> float:
    """Return the median length on the large design over that on the small one, if it is sound."""
    small, large = sets_in(trial.small, name), sets_in(trial.large, name)
    ratio = _ratio_of_medians(large.lengths(), small.lengths())
    if not ratio <= (_SHRINKS_TO if trial.model.point_identified else _NO_LONGER):
        raise Problem(
            f"With {GROWTH} times the networks, the set for {name} is {ratio:.2f} times as long, "
            "where 0.5 is usual. It probably does not identify it."
        )
    return ratio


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


def _check_labels(design: Variation) -> str:
    """Check that each parameter's results lie near its own true value, and return any remark."""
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
    """Check that standard errors match the estimates' spread, and that sets hold their level."""
    both = record.join([trial.small, trial.large])
    names = [name for name in columns(both, "lower") if name in trial.truth]
    observations = []
    for name in names:
        if f"std_error:{name}" in both:
            t = np.concatenate([_centred_t(trial.small, name), _centred_t(trial.large, name)])
            ratio = float(np.nanstd(t))
            _judge_spread("The", name, ratio, _SPREAD_OVER_ERROR)
            observations.append(
                f"the standard deviation of {name} is {ratio:.2f} times its standard error"
            )
        if trial.consistent:  # or else the bias would be blamed twice
            coverage = _coverage(both, name, trial.truth)
            if coverage < trial.level - _COVERAGE_SHORTFALL:
                raise Problem(
                    f"The set for {name} covers {coverage:.2f} of the time, at a nominal "
                    f"{trial.level}. Its critical value is probably too small, or it is off centre."
                )
            _judge_reach(both, name, trial.level, coverage)
            observations.append(f"{name} covers {coverage:.2f}")
    if not observations:
        raise Skip("It reports no standard error, and no set that could be judged.")
    remark = f"{'; '.join(observations)}."
    if trial.consistent:
        _check_further_designs(trial, names)
        if _ignores_level(trial, names):
            remark += " Its sets ignore sample.level, so use it at no other level."
    return remark


def _check_further_designs(trial: Trial, names: list[str]) -> None:
    """Check errors and coverage on the hard design and at a low level, with wider limits."""
    for design in filter(None, [trial.hard, trial.low_level]):
        if design is trial.hard and (design.results["message"] != b"").mean() > 0.5:
            continue  # it says itself that this design is beyond it
        for name in (name for name in names if f"lower:{name}" in design.results):
            if design is trial.hard and f"std_error:{name}" in design.results:
                # Instruments are weaker here, so the tails are left out.
                low, high = np.nanquantile(_centred_t(design.results, name), _ONE_SD)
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


def _ignores_level(trial: Trial, names: list[str]) -> bool:
    """Tell whether the sets at a low level are the very same as those at the usual one."""
    low = trial.low_level.results if trial.low_level else {}
    ends = [f"{side}:{name}" for side in ("lower", "upper") for name in names]
    return all(
        end in low and np.array_equal(low[end], trial.small[end][: len(low[end])]) for end in ends
    )


def _coverage(results: Record, name: str, truth: Mapping[str, float]) -> float:
    return share(sets_in(results, name).contain(truth[name]))[0]


def _judge_spread(opening: str, name: str, ratio: float, limits: tuple[float, float]) -> None:
    """Raise `Problem` unless the estimates' spread over their errors is within the limits."""
    if not limits[0] <= ratio <= limits[1]:
        raise Problem(
            f"{opening} estimates of {name} vary {ratio:.2f} times as much as their standard "
            f"errors say, so those are too {'large' if ratio < 1 else 'small'}. Look for "
            "a missing factor or root, or residuals taken from the wrong regressors."
        )


def _judge_reach(results: Record, name: str, level: float, coverage: float) -> None:
    """Raise `Problem` if an interval is short for its standard error, and covers too little."""
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = results.get(f"std_error:{name}", np.nan)
        reach = median(sets_in(results, name).lengths() / 2 / errors)[0]
    wanted = float(critical_value(level, np.inf))
    if reach < _SHORT_REACH * wanted and coverage < level - 0.02:
        raise Problem(
            f"The interval for {name} reaches {reach:.2f} standard errors, where {wanted:.2f} are "
            f"needed, and covers {coverage:.2f}. Take the quantile (1 + level) / 2, not level."
        )


def _ratio_of_medians(top: np.ndarray, bottom: np.ndarray) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.float64(median(top)[0]) / median(bottom)[0]


def _centred_t(results: Record, name: str) -> np.ndarray:
    """Return t-statistics about the estimates' own median, so that no bias shows in them."""
    estimates = results.get(f"estimate:{name}", np.array([np.nan]))
    with np.errstate(divide="ignore", invalid="ignore"):
        t = (estimates - median(estimates)[0]) / results.get(f"std_error:{name}", np.nan)
    return np.clip(t, -1e6, 1e6)
