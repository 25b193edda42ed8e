"""What `unobserved_links` records beside its estimates.

Its step 2 solves a pair of equations for each covariate but one, and its step 3 a linear system in
the parameters. An environment is a set of groups with parameters of their own, and a stratum is the
groups that share an environment and a value of the option `condition_on`. A first axis of length B
holds the sample, and then each bootstrap draw.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.unobserved_links.bootstrap import interval, spread
from simlab.estimators.unobserved_links.fit import Fit
from simlab.estimators.unobserved_links.groups import Stratum
from simlab.estimators.unobserved_links.options import UnobservedLinksOptions
from simlab.estimators.unobserved_links.specification import (
    change_if_all_linked,
    linear_in_means,
    overidentification,
    random_graph,
)
from simlab.estimators.unobserved_links.structure import closed_form_pairs
from simlab.models.parameters import PEER, without_environment

# Diagnostics, each as its name and its value.
_Entries = Iterator[tuple[str, float]]

# The noise in step 3 is measured on this share of the draws, which leaves out the wildest.
_TAME_SHARE = 0.9


def diagnostics_of(options: UnobservedLinksOptions, fit: Fit, level: float) -> dict[str, float]:
    """Return the social multipliers and, by the options, tests, counterfactuals and strengths."""
    diagnostics = dict(_multipliers(fit.coefficients, level))
    if options.tests:
        diagnostics.update(_tests(options, fit))
    if options.counterfactuals:
        diagnostics.update(_counterfactuals(fit))
    if options.bootstrap:
        diagnostics.update(_strength(fit))
    return diagnostics


def p_values_among(diagnostics: Mapping[str, float]) -> dict[str, float]:
    """Return the p-values of the tests that could be done, under the tests' names."""
    return {
        name.removeprefix("p_"): value
        for name, value in diagnostics.items()
        if name.startswith("p_") and not np.isnan(value)
    }


def _multipliers(coefficients: Mapping[str, Floats], level: float) -> _Entries:
    """Yield each environment's multiplier and, if there are draws, the ends of its interval."""
    for name, draws in coefficients.items():
        if without_environment(name) != PEER:
            continue
        environment = name.removeprefix(PEER)
        yield f"multiplier{environment}", _multiplier(draws[0])
        if len(draws) > 1:
            lower, upper = interval(draws, level)
            yield f"multiplier_lower{environment}", _multiplier(lower)
            yield f"multiplier_upper{environment}", _multiplier(upper)


def _multiplier(peer: float) -> float:
    """Return 1/(1 − peer), which has no finite value from peer = 1 on."""
    return 1 / (1 - peer) if peer < 1 else np.inf


def _strength(fit: Fit) -> _Entries:
    """Yield the ratios of signal to noise in steps 2 and 3, each where it is least.

    Step 2's is the squared t statistic of the determinant of a pair of its closed-form equations.
    Step 3's is that of its left side, in the direction that is worst determined.
    """
    pairs = [closed_form_pairs(part.reduced, fit.model.reference) for part in fit.parts.values()]
    determinants = np.linalg.det(np.concatenate([pair.left for pair in pairs], axis=1))
    least = float(((determinants[0] / spread(determinants)) ** 2).min())
    yield "first_stage_f", least
    yield "effective_f", least

    basis = fit.model.space.basis
    strengths = [_weakest_direction(system.left @ basis) for system in fit.systems.values()]
    yield "step_3_strength", min(strengths)


def _weakest_direction(matrices: Floats) -> float:
    """Return the minimum over v of |Ψv|² / mean |(Ψ* − Ψ)v|², from Ψ and its draws Ψ*, (B, r, k).

    That is 1 over the largest eigenvalue of the mean of N′N, where N = (Ψ* − Ψ) pinv(Ψ).
    """
    noise = (matrices[1:] - matrices[0]) @ np.linalg.pinv(matrices[0])
    size = (noise**2).sum(axis=(1, 2))
    tame = noise[size <= np.quantile(size, _TAME_SHARE)]
    return len(tame) / np.linalg.eigvalsh(np.einsum("bri,brj->ij", tame, tame))[-1]


def _tests(options: UnobservedLinksOptions, fit: Fit) -> _Entries:
    """Yield the p-value of each specification test that these options allow."""
    model = fit.model
    if model.overidentified:
        for condition, system in fit.systems.items():
            suffix = Stratum("", condition).suffix
            yield f"p_overidentification{suffix}", overidentification(system, *model.space)
    if options.fixed_effects == "global":
        return
    for stratum, part in fit.parts.items():
        if options.step_1 != "pooled":
            p_value = linear_in_means(part.groups, part.reduced, model.reference)
            yield f"p_linear_in_means{stratum.suffix}", p_value
        p_value = random_graph(part.groups, part.weights, part.reduced, fit.theta_in(stratum))
        yield f"p_random_graph{stratum.suffix}", p_value


def _counterfactuals(fit: Fit) -> _Entries:
    """Yield the change in each stratum's mean outcome if everyone were linked to everyone.

    It is computed with each environment's `peer` in turn, with a standard error if there are draws.
    """
    for stratum, part in fit.parts.items():
        theta = fit.theta_in(stratum)
        for environment in fit.model.environments:
            peer = fit.theta_in(Stratum(environment, stratum.condition))[:, 0]
            change = change_if_all_linked(part.groups, part.weights, part.reduced, theta, peer)
            label = stratum.suffix
            if environment != stratum.environment:
                label = f"[peer@{environment}]{label}"
            yield f"change_if_all_linked{label}", change[0]
            if len(change) > 1:
                yield f"change_if_all_linked_se{label}", float(spread(change))
