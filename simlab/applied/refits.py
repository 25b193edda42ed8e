"""Refit with fixed effects, and with an intercept for isolates, and say where that matters.

Both are off by default. On real data either can decide the result, and no diagnostic of the fit
itself would show it. Nor would one show that friends share shocks, so `qml` and `gmm` are also
compared with 2SLS.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import fdtrc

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
from simlab.models.specification import Specification
from simlab.regression.partialled import Partialled
from simlab.regression.variables import Variables

REJECTED = 0.001
# How many times longer an interval must become, for the isolates to be what identifies peer.
_LESS_PRECISE = 1.5


@dataclass(frozen=True)
class Peer:
    """A fit's interval for `peer`, as a centre and a standard error, and in words."""

    low: float
    high: float
    error: float
    text: str

    @classmethod
    def of(cls, record: Record, level: float) -> Self | None:
        entries = {key: values[0] for key, values in record.items()}
        if entries["status"] != Status.OK or np.isnan(entries.get(f"lower:{PEER}", np.nan)):
            return None
        found = set_of(entries, PEER)
        low, high = found.hull
        text = f"the set {set_text(found, 3)}" if found.intervals else "an empty set"
        if f"std_error:{PEER}" in entries:
            text = f"{entries[f'estimate:{PEER}']:z.3f} ({entries[f'std_error:{PEER}']:.3f})"
        return cls(low, high, max(high - low, 0) / 2 / float(critical_value(level, np.inf)), text)

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2 if 0 < self.error < np.inf else np.nan

    def contradicted_by(self, robust: "Peer", errors: float = 2) -> bool:
        """By more than a standard error, and by more than chance in Hausman's sense."""
        if self.low > self.high:
            return robust.low <= robust.high
        if np.isinf(self.error):
            return False
        chance = errors * np.sqrt(max(robust.error**2 - self.error**2, 0))
        return bool(abs(robust.centre - self.centre) > max(self.error, chance))


def doubts(
    estimator: Estimator, record: Record, block: Block, fit: Callable[[Estimator], Record]
) -> list[Caution]:
    """Return the warnings that refits give about an estimator's `record` on the data in `block`.

    `fit` fits any other estimator to that block. A plain function gets no refits.
    """
    if estimator.caveat:
        return [Caution(estimator.caveat, code="inconsistent_method")]
    result = Peer.of(record, block.level)
    if isinstance(estimator, Plugin) or result is None:
        return []

    def refit(**options: str) -> Peer | None:
        return Peer.of(fit(estimator.model_copy(update=options)), block.level)

    choices = estimator.specification
    cautions = [
        *_about_isolates(choices, result, block, refit),
        *_about_network_effects(choices, result, block, refit),
    ]
    if not cautions and estimator.uses_outcome_covariance and not choices.effects_by_method:
        cautions += _about_shared_shocks(choices, result, block, fit)
    return cautions


def _about_isolates(
    choices: Specification, result: Peer, block: Block, refit: Callable[..., Peer | None]
) -> Iterator[Caution]:
    """Warn if the result rests on giving those who name nobody peers' means of zero."""
    alone = int((block[0].network.out_degree == 0).sum())
    if not alone or choices.isolates != "zero":
        return
    other = refit(isolates="intercept")
    if other and (other.error > _LESS_PRECISE * result.error > 0 or result.contradicted_by(other)):
        yield Caution(
            f"For peer it gives {result.text}, but {other.text} with isolates=intercept. "
            f"{alone:,} nodes name nobody, and giving them peers' means of zero makes the "
            "result depend on the origin of the outcome and the covariates. Add "
            "estimator.all.isolates=intercept.",
            code="isolates_matter",
        )


def _about_network_effects(
    choices: Specification, result: Peer, block: Block, refit: Callable[..., Peer | None]
) -> Iterator[Caution]:
    """Warn if the fit has no fixed effects, and the networks seem to have effects of their own."""
    pooled = len(block[0].network.sizes) > 1 and choices.fixed_effects == "none"
    if not pooled or choices.contextual is None:  # without that term it is no such regression
        return
    other = refit(fixed_effects="global")
    # Clustered errors allow for effects that are unrelated to the covariates.
    testable = result.low <= result.high and not choices.clustered
    intercepts_differ = testable and network_effects_p(block, result.low, result.high) < REJECTED
    if intercepts_differ or (other and result.contradicted_by(other)):
        yield Caution(
            f"For peer it gives {result.text}, but {other.text if other else 'no result'} with "
            "fixed effects. The networks seem to have effects of their own, which pass for a "
            "peer effect or make intervals too short. Add estimator.all.fixed_effects=global.",
            code="network_effects",
        )


def _about_shared_shocks(
    choices: Specification, result: Peer, block: Block, fit: Callable[[Estimator], Record]
) -> Iterator[Caution]:
    """Warn if Hausman's test against 2SLS, which shared shocks do not bias, rejects the result."""
    if not block.names:
        return
    stated = {
        "fixed_effects": choices.fixed_effects,
        "isolates": choices.isolates,
        "contextual": choices.contextual,
    }
    options: dict[str, Any] = {name: value for name, value in stated.items() if value is not None}
    record = fit(Tsls(**options, isolate_instruments=True))
    other = Peer.of(record, block.level)
    if other and not record["message"][0] and result.contradicted_by(other, 3):
        remedy = "Prefer tsls"
        if not choices.correlated_errors:
            remedy += ", or tsls or qml with correlated_errors=true"
        yield Caution(
            f"For peer it gives {result.text}, but 2SLS gives {other.text}. Shocks that friends "
            f"share, or noise in the outcome, would bias this estimator and not 2SLS. {remedy}.",
            code="shared_shocks",
        )


def network_effects_p(block: Block, low: float, high: float) -> float:
    """The largest p-value, for `peer` from `low` to `high`, of the F test that the networks share
    one intercept."""
    b, squares = np.linspace(min(max(low, -1), 1), max(min(high, 1), -1), 101), list[Floats]()
    for effects in ("none", "global"):
        variables = Variables(block, effects, "intercept")
        model = Partialled(variables, variables.exogenous(contextual=True))
        [y], [peers] = model.y, model.peers
        squares.append(y @ y - 2 * b * (y @ peers) + b**2 * (peers @ peers))
    count, dof = variables.clusters[0] - 1, variables.free[0] - len(model.names)
    if count < 1 or dof < 1 or not squares[1].all():
        return 1.0
    return float(fdtrc(count, dof, np.maximum(squares[0] / squares[1] - 1, 0) * dof / count).max())
