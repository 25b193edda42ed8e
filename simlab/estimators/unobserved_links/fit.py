"""Run the estimator's three steps, on a sample and on each of its bootstrap draws.

1. Regress outcomes on the members' covariates. This reduced form has a matrix of slopes μ_k for
   each covariate k, and a total m_k: the effect on an outcome of raising k for the whole group.
2. Find the weights with a_k μ_k + b_k μ_reference = I, for one chosen reference covariate.
3. Solve the linear equations in θ = (peer, own, context) that the weights and the totals give.

Two options name columns that split the groups. Each value of `environment` has a θ of its own.
Each value of `condition_on`, called a condition, is fitted separately, and the results averaged.
A stratum is the groups of one environment and one condition; with neither option, it is all groups.

A stratum has L groups, and there are K covariates. A first axis of length B holds the sample, and
then each draw. The controls are a constant and the covariates that describe a whole group.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simlab.contract.needs import require_covariates
from simlab.core.arrays import Floats
from simlab.core.errors import Failure
from simlab.estimators.unobserved_links.bootstrap import resampling_weights
from simlab.estimators.unobserved_links.groups import Groups, Stratum
from simlab.estimators.unobserved_links.options import UnobservedLinksOptions
from simlab.estimators.unobserved_links.reduced_form import Reduced, by_position, pooled
from simlab.estimators.unobserved_links.restrictions import RestrictedModel, identified
from simlab.estimators.unobserved_links.structure import (
    System,
    closed_form_pairs,
    least_squares_pairs,
)
from simlab.models import parameters


@dataclass(frozen=True)
class Part:
    """A stratum's groups, their bootstrap weights, (B, L), and their reduced form."""

    groups: Groups
    weights: Floats
    reduced: Reduced


@dataclass(frozen=True)
class Fit:
    """The results of all three steps.

    Attributes
    ----------
    model
        The parameters and their restrictions.
    group_covariates
        The names of the controls other than the constant.
    units
        The standard deviation of each covariate over that of the outcome, (K).
    parts
        Each stratum's data, and its results from step 1.
    systems
        The equations of step 3 under each value of `condition_on`.
    thetas
        Their solutions, each (B, environments × (1 + 2K)).
    """

    model: RestrictedModel
    group_covariates: Sequence[str]
    units: Floats
    parts: Mapping[Stratum, Part]
    systems: Mapping[str, System]
    thetas: Mapping[str, Floats]

    def theta_in(self, stratum: Stratum) -> Floats:
        """Return (peer, own, context) in one stratum, (B, 1 + 2K)."""
        width = len(self.model.names)
        start = width * self.model.environments.index(stratum.environment)
        return self.thetas[stratum.condition][:, start : start + width]

    @cached_property
    def coefficients(self) -> dict[str, Floats]:
        """The estimate and the draws, (B), of each reported parameter.

        They are means over the values of `condition_on`, weighted by numbers of people.
        """
        coefficients = {}
        for name, place, environments in self.model.reported:
            by_condition = [theta[:, place] for theta in self.thetas.values()]
            coefficients[name] = self._mean_over_conditions(by_condition, environments)
        if all(self.model.usable_totals):  # no covariate is confounded with fixed effects
            for environment in self.model.environments:
                coefficients |= self._coefficients_of_controls(environment)
        return coefficients

    def _coefficients_of_controls(self, environment: str) -> dict[str, Floats]:
        """Return the intercept and the group covariates' coefficients, each (B).

        Each is its coefficient in the reduced form times 1 − peer.
        """
        by_condition = []
        for condition in self.thetas:
            stratum = Stratum(environment, condition)
            peer = self.theta_in(stratum)[:, [0]]
            by_condition.append((1 - peer) * self.parts[stratum].reduced.levels)
        means = self._mean_over_conditions(by_condition, [environment])

        names = [parameters.INTERCEPT, *parameters.group(self.group_covariates)]
        if len(self.model.environments) > 1:
            names = [parameters.within(name, environment) for name in names]
        return dict(zip(names, means.T, strict=True))

    def _mean_over_conditions(self, values: list[Floats], environments: Sequence[str]) -> Floats:
        """Average `values`, one array a condition, weighted by its people in these environments."""
        people = []
        for condition in self.thetas:
            parts = [self.parts[Stratum(environment, condition)] for environment in environments]
            people.append(sum(part.groups.sizes.sum() for part in parts))
        return np.average(values, axis=0, weights=people)


def model_of(
    options: UnobservedLinksOptions, names: Sequence[str], environments: Sequence[str]
) -> RestrictedModel:
    """Return the parameters and restrictions for covariates `names`, or raise `NotIdentified`."""
    reference = options.reference or names[-1]
    require_covariates([reference, *options.unconfounded], names)
    no_fixed_effects = options.fixed_effects == "none"
    model = RestrictedModel(
        covariates=tuple(names),
        environments=tuple(environments),
        reference=names.index(reference),
        usable_totals=tuple(no_fixed_effects or name in options.unconfounded for name in names),
        restrictions=options.restrictions,
        shared=options.shared,
    )
    return identified(model)


def first_step(options: UnobservedLinksOptions, groups: Groups, rng: np.random.Generator) -> Part:
    """Draw one stratum's bootstrap samples, and fit its reduced form in each."""
    weights = resampling_weights(rng, len(groups.y), options.bootstrap)
    if options.step_1 == "pooled":
        return Part(groups, weights, pooled(groups, weights))
    reduced = by_position(
        groups,
        weights,
        full=options.step_1 == "full",
        within=options.fixed_effects == "global",
        every_effect=options.tests or options.step_2 == "least_squares",
    )
    return Part(groups, weights, reduced)


def steps_2_and_3(
    options: UnobservedLinksOptions,
    model: RestrictedModel,
    parts: Mapping[Stratum, Part],
    units: Floats,
) -> Fit:
    """Set up and solve the equations in the parameters, under each value of `condition_on`.

    `units`, (K), are the standard deviations of the covariates over that of the outcome.
    """
    # These weight the equations that use the totals. A zero drops one that fixed effects bias.
    row_weights = np.array(model.usable_totals, dtype=float)
    if options.standardise:
        row_weights *= units
    pairs_of = least_squares_pairs if options.step_2 == "least_squares" else closed_form_pairs

    def equations_in(stratum: Stratum) -> System:
        """Do step 2 in one stratum, and return its equations for step 3."""
        reduced = parts[stratum].reduced
        combinations = pairs_of(reduced, model.reference).solve()
        return System.of(combinations, reduced.totals, model.reference, row_weights)

    systems = {}
    for condition in dict.fromkeys(stratum.condition for stratum in parts):
        strata = [Stratum(environment, condition) for environment in model.environments]
        systems[condition] = System.stacked([equations_in(stratum) for stratum in strata])
    thetas = {condition: system.solve(*model.space) for condition, system in systems.items()}
    return Fit(model, options.group_covariates, units, parts, systems, thetas)


def pooled_coefficients(options: UnobservedLinksOptions, fit: Fit) -> dict[str, Floats]:
    """Refit with `step_1=pooled` on the same draws. Return its coefficients, or {} if it fails."""
    try:
        parts = {
            stratum: replace(part, reduced=pooled(part.groups, part.weights))
            for stratum, part in fit.parts.items()
        }
        return steps_2_and_3(options, fit.model, parts, fit.units).coefficients
    except (Failure, np.linalg.LinAlgError):
        return {}
