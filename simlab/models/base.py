"""What a model of outcomes says about itself, so that no other part of simlab has to guess."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.sample import Block, Sample
from simlab.models.assumptions import Departure
from simlab.models.parameters import PEER
from simlab.models.specification import Specification

# Configuration keys and their values, as `simlab.run` takes them.
Settings = dict[str, Any]

# The step of a numerical derivative, in standard errors, so that it does not depend on units.
_STEP = 1e-4
# An effect that is simulated, or counts nodes, moves in jumps, and shows its slope only over this.
_WIDE_STEP = 0.5
# The wide step is used where the two give derivatives that differ by more than this share.
_ROUGH = 0.25


class Effect(NamedTuple):
    """An effect in each of R replications: its `value`, (R), and its derivatives by parameter."""

    value: Floats
    gradient: dict[str, Floats]


class Model:
    """A model of outcomes: its parameters, its effects, and the designs that simulate it.

    Subclass this for a model of your own. Name an instance in your DGP, as `Outcome(model=...)`,
    and in your estimator, as `@simlab.needs(model=...)`. Then `effects=true`, `simlab.check` and
    the report follow your model. Only `name` is required.

    Parameters
    ----------
    name
        This and the others are attributes that a subclass sets. The name completes the phrase
        "the outcomes follow ...". Two models with one name are taken to be the same.
    parameters
        The parameters that the effects depend on, each with its title in tables and figures. In a
        name such as "own[{}]" and in its title, the braces stand for each covariate.
    main_parameter
        The parameter that a study's table and figures are about, unless `curve.parameter` is set.
    outcome
        The kind of outcome, such as "continuous", "binary" or "count". An estimator of a binary
        model is skipped on samples with other outcomes.
    assumptions
        The departures from the textbook design that the model rules out, from `simlab.Departure`.
        A study notes it when its design has one of them.
    point_identified
        False if confidence sets shrink to a set of values, and not to the true one.
    effects_need_links
        False if the effects can be computed by an estimator that is not shown the links.

    Examples
    --------
    >>> class Growth(simlab.Model):
    ...     name = "exponential growth in peers' x"
    ...     parameters = {"rate": "Growth rate"}
    ...     main_parameter = "rate"
    ...
    ...     def effects(self, values, sample):
    ...         return {"factor": np.exp(values["rate"])}
    >>> def draw(network, rng):
    ...     x = rng.normal(size=network.n)
    ...     y = np.exp(0.5 * network.lag(x) + rng.normal(size=network.n))
    ...     return simlab.Outcome(y, x, truth={"rate": 0.5}, model=Growth())
    >>> round(simlab.draw(dgp=draw, effects=True).truth["factor"], 3)
    1.649
    """

    parameters: ClassVar[Mapping[str, str]] = {}
    main_parameter: ClassVar[str] = PEER
    outcome: ClassVar[str] = "continuous"
    assumptions: ClassVar[frozenset[Departure]] = frozenset()
    point_identified: ClassVar[bool] = True
    effects_need_links: ClassVar[bool] = True

    @property
    def name(self) -> str:
        """The model's name, which is that of its class unless a subclass sets another."""
        return type(self).__name__

    @property
    def premise(self) -> str:
        """What holds under this model, in words that complete "In this design, ..."."""
        return f"the outcomes follow {self.name}"

    def parameter_names(self, covariates: Sequence[str]) -> list[str]:
        """List the model's parameters for a sample with these covariates.

        Parameters
        ----------
        covariates
            The covariates' names, as in `sample.names`.
        """
        names = []
        for name in self.parameters:
            if "{}" in name:
                names += [name.replace("{}", covariate) for covariate in covariates]
            else:
                names.append(name)
        return names

    def effects(self, values: Mapping[str, float], sample: Sample) -> Mapping[str, float]:
        """Return the effects that `effects=true` adds, by name. By default there are none.

        simlab calls this with the true values and with each estimator's estimates. It gets the
        standard errors by the delta method, with numerical derivatives. Return NaN for an effect
        that these values do not define; a ValueError or an ArithmeticError counts as that too. If
        you simulate an effect, take the random numbers from `sample.rng`.

        Parameters
        ----------
        values
            The value of each parameter.
        sample
            The sample whose covariates and links the effects are averaged over.
        """
        return {}

    def block_effects(
        self,
        values: Mapping[str, Floats],
        block: Block,
        std_errors: Mapping[str, Floats] | None = None,
    ) -> dict[str, Effect]:
        """Return the effects in all R replications of a block, or none if a parameter is missing.

        This calls `effects` for each sample. Override it only to be faster.

        Parameters
        ----------
        values
            The values of each parameter, (R).
        block
            The R samples.
        std_errors
            The standard errors of `values`. They are given only if derivatives are wanted.
        """
        if self.lacking_for_effects(values, block.names):
            return {}
        centre = self._by_sample(values, block)
        if std_errors is None:
            return {name: Effect(value, {}) for name, value in centre.items()}
        scales = np.array([np.where(std_errors[name] > 0, std_errors[name], 1) for name in values])
        narrow = self._slopes(values, block, scales, _STEP, list(centre))
        wide = self._slopes(values, block, scales, _WIDE_STEP, list(centre))
        effects = {}
        for name, value in centre.items():
            gap = np.linalg.norm(narrow[name] - wide[name], axis=0)
            is_rough = gap > _ROUGH * np.linalg.norm(wide[name], axis=0)
            gradient = np.where(is_rough, wide[name], narrow[name]) / scales
            effects[name] = Effect(value, dict(zip(values, gradient, strict=True)))
        return effects

    def lacking_for_effects(
        self, reported: Collection[str], covariates: Sequence[str]
    ) -> list[str]:
        """List the parameters that the effects depend on, and that an estimator does not report.

        Parameters
        ----------
        reported
            The names of its estimates.
        covariates
            The covariates' names.
        """
        if type(self).effects is Model.effects and type(self).block_effects is Model.block_effects:
            return []  # there are no effects
        return [name for name in self.parameter_names(covariates) if name not in reported]

    def as_fitted(self, reported: Collection[str]) -> "Model":
        """Return the model to attach to a result, which stays true if values are dropped from it.

        Parameters
        ----------
        reported
            The names of the result's estimates.
        """
        return self

    def effect_names(self, truth: Mapping[str, float], trial: Callable[[], Block]) -> list[str]:
        """List the effects that a study with these true values gets, before it runs.

        Parameters
        ----------
        truth
            The true value of each parameter.
        trial
            Draws a block of one sample.
        """
        block = trial()
        if self.lacking_for_effects(truth, block.names):
            return []
        self.effects(truth, block[0])  # so that any error in them is raised now
        values = {name: np.array([value]) for name, value in truth.items()}
        return list(self.block_effects(values, block))

    def check_design(self) -> Settings:
        """Return the design on which `simlab.check` tries an estimator of this model.

        The default has many small directed networks, and no DGP. Add yours to it, as in
        `super().check_design() | {"dgp": draw}`.
        """
        # The shocks to the links are large enough for A to differ from its transpose, and small
        # enough to leave leave_own_out strong instruments.
        return {
            "network": "degree_heterogeneity",
            "network.size": list(range(10, 18)),
            "network.density": 0.3,
            "network.shock_sd": 0.75,
            "network.directed": True,
        }

    def null_designs(self) -> list[Settings]:
        """Return changes to the check's design under which the null of a test may hold."""
        return []

    def hard_design(self) -> Settings:
        """Return a change to the check's design that brings out wrong standard errors, if any."""
        return {}

    def design_with_covariates(self, count: int) -> Settings:
        """Return a change to the check's design that gives each covariate other coefficients.

        Parameters
        ----------
        count
            How many covariates the design must have.
        """
        return {}

    def rescaled(
        self, covariates: Sequence[str], y_factor: float, x_factor: float
    ) -> dict[str, float] | None:
        """Return the factor by which each parameter changes when the data change their units.

        The default, None, says that the model depends on the units, and `simlab.check` then does
        not change them.

        Parameters
        ----------
        covariates
            The covariates' names.
        y_factor, x_factor
            What the outcome, and every covariate, is multiplied by.
        """
        return None

    def calibration_design(self, fitted: Sequence[Specification]) -> Settings | None:
        """Return the DGP and sweep with which `simlab.calibrate` imitates data, or None.

        So far that DGP must be `calibrated`, whose outcomes are linear in means.

        Parameters
        ----------
        fitted
            How each estimator was fitted to the data.
        """
        return None

    def __repr__(self) -> str:
        return f"<Model: {self.name}>"

    def _slopes(
        self, values: Mapping[str, Floats], block: Block, scales: Floats, step: float, of: list[str]
    ) -> dict[str, Floats]:
        """Return the central differences of the effects `of` in each of k parameters, (k, R).

        The step and the results are in units of the parameters' `scales`, (k, R).
        """
        slopes = {name: np.full(scales.shape, np.nan) for name in of}
        for k, (parameter, centre) in enumerate(values.items()):
            above = self._by_sample({**values, parameter: centre + step * scales[k]}, block)
            below = self._by_sample({**values, parameter: centre - step * scales[k]}, block)
            for name in slopes.keys() & above.keys() & below.keys():
                slopes[name][k] = (above[name] - below[name]) / (2 * step)
        return slopes

    def _by_sample(self, values: Mapping[str, Floats], block: Block) -> dict[str, Floats]:
        """Call `effects` on each sample whose main parameter is a number. The others get NaN."""
        effects: dict[str, Floats] = {}
        for r, sample in enumerate(block):
            point = {name: float(column[r]) for name, column in values.items()}
            if np.isnan(point.get(self.main_parameter, 0)):
                continue
            try:
                of_sample = self.effects(point, sample)
            except (ValueError, ArithmeticError):  # such as the logarithm of a negative estimate
                continue
            for name, value in of_sample.items():
                effects.setdefault(name, np.full(len(block), np.nan))[r] = value
        return effects


@dataclass(frozen=True)
class ModelSummary:
    """What a study keeps of its DGP's model, as plain data that a manifest can hold.

    The model is `assumed` if a user's DGP names none, and is taken to be linear in means.
    """

    name: str
    main_parameter: str = PEER
    parameters: dict[str, str] = field(default_factory=dict)
    assumed: bool = False

    @classmethod
    def of(cls, model: Model, assumed: bool = False) -> "ModelSummary":
        """Summarise a model."""
        return cls(model.name, model.main_parameter, dict(model.parameters), assumed)
