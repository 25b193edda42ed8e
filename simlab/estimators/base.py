"""What the engine asks of a built-in estimator, beside its fit."""

from collections.abc import Mapping
from typing import ClassVar

from simlab.core.assumptions import Departure
from simlab.core.options import Options


class Estimator(Options):
    """`caveat` is for a fit to data, where no simulation shows that the method is inconsistent."""

    caveat: ClassVar[str] = ""

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """How a design with these departures and true values breaks its assumptions."""
        return set()
