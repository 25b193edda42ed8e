"""A user's own data-generating process."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simlab.core.arrays import Floats
from simlab.core.errors import InputError, describe
from simlab.core.streams import own_generators
from simlab.dgps.base import Outcomes, Process, Streams
from simlab.models.parameters import covariate_names
from simlab.networks.base import Draw


@dataclass(frozen=True)
class Outcome:
    """What your own DGP returns for one sample: outcomes, covariates and the true parameters.

    `y` has shape (n), and `x` has shape (n) or (n, K). `names` defaults to `x` for one covariate,
    and to `x1`, `x2`, ... for several. `columns` are further variables that estimators may use,
    each of shape (n). A true value may differ between samples.
    """

    y: ArrayLike
    x: ArrayLike
    truth: Mapping[str, float]
    names: Sequence[str] | None = None
    columns: Mapping[str, ArrayLike] = field(default_factory=dict)


class CustomProcess(Process):
    """A user's `function(network, rng)`, which returns an `Outcome`.

    If it has a parameter named `latent`, that receives the network's latent variable.
    """

    omits_zeros: ClassVar[bool] = False

    function: Callable[..., Outcome]
    expected: dict[str, float] | None = None

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        try:
            return self._one(trial(), np.random.default_rng(0))[3]
        except Exception as error:
            raise InputError(
                f"dgp: a trial draw failed with {describe(error).rstrip('.')}. "
                "Check the function and its options."
            ) from error

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        if "trait" in supplies:
            raise InputError(
                "network.homophily ties links to the covariate of a built-in DGP, and your own "
                "draws its own. Set network.homophily=0."
            )
        if self._wants_latent and "latent" not in supplies:
            raise InputError(
                "The DGP takes `latent`, and this network has no latent variable. "
                "Use network=degree_heterogeneity or network=transitivity."
            )
        return []

    @cached_property
    def _wants_latent(self) -> bool:
        return "latent" in inspect.signature(self.function).parameters

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        pairs = zip(draws, own_generators(streams("outcomes")), strict=True)
        y, x, names, truths, more = zip(*(self._one(draw, rng) for draw, rng in pairs), strict=True)
        columns = {name: np.stack([each[name] for each in more]) for name in more[0]}
        differing = {}
        for name, usual in (self.expected or {}).items():
            if ((values := np.array([each[name] for each in truths])) != usual).any():
                differing[name] = np.where(values == usual, np.nan, values)
        return Outcomes(np.stack(y), np.stack(x), names[0], columns, truth=differing)

    def _one(
        self, draw: Draw, rng: np.random.Generator
    ) -> tuple[Floats, Floats, tuple[str, ...], dict[str, float], dict[str, np.ndarray]]:
        network = draw.network
        hidden = {"latent": np.array(draw.latent)} if self._wants_latent else {}
        outcome = self.function(network, rng, **hidden)
        if not isinstance(outcome, Outcome):
            raise TypeError(f"a DGP must return simlab.Outcome, not {type(outcome).__name__}")
        y = np.array(outcome.y, dtype=float)
        x = np.atleast_2d(np.array(outcome.x, dtype=float).T)
        names = covariate_names(len(x)) if outcome.names is None else tuple(outcome.names)
        if y.shape != (network.n,) or x.shape != (len(names), network.n):
            raise ValueError(
                f"y and x must have the shapes ({network.n},) and ({network.n}, {len(names)}), "
                f"not {y.shape} and {x.T.shape}"
            )
        truth = {str(name): float(value) for name, value in outcome.truth.items()}
        if self.expected is not None and truth.keys() != self.expected.keys():
            raise ValueError("the true parameters must have the same names in every replication")
        for name, usual in (self.expected or {}).items():
            if np.isnan(truth[name]) and not np.isnan(usual):
                raise ValueError(f"the true value of {name} is not a number")
        columns = {name: np.array(values) for name, values in outcome.columns.items()}
        if any(values.shape != y.shape for values in columns.values()):
            raise ValueError(f"each of the columns must have the shape ({network.n},)")
        return y, x, names, truth, columns
