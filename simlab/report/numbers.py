"""Numbers as text, to the precision that their Monte Carlo errors warrant."""

import math
from typing import Any

import numpy as np
import pandas as pd

from simlab.config import as_written
from simlab.measures.performance import wilson

MISSING = "–"


def number(value: float, decimals: int = 3) -> str:
    if math.isnan(value):
        return MISSING
    if math.isinf(value) or abs(value) >= 1e5:
        return f"{value:.1e}"
    if abs(value) >= 100:
        decimals = min(decimals, 1)
    return f"{value:z.{decimals}f}"


def interval(low: float, high: float, decimals: int = 3) -> str:
    if math.isnan(low):
        return MISSING
    return "empty" if low > high else f"[{number(low, decimals)}, {number(high, decimals)}]"


def with_errors(values: pd.Series, errors: pd.Series, decimals: int | None = None) -> list[str]:
    """`0.123 (0.004)`, by default with enough decimals for the column's typical error."""
    positive = errors[np.isfinite(errors) & (errors > 0)]
    needed = -math.floor(math.log10(positive.quantile(0.25))) if len(positive) else 0
    decimals = decimals or min(max(needed, 3), 8)
    return [
        number(value, decimals) + ("" if math.isnan(error) else f" ({number(error, decimals)})")
        for value, error in zip(values, errors, strict=True)
    ]


def shares(values: pd.Series, errors: pd.Series, counts: pd.Series) -> list[str]:
    """As `with_errors`, or with a Wilson interval where fewer than five fall on one side."""
    low, high = wilson(values.to_numpy(), counts.to_numpy())
    texts = with_errors(values, errors)
    return [
        f"{p:.3f} [{a:.3f}, {b:.3f}]" if min(p, 1 - p) * n < 5 else text
        for p, n, a, b, text in zip(values, counts, low, high, texts, strict=True)
    ]


def setting(value: Any) -> str:
    """A swept key's value in a table, where NaN stands for a key that does not apply."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, tuple):
        value = list(value)
    return as_written(value.item() if isinstance(value, np.generic) else value)
