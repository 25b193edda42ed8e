"""2SLS with a flexible function of degree as a control (Johnsson and Moon 2021)."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import eval_sh_legendre

from simlab.contract.estimator import Appearance
from simlab.core.arrays import Floats
from simlab.core.network import Network, remembered
from simlab.estimators.tsls import TwoStage
from simlab.models.assumptions import Departure
from simlab.models.parameters import INTERCEPT
from simlab.regression.variables import ISOLATES, NUISANCE, Isolates, Variables


class ControlFunction(TwoStage):
    """If links come from a trait that also enters the error, degree reveals that trait.

    The control is a polynomial in the rank of degree/(size − 1), with a dummy for the isolates.
    It absorbs the intercept, which is therefore not reported.
    """

    appearance = Appearance("Control function", "#CC3311", (0, (6, 1, 1, 1)), ">")
    references = (
        "Johnsson, I. and Moon, H. R. (2021). Estimation of peer effects in endogenous social "
        "networks: control function approach. Review of Economics and Statistics 103, 328–345.",
    )

    order: Annotated[int, Field(ge=1, le=12)] = 4
    degrees: Literal["out", "both"] = "out"
    fixed_effects: Literal["none", "global"] = "none"
    isolates: Isolates = "intercept"
    isolate_instruments: ClassVar[bool] = True  # type: ignore[misc]  # no option: see `regressors`

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        found = super().broken_by(departures, truth)
        if Departure.SELECTION in found:  # where degree tells of more than the trait
            found |= departures & {Departure.HOMOPHILY, Departure.COMMON_FRIENDS}
        return found - {Departure.SELECTION}

    def regressors(self, variables: Variables) -> dict[str, Floats]:
        """The controls come first, so that a covariate which they explain is called collinear."""
        columns, networks = variables.exogenous(self.contextual), variables.networks
        controls = [columns.pop(name) for name in (INTERCEPT, ISOLATES) if name in columns]
        # The shares of walks that end at an isolate depend on the links alone. As controls they
        # keep the origin of x out of the instruments.
        for share in variables.isolates.values():
            for _ in range(self.powers - 1):
                controls.append(share := networks.lag(share))
        distinct = [networks.first] if networks.shared else networks.each
        ranks = np.stack([self._ranks(one) for one in distinct], axis=1)
        controls += [
            np.broadcast_to(eval_sh_legendre(power, each), variables.block.y.shape)
            for each in ranks
            for power in range(1, self.order + 1)
        ]
        return {f"{NUISANCE}{k}": each for k, each in enumerate(controls)} | columns

    def _ranks(self, network: Network) -> Floats:
        """(kinds of degree, n)."""

        def compute() -> Floats:
            degrees = [network.out_degree]
            if self.degrees == "both":
                degrees.append(np.bincount(network.adjacency.indices, minlength=network.n))
            others = np.maximum(network.sizes - 1, 1)[network.group]
            return np.array([_midranks(each / others) for each in degrees])

        return remembered(network, ("ranks", self.degrees), compute)


def _midranks(values: Floats) -> Floats:
    """Between 0 and 1. Ties share their mean rank."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[place] / len(values)
