"""What an estimator returns, for one sample or for a block of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simlab.core.confidence import ConfidenceSet
from simlab.core.display import Shown, figure

# The usual rule of thumb: a first-stage F below this marks weak instruments.
WEAK_FIRST_STAGE = 10


@dataclass(frozen=True, repr=False)
class Estimate(Shown):
    """What an estimator returns for one sample, in dictionaries keyed by parameter name.

    Leave out whatever your method does not report. If a parameter has a value and a standard error
    but no entry in `confidence_sets`, its interval is value ± quantile × standard error. The
    quantile is from the normal distribution, or from Student's t if you give `dof`.

    `p_values` holds the p-values of tests, under names that you choose. A result may consist of
    these alone. `diagnostics` are any further numbers that you want to keep.

    `covariance` is the covariance matrix of `values`, in their order. It supplies any standard
    errors that you leave out, and those of the effects when `effects=true`.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    std_errors: Mapping[str, float] = field(default_factory=dict)
    confidence_sets: Mapping[str, ConfidenceSet] = field(default_factory=dict)
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    dof: float = math.inf
    p_values: Mapping[str, float] = field(default_factory=dict)
    covariance: ArrayLike | None = None

    def _shown(self) -> tuple[str, list[list[str]]]:
        rows = [["", "value", "std. error", "confidence set"]]
        for name in {**self.values, **self.confidence_sets}:
            pieces = getattr(self.confidence_sets.get(name), "intervals", None)
            found = " or ".join(f"[{figure(a)}, {figure(b)}]" for a, b in pieces or ())
            numbers = map(figure, (self.values.get(name), self.std_errors.get(name)))
            rows.append([name, *numbers, "empty" if pieces == () else found])
        rows += [[f"{name}, p-value", figure(p), "", ""] for name, p in self.p_values.items()]
        others = [f"{name} = {figure(value)}" for name, value in self.diagnostics.items()]
        heading = f"Estimate, with {', '.join(others[:4])}{', ...' * (len(others) > 4)}"
        kept = [j for j in range(4) if not j or any(row[j] for row in rows[1:])]
        return heading if others else "Estimate", [[row[j] for j in kept] for row in rows]


@dataclass(frozen=True)
class Estimates:
    """What an estimator returns for a block of R replications.

    The fields are those of `Estimate`, with one entry for each replication in place of each number.
    `covariance` has shape (R, k, k), and `dof` may be a dictionary by parameter.

    `failures` maps a replication's position in the block to the exception that explains why it has
    no result. That replication's entries in the arrays are ignored. `warnings` maps a position to a
    message that is kept with the result, with a line for each warning.
    """

    values: Mapping[str, ArrayLike] = field(default_factory=dict)
    std_errors: Mapping[str, ArrayLike] = field(default_factory=dict)
    confidence_sets: Mapping[str, Sequence[ConfidenceSet]] = field(default_factory=dict)
    diagnostics: Mapping[str, ArrayLike] = field(default_factory=dict)
    dof: ArrayLike | Mapping[str, ArrayLike] = math.inf
    failures: Mapping[int, BaseException] = field(default_factory=dict)
    warnings: Mapping[int, str] = field(default_factory=dict)
    p_values: Mapping[str, ArrayLike] = field(default_factory=dict)
    covariance: ArrayLike | None = None


def joined(each: Sequence[Estimates]) -> Estimates:
    """From blocks of one replication, with the same names and no degrees of freedom."""

    def stacked(name: str) -> dict[str, Any]:
        parts = [getattr(one, name) for one in each]
        return {key: [part[key][0] for part in parts] for key in parts[0]}

    arrays = {
        name: {key: np.array(numbers) for key, numbers in stacked(name).items()}
        for name in ("values", "std_errors", "diagnostics", "p_values")
    }
    return Estimates(
        confidence_sets=stacked("confidence_sets"),
        failures={r: one.failures[0] for r, one in enumerate(each) if one.failures},
        warnings={r: one.warnings[0] for r, one in enumerate(each) if one.warnings},
        covariance=np.concatenate([np.asarray(one.covariance) for one in each]),
        **arrays,
    )
