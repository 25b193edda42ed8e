"""A user's own data-generating process.

Shapes are given for R replications of n nodes with K covariates.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simlab.contract.needs import require_model
from simlab.core.arrays import Floats
from simlab.core.errors import InputError, describe
from simlab.core.streams import own_generators
from simlab.dgps.base import Outcomes, Process, Streams
from simlab.models.base import Model
from simlab.models.parameters import covariate_names
from simlab.networks.base import Draw


@dataclass(frozen=True)
class Outcome:
    """What your own DGP returns for one sample of n nodes.

    Parameters
    ----------
    y
        The outcomes, (n).
    x
        The covariates, (n) or (n, K).
    truth
        The true value of each parameter. A value may differ between samples.
    names
        The covariates' names: by default `x` for one covariate, and `x1`, `x2`, ... for several.
    columns
        Further variables that estimators may use, each of shape (n).
    model
        The model that the outcomes follow, such as `simlab.LinearModel()` or a `simlab.Model` of
        your own. It gives the true effects, and tells which estimators are misapplied.

    Examples
    --------
    >>> def skewed(network, rng):
    ...     x = rng.normal(size=network.n)
    ...     y = network.solve(0.5, x + rng.exponential(size=network.n) - 1)
    ...     truth = {"peer": 0.5, "own[x]": 1, "context[x]": 0}
    ...     return simlab.Outcome(y, x, truth, model=simlab.LinearModel())
    >>> simlab.draw(dgp=skewed).truth
    {'peer': 0.5, 'own[x]': 1.0, 'context[x]': 0.0}
    """

    y: ArrayLike
    x: ArrayLike
    truth: Mapping[str, float]
    names: Sequence[str] | None = None
    columns: Mapping[str, ArrayLike] = field(default_factory=dict)
    model: Model | None = None


class _Checked(NamedTuple):
    """A user's `Outcome` as arrays of the right shapes: `y` (n), `x` (K, n) and `columns` (n)."""

    y: Floats
    x: Floats
    names: tuple[str, ...]
    truth: dict[str, float]
    columns: dict[str, np.ndarray]
    model: Model | None


class CustomProcess(Process):
    """A user's `function(network, rng)`, which returns an `Outcome`.

    If it has a parameter named `latent`, that receives the network's latent variable.
    """

    function: Callable[..., Outcome]
    """The user's function, with its options filled in."""
    expected: dict[str, float] | None = None
    """The cell's true values, once a trial draw has given them."""

    def describe(self, trial: Callable[[], Draw]) -> tuple[dict[str, float], Model | None]:
        """Call the function on `trial()`'s networks, and return its true parameters and model."""
        try:
            sample = self._call(trial(), np.random.default_rng(0))
        except Exception as error:
            raise InputError(
                f"dgp: a trial draw failed with {describe(error).rstrip('.')}. "
                "Check the function and its options."
            ) from error
        return sample.truth, sample.model

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        """Refuse a network generator that the user's function cannot work with. There are no notes.

        `supplies` names the variables that the generator draws with the links. "trait", the first
        covariate under homophily, is refused, since the function draws its own covariates.
        "latent", an unobserved trait, is required if the function takes it.
        """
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
        """Whether the function has a parameter named `latent`."""
        return "latent" in inspect.signature(self.function).parameters

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        """Call the function for each replication, and stack what it returns."""
        pairs = zip(draws, own_generators(streams("outcomes")), strict=True)
        samples = [self._call(draw, rng) for draw, rng in pairs]
        first = samples[0]
        return Outcomes(
            np.stack([sample.y for sample in samples]),
            np.stack([sample.x for sample in samples]),
            first.names,
            {name: np.stack([each.columns[name] for each in samples]) for name in first.columns},
            truth=self._differing_truth(samples),
            model=first.model,
        )

    def _differing_truth(self, samples: Sequence[_Checked]) -> dict[str, Floats]:
        """Return the true values, (R), that differ from the cell's, with NaN where they do not."""
        differing = {}
        for name, expected in (self.expected or {}).items():
            values = np.array([sample.truth[name] for sample in samples])
            if (values != expected).any():
                differing[name] = np.where(values == expected, np.nan, values)
        return differing

    def _call(self, draw: Draw, rng: np.random.Generator) -> _Checked:
        """Call the user's function for one sample, and check what it returns."""
        network = draw.network
        hidden = {"latent": np.array(draw.latent)} if self._wants_latent else {}
        outcome = self.function(network, rng, **hidden)
        if not isinstance(outcome, Outcome):
            raise TypeError(f"a DGP must return simlab.Outcome, not {type(outcome).__name__}")
        require_model(outcome.model, "Outcome(model=...)")
        y = np.array(outcome.y, dtype=float)
        x = np.atleast_2d(np.array(outcome.x, dtype=float).T)
        names = covariate_names(len(x)) if outcome.names is None else tuple(outcome.names)
        if y.shape != (network.n,) or x.shape != (len(names), network.n):
            raise ValueError(
                f"y and x must have the shapes ({network.n},) and ({network.n}, {len(names)}), "
                f"not {y.shape} and {x.T.shape}"
            )
        truth = {str(name): float(value) for name, value in outcome.truth.items()}
        self._check_truth(truth)
        columns = {name: np.array(values) for name, values in outcome.columns.items()}
        if any(values.shape != y.shape for values in columns.values()):
            raise ValueError(f"each of the columns must have the shape ({network.n},)")
        return _Checked(y, x, names, truth, columns, outcome.model)

    def _check_truth(self, truth: Mapping[str, float]) -> None:
        """Refuse true values whose names are not those in `expected`, or that have become NaN."""
        if self.expected is None:
            return
        if truth.keys() != self.expected.keys():
            raise ValueError("the true parameters must have the same names in every replication")
        for name, expected in self.expected.items():
            if np.isnan(truth[name]) and not np.isnan(expected):
                raise ValueError(f"the true value of {name} is not a number")
