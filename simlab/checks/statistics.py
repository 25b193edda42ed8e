"""Checks on an estimator's distribution over a few hundred samples, at two sizes."""

import numpy as np

from simlab.checks.trial import GROWTH, Problem, Skip, Trial, columns
from simlab.engine import record
from simlab.engine.record import Record
from simlab.measures.performance import median, share

# At the usual rate the error halves. This limit is over three Monte Carlo errors above that.
_SHRINKS_TO = 0.8
_NO_LONGER = 0.98
_SPREAD_OVER_ERROR = (0.75, 1.3)
_COVERAGE_SHORTFALL = 0.08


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
                    f"bias is {bias:.3f} (± {error:.3f}). It is probably inconsistent: an "
                    "endogenous regressor such as Gy, an invalid instrument, or an omitted term."
                )
        elif f"lower:{name}" in trial.small:
            lengths = (record.sets_in(each, name).lengths() for each in (trial.large, trial.small))
            ratios[name] = _ratio(*lengths)
            # In a game, sets shrink towards the identified set, and not to a point.
            if not ratios[name] <= (_NO_LONGER if trial.binary else _SHRINKS_TO):
                raise Problem(
                    f"With {GROWTH} times the networks, the set for {name} is {ratios[name]:.2f} "
                    "times as long, where 0.5 is usual. It probably does not identify it."
                )
    trial.consistent = True
    worst = max(ratios.values())
    return (
        f"With {GROWTH} times the networks, errors fall to at most {worst:.2f} of what they were."
    )


def standard_errors(trial: Trial) -> str:
    both, found = record.join([trial.small, trial.large]), []
    for name in (name for name in columns(both, "lower") if name in trial.truth):
        if f"std_error:{name}" in both:
            # About each study's own median, so that a bias is not blamed on the errors.
            t = np.concatenate([_centred_t(each, name) for each in (trial.small, trial.large)])
            ratio = np.nanstd(t)
            if not _SPREAD_OVER_ERROR[0] <= ratio <= _SPREAD_OVER_ERROR[1]:
                raise Problem(
                    f"The estimates of {name} vary {ratio:.2f} times as much as their standard "
                    f"errors say, so those are too {'large' if ratio < 1 else 'small'}. Look for "
                    "a missing factor or root, or residuals taken from the wrong regressors."
                )
            found.append(f"{name} varies {ratio:.2f} of its error")
        if trial.consistent:  # or else the bias would be blamed twice
            coverage, _ = share(record.sets_in(both, name).contain(trial.truth[name]))
            if coverage < trial.level - _COVERAGE_SHORTFALL:
                raise Problem(
                    f"The set for {name} covers {coverage:.2f} of the time, at a nominal "
                    f"{trial.level}. Its critical value is probably too small, or it is off centre."
                )
            found.append(f"{name} covers {coverage:.2f}")
    if not found:
        raise Skip("It reports no standard error, and no set that could be judged.")
    return f"{'; '.join(found)}."


def _ratio(top: np.ndarray, bottom: np.ndarray) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.float64(median(top)[0]) / median(bottom)[0]


def _centred_t(results: Record, name: str) -> np.ndarray:
    estimates = results.get(f"estimate:{name}", np.array([np.nan]))
    with np.errstate(divide="ignore", invalid="ignore"):
        t = (estimates - median(estimates)[0]) / results.get(f"std_error:{name}", np.nan)
    return np.clip(t, -1e6, 1e6)
