"""The three steps on one sample and its bootstrap draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simlab.contract.needs import require_covariates
from simlab.core.arrays import Floats
from simlab.core.errors import Failure
from simlab.estimators.unobserved_links import reduced_form, structure
from simlab.estimators.unobserved_links.bootstrap import resampling_weights
from simlab.estimators.unobserved_links.groups import Groups, Stratum
from simlab.estimators.unobserved_links.options import Settings
from simlab.estimators.unobserved_links.reduced_form import Reduced
from simlab.estimators.unobserved_links.restrictions import Model, identified
from simlab.estimators.unobserved_links.structure import System
from simlab.models import parameters


@dataclass(frozen=True)
class Part:
    """One stratum after step 1."""

    groups: Groups
    weights: Floats
    reduced: Reduced


def model_of(settings: Settings, names: Sequence[str], environments: Sequence[str]) -> Model:
    reference = settings.reference or names[-1]
    require_covariates([reference, *settings.unconfounded], names)
    usable = tuple(settings.fixed_effects == "none" or n in settings.unconfounded for n in names)
    restrictions = settings.restrictions, settings.shared
    return identified(
        Model(tuple(names), tuple(environments), names.index(reference), usable, *restrictions)
    )


def first_step(settings: Settings, groups: Groups, rng: np.random.Generator) -> Part:
    weights = resampling_weights(rng, len(groups.y), settings.bootstrap)
    if settings.step_1 == "pooled":
        return Part(groups, weights, reduced_form.pooled(groups, weights))
    full, within = settings.step_1 == "full", settings.fixed_effects == "global"
    every = settings.tests or settings.step_2 == "least_squares"
    return Part(groups, weights, reduced_form.by_position(groups, weights, full, within, every))


def system_of(settings: Settings, model: Model, each: Sequence[Reduced], units: Floats) -> System:
    """Step 2 in each environment. `units` are the covariates' spreads over the outcome's."""
    rows = np.array(model.usable_totals) * (units if settings.standardise else 1.0)
    systems = []
    for reduced in each:
        if settings.step_2 == "least_squares":
            pairs = structure.least_squares_pairs(reduced, model.reference)
        else:
            pairs = structure.closed_form_pairs(reduced, model.reference)
        solved = structure.solve_pairs(*pairs)
        systems.append(System.of(solved, reduced.totals, model.reference, rows))
    return System.stacked(systems)


def solved(
    settings: Settings, model: Model, parts: Mapping[Stratum, Part], units: Floats
) -> tuple[dict[str, System], dict[str, Floats]]:
    """Steps 2 and 3 under each condition: the system, and its solution."""
    systems = {
        c: system_of(
            settings, model, [parts[Stratum(e, c)].reduced for e in model.environments], units
        )
        for c in dict.fromkeys(stratum.condition for stratum in parts)
    }
    return systems, {condition: system.solve(*model.space) for condition, system in systems.items()}


def pooled_instead(
    settings: Settings, model: Model, parts: Mapping[Stratum, Part], units: Floats
) -> dict[str, Floats]:
    """The coefficients with `step_1=pooled` on the same draws, or none if that cannot be fitted."""
    try:
        pooled = {
            stratum: replace(part, reduced=reduced_form.pooled(part.groups, part.weights))
            for stratum, part in parts.items()
        }
        return coefficients(settings, model, pooled, solved(settings, model, pooled, units)[1])
    except (Failure, np.linalg.LinAlgError):
        return {}


def coefficients(
    settings: Settings, model: Model, parts: Mapping[Stratum, Part], thetas: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Each parameter's estimate and draws: the mean over conditions, weighted by people."""
    people = {stratum: part.groups.sizes.sum() for stratum, part in parts.items()}
    found = {}
    for name, place, environments in model.reported:
        shares = [sum(people[Stratum(e, c)] for e in environments) for c in thetas]
        found[name] = np.average([theta[:, place] for theta in thetas.values()], 0, shares)
    if not all(model.usable_totals):
        return found
    names = [parameters.INTERCEPT, *parameters.group(settings.group_covariates)]
    for k, environment in enumerate(model.environments):
        strata = [Stratum(environment, condition) for condition in thetas]
        each = [
            (1 - thetas[s.condition][:, [k * len(model.names)]]) * parts[s].reduced.levels
            for s in strata
        ]
        mean = np.average(each, 0, [people[stratum] for stratum in strata])
        label = environment if len(model.environments) > 1 else ""
        found |= zip((parameters.within(name, label) for name in names), mean.T, strict=True)
    return found
