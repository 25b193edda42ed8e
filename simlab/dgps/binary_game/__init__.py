"""Binary choices in a game of complete information (Li and Zhao 2016)."""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.network import Network
from simlab.core.sample import Networks
from simlab.dgps.base import Outcomes, Streams
from simlab.dgps.binary_game.law import exact_law
from simlab.dgps.binary_game.selection import Rule, play
from simlab.dgps.covariates import WithCovariates
from simlab.models import parameters
from simlab.models.binary_game import BINARY_GAME
from simlab.models.normal import MOST_CORRELATION
from simlab.models.patterns import Law
from simlab.networks.base import Draw


class BinaryGame(WithCovariates):
    """y = 1(intercept + peer Gy + X own + GX context + shock > 0), in a pure Nash equilibrium.

    Shocks are standard normal, with `shock_correlation` between any two nodes of a network.
    """

    model = BINARY_GAME
    references = (literature.LI_ZHAO,)

    peer: float = 1.0
    intercept: float = 0.0
    shock_correlation: Annotated[float, Field(ge=0, le=MOST_CORRELATION)] = 0.0
    equilibrium: Rule = "uniform"
    most_candidates: Annotated[int, Field(ge=1024, le=2**24)] = 16384

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        return {
            parameters.PEER: self.peer,
            **self.slopes(),
            parameters.INTERCEPT: self.intercept,
            parameters.CORRELATION: self.shock_correlation,
        }

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        networks = Networks([draw.network for draw in draws])
        x = self.draw_covariates(draws, streams)
        index = self.intercept + self.covariate_effects(networks, x) + self._shocks(draws, streams)
        lots = np.array([rng.random(networks.first.n) for rng in streams("equilibrium")])
        played = play(networks, self.peer, index, self.equilibrium, lots, self.most_candidates)
        facts = {"several_equilibria": played.several}
        return Outcomes(played.y.astype(float), x, self.names, {}, played.failures, facts)

    def law(self, network: Network) -> Law | None:
        if self.count:
            return None
        return exact_law(
            network, self.peer, self.intercept, self.shock_correlation, self.equilibrium
        )

    def _shocks(self, draws: Sequence[Draw], streams: Streams) -> Floats:
        network, share = draws[0].network, self.shock_correlation
        shocks = np.array([rng.standard_normal(network.n) for rng in streams("errors")])
        if not share:
            return shocks
        common = [rng.standard_normal(len(network.sizes)) for rng in streams("network effects")]
        return np.sqrt(1 - share) * shocks + np.sqrt(share) * np.array(common)[:, network.group]
