"""2SLS with a flexible function of degree as a control (Johnsson and Moon 2021).

The base class `TwoStage` does the fitting. An isolate is a node that names nobody.
"""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import eval_sh_legendre

from simlab.contract.estimator import Appearance
from simlab.core.arrays import Floats
from simlab.core.network import Network, remembered
from simlab.models.assumptions import Departure
from simlab.models.parameters import INTERCEPT
from simlab.regression.two_stage import TwoStage
from simlab.regression.variables import ISOLATES, NUISANCE, Isolates, Variables


class ControlFunction(TwoStage):
    """2SLS of y on Gy, X and GX for self-selected peers, with a function of degree as a control.

    If links come from a trait that also enters the error, a node's degree reveals that trait
    (Johnsson and Moon 2021). The control is a polynomial in the rank of degree/(size − 1), with a
    dummy for those who name nobody. It absorbs the intercept, which is therefore not reported. The
    instruments are those of `tsls`, and the covariates must vary among nodes of the same degree.
    """

    appearance = Appearance("Control function", "#CC3311", (0, (6, 1, 1, 1)), ">")
    references = (
        "Johnsson, I. and Moon, H. R. (2021). Estimation of peer effects in endogenous social "
        "networks: control function approach. Review of Economics and Statistics 103, 328–345.",
    )

    order: Annotated[int, Field(ge=1, le=12)] = 4
    """The order of the polynomial. Its argument is the rank of degree/(size − 1) in the whole
    sample, with ties sharing their mean rank."""

    degrees: Literal["out", "both"] = "out"
    """The degrees to control for. `out` uses how many peers a node names, and `both` adds a second
    polynomial in how many name that node."""

    fixed_effects: Literal["none", "global"] = "none"
    """The fixed effects: `none`, or `global` for one in each network (school, village)."""

    isolates: Isolates = "intercept"
    """What becomes of nodes that name nobody. With `intercept`, a dummy for them and the share of
    one's peers who name nobody are controls, and `zero` leaves both out."""

    # A ClassVar removes this inherited option, since those instruments are among the controls.
    isolate_instruments: ClassVar[bool] = True  # type: ignore[misc]

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that invalidate 2SLS, except selection on one trait."""
        broken = super().broken_by(departures, truth)
        if Departure.SELECTION in broken:
            # Selection still biases it if links also depend on x or on each other, since degree
            # then reflects more than the trait in the error.
            broken.remove(Departure.SELECTION)
            broken |= departures & {Departure.HOMOPHILY, Departure.COMMON_FRIENDS}
        return broken

    def regressors(self, variables: Variables) -> dict[str, Floats]:
        """Return the controls and then X and GX.

        The controls come first so that, if they explain a covariate, the covariate is found to be
        collinear and the fit fails. Their names start with `NUISANCE`, so they are not reported.
        """
        columns = variables.exogenous(self.contextual)
        controls = [columns.pop(name) for name in (INTERCEPT, ISOLATES) if name in columns]
        # The shares of each node's walks that end at an isolate depend on the links alone. With
        # them as controls, the instruments do not depend on where x has its zero.
        controls += variables.walks_to_isolates(self.powers - 1)
        controls += self._polynomials(variables)
        return {f"{NUISANCE}{k}": control for k, control in enumerate(controls)} | columns

    def _polynomials(self, variables: Variables) -> list[Floats]:
        """Return the Legendre polynomials in each rank of degree, each (replications, nodes)."""
        networks = variables.networks
        distinct = [networks.first] if networks.shared else networks.each
        ranks_by_kind = np.stack([self._ranks(network) for network in distinct], axis=1)
        return [
            np.broadcast_to(eval_sh_legendre(power, ranks), variables.block.y.shape)
            for ranks in ranks_by_kind
            for power in range(1, self.order + 1)
        ]

    def _ranks(self, network: Network) -> Floats:
        """Return the ranks of degree/(size − 1), (1 or 2, nodes), with out-degree first."""

        def compute() -> Floats:
            degrees = [network.out_degree]
            if self.degrees == "both":
                degrees.append(np.bincount(network.adjacency.indices, minlength=network.n))
            others = np.maximum(network.sizes - 1, 1)[network.group]
            return np.array([_midranks(degree / others) for degree in degrees])

        return remembered(network, ("ranks", self.degrees), compute)


def _midranks(values: Floats) -> Floats:
    """Return ranks between 0 and 1. Ties share their mean rank."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[place] / len(values)
