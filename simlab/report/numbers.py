"""Numbers as text, to the precision that their Monte Carlo errors warrant."""

import math
from typing import Any

import numpy as np
import pandas as pd

from simlab.config import as_written
from simlab.measures.performance import wilson

MISSING = "–"
# A share's standard error misleads if it rests on fewer successes, or fewer failures, than this.
_FEWEST_ON_A_SIDE = 5


def number(value: float, decimals: int = 3) -> str:
    """Write a number, with fewer decimals if it is large, and NaN as a dash."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value) or abs(value) >= 1e5:
        return f"{value:.1e}"
    if abs(value) >= 100:
        decimals = min(decimals, 1)
    return f"{value:z.{decimals}f}"


def interval(low: float, high: float, decimals: int = 3) -> str:
    """Write an interval as "[0.100, 0.300]", or as "empty" if its ends are reversed."""
    if math.isnan(low):
        return MISSING
    return "empty" if low > high else f"[{number(low, decimals)}, {number(high, decimals)}]"


def percent(share: float) -> str:
    """Write a percentage, which is 0% or 100% only if the share is exactly that."""
    if pd.isna(share):
        return MISSING
    if share in (0, 1):
        return f"{share:.0%}"
    if share < 0.001:
        return "<0.1%"
    if share > 0.999:
        return ">99.9%"
    return f"{share:.1%}"


def count_range(counts: pd.Series) -> str:
    """Write "500 to 2,000" for the least and the greatest count, or "500" if they are equal."""
    return " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))


def with_errors(values: pd.Series, errors: pd.Series, decimals: int | None = None) -> list[str]:
    """Write each value with its error, as in "0.123 (0.004)".

    By default there are 3 to 8 decimals: enough to show the lower quartile of the positive errors.
    """
    if not decimals:
        positive = errors[np.isfinite(errors) & (errors > 0)]
        needed = -math.floor(math.log10(positive.quantile(0.25))) if len(positive) else 0
        decimals = min(max(needed, 3), 8)
    return [
        number(value, decimals) + ("" if math.isnan(error) else f" ({number(error, decimals)})")
        for value, error in zip(values, errors, strict=True)
    ]


def shares(values: pd.Series, errors: pd.Series, counts: pd.Series) -> list[str]:
    """Write each share with its error, or with a Wilson interval if it is close to 0 or 1.

    `counts` are the numbers of replications that the shares rest on.
    """
    lows, highs = wilson(values.to_numpy(), counts.to_numpy())
    texts = with_errors(values, errors)
    for k, (share, count) in enumerate(zip(values, counts, strict=True)):
        if min(share, 1 - share) * count < _FEWEST_ON_A_SIDE:
            texts[k] = f"{share:.3f} [{lows[k]:.3f}, {highs[k]:.3f}]"
    return texts


def setting(value: Any) -> str:
    """Write a swept key's value for a table. NaN, for a key that does not apply, is ""."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, tuple):
        value = list(value)
    return as_written(value.item() if isinstance(value, np.generic) else value)
