"""Restrictions on the parameters, written by name, and whether they identify them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import null_space

from simlab.core.arrays import Floats
from simlab.core.errors import NotApplicable, NotIdentified, suggest
from simlab.estimators.unobserved_links.structure import System
from simlab.models import parameters

_ZERO = 1e-9


@dataclass(frozen=True)
class Model:
    """θ holds (peer, own, context) for each environment in turn.

    `usable_totals` says for which covariates equation (13) can be used.
    """

    covariates: tuple[str, ...]
    environments: tuple[str, ...]
    reference: int
    usable_totals: tuple[bool, ...]
    restrictions: tuple[str, ...]
    shared: tuple[str, ...]

    @cached_property
    def names(self) -> list[str]:
        slopes = parameters.own(self.covariates) + parameters.context(self.covariates)
        return [parameters.PEER, *slopes]

    @cached_property
    def space(self) -> tuple[Floats, Floats]:
        """The θ that meet the restrictions: an origin, and a basis of the free directions."""
        size = len(self.environments) * len(self.names)
        rows = np.array([np.zeros(size + 1), *self._equations()])
        origin = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        if not np.allclose(rows[:, :-1] @ origin, rows[:, -1]):
            raise NotApplicable("The restrictions contradict each other. Remove one.")
        basis = null_space(rows[:, :-1])
        if not basis.size:
            raise NotApplicable("The restrictions leave nothing to estimate. Remove one.")
        return origin, basis

    @cached_property
    def reported(self) -> list[tuple[str, int, tuple[str, ...]]]:
        """The name, place in θ and environments of each parameter that is not fixed."""
        return list(self._reported())

    def _reported(self) -> Iterator[tuple[str, int, tuple[str, ...]]]:
        origin, basis = self.space
        for name in self.names:
            places = self._places(name)
            alike = np.ptp(np.column_stack([origin, basis])[places], axis=0).max() < _ZERO
            for place, environment in zip(places, self.environments, strict=True):
                if np.abs(basis[place]).max(initial=0) < _ZERO:
                    continue
                if alike:
                    yield name, place, self.environments
                    break
                yield parameters.within(name, environment), place, (environment,)

    @cached_property
    def shortfall(self) -> float:
        """How many restrictions are missing at a θ in general position. Infinite if a covariate's
        effects must be proportional to the reference's, against the paper's assumption 5."""
        system = self._generic_system
        if system is None:
            return math.inf
        basis = self.space[1]
        return basis.shape[1] - int(np.linalg.matrix_rank(system @ basis, tol=_ZERO))

    @cached_property
    def overidentified(self) -> bool:
        assert self._generic_system is not None
        return bool(np.linalg.matrix_rank(self._generic_system, tol=_ZERO) > self.space[1].shape[1])

    @cached_property
    def _generic_system(self) -> Floats | None:
        origin, basis = self.space
        generic = np.random.default_rng(0).uniform(0.1, 0.9, len(origin))
        k, each = len(self.covariates), []
        for theta in (origin + basis @ (basis.T @ generic)).reshape(len(self.environments), -1):
            peer, slopes = theta[0], theta[1:].reshape(2, k)
            pairs = np.array(
                [slopes[:, [j, self.reference]] for j in range(k) if j != self.reference]
            )
            if np.abs(np.linalg.det(pairs)).min() < _ZERO:
                return None
            solved, totals = np.linalg.inv(pairs) @ [1, -peer], slopes.sum(axis=0) / (1 - peer)
            usable = np.array(self.usable_totals, dtype=float)
            each.append(System.of(solved[None], totals[None], self.reference, usable))
        return System.stacked(each).left[0]

    def _equations(self) -> Iterator[Floats]:
        """Each as its coefficients, followed by its right side."""
        unit = np.eye(len(self.environments) * len(self.names) + 1)
        for kind in self.shared:
            for name in [n for n in self.names if n.startswith(f"{kind}[")] or [kind]:
                first, *rest = self._places(name)
                yield from unit[rest] - unit[first]
        for text in self.restrictions:
            name, value = sides(text)
            rows = unit[self._places(name)]
            if isinstance(value, str):
                yield from rows - unit[self._places(value)]
            else:
                yield from rows + value * unit[-1]

    def _places(self, name: str) -> list[int]:
        """Of `peer` in every environment, or of `peer@small` in one."""
        full = [parameters.within(n, e) for e in self.environments for n in self.names]
        if name in self.names:
            return list(range(self.names.index(name), len(full), len(self.names)))
        if name in full:
            return [full.index(name)]
        hint = suggest(name, self.names + full)
        raise NotApplicable(f"A restriction names {name}, which is not a parameter. {hint}")


def sides(restriction: str) -> tuple[str, str | float]:
    name, _, value = (part.strip() for part in restriction.partition("="))
    if not (name and value) or "=" in value:
        raise ValueError("write each as NAME=NUMBER or NAME=NAME, such as context[x2]=0")
    try:
        number = float(value)
    except ValueError:
        return name, value
    if not abs(number) < (1 if name.partition("@")[0] == parameters.PEER else math.inf):
        raise ValueError("a value must be finite, and one for peer strictly between -1 and 1")
    return name, number


@lru_cache(maxsize=32)
def identified(model: Model) -> Model:
    """The model, or `NotIdentified` with the kinds of restriction that would help."""
    if model.shortfall == 0:
        return model
    if model.shortfall == math.inf:
        raise NotIdentified(
            "The restrictions make a covariate's own and contextual effects proportional to those "
            f"of the reference, {model.covariates[model.reference]}, or both zero. Choose a "
            "reference whose effects are proportional to no other's, or drop the covariate."
        )
    helpful = [words for words, others in _remedies(model) if any(_helps(o, model) for o in others)]
    raise NotIdentified(
        f"The restrictions are {model.shortfall} short of identifying the parameters. What would "
        f"help: {'; '.join(helpful) or 'another covariate or environment'}."
    )


def _remedies(model: Model) -> Iterator[tuple[str, list[Model]]]:
    for kind, words in (("context", "no contextual effect"), ("own", "no own effect")):
        each = [(*model.restrictions, f"{kind}[{name}]=0") for name in model.covariates]
        yield (
            f"a covariate with {words}, as restrictions=['{kind}[NAME]=0']",
            [replace(model, restrictions=restrictions) for restrictions in each],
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


def _helps(other: Model, model: Model) -> bool:
    try:
        return other.shortfall < model.shortfall
    except NotApplicable:
        return False


def is_false(restriction: str, truth: Mapping[str, float]) -> bool:
    """Do these true values contradict it? A name that they lack contradicts nothing."""
    left, right = (truth.get(s, math.nan) if isinstance(s, str) else s for s in sides(restriction))
    return abs(left - right) > _ZERO
