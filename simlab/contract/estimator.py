"""What the engine asks of a built-in estimator, beside its fit."""

from collections.abc import Mapping
from typing import Any, ClassVar

from simlab.contract.needs import needs_of
from simlab.core.arrays import Floats
from simlab.core.options import Options
from simlab.core.sample import Networks
from simlab.models.assumptions import Departure
from simlab.models.effects import Spillover, spillover_on


class Estimator(Options):
    """`caveat` is for a fit to data, where no simulation shows that the method is inconsistent."""

    caveat: ClassVar[str] = ""
    # Is a contextual effect zero if it is not reported?
    omits_zeros: ClassVar[bool] = True

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """How a design with these departures and true values breaks its assumptions."""
        return set()

    def misled_by(self, errors: set[Departure], rates: Mapping[str, Any]) -> set[Departure]:
        """The same for errors in the observed network, which has these options."""
        return errors if needs_of(self).links else errors & {Departure.UNSURVEYED_NODES}

    def spillover(self, networks: Networks, found: Any, peer: Floats) -> Spillover:
        """For the effects: on the links that it believes in, given those seen and its result."""
        return spillover_on(networks, peer)
