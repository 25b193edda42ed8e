"""Where a function of one parameter is not positive: a grid, made finer where that matters."""

from collections.abc import Callable

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet

_FIRST_GRID = 71
_FINER = np.linspace(0, 1, 11)[1:-1]


def scan(margin: Callable[[Floats], Floats], ends: Floats, rounds: int) -> tuple[Floats, Floats]:
    """The values tried, in order, and their margins. Each round finds one more digit.

    It looks between an accepted value and a rejected one or, while none is accepted, on both
    sides of the best.
    """
    values = np.linspace(ends[0], ends[1], _FIRST_GRID)
    margins = margin(values)
    for _ in range(rounds):
        accepted = margins <= 0
        gaps = np.flatnonzero(np.diff(accepted))
        if accepted.all():
            break
        if not accepted.any():
            gaps = np.unique(np.clip(margins.argmin() + np.array([-1, 0]), 0, len(values) - 2))
        new = (values[gaps, None] + np.diff(values)[gaps, None] * _FINER).ravel()
        values, order = np.unique(np.append(values, new), return_index=True)
        margins = np.append(margins, margin(new))[order]
    return values, margins


def accepted_set(values: Floats, margins: Floats) -> ConfidenceSet:
    """Each piece ends half-way to the next value that was rejected."""
    ends = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
    changes = np.flatnonzero(np.diff(margins <= 0, prepend=False, append=False))
    return ConfidenceSet(ends[changes].reshape(-1, 2).tolist())
