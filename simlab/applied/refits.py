"""Refit with fixed effects, and with an intercept for isolates, and say where that matters.

Both are off by default. On real data either can decide the result, and no diagnostic of the fit
itself would show it. Nor would one show that friends share shocks, so an estimator that reads the
peer effect from the outcomes' covariance is also compared with 2SLS.

`peer` is the coefficient of Gy, the peers' mean outcome, and X holds the covariates. An isolate is
a node that names nobody as a peer. A `block` here holds one sample, the user's data.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import fdtrc

from simlab.applied.arguments import without_none
from simlab.applied.regression_table import set_text
from simlab.applied.results import set_of
from simlab.contract.estimator import Estimator
from simlab.contract.plugin import Plugin
from simlab.core.arrays import Floats
from simlab.core.confidence import critical_value
from simlab.core.errors import Caution, Status
from simlab.core.record import Record
from simlab.core.sample import Block
from simlab.estimators.tsls import Tsls
from simlab.models.parameters import PEER
from simlab.regression.partialled import Partialled
from simlab.regression.variables import Variables

# Below this p-value, the networks are taken to have intercepts of their own.
INTERCEPTS_DIFFER = 0.001
# Two methods disagree if their estimates differ by more than this many standard errors of the gap.
ERRORS_BETWEEN_METHODS = 3
# If an intercept for isolates lengthens an interval by more than this factor, peer rests on them.
_LESS_PRECISE = 1.5
# At how many values of peer the test of a common intercept is made.
_GRID_POINTS = 101

# A function that fits any estimator to the data at hand.
_FitToData = Callable[[Estimator], Record]


@dataclass(frozen=True)
class PeerInterval:
    """A fit's confidence interval for `peer`, in a form that any two estimators can be compared in.

    Attributes
    ----------
    low, high
        The least and the greatest value in the confidence set. If that is empty, low > high.
    error
        The standard error that would give a normal interval of this length.
    text
        The result as a warning quotes it.
    """

    low: float
    high: float
    error: float
    text: str

    @classmethod
    def of(cls, record: Record, level: float) -> Self | None:
        """Read the interval from the record of one fit, or return None if it has none."""
        entries = {key: values[0] for key, values in record.items()}
        if entries["status"] != Status.OK or np.isnan(entries.get(f"lower:{PEER}", np.nan)):
            return None
        confidence_set = set_of(entries, PEER)
        if f"std_error:{PEER}" in entries:
            text = f"{entries[f'estimate:{PEER}']:z.3f} ({entries[f'std_error:{PEER}']:.3f})"
        elif confidence_set.intervals:
            text = f"the set {set_text(confidence_set, digits=3)}"
        else:
            text = "an empty set"
        low, high = confidence_set.hull
        error = max(high - low, 0) / 2 / float(critical_value(level, np.inf))
        return cls(low, high, error, text)

    @property
    def is_empty(self) -> bool:
        """Whether every value of `peer` is rejected."""
        return self.low > self.high

    @property
    def centre(self) -> float:
        """The midpoint, or NaN unless the interval has a positive and finite length."""
        return (self.low + self.high) / 2 if 0 < self.error < np.inf else np.nan

    def contradicted_by(self, robust: "PeerInterval", errors: float = 2) -> bool:
        """Tell whether a fit that assumes less gives a clearly different answer.

        The centres must differ by more than this fit's standard error, and by more than `errors`
        standard errors of their difference, as in Hausman's test. An empty set is contradicted by
        any other.
        """
        if self.is_empty:
            return not robust.is_empty
        if np.isinf(self.error):
            return False
        # Hausman: the variance of the difference is the difference of the variances.
        chance = errors * np.sqrt(max(robust.error**2 - self.error**2, 0))
        return bool(abs(robust.centre - self.centre) > max(self.error, chance))


def doubts(estimator: Estimator, record: Record, block: Block, fit: _FitToData) -> list[Caution]:
    """Return the warnings that refits give about an estimator's `record` on the data in `block`.

    `fit` fits any other estimator to that block. An estimator that declares a `caveat` gets only
    that as its warning. A plain function gets no refits, and nor does a class whose options do not
    take the values that a refit needs.
    """
    if estimator.caveat:
        return [Caution(estimator.caveat, code="inconsistent_method")]
    result = PeerInterval.of(record, block.level)
    if isinstance(estimator, Plugin) or result is None:
        return []
    cautions = [
        *_about_isolates(estimator, result, block, fit),
        *_about_network_effects(estimator, result, block, fit),
    ]
    # Either of those would also explain a difference from 2SLS.
    return cautions or list(_about_shared_shocks(estimator, result, block, fit))


def _built(kind: type[Estimator], options: Mapping[str, Any]) -> Estimator | None:
    """Build an estimator, or return None if it refuses these options."""
    try:
        return kind(**options)
    except Exception:  # a user's validator may raise anything at a value that it never expected
        return None


def _about_isolates(
    estimator: Estimator, result: PeerInterval, block: Block, fit: _FitToData
) -> Iterator[Caution]:
    """Warn if the result rests on giving those who name nobody peers' means of zero."""
    isolates = int((block[0].network.out_degree == 0).sum())
    if not isolates or estimator.specification.isolates != "zero":
        return
    with_intercept = _built(type(estimator), dict(estimator, isolates="intercept"))
    if with_intercept is None:
        return
    other = PeerInterval.of(fit(with_intercept), block.level)
    if other is None:
        return
    loses_precision = result.error > 0 and other.error > _LESS_PRECISE * result.error
    if loses_precision or result.contradicted_by(other):
        yield Caution(
            f"For peer it gives {result.text}, but {other.text} with isolates=intercept. "
            f"{isolates:,} nodes name nobody, and giving them peers' means of zero makes the "
            "result depend on the origin of the outcome and the covariates. Add "
            "estimator.all.isolates=intercept.",
            code="isolates_matter",
        )


