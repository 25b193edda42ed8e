"""What a calibration keeps in its manifest, so that its report needs no data and no user's code."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from simlab.applied.results import Fit, described
from simlab.contract.estimator import Estimator
from simlab.estimators.tsls import Tsls
from simlab.readers import Data
from simlab.store import Study


@dataclass(frozen=True)
class Traits:
    """What a calibration's report must know of an estimator.

    Attributes
    ----------
    uses_outcome_covariance
        Whether it reads the peer effect from the covariance of linked outcomes.
    correlated_errors
        Whether it models the errors' correlation along links.
    is_2sls
        Whether it is 2SLS, whose instruments the Anderson–Rubin test shares.
    """

    uses_outcome_covariance: bool
    correlated_errors: bool
    is_2sls: bool

    @classmethod
    def of(cls, estimator: Estimator) -> Self:
        """Read the traits that an estimator declares."""
        return cls(
            uses_outcome_covariance=bool(estimator.uses_outcome_covariance),
            correlated_errors=bool(estimator.specification.correlated_errors),
            is_2sls=isinstance(estimator, Tsls),
        )


def manifest_entry(
    fit: Fit, data: Data, outcome: str, estimators: Mapping[str, Estimator], intercepts_p: float
) -> dict[str, Any]:
    """Return what the report says of the fit to the data and of the estimators, as JSON's types.

    `intercepts_p` is the p-value of the test that all networks share one intercept.
    """
    table = asdict(fit.side_by_side())
    # The classical F stands in for an effective F that an estimator does not report.
    strength = fit.diagnostics.reindex(["first_stage_f", "effective_f"]).ffill()
    return {
        "outcome": outcome,
        "values": len(np.unique(data.y)),
        "table": table | {"rules": sorted(table["rules"])},
        "cautions": fit.cautions(),
        "models": described(fit.models),
        "network_effects_p": intercepts_p,
        "first_stage_f": strength.loc["first_stage_f"].dropna().to_dict(),
        "effective_f": strength.loc["effective_f"].dropna().to_dict(),
        "estimators": {label: asdict(Traits.of(each)) for label, each in estimators.items()},
    }


def configuration_of(study: Study) -> dict[str, Any]:
    """Return the settings of a calibration's first cell. The others differ only in `dgp.peer`."""
    return study.manifest["cells"][0]["configuration"]


def traits_in(study: Study) -> dict[str, Traits]:
    """Return the traits of a calibration's estimators, by label. Imported estimates have none."""
    stored = study.manifest["calibration"].get("estimators")
    if stored is not None:
        return {label: Traits(**traits) for label, traits in stored.items()}
    # Releases 0.1.0 and 0.2.0 stored no traits. These are those of the estimators that they had.
    return {
        label: Traits(
            uses_outcome_covariance=options["name"] in ("qml", "gmm", "potential_iv"),
            correlated_errors=bool(options.get("correlated_errors")),
            is_2sls=options["name"] == "tsls",
        )
        for label, options in configuration_of(study)["estimator"].items()
    }
