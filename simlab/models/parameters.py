"""The names of the parameters of y = intercept + peer Gy + X own + GX context + error."""

from collections.abc import Iterable, Sequence

PEER = "peer"
INTERCEPT = "intercept"
MULTIPLIER = "multiplier"
CORRELATION = "shock_correlation"
ERROR_CORRELATION = "error_correlation"


def own(names: Sequence[str]) -> list[str]:
    return [f"own[{name}]" for name in names]


def context(names: Sequence[str]) -> list[str]:
    return [f"context[{name}]" for name in names]


def group(names: Sequence[str]) -> list[str]:
    return [f"group[{name}]" for name in names]


def within(name: str, environment: str) -> str:
    """A parameter's name in one environment, such as `peer@2`."""
    return f"{name}@{environment}" if environment else name


def covariate_names(count: int, stem: str = "x") -> tuple[str, ...]:
    """`x` for a single simulated covariate; `x1`, `x2`, ... for several."""
    return (stem,) if count == 1 else tuple(f"{stem}{k + 1}" for k in range(count))


def effects(names: Sequence[str]) -> list[str]:
    """The multiplier, and three effects of each covariate."""
    kinds = ("direct", "indirect", "total")
    return [MULTIPLIER, *(f"{kind}[{name}]" for name in names for kind in kinds)]


def covariates_in(parameters: Iterable[str]) -> list[str]:
    return [name[4:-1] for name in parameters if name.startswith("own[") and name.endswith("]")]
