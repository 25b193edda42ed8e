"""The interface of a data-generating process (DGP), and the data that one returns.

A `Draw` is one sample's networks, with any variables that were drawn to make their links.
`streams(role)` yields a random generator for each replication, for one purpose such as "errors".
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pydantic import ConfigDict

from simlab.core.arrays import Floats
from simlab.core.errors import NoData
from simlab.core.network import Network
from simlab.core.options import Options
from simlab.core.sample import Block, Networks
from simlab.core.streams import Streams
from simlab.models.assumptions import Departure
from simlab.models.base import Model
from simlab.models.patterns import Law
from simlab.networks.base import Draw


@dataclass(frozen=True)
class Outcomes:
    """The data of a block of R replications, each with n nodes and K covariates.

    Attributes
    ----------
    y
        The outcomes, (R, n).
    x
        The covariates, (R, K, n).
    names
        The covariates' names.
    columns
        Further variables that estimators may use, each (R, n).
    failures
        Why a replication has no sample, by its position in the block.
    facts
        Numbers that describe the draws, each (R). They are stored, and no estimator sees them.
    truth
        The true values that differ from the cell's, each (R), with NaN where they do not differ.
    controls
        The names of the covariates that have no contextual effect.
    model
        The model that a user's own DGP says its outcomes follow, if any.
    """

    y: Floats
    x: Floats
    names: tuple[str, ...]
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    failures: Mapping[int, NoData] = field(default_factory=dict)
    facts: Mapping[str, Floats] = field(default_factory=dict)
    truth: Mapping[str, Floats] = field(default_factory=dict)
    controls: tuple[str, ...] = ()
    model: Model | None = None

    def as_block(self, draws: Sequence[Draw], level: float = 0.95) -> Block:
        """Return these data and their networks as the `Block` that estimators receive."""
        return Block(
            self.y,
            self.x.swapaxes(1, 2),
            self.names,
            Networks([draw.network for draw in draws]),
            level,
            columns=self.columns,
            controls=self.controls,
        )


class Process(Options):
    """A way to draw covariates and outcomes on given networks."""

    model_config = ConfigDict(ignored_types=(Model,))

    @property
    def model(self) -> Model | None:
        """The model that its outcomes follow, or None if that is known only from a draw."""
        return None

    def describe(self, trial: Callable[[], Draw]) -> tuple[dict[str, float], Model | None]:
        """Return its true parameters and its model. `trial` draws networks, if they are needed."""
        return self.truth(trial), self.model

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        """Return the true parameters by name. `trial` draws networks, if they are needed."""
        raise NotImplementedError

    def of_the_errors(self) -> dict[str, float]:
        """Return the true parameters of the errors' distribution, by name.

        They join those of `truth` only in cells where an estimator allows for correlated errors.
        """
        return {}

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        """Draw one sample on each of `draws`, whose networks have the same sizes."""
        raise NotImplementedError

    def departures(self) -> set[Departure]:
        """Return how it departs from the textbook model, for the notes on assumptions."""
        return set()

    def law(self, network: Network) -> Law | None:
        """Return the exact distribution of binary outcomes on a network, or None if unknown."""
        return None

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        """Check that it suits the network generator: raise `InputError`, or return any notes.

        `supplies` names the variables that the generator draws with the links: "latent" (an
        unobserved trait), "trait" (the first covariate, as a standard normal score) or "covariates"
        (all of them). `independent` says whether every network of every replication is a new draw.
        """
        raise NotImplementedError
