"""What the engine asks of a data-generating process."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import NoData
from simlab.core.network import Network
from simlab.core.options import Options
from simlab.core.sample import Networks
from simlab.core.streams import Streams
from simlab.models.assumptions import Departure
from simlab.models.patterns import Law
from simlab.networks.base import Draw


@dataclass(frozen=True)
class Outcomes:
    """A block's data: `y` (R, n), `x` (R, K, n), the covariates' names, other `columns` (R, n).

    `failures` says which replications have no sample, and why. `facts`, each (R), describe the
    draws; they are stored, and no estimator sees them. `truth`, each (R), has the true values that
    differ from the cell's, and is NaN elsewhere.
    """

    y: Floats
    x: Floats
    names: tuple[str, ...]
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    failures: Mapping[int, NoData] = field(default_factory=dict)
    facts: Mapping[str, Floats] = field(default_factory=dict)
    truth: Mapping[str, Floats] = field(default_factory=dict)
    controls: tuple[str, ...] = ()


class Process(Options):
    """A way to draw covariates and outcomes on given networks."""

    # Is a contextual effect zero if its truth does not name it?
    omits_zeros: ClassVar[bool] = True

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        """The true parameters by name. `trial` draws a sample's networks, should they be needed."""
        raise NotImplementedError

    def of_the_errors(self) -> dict[str, float]:
        """Further true parameters, for the studies in which an estimator models the errors."""
        return {}

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        """One sample for each of `draws`, whose networks have the same sizes."""
        raise NotImplementedError

    def departures(self) -> set[Departure]:
        """From the textbook model, for the notes on estimators' assumptions."""
        return set()

    def influences(self, networks: Networks) -> Networks:
        """The networks whose G is that of the model."""
        return networks

    def law(self, network: Network) -> Law | None:
        """The exact distribution of binary outcomes on these networks, if it can be had."""
        return None

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        """Check what the generator supplies: raise `InputError`, or return any notes.

        `independent` says whether every network of every replication is a new draw.
        """
        raise NotImplementedError
