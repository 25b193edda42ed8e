"""Confidence sets: unions of closed intervals, possibly empty or unbounded."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from simlab.core.arrays import Bools, Floats


def critical_value(level: float, dof: ArrayLike) -> Floats:
    """Return a two-sided interval's quantile: Student's, or the normal for infinite `dof`."""
    tail = (1 + level) / 2
    values, positions = np.unique(dof, return_inverse=True)
    return np.where(np.isinf(values), ndtri(tail), stdtrit(values, tail))[positions]


@dataclass(frozen=True, init=False)
class ConfidenceSet:
    """A union of closed intervals, which may be empty or unbounded.

    Parameters
    ----------
    intervals
        Pairs of a lower and an upper end, in any order. Those that overlap are merged, and an
        empty list gives the empty set.

    Examples
    --------
    >>> two_pieces = simlab.ConfidenceSet([(-np.inf, -2), (0.1, 0.7)])
    >>> 0 in two_pieces, two_pieces.gaps
    (False, [(-2.0, 0.1)])
    """

    intervals: tuple[tuple[float, float], ...]

    def __init__(self, intervals: Iterable[tuple[float, float]]) -> None:
        merged: list[tuple[float, float]] = []
        for lower, upper in sorted((float(a), float(b)) for a, b in intervals):
            if not lower <= upper or lower == math.inf or upper == -math.inf:
                raise ValueError(
                    f"({lower}, {upper}) is not an interval. Give (lower, upper) pairs, "
                    "or no pair at all for the empty set."
                )
            if merged and lower <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(upper, merged[-1][1]))
            else:
                merged.append((lower, upper))
        object.__setattr__(self, "intervals", tuple(merged))

    def __contains__(self, value: float) -> bool:
        return any(lower <= value <= upper for lower, upper in self.intervals)

    @property
    def length(self) -> float:
        """The total length of the pieces."""
        return sum(upper - lower for lower, upper in self.intervals)

    @property
    def hull(self) -> tuple[float, float]:
        """The lowest and the highest end of the set, or (inf, -inf) if it is empty."""
        if not self.intervals:
            return math.inf, -math.inf
        return self.intervals[0][0], self.intervals[-1][1]

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The open intervals between the pieces."""
        return [(left[1], right[0]) for left, right in pairwise(self.intervals)]


def unions(lower: Floats, upper: Floats, included: Bools) -> list[ConfidenceSet]:
    """Return each replication's union of its included intervals, from arrays (R, intervals)."""
    return [
        ConfidenceSet(zip(low[kept].tolist(), high[kept].tolist(), strict=True))
        for low, high, kept in zip(lower, upper, included, strict=True)
    ]