def _about_network_effects(
    estimator: Estimator, result: PeerInterval, block: Block, fit: _FitToData
) -> Iterator[Caution]:
    """Warn if the fit has no fixed effects, and the networks seem to have effects of their own."""
    choices = estimator.specification
    pooled = len(block[0].network.sizes) > 1 and choices.fixed_effects == "none"
    # An estimator with no choice of contextual effects is not the regression that is tested below.
    if not pooled or choices.contextual is None:
        return
    with_effects = _built(type(estimator), dict(estimator, fixed_effects="global"))
    if with_effects is None:
        return
    other = PeerInterval.of(fit(with_effects), block.level)
    contradicted = other is not None and result.contradicted_by(other)
    # Clustered errors allow for effects that are unrelated to the covariates.
    testable = not result.is_empty and not choices.clustered
    if contradicted or (testable and network_effects_p(block, result) < INTERCEPTS_DIFFER):
        yield Caution(
            f"For peer it gives {result.text}, but {other.text if other else 'no result'} with "
            "fixed effects. The networks seem to have effects of their own, which pass for a "
            "peer effect or make intervals too short. Add estimator.all.fixed_effects=global.",
            code="network_effects",
        )


def _about_shared_shocks(
    estimator: Estimator, result: PeerInterval, block: Block, fit: _FitToData
) -> Iterator[Caution]:
    """Warn if Hausman's test against 2SLS, which shared shocks do not bias, rejects the result."""
    choices = estimator.specification
    if not estimator.uses_outcome_covariance or choices.effects_by_method or not block.names:
        return
    same_model = without_none(
        fixed_effects=choices.fixed_effects,
        isolates=choices.isolates,
        contextual=choices.contextual,
    )
    tsls = _built(Tsls, same_model | {"isolate_instruments": True})
    if tsls is None:
        return
    record = fit(tsls)
    other = PeerInterval.of(record, block.level)
    if other is None or record["message"][0]:  # 2SLS is no yardstick if it warns
        return
    if result.contradicted_by(other, ERRORS_BETWEEN_METHODS):
        remedy = "Prefer tsls"
        if not choices.correlated_errors:
            remedy += ", or tsls or qml with correlated_errors=true"
        yield Caution(
            f"For peer it gives {result.text}, but 2SLS gives {other.text}. Shocks that friends "
            f"share, or noise in the outcome, would bias this estimator and not 2SLS. {remedy}.",
            code="shared_shocks",
        )


def network_effects_p(block: Block, interval: PeerInterval) -> float:
    """Return the p-value of the F test that all networks share one intercept.

    With sums of squared residuals S₀ for one intercept and S₁ for one in each of m networks, F =
    (S₀ / S₁ − 1) × dof / (m − 1), where dof are the degrees of freedom of S₁. The test takes `peer`
    as given, so this is its largest p-value over the part of the interval within [−1, 1].
    """
    low, high = np.clip([interval.low, interval.high], -1, 1)
    peer = np.linspace(low, high, _GRID_POINTS)
    pooled, _ = _residual_squares(Variables(block, "none", "intercept"), peer)
    variables = Variables(block, "global", "intercept")
    within, dof = _residual_squares(variables, peer)
    restrictions = variables.clusters[0] - 1
    if restrictions < 1 or dof < 1 or not within.all():
        return 1.0
    statistics = np.maximum(pooled / within - 1, 0) * dof / restrictions
    return float(fdtrc(restrictions, dof, statistics).max())


def _residual_squares(variables: Variables, peer: Floats) -> tuple[Floats, int]:
    """Regress y − peer Gy on X and GX at each `peer`. Return the sums of squares and their dof."""
    model = Partialled(variables, variables.exogenous(contextual=True))
    # The residuals of y and of Gy on those regressors. `squares` expands |y − peer Gy|².
    [y] = model.y
    [peers_y] = model.peers
    squares = y @ y - 2 * peer * (y @ peers_y) + peer**2 * (peers_y @ peers_y)
    # `free` is the number of equations less the number of fixed effects.
    return squares, variables.free[0] - len(model.names)
