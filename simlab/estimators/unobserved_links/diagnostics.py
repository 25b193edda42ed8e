"""What `unobserved_links` records beside its estimates."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.unobserved_links import specification
from simlab.estimators.unobserved_links.bootstrap import interval, spread
from simlab.estimators.unobserved_links.fit import Part
from simlab.estimators.unobserved_links.groups import Stratum
from simlab.estimators.unobserved_links.options import Settings
from simlab.estimators.unobserved_links.restrictions import Model
from simlab.estimators.unobserved_links.structure import System, closed_form_pairs
from simlab.models import parameters

Entries = Iterator[tuple[str, float]]


def multipliers(draws: Mapping[str, Floats], level: float) -> Entries:
    """1/(1 − peer), which has no finite value from peer = 1 on."""
    for name, values in draws.items():
        if name.partition("@")[0] == parameters.PEER:
            ends = interval(values, level) if len(values) > 1 else ()
            for kind, peer in zip(("", "_lower", "_upper"), (values[0], *ends), strict=False):
                label = name.replace(parameters.PEER, f"multiplier{kind}", 1)
                yield label, 1 / (1 - peer) if peer < 1 else np.inf


def strength(model: Model, parts: Iterable[Part], systems: Iterable[System]) -> Entries:
    """Signal over noise: the least squared t statistic of a determinant in step 2, and its like
    in step 3."""
    pairs = [closed_form_pairs(part.reduced, model.reference)[0] for part in parts]
    determinants = np.linalg.det(np.concatenate(pairs, axis=1))
    least = float(((determinants[0] / spread(determinants)) ** 2).min())
    yield "first_stage_f", least
    yield "effective_f", least
    yield "step_3_strength", min(_weakest(system.left @ model.space[1]) for system in systems)


def _weakest(matrices: Floats) -> float:
    """The least |Ψv|² over its noise, for any v. The wildest tenth of the draws is left out."""
    noise = (matrices[1:] - matrices[0]) @ np.linalg.pinv(matrices[0])
    size = (noise**2).sum(axis=(1, 2))
    kept = noise[size <= np.quantile(size, 0.9)]
    return len(kept) / np.linalg.eigvalsh(np.einsum("bri,brj->ij", kept, kept))[-1]


def tests(
    settings: Settings,
    model: Model,
    parts: Mapping[Stratum, Part],
    systems: Mapping[str, System],
    thetas: Mapping[str, Floats],
) -> Entries:
    for condition, system in systems.items():
        if model.overidentified:
            p = specification.overidentification(system, *model.space)
            yield f"p_overidentification{Stratum('', condition).suffix}", p
    if settings.fixed_effects == "global":
        return
    for stratum, part in parts.items():
        if settings.step_1 != "pooled":
            p = specification.linear_in_means(part.groups, part.reduced, model.reference)
            yield f"p_linear_in_means{stratum.suffix}", p
        theta = _own(model, thetas, stratum)
        p = specification.random_graph(part.groups, part.weights, part.reduced, theta)
        yield f"p_random_graph{stratum.suffix}", p


def counterfactuals(
    model: Model, parts: Mapping[Stratum, Part], thetas: Mapping[str, Floats]
) -> Entries:
    for stratum, part in parts.items():
        theta = _own(model, thetas, stratum)
        for other in model.environments:
            peer = _own(model, thetas, stratum._replace(environment=other))[:, 0]
            change = specification.change_if_all_linked(
                part.groups, part.weights, part.reduced, theta, peer
            )
            swap = f"[peer@{other}]" * (other != stratum.environment)
            yield f"change_if_all_linked{swap}{stratum.suffix}", change[0]
            if len(change) > 1:
                yield f"change_if_all_linked_se{swap}{stratum.suffix}", float(spread(change))


def _own(model: Model, thetas: Mapping[str, Floats], stratum: Stratum) -> Floats:
    each = np.split(thetas[stratum.condition], len(model.environments), axis=1)
    return each[model.environments.index(stratum.environment)]
