"""Read restrictions such as `context[x2]=0`, and check that they identify the parameters θ.

The estimator's step 2 combines each covariate's reduced-form slopes with those of a reference
covariate, and its step 3 solves the linear equations in θ that result (`System`). θ is identified
if those equations and the restrictions together have one solution. An environment is a set of
groups with parameters of their own, named like `peer@2`.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from simlab.core.arrays import Floats
from simlab.core.errors import NotApplicable, NotIdentified, suggest
from simlab.estimators.unobserved_links.structure import System
from simlab.models import parameters

# A difference, determinant or singular value below this is zero, but for rounding.
_ZERO = 1e-9


class Space(NamedTuple):
    """The θ that meet the restrictions: `origin` plus any combination of the columns of `basis`."""

    origin: Floats
    basis: Floats


class Reported(NamedTuple):
    """A parameter that is not fixed, with its place in θ and the environments that share it."""

    name: str
    place: int
    environments: tuple[str, ...]


@dataclass(frozen=True)
class RestrictedModel:
    """The parameters θ, which are (peer, own, context) for each environment in turn.

    Attributes
    ----------
    covariates, environments
        Their names.
    reference
        The position of the covariate that step 2 pairs with each other one.
    usable_totals
        For each covariate, whether step 3 may use its total effect, (own + context) / (1 − peer).
        Fixed effects bias the estimate of it, unless the covariate is unconfounded.
    restrictions, shared
        The options of those names: equations, and the parameters equal in all environments.
    """

    covariates: tuple[str, ...]
    environments: tuple[str, ...]
    reference: int
    usable_totals: tuple[bool, ...]
    restrictions: tuple[str, ...]
    shared: tuple[str, ...]

    @cached_property
    def names(self) -> list[str]:
        """The names of one environment's parameters."""
        slopes = parameters.own(self.covariates) + parameters.context(self.covariates)
        return [parameters.PEER, *slopes]

    @cached_property
    def space(self) -> Space:
        """The values of θ that meet the restrictions."""
        size = len(self.environments) * len(self.names)
        # A row of zeros gives the matrix its shape where there are no restrictions.
        equations = np.array([np.zeros(size + 1), *self._equations()])
        left, right = equations[:, :-1], equations[:, -1]
        origin = np.linalg.lstsq(left, right)[0]
        if not np.allclose(left @ origin, right):
            raise NotApplicable("The restrictions contradict each other. Remove one.")
        basis = null_space(left)
        if not basis.size:
            raise NotApplicable("The restrictions leave nothing to estimate. Remove one.")
        return Space(origin, basis)

    @cached_property
    def reported(self) -> list[Reported]:
        """The parameters that are not fixed. One that all environments share is listed once."""
        origin, basis = self.space
        reported = []
        for name in self.names:
            places = self._places(name)
            # It is equal in all environments if its rows of (origin, basis) are all the same.
            is_shared = np.ptp(np.column_stack([origin, basis])[places], axis=0).max() < _ZERO
            for place, environment in zip(places, self.environments, strict=True):
                is_fixed = np.abs(basis[place]).max(initial=0) < _ZERO
                if is_fixed:
                    continue
                if is_shared:
                    reported.append(Reported(name, place, self.environments))
                    break
                full_name = parameters.within(name, environment)
                reported.append(Reported(full_name, place, (environment,)))
        return reported

    @cached_property
    def shortfall(self) -> float:
        """How many more restrictions identification needs, judged by ranks at a random θ.

        It is infinite if a covariate's effects must be proportional to the reference's, against
        the paper's assumption 5.
        """
        system = self._generic_system
        if system is None:
            return math.inf
        basis = self.space.basis
        return basis.shape[1] - int(np.linalg.matrix_rank(system @ basis, tol=_ZERO))

    @cached_property
    def overidentified(self) -> bool:
        """Whether step 3 has more independent equations than unknowns. θ must be identified."""
        assert self._generic_system is not None
        equations = np.linalg.matrix_rank(self._generic_system, tol=_ZERO)
        return bool(equations > self.space.basis.shape[1])

    @cached_property
    def _generic_system(self) -> Floats | None:
        """The left side of step 3 in the population, at a random θ that meets the restrictions.

        It is None if step 2 has no solution there.
        """
        origin, basis = self.space
        unrestricted = np.random.default_rng(0).uniform(0.1, 0.9, len(origin))
        thetas = (origin + basis @ (basis.T @ unrestricted)).reshape(len(self.environments), -1)
        others = [k for k in range(len(self.covariates)) if k != self.reference]
        row_weights = np.array(self.usable_totals, dtype=float)
        systems = []
        for theta in thetas:
            peer = theta[0]
            slopes = theta[1:].reshape(2, -1)  # own effects, above contextual ones
            pairs = np.array([slopes[:, [k, self.reference]] for k in others])
            if np.abs(np.linalg.det(pairs)).min() < _ZERO:
                return None
            # Step 2's weights: a own_k + b own_ref = 1, and a context_k + b context_ref = −peer.
            combinations = np.linalg.inv(pairs) @ [1, -peer]
            totals = slopes.sum(axis=0) / (1 - peer)
            systems.append(System.of(combinations[None], totals[None], self.reference, row_weights))
        return System.stacked(systems).left[0]

    def _equations(self) -> Iterator[Floats]:
        """Yield each restriction as a row: its coefficients on θ, and then its right side."""
        unit = np.eye(len(self.environments) * len(self.names) + 1)
        for entry in self.shared:
            # "own" stands for every own[...], and "peer" or "own[x1]" for itself.
            of_that_kind = [name for name in self.names if name.startswith(f"{entry}[")]
            for name in of_that_kind or [entry]:
                first, *rest = self._places(name)
                yield from unit[rest] - unit[first]
        for restriction in self.restrictions:
            name, value = sides(restriction)
            rows = unit[self._places(name)]
            if isinstance(value, str):
                yield from rows - unit[self._places(value)]
            else:
                yield from rows + value * unit[-1]

    def _places(self, name: str) -> list[int]:
        """Return the places in θ of `peer`, say, in every environment, or of `peer@2` in one."""
        full_names = [
            parameters.within(plain_name, environment)
            for environment in self.environments
            for plain_name in self.names
        ]
        if name in self.names:
            return list(range(self.names.index(name), len(full_names), len(self.names)))
        if name in full_names:
            return [full_names.index(name)]
        hint = suggest(name, self.names + full_names)
        raise NotApplicable(f"A restriction names {name}, which is not a parameter. {hint}")


