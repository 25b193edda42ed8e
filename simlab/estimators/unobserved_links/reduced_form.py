"""Step 1: the mean effect of each member's covariates on each member's outcome.

For covariate k these form the n-by-n matrix μ_k, whose entry (i, j) is the effect of member j's
covariate on member i's outcome. Step 2 will look for a combination of two of them that equals I.

There are L groups of up to n members and K covariates. The controls are a constant and P group
covariates. `weights`, (B, L), are the groups' shares of the sample, and then of each bootstrap
draw. Equation numbers and appendices are those of Lewbel, Qu and Tang (2023).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import NotApplicable
from simlab.estimators.unobserved_links.groups import Groups
from simlab.estimators.unobserved_links.moments import cross_means, inverse, square_means, weighted

# No array of moments may hold more numbers than this, which take 800 MB.
_MOST_ENTRIES = 100_000_000


@dataclass(frozen=True)
class Reduced:
    """The reduced form, in the sample and in each bootstrap draw.

    With unequal sizes, `effects` and `target` are sums over the groups that have members i and j,
    divided by the number of people.

    Attributes
    ----------
    effects
        The matrices μ_k / n, (B, K, n, n), or None if they were not asked for.
    target
        What step 2 combines the effects into, (B, n, n): I/n, or under fixed effects D/n, where D
        subtracts the group's mean.
    masks
        Two matrices of 0 and 1, (2, n, n). Each marks entries that step 2's closed form adds up.
    sums
        The sum of each covariate's effects under each mask, (B, K, 2).
    totals
        The m_k of (13), (B, K): the effect on one outcome of raising a covariate for everyone.
    levels
        The controls' coefficients in the reduced form (18), (B, 1 + P).
    """

    effects: Floats | None
    target: Floats
    masks: Floats
    sums: Floats
    totals: Floats
    levels: Floats


def by_position(
    groups: Groups, weights: Floats, *, full: bool, within: bool, every_effect: bool
) -> Reduced:
    """Regress each member's outcome on everyone's covariates if `full`, or on each one's in turn.

    `within` takes the outcomes as deviations from their group's mean (appendix F). Unless
    `every_effect` or `full` is set, only the outcomes' sums under the masks are regressed. That is
    faster, and leaves `effects` as None.
    """
    controls, sizes, present = groups.controls, groups.sizes, groups.present
    group_count, n = present.shape
    masks = _masks(n, within)
    x, mean_x = _centred_covariates(groups)
    mean_size = (weights @ sizes)[:, None, None]
    regress = _regressions(groups, x, weights, full)

    y, levels_removed = _centred_outcomes(groups)
    total_y = y.sum(axis=1, keepdims=True)
    if within:
        y = y - present * total_y / sizes[:, None]

    # Either way, the last outcome that is regressed is the group's total.
    if full or every_effect:
        slopes = regress(np.hstack([y, total_y])[:, None])
        # From (B, member j, K, outcome i) to (B, K, i, j).
        effects = slopes[..., :n].transpose(0, 2, 3, 1) / mean_size[..., None]
        sums = np.einsum("bkij,tij->bkt", effects, masks)
    else:
        slopes = regress(np.stack([*(y @ masks), np.broadcast_to(total_y, y.shape)], axis=2))
        effects = None
        sums = slopes[..., : len(masks)].sum(axis=1) / mean_size
    slopes_of_total = slopes[..., -1]  # (B, n, K)
    totals = (slopes_of_total / mean_size).sum(axis=1)

    # The controls' coefficients: regress on them the part of the group's total outcome that the
    # covariates do not explain, and then undo the centring of y and of x.
    x_with_controls = cross_means(weights, x.reshape(group_count, -1), controls)
    explained = slopes_of_total.reshape(len(weights), 1, -1) @ x_with_controls
    unexplained = weighted(weights, total_y * controls)[..., None] - explained.swapaxes(1, 2)
    of_controls = inverse(square_means(weights * sizes, controls)) @ unexplained
    levels = levels_removed + of_controls[..., 0]
    levels[:, 0] -= totals @ mean_x

    target = (weights @ present)[:, :, None] * np.eye(n)
    if within:
        target -= square_means(weights / sizes, present)
    return Reduced(effects, target / mean_size, masks, sums, totals, levels)


def pooled(groups: Groups, weights: Floats) -> Reduced:
    """Run one regression, for exchangeable members, on own covariates and the others' mean.

    The others' sum instruments their mean, so that both slopes weight the group sizes alike.
    The effects are 2-by-2, as if a group had two members: oneself, and the mean of the others.
    """
    group_count, n, k = groups.x.shape
    control_count = groups.controls.shape[1]
    x, mean_x = _centred_covariates(groups)
    _require_room(weights, regressions=1, regressors=control_count + k, outcomes=0)

    others_sum = x.sum(axis=1, keepdims=True) - x
    others_mean = others_sum / (groups.sizes - 1)[:, None, None]
    controls = np.broadcast_to(groups.controls[:, None], (group_count, n, control_count))
    regressors = np.concatenate([controls, x, others_mean], axis=2)
    instruments = np.concatenate([controls, x, others_sum], axis=2) * groups.present[..., None]
    instruments = instruments.swapaxes(1, 2)
    with_regressors = weighted(weights, instruments @ regressors)
    with_outcome = weighted(weights, instruments @ groups.y[..., None])
    coefficients = (inverse(with_regressors) @ with_outcome)[..., 0]

    levels, of_oneself, of_others = np.split(coefficients, [control_count, control_count + k], 1)
    totals = of_oneself + of_others
    levels[:, 0] -= totals @ mean_x
    effects = np.stack([of_oneself, of_others, of_others, of_oneself], axis=2)
    return Reduced(
        effects=effects.reshape(-1, k, 2, 2) / 2,
        target=np.tile(np.eye(2) / 2, (len(weights), 1, 1)),
        masks=_masks(2, within=False),
        sums=np.stack([of_oneself, totals], axis=2),
        totals=totals,
        levels=levels,
    )


def _masks(n: int, within: bool) -> Floats:
    """Mark the diagonal, and all entries: (2, n, n).

    Under fixed effects all entries sum to zero, so those next to the diagonal take their place.
    """
    second = np.eye(n, k=1) + np.eye(n, k=-1) if within else np.ones((n, n))
    return np.stack([np.eye(n), second])


def _regressions(
    groups: Groups, x: Floats, weights: Floats, full: bool
) -> Callable[[Floats], Floats]:
    """Return a function from T outcomes, (L, 1 or n, T), to their slopes, (B, n, K, T).

    The slopes on the n members' covariates `x` come from one regression if `full`, and otherwise
    from one for each member. Every regression has the controls too.
    """
    group_count, n, k = x.shape
    control_count = groups.controls.shape[1]
    regressions = 1 if full else n
    _require_room(weights, regressions, control_count + n * k // regressions, outcomes=n)
    controls = np.broadcast_to(groups.controls[:, None], (group_count, regressions, control_count))
    design = np.concatenate([controls, x.reshape(group_count, regressions, -1)], axis=2)
    gram = square_means(weights, design)

    if not groups.present.all():
        # Appendix C fills up small groups with made-up members who have random covariates. In
        # expectation these add only their covariance matrix to X′X, so that is added instead.
        variance = weighted(weights, x.swapaxes(1, 2) @ x) / (weights @ groups.sizes)[:, None, None]
        for member, share_absent in enumerate((weights @ (1 - groups.present)).T):
            regression = 0 if full else member
            start = control_count + member * k if full else control_count
            columns = slice(start, start + k)
            gram[:, regression, columns, columns] += share_absent[:, None, None] * variance
    rows_for_x = inverse(gram)[:, :, control_count:]

    def regress(outcomes: Floats) -> Floats:
        return (rows_for_x @ cross_means(weights, design, outcomes)).reshape(len(weights), n, k, -1)

    return regress


def _centred_covariates(groups: Groups) -> tuple[Floats, Floats]:
    """Return the covariates less their means over everyone, (L, n, K), and those means, (K)."""
    means = groups.x.sum(axis=(0, 1)) / groups.sizes.sum()
    return (groups.x - means) * groups.present[..., None], means


def _centred_outcomes(groups: Groups) -> tuple[Floats, Floats]:
    """Return the outcomes less their fit on the controls, (L, n), and its coefficients, (1 + P).

    Absent members' outcomes are zeros, which would stand out if the others' were not centred.
    """
    roots = np.sqrt(groups.sizes)
    levels = np.linalg.lstsq(groups.controls * roots[:, None], groups.y.sum(axis=1) / roots)[0]
    return (groups.y - (groups.controls @ levels)[:, None]) * groups.present, levels


def _require_room(weights: Floats, regressions: int, regressors: int, outcomes: int) -> None:
    """Raise `NotApplicable` if a draw has too few groups, or the moments too many numbers."""
    if np.count_nonzero(weights, axis=1).min() <= regressors:
        raise NotApplicable(
            f"Step 1 has {regressors} regressors, too many for {weights.shape[1]} groups, of which "
            "a bootstrap draw holds about 63%. Use more groups, or step_1=pairwise or pooled."
        )
    if max(weights.shape) * regressions * regressors * max(regressors, outcomes) > _MOST_ENTRIES:
        raise NotApplicable("The groups are too large or too many for step 1. Use step_1=pooled.")
