"""Step 1: the mean effect of each member's covariates on each member's outcome."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import NotApplicable
from simlab.estimators.unobserved_links.groups import Groups
from simlab.estimators.unobserved_links.moments import cross_means, inverse, square_means, weighted

_MOST_ENTRIES = 100_000_000


@dataclass(frozen=True)
class Reduced:
    """For the sample and each bootstrap draw, along the first axis.

    `effects`, (B, K, n, n), are the paper's μ_k over n, if they were asked for. `target`,
    (B, n, n), is what step 2 combines them into: I/n, or D/n under fixed effects. With unequal
    sizes, both are sums over the groups that have members i and j, over the number of people.
    `sums`, (B, K, 2), add up the effects under each of the `masks`, (2, n, n).
    `totals`, (B, K), are the m_k of (13). `levels`, (B, 1 + P), go with the controls in (18).
    """

    effects: Floats | None
    target: Floats
    masks: Floats
    sums: Floats
    totals: Floats
    levels: Floats


def _masks(n: int, within: bool) -> Floats:
    """The diagonal, and all entries. Under fixed effects all entries sum to zero, and those
    next to the diagonal take their place."""
    return np.stack([np.eye(n), np.eye(n, k=1) + np.eye(n, k=-1) if within else np.ones((n, n))])


def by_position(groups: Groups, weights: Floats, full: bool, within: bool, every: bool) -> Reduced:
    """Regress each member's outcome on everyone's covariates if `full`, or on each one's in turn.

    `within` takes the outcomes as deviations from their group's mean (appendix F). Unless `every`
    effect is wanted, sums of outcomes stand in for the outcomes, which is faster.
    """
    controls, sizes, present = groups.controls, groups.sizes, groups.present
    (count, n), masks = present.shape, _masks(present.shape[1], within)
    x, centre = _centred(groups)
    people = (weights @ sizes)[:, None, None]
    regress = _regressions(groups, x, weights, full)

    # Absent members' outcomes are zeros, so the others' must be centred too.
    root = np.sqrt(sizes)
    level = np.linalg.lstsq(controls * root[:, None], groups.y.sum(axis=1) / root)[0]
    y = (groups.y - (controls @ level)[:, None]) * present
    total = y.sum(axis=1, keepdims=True)
    y = y - within * present * total / sizes[:, None]
    if full or every:
        slopes = regress(np.hstack([y, total])[:, None])
        effects = slopes[..., :n].transpose(0, 2, 3, 1) / people[..., None]
        sums = np.einsum("bkij,tij->bkt", effects, masks)
    else:
        slopes = regress(np.stack([*(y @ masks), np.broadcast_to(total, y.shape)], axis=2))
        effects, sums = None, slopes[..., :2].sum(axis=1) / people

    on_total = slopes[..., -1]  # (B, n, K)
    totals = (on_total / people).sum(axis=1)
    explained = on_total.reshape(len(weights), 1, -1) @ cross_means(
        weights, x.reshape(count, -1), controls
    )
    unexplained = weighted(weights, total * controls)[..., None] - explained.swapaxes(1, 2)
    levels = level + (inverse(square_means(weights * sizes, controls)) @ unexplained)[..., 0]
    levels[:, 0] -= totals @ centre

    target = (weights @ present)[:, :, None] * np.eye(n)
    if within:
        target -= square_means(weights / sizes, present)
    return Reduced(effects, target / people, masks, sums, totals, levels)


def _regressions(
    groups: Groups, x: Floats, weights: Floats, full: bool
) -> Callable[[Floats], Floats]:
    """From T outcomes, (L, 1 or n, T), to their slopes on each member's x, (B, n, K, T)."""
    (count, n, k), first = x.shape, groups.controls.shape[1]
    regressions = 1 if full else n
    _require_room(weights, regressions, first + n * k // regressions, n)
    shared = np.broadcast_to(groups.controls[:, None], (count, regressions, first))
    design = np.concatenate([shared, x.reshape(count, regressions, -1)], axis=2)
    gram = square_means(weights, design)
    if not groups.present.all():
        # The pseudo-individuals of appendix C, in expectation: they add variance and no more.
        variance = weighted(weights, x.swapaxes(1, 2) @ x) / (weights @ groups.sizes)[:, None, None]
        for j, absent in enumerate((weights @ (1 - groups.present)).T):
            own = slice(first + full * j * k, first + full * j * k + k)
            gram[:, 0 if full else j, own, own] += absent[:, None, None] * variance
    on_x = inverse(gram)[:, :, first:]

    def regress(outcomes: Floats) -> Floats:
        cross = cross_means(weights, design, outcomes)
        return (on_x @ cross).reshape(len(weights), n, k, -1)

    return regress


def pooled(groups: Groups, weights: Floats) -> Reduced:
    """For exchangeable members: one regression on own covariates and the others' mean.

    The others' sum instruments their mean, so that both slopes weight the group sizes alike.
    The result is stated as for a group of two: oneself, and the rest.
    """
    (count, n, k), first = groups.x.shape, groups.controls.shape[1]
    x, centre = _centred(groups)
    _require_room(weights, 1, first + k, 0)
    others, present = x.sum(axis=1, keepdims=True) - x, groups.present[..., None]
    shared = np.broadcast_to(groups.controls[:, None], (count, n, first))
    instruments = (np.concatenate([shared, x, others], axis=2) * present).swapaxes(1, 2)
    regressors = np.concatenate([shared, x, others / (groups.sizes - 1)[:, None, None]], axis=2)
    moments = weighted(weights, instruments @ regressors)
    coef = (inverse(moments) @ weighted(weights, instruments @ groups.y[..., None]))[..., 0]
    levels, own, rest = np.split(coef, [first, first + k], axis=1)
    levels[:, 0] -= (own + rest) @ centre
    effects = np.stack([own, rest, rest, own], axis=2).reshape(-1, k, 2, 2) / 2
    target, sums = np.tile(np.eye(2) / 2, (len(weights), 1, 1)), np.stack([own, own + rest], axis=2)
    return Reduced(effects, target, _masks(2, within=False), sums, own + rest, levels)


def _centred(groups: Groups) -> tuple[Floats, Floats]:
    centre = groups.x.sum(axis=(0, 1)) / groups.sizes.sum()
    return (groups.x - centre) * groups.present[..., None], centre


def _require_room(weights: Floats, regressions: int, regressors: int, outcomes: int) -> None:
    if np.count_nonzero(weights, axis=1).min() <= regressors:
        raise NotApplicable(
            f"Step 1 has {regressors} regressors, too many for {weights.shape[1]} groups, of which "
            "a bootstrap draw holds about 63%. Use more groups, or step_1=pairwise or pooled."
        )
    if max(weights.shape) * regressions * regressors * max(regressors, outcomes) > _MOST_ENTRIES:
        raise NotApplicable("The groups are too large or too many for step 1. Use step_1=pooled.")
