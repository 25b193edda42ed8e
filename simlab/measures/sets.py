"""The confidence sets of R replications, whether intervals or not."""

from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.record import Record


@dataclass(frozen=True)
class Sets:
    """Each set is [lower, upper], (R), less the open intervals (gap_lower, gap_upper), (R, gaps).

    An empty set has lower = inf and upper = −inf. NaN stands for no set, or no gap.
    """

    lower: Floats
    upper: Floats
    gap_lower: Floats
    gap_upper: Floats

    @property
    def count(self) -> int:
        return int((~np.isnan(self.lower)).sum())

    def shifted(self, by: Floats) -> "Sets":
        return Sets(self.lower + by, self.upper + by, *(e + by[:, None] for e in self._gaps))

    @property
    def _gaps(self) -> tuple[Floats, Floats]:
        return self.gap_lower, self.gap_upper

    def contain(self, value: float | Floats) -> Floats:
        """1 where the set holds the value, or its own one; else 0, or NaN where there is none."""
        inside = (self.lower <= value) & (value <= self.upper)
        inside &= ~((value > self.gap_lower.T) & (value < self.gap_upper.T)).any(axis=0)
        return np.where(np.isnan(self.lower) | np.isnan(value), np.nan, inside)

    def contain_all(self, low: float, high: float) -> Floats:
        """As `contain`, for a whole interval."""
        split = ((self.gap_lower < high) & (low < self.gap_upper)).any(axis=1)
        return self.contain(low) * self.contain(high) * ~split

    def are_empty(self) -> Floats:
        """As `contain`: 1, 0, or NaN where there is no set."""
        return np.where(np.isnan(self.lower), np.nan, self.lower > self.upper)

    def are_unbounded(self) -> Floats:
        return np.where(
            np.isnan(self.lower), np.nan, (self.lower == -np.inf) | (self.upper == np.inf)
        )

    def lengths(self) -> Floats:
        gaps = np.nansum(self.gap_upper - self.gap_lower, axis=1)
        return np.maximum(self.upper - self.lower, 0) - gaps

    def acceptance(self, values: Floats) -> Floats:
        """The share of sets that hold each value."""
        if not self.count:
            return np.full(len(values), np.nan)

        def below(ends: Floats, or_equal: bool) -> Floats:
            side = "right" if or_equal else "left"
            return np.sort(ends, axis=None).searchsorted(values, side)  # type: ignore[call-overload]

        filled = self.lower <= self.upper
        inside = below(self.lower[filled], True) - below(self.upper[filled], False)
        return (inside - below(self.gap_lower, False) + below(self.gap_upper, True)) / self.count


def sets_in(record: Record, parameter: str) -> Sets:
    absent = np.full(len(record["status"]), np.nan)
    lower, upper = (record.get(f"{side}:{parameter}", absent) for side in ("lower", "upper"))
    gaps = (
        [v for key, v in record.items() if key.startswith(side) and key.endswith(f":{parameter}")]
        for side in ("gap_lower", "gap_upper")
    )
    return Sets(lower, upper, *(np.reshape(each, (-1, len(lower))).T for each in gaps))
