"""What an estimator returns, for one sample or for a block of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simlab.core.confidence import ConfidenceSet
from simlab.core.display import Shown, figure
from simlab.core.errors import Caution
from simlab.models.base import Model

# The usual rule of thumb: a first-stage F below this marks weak instruments.
WEAK_FIRST_STAGE = 10
# The code of every warning about weak instruments.
WEAK_INSTRUMENTS = "weak_instruments"

_MOST_DIAGNOSTICS_SHOWN = 4


@dataclass(frozen=True, repr=False)
class Estimate(Shown):
    """What an estimator returns for one sample, in dictionaries keyed by parameter name.

    Leave out whatever your method does not report.

    Parameters
    ----------
    values
        The point estimates.
    std_errors
        Their standard errors. A parameter that has one, and no entry in `confidence_sets`, gets
        the interval value ± quantile × standard error.
    confidence_sets
        Your own sets, each a `simlab.ConfidenceSet`.
    diagnostics
        Any further numbers that you want to keep.
    dof
        The degrees of freedom of Student's t for that quantile. By default it is the normal one.
    p_values
        The p-values of tests, under names that you choose. A result may consist of these alone.
    covariance
        The covariance matrix of `values`, in their order. It supplies any standard errors that you
        leave out, and those of the effects when `effects=true`.
    model
        The model that the values belong to, for an estimator that does not name one. What
        `simlab.estimate` returns has it set.

    Examples
    --------
    >>> simlab.Estimate(values={"peer": 0.42}, std_errors={"peer": 0.1})
    Estimate
          value  std. error
    peer   0.42         0.1
    """

    values: Mapping[str, float] = field(default_factory=dict)
    std_errors: Mapping[str, float] = field(default_factory=dict)
    confidence_sets: Mapping[str, ConfidenceSet] = field(default_factory=dict)
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    dof: float = math.inf
    p_values: Mapping[str, float] = field(default_factory=dict)
    covariance: ArrayLike | None = None
    model: Model | None = field(default=None, compare=False)

    def _shown(self) -> tuple[str, list[list[str]]]:
        """Return a heading, and a row for each parameter and test, without empty columns."""
        rows = []
        for name in {**self.values, **self.confidence_sets}:
            value, error = figure(self.values.get(name)), figure(self.std_errors.get(name))
            rows.append([name, value, error, _set_in_words(self.confidence_sets.get(name))])
        rows += [[f"{name}, p-value", figure(p), "", ""] for name, p in self.p_values.items()]
        header = ["", "value", "std. error", "confidence set"]
        filled = [j for j in range(len(header)) if j == 0 or any(row[j] for row in rows)]
        return self._heading(), [[row[j] for j in filled] for row in [header, *rows]]

    def _heading(self) -> str:
        """Return the line above the table, with the first few diagnostics."""
        shown = [f"{name} = {figure(value)}" for name, value in self.diagnostics.items()]
        if len(shown) > _MOST_DIAGNOSTICS_SHOWN:
            shown = [*shown[:_MOST_DIAGNOSTICS_SHOWN], "..."]
        return f"Estimate, with {', '.join(shown)}" if shown else "Estimate"


@dataclass(frozen=True)
class Estimates:
    """What an estimator returns for a block of R replications.

    Parameters
    ----------
    values, std_errors, diagnostics, p_values
        As in `simlab.Estimate`, with an array of shape (R) in place of each number. The masked
        entries of a NumPy masked array are not reported.
    confidence_sets
        For each parameter, a list of R sets.
    dof
        The degrees of freedom: one number, an array of shape (R), or a dictionary by parameter.
    failures
        The exception that explains why a replication has no result, by its position in the block.
        That replication's entries in the arrays are ignored.
    warnings
        What is kept with a replication's result, by its position: a list of `simlab.Caution`, or a
        text with a line for each warning.
    covariance
        The covariance matrices of the k `values`, of shape (R, k, k).
    model
        The model that the values belong to, for an estimator that does not name one.

    Examples
    --------
    >>> class Slope:
    ...     def fit_block(self, block):
    ...         peers = block.lag(block.y)
    ...         return simlab.Estimates({"peer": (block.y * peers).sum(1) / (peers**2).sum(1)})
    >>> study = simlab.run(estimator=Slope, replications=5, report=False)
    >>> study.replications["estimate"].sel(parameter="peer").shape
    (1, 1, 5)
    """

    values: Mapping[str, ArrayLike] = field(default_factory=dict)
    std_errors: Mapping[str, ArrayLike] = field(default_factory=dict)
    confidence_sets: Mapping[str, Sequence[ConfidenceSet]] = field(default_factory=dict)
    diagnostics: Mapping[str, ArrayLike] = field(default_factory=dict)
    dof: ArrayLike | Mapping[str, ArrayLike] = math.inf
    failures: Mapping[int, BaseException] = field(default_factory=dict)
    warnings: Mapping[int, Sequence[Caution] | str] = field(default_factory=dict)
    p_values: Mapping[str, ArrayLike] = field(default_factory=dict)
    covariance: ArrayLike | None = None
    model: Model | None = field(default=None, compare=False)


def as_cautions(warning: Sequence[Caution] | str) -> tuple[Caution, ...]:
    """Return one replication's entry in `Estimates.warnings` as a `Caution` for each line."""
    lines = warning.splitlines() if isinstance(warning, str) else warning
    return tuple(line if isinstance(line, Caution) else Caution(line) for line in lines)


def joined(singles: Sequence[Estimates]) -> Estimates:
    """Join blocks of one replication, which have the same names and no degrees of freedom."""

    def lists(kind: str) -> dict[str, list[Any]]:
        parts = [getattr(single, kind) for single in singles]
        return {name: [part[name][0] for part in parts] for name in parts[0]}

    def arrays(kind: str) -> dict[str, np.ndarray]:
        return {name: np.array(numbers) for name, numbers in lists(kind).items()}

    return Estimates(
        values=arrays("values"),
        std_errors=arrays("std_errors"),
        confidence_sets=lists("confidence_sets"),
        diagnostics=arrays("diagnostics"),
        failures={r: single.failures[0] for r, single in enumerate(singles) if single.failures},
        warnings={r: single.warnings[0] for r, single in enumerate(singles) if single.warnings},
        p_values=arrays("p_values"),
        covariance=np.concatenate([np.asarray(single.covariance) for single in singles]),
    )


def _set_in_words(confidence_set: object) -> str:
    """Write a set as "[0.1, 0.3] or [0.6, inf]", and anything else as no text."""
    if not isinstance(confidence_set, ConfidenceSet):
        return ""
    pieces = [f"[{figure(lower)}, {figure(upper)}]" for lower, upper in confidence_set.intervals]
    return " or ".join(pieces) or "empty"
