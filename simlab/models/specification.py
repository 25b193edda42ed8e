"""The choices that say which version of a model an estimator fits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

# The kinds of standard errors that allow for any dependence within a network.
CLUSTERED = ("cluster", "cr2", "cr3", "wild", "bootstrap")


@dataclass(frozen=True)
class Specification:
    """How an estimator treats the data, for the foot of a table and for `simlab.calibrate`.

    None means that the estimator has no such choice, or does not state it.

    Attributes
    ----------
    fixed_effects
        "none", "global", "local" or "subgroup".
    covariance
        The kind of standard errors, such as "robust" or "cr2".
    small_sample
        Whether those are corrected for degrees of freedom.
    isolates
        What becomes of nodes that name nobody: "zero", "intercept" or "dropped".
    contextual
        Whether peers' covariates are regressors.
    correlated_errors
        Whether the errors' correlation along links is modelled.
    effects_by_method
        True if the method itself needs the fixed effects, so that they say nothing of what the
        user believes about the data.
    """

    fixed_effects: str | None = None
    covariance: str | None = None
    small_sample: bool = False
    isolates: str | None = None
    contextual: bool | None = None
    correlated_errors: bool = False
    effects_by_method: bool = False

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Read the options that have the names above, as all estimators are asked to spell them."""

        def text(name: str) -> str | None:
            return None if options.get(name) is None else str(options[name])

        fixed_effects = text("fixed_effects")
        if isinstance(options.get("fixed_effects"), bool):  # as a plugin may spell it
            fixed_effects = "global" if options["fixed_effects"] else "none"
        covariance = text("covariance")
        if covariance is None and options.get("bootstrap"):
            covariance = "bootstrap"
        isolates = text("isolates")
        if isinstance(options.get("isolates"), bool):
            isolates = "zero" if options["isolates"] else "dropped"
        return cls(
            fixed_effects=fixed_effects,
            covariance=covariance,
            small_sample=bool(options.get("small_sample")),
            isolates=isolates,
            contextual=bool(options["contextual"]) if "contextual" in options else None,
            correlated_errors=bool(options.get("correlated_errors")),
        )

    @property
    def has_fixed_effects(self) -> bool:
        """Whether any fixed effects are removed."""
        return self.fixed_effects not in (None, "none")

    @property
    def clustered(self) -> bool:
        """Whether the standard errors allow for any dependence within a network."""
        return self.covariance in CLUSTERED
