"""The names of parameters and effects that several models share."""

from collections.abc import Iterable, Sequence

PEER = "peer"
INTERCEPT = "intercept"
MULTIPLIER = "multiplier"
CORRELATION = "shock_correlation"
ERROR_CORRELATION = "error_correlation"


def own(names: Sequence[str]) -> list[str]:
    """Name the coefficients of a node's own covariates."""
    return [f"own[{name}]" for name in names]


def context(names: Sequence[str]) -> list[str]:
    """Name the coefficients of peers' covariates."""
    return [f"context[{name}]" for name in names]


def group(names: Sequence[str]) -> list[str]:
    """Name the coefficients of covariates that a whole network shares."""
    return [f"group[{name}]" for name in names]


def within(name: str, environment: str) -> str:
    """Name a parameter in one environment, such as `peer@2`."""
    return f"{name}@{environment}" if environment else name


def without_environment(name: str) -> str:
    """Return `peer` for `peer@2`, and any other name as it is."""
    return name.partition("@")[0]


def covariate_names(count: int, stem: str = "x") -> tuple[str, ...]:
    """Name simulated covariates: `x` for a single one, and `x1`, `x2`, ... for several."""
    return (stem,) if count == 1 else tuple(f"{stem}{k + 1}" for k in range(count))


def effects_of_covariate(covariate: str) -> list[str]:
    """Name the direct, indirect and total effect of a covariate."""
    return [f"{kind}[{covariate}]" for kind in ("direct", "indirect", "total")]


def effects(covariates: Sequence[str]) -> list[str]:
    """Name the multiplier, and then the three effects of each covariate."""
    return [MULTIPLIER, *(name for each in covariates for name in effects_of_covariate(each))]


def covariates_in(parameters: Iterable[str]) -> list[str]:
    """List the covariates that have an own coefficient among these parameters."""
    return [
        name.removeprefix("own[").removesuffix("]")
        for name in parameters
        if name.startswith("own[") and name.endswith("]")
    ]
