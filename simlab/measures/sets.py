"""The confidence sets of R replications, whether intervals or not."""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.record import Record


@dataclass(frozen=True)
class Sets:
    """One parameter's confidence sets in R replications.

    Each set is [lower, upper], (R), less the open intervals (gap_lower, gap_upper), (R, gaps). An
    empty set has lower = inf and upper = −inf. NaN stands for no set, or no gap. The methods that
    "tell whether" return an array, (R), with 1 for yes, 0 for no, and NaN where there is no set.
    """

    lower: Floats
    upper: Floats
    gap_lower: Floats
    gap_upper: Floats

    @property
    def count(self) -> int:
        """The number of replications that have a set."""
        return int((~np.isnan(self.lower)).sum())

    def shifted(self, by: Floats) -> "Sets":
        """Move each set by its own distance, (R)."""
        column = by[:, None]
        return Sets(
            self.lower + by, self.upper + by, self.gap_lower + column, self.gap_upper + column
        )

    def contain(self, value: float | Floats) -> Floats:
        """Tell whether each set holds a value, which may differ between replications."""
        inside = (self.lower <= value) & (value <= self.upper)
        inside &= ~((value > self.gap_lower.T) & (value < self.gap_upper.T)).any(axis=0)
        return np.where(np.isnan(self.lower) | np.isnan(value), np.nan, inside)

    def contain_all(self, low: float, high: float) -> Floats:
        """Tell whether each set holds the whole interval [low, high]."""
        split = ((self.gap_lower < high) & (low < self.gap_upper)).any(axis=1)
        return self.contain(low) * self.contain(high) * ~split

    def are_empty(self) -> Floats:
        """Tell whether each set holds no value."""
        return np.where(np.isnan(self.lower), np.nan, self.lower > self.upper)

    def are_unbounded(self) -> Floats:
        """Tell whether each set reaches infinity."""
        unbounded = (self.lower == -np.inf) | (self.upper == np.inf)
        return np.where(np.isnan(self.lower), np.nan, unbounded)

    def lengths(self) -> Floats:
        """Return each set's length without its gaps, (R)."""
        gaps = np.nansum(self.gap_upper - self.gap_lower, axis=1)
        return np.maximum(self.upper - self.lower, 0) - gaps

    def acceptance(self, values: Floats) -> Floats:
        """Return the share of sets that hold each of some values."""
        if not self.count:
            return np.full(len(values), np.nan)

        def below(ends: Floats) -> Ints:
            """Count the ends that are < each value."""
            return np.sort(ends, axis=None).searchsorted(values, "left")

        def at_most(ends: Floats) -> Ints:
            """Count the ends that are ≤ each value."""
            return np.sort(ends, axis=None).searchsorted(values, "right")

        # The intervals that hold v are those with lower ≤ v, less those with upper < v.
        non_empty = self.lower <= self.upper
        between_ends = at_most(self.lower[non_empty]) - below(self.upper[non_empty])
        in_a_gap = below(self.gap_lower) - at_most(self.gap_upper)
        return (between_ends - in_a_gap) / self.count


def sets_in(record: Record, parameter: str) -> Sets:
    """Read a parameter's confidence sets from the record of a block's fits."""
    replications = len(record["status"])
    absent = np.full(replications, np.nan)

    def gap_ends(side: str) -> Floats:
        """Stack the columns SIDE0:PARAMETER, SIDE1:PARAMETER, ... into (R, gaps)."""
        ends = [
            column
            for key, column in record.items()
            if key.startswith(side) and key.endswith(f":{parameter}")
        ]
        return np.reshape(ends, (-1, replications)).T

    return Sets(
        record.get(f"lower:{parameter}", absent),
        record.get(f"upper:{parameter}", absent),
        gap_ends("gap_lower"),
        gap_ends("gap_upper"),
    )
