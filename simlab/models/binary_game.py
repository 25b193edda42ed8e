"""Binary choices in a game of complete information (Li and Zhao 2016)."""

from collections.abc import Mapping
from typing import ClassVar

from simlab.models.base import Model, Settings
from simlab.models.linear import LinearModel


class BinaryGameModel(Model):
    """The game y = 1(intercept + peer Gy + X own + GX context + shock > 0).

    Everyone sees everyone's shock, and a pure Nash equilibrium is played. The model does not say
    which, so it defines no effects, and it identifies only a set of values. It has no options.

    Examples
    --------
    >>> simlab.BinaryGameModel()
    <Model: the game of complete information for binary choices>
    """

    name = "the game of complete information for binary choices"
    premise = "outcomes are binary"
    parameters: ClassVar[Mapping[str, str]] = LinearModel.parameters
    outcome: ClassVar[str] = "binary"
    point_identified: ClassVar[bool] = False

    def check_design(self) -> Settings:
        """Return a game on sparse graphs, in which bounds are informative."""
        return {
            "network": "erdos_renyi",
            "network.size": list(range(10, 18)),
            "network.density": 0.12,
            "network.directed": False,
            "dgp": "binary_game",
            "dgp.covariates": 0,
        }

    def null_designs(self) -> list[Settings]:
        """Return the designs without a peer effect, without a contextual one, and with neither."""
        return LinearModel().null_designs()


BINARY_GAME = BinaryGameModel()
