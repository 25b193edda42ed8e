"""Binary choices in a game of complete information (Li and Zhao 2016).

Shapes are given for R replications of n nodes.
"""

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
    """Yes-or-no choices that depend on peers' choices, in a game of complete information.

        y = 1 if intercept + peer Gy + X own + GX context + shock > 0, and otherwise 0

    Gy is the share of a node's peers who choose 1. The shocks are standard normal, and all nodes
    know them. The choices are a Nash equilibrium in pure strategies, as in Li and Zhao (2016).
    There may be several, and the option `equilibrium` says which is played.
    """

    model = BINARY_GAME
    references = (literature.LI_ZHAO,)

    peer: float = 1.0
    """The effect of the share of peers who choose 1 on the gain from choosing 1. If it is negative,
    a network with directed links or self-links may have no equilibrium."""

    intercept: float = 0.0
    """The constant in the gain from choosing 1."""

    shock_correlation: Annotated[float, Field(ge=0, le=MOST_CORRELATION)] = 0.0
    """The correlation between the shocks of any two nodes of a network, from 0 to 0.95."""

    equilibrium: Rule = "uniform"
    """Which equilibrium is played: uniform draws one at random from all of them, and least and
    greatest take the lowest and the highest. With a negative peer they take the one with the fewest
    or the most ones, and break ties at random."""

    most_candidates: Annotated[int, Field(ge=1024, le=2**24)] = 16384
    """The most partial outcomes that the search for equilibria may hold at once, for one connected
    part of a network. A replication that needs more fails, and for parts above 250 nodes the limit
    falls in proportion to their size."""

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        """Return the coefficients, and the correlation of the shocks."""
        return {
            parameters.PEER: self.peer,
            **self.slopes(),
            parameters.INTERCEPT: self.intercept,
            parameters.CORRELATION: self.shock_correlation,
        }

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        """Draw covariates and shocks, and play the game."""
        networks = Networks([draw.network for draw in draws])
        x = self.draw_covariates(draws, streams)
        shocks = self._shocks(networks.first, streams)
        index = self.intercept + self.covariate_effects(networks, x) + shocks
        # Uniform numbers, (R, n), that choose among several equilibria.
        lots = np.array([rng.random(networks.first.n) for rng in streams("equilibrium")])
        played = play(networks, self.peer, index, self.equilibrium, lots, self.most_candidates)
        return Outcomes(
            played.y.astype(float),
            x,
            self.names,
            failures=played.failures,
            facts={"several_equilibria": played.several},
        )

    def law(self, network: Network) -> Law | None:
        """Return the choices' exact distribution, which is known only without covariates."""
        if self.count:
            return None
        return exact_law(
            network, self.peer, self.intercept, self.shock_correlation, self.equilibrium
        )

    def _shocks(self, network: Network, streams: Streams) -> Floats:
        """Draw standard normal shocks, (R, n), as √(1 − c) own + √c common.

        Here c is `shock_correlation`, and the common term is the same for all nodes of a network.
        """
        shocks = np.array([rng.standard_normal(network.n) for rng in streams("errors")])
        share = self.shock_correlation
        if not share:
            return shocks
        common = [rng.standard_normal(len(network.sizes)) for rng in streams("network effects")]
        return np.sqrt(1 - share) * shocks + np.sqrt(share) * np.array(common)[:, network.group]
