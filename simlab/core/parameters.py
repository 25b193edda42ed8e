"""The names of the parameters of y = intercept + peer Gy + X own + GX context + error."""

from collections.abc import Sequence

PEER = "peer"
INTERCEPT = "intercept"


def own(names: Sequence[str]) -> list[str]:
    return [f"own[{name}]" for name in names]


def context(names: Sequence[str]) -> list[str]:
    return [f"context[{name}]" for name in names]


def covariate_names(count: int) -> tuple[str, ...]:
    """`x` for a single simulated covariate; `x1`, `x2`, ... for several."""
    return ("x",) if count == 1 else tuple(f"x{k + 1}" for k in range(count))
