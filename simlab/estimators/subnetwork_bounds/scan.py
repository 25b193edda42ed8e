"""Where a function of one parameter is not positive: a grid, made finer where that matters."""

from collections.abc import Callable

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet

# The first grid has this many values, so it finds every piece wider than 1/70 of the range.
_FIRST_GRID = 71
# A gap between two values is cut into tenths.
_TENTHS = np.linspace(0, 1, 11)[1:-1]


def scan(margin: Callable[[Floats], Floats], ends: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Return the values tried between two `ends`, in ascending order, and their margins.

    A value is accepted if the function `margin` is not positive there. Each round finds one more
    digit, by cutting into tenths every gap between an accepted value and a rejected one or, while
    none is accepted, the gaps on both sides of the least margin.
    """
    values = np.linspace(ends[0], ends[1], _FIRST_GRID)
    margins = margin(values)
    for _ in range(rounds):
        accepted = margins <= 0
        if accepted.all():
            break
        if accepted.any():
            gaps = np.flatnonzero(np.diff(accepted))
        else:
            gaps = np.unique(np.clip(margins.argmin() + np.array([-1, 0]), 0, len(values) - 2))
        finer = (values[gaps, None] + np.diff(values)[gaps, None] * _TENTHS).ravel()
        values, order = np.unique(np.append(values, finer), return_index=True)
        margins = np.append(margins, margin(finer))[order]
    return values, margins


def accepted_set(values: Floats, margins: Floats) -> ConfidenceSet:
    """Join a scan's accepted values into intervals, which end half-way to a rejected value."""
    ends = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
    # Acceptance switches on and off by turns, so the changes pair up as (start, stop).
    changes = np.flatnonzero(np.diff(margins <= 0, prepend=False, append=False))
    return ConfidenceSet(ends[changes].reshape(-1, 2).tolist())