def sides(restriction: str) -> tuple[str, str | float]:
    """Split a restriction into the name on its left, and the name or number on its right."""
    name, _, value = (part.strip() for part in restriction.partition("="))
    if not name or not value or "=" in value:
        raise ValueError("write each as NAME=NUMBER or NAME=NAME, such as context[x2]=0")
    try:
        number = float(value)
    except ValueError:
        return name, value
    limit = 1 if parameters.without_environment(name) == parameters.PEER else math.inf
    if not abs(number) < limit:
        raise ValueError("a value must be finite, and one for peer strictly between -1 and 1")
    return name, number


def is_false(restriction: str, truth: Mapping[str, float]) -> bool:
    """Say whether true values contradict a restriction: never if they lack one of its names."""
    name, value = sides(restriction)
    if isinstance(value, str):
        value = truth.get(value, math.nan)
    return abs(truth.get(name, math.nan) - value) > _ZERO


@lru_cache(maxsize=32)
def identified(model: RestrictedModel) -> RestrictedModel:
    """Return the model, or raise `NotIdentified` with the kinds of restriction that would help.

    The result is cached, so that replications share the model's linear algebra.
    """
    if model.shortfall == 0:
        return model
    if model.shortfall == math.inf:
        raise NotIdentified(
            "The restrictions make a covariate's own and contextual effects proportional to those "
            f"of the reference, {model.covariates[model.reference]}, or both zero. Choose a "
            "reference whose effects are proportional to no other's, or drop the covariate."
        )
    helpful = [
        advice
        for advice, variants in _remedies(model)
        if any(_is_nearer(variant, model) for variant in variants)
    ]
    raise NotIdentified(
        f"The restrictions are {model.shortfall} short of identifying the parameters. What would "
        f"help: {'; '.join(helpful) or 'another covariate or environment'}."
    )


def _remedies(model: RestrictedModel) -> Iterator[tuple[str, list[RestrictedModel]]]:
    """Yield pairs of a piece of advice and the variants of the model that would follow it."""
    for kind, words in (("context", "no contextual effect"), ("own", "no own effect")):
        exclusions = [f"{kind}[{name}]=0" for name in model.covariates]
        yield (
            f"a covariate with {words}, as restrictions=['{kind}[NAME]=0']",
            [replace(model, restrictions=(*model.restrictions, each)) for each in exclusions],
        )
        yield (
            f"equality across environments, as shared=[{kind}]",
            [replace(model, shared=(*model.shared, kind))],
        )
    yield (
        "a covariate that is unrelated to the fixed effects and to the other covariates, as "
        "unconfounded=[NAME], since without one no exclusion gives peer and context a scale",
        [replace(model, usable_totals=(True,) * len(model.covariates))],
    )


def _is_nearer(variant: RestrictedModel, model: RestrictedModel) -> bool:
    """Say whether a variant of a model is consistent, and nearer to being identified."""
    try:
        return variant.shortfall < model.shortfall
    except NotApplicable:
        return False
