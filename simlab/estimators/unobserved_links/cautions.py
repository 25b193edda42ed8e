"""Signs in a sample that the estimates of `unobserved_links` are not to be trusted.

Its step 1 regresses outcomes on the members' covariates: on one member's at a time if `pairwise`,
or on one's own and the others' mean if `pooled`. Steps 2 and 3 solve for the parameters from those
slopes. There are L groups of up to n members, and K covariates.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats
from simlab.core.errors import Caution
from simlab.estimators.unobserved_links.bootstrap import spread
from simlab.estimators.unobserved_links.fit import Fit, pooled_coefficients
from simlab.estimators.unobserved_links.groups import Groups
from simlab.estimators.unobserved_links.options import UnobservedLinksOptions
from simlab.models.parameters import PEER, without_environment
from simlab.regression.inference.cautions import WEAK

# A correlation gets a warning beyond this many standard errors. It is so many because many
# covariates and thousands of replications should raise no false alarm.
_BEYOND_CHANCE = 5
# Two estimates of `peer` differ clearly beyond this many standard errors of their difference.
_DIFFERENT = 2
# Step 3 is weak if its ratio of signal to noise is below this.
_LEAST_STRENGTH = 2

_WEAK_STEP_2 = WEAK.with_remedy("More groups, another reference or step_1=pooled help.")
_WEAK_STEP_3 = Caution(
    f"step_3_strength is below {_LEAST_STRENGTH}: expect bias and outliers, and do not "
    "rely on the random-graph test. More groups, more restrictions or step_1=pooled help.",
    code="weak_step_3",
)
_UNLIKE_POOLED = Caution(
    "step_1=pooled gives a clearly different peer. Members of a group may resemble "
    "each other, which biases step_1=pairwise. Use step_1=pooled or full.",
    code="unlike_pooled",
)


def cautions_for(
    options: UnobservedLinksOptions, fit: Fit, x: Floats, diagnostics: Mapping[str, float]
) -> Iterator[Caution]:
    """Yield the warnings about a fit to the covariates `x`, (people, K)."""
    names = fit.model.covariates
    is_pairwise = options.step_1 == "pairwise"
    if is_pairwise:
        yield from _correlated_members((part.groups for part in fit.parts.values()), names)
    if options.unconfounded:
        yield from _indirectly_confounded(x, names, options.unconfounded)
    if not options.bootstrap:
        return  # the others need the draws

    if diagnostics["effective_f"] < WEAK_FIRST_STAGE:
        yield _WEAK_STEP_2
    if diagnostics["step_3_strength"] < _LEAST_STRENGTH:
        yield _WEAK_STEP_3
    can_pool = is_pairwise and options.fixed_effects == "none"
    if can_pool and _peer_differs(fit.coefficients, pooled_coefficients(options, fit)):
        yield _UNLIKE_POOLED


def _correlated_members(strata: Iterable[Groups], names: Sequence[str]) -> Iterator[Caution]:
    """Warn if a covariate is correlated between the members of a group.

    The pairwise regressions then mistake the effect of one's own x for that of another's.
    """
    # For each covariate: the sum of its products over pairs of members, and the variance that the
    # sum would have if they were independent.
    products = np.zeros(len(names))
    variance = np.zeros(len(names))
    for groups in strata:
        x = _net_of_controls(groups)
        squares = (x**2).sum(axis=(0, 1))
        products += (x.sum(axis=1) ** 2).sum(axis=0) - squares
        pairs = groups.sizes @ (groups.sizes - 1)
        variance += 2 * pairs * (squares / groups.sizes.sum()) ** 2
    is_correlated = np.abs(products) > _BEYOND_CHANCE * np.sqrt(variance)
    if is_correlated.any():
        correlated = ", ".join(compress(names, is_correlated))
        yield Caution(
            f"Members of a group are correlated in {correlated}, so step_1=pairwise finds a peer "
            "effect even where there is none. Use step_1=pooled or full.",
            code="correlated_members",
        )


def _indirectly_confounded(
    x: Floats, names: Sequence[str], unconfounded: Sequence[str]
) -> Iterator[Caution]:
    """Warn if a covariate that is listed as unconfounded correlates with one that is not.

    A slope is a partial one, so it inherits the bias of any covariate that it varies with.
    """
    is_listed = np.isin(names, unconfounded)
    t = np.abs(np.corrcoef(x.T)) * np.sqrt(len(x))
    is_confounded = is_listed & (t[:, ~is_listed] > _BEYOND_CHANCE).any(axis=1)
    if is_confounded.any():
        confounded = ", ".join(compress(names, is_confounded))
        yield Caution(
            f"{confounded} is listed as unconfounded but correlates with a covariate that is not, "
            "and so shares its bias. List only covariates that are uncorrelated with the rest.",
            code="confounded_covariate",
        )


def _peer_differs(pairwise: Mapping[str, Floats], pooled: Mapping[str, Floats]) -> bool:
    """Say whether two fits, on the same draws, clearly differ in `peer` in any environment.

    The gap must exceed both two of its own standard errors (Hausman's test) and one of the pairwise
    estimate's. A correlation between members that is too small to detect can still bias the
    pairwise regressions by several standard errors.
    """
    for name in pooled:
        if without_environment(name) == PEER:
            gap = pairwise[name] - pooled[name]
            if abs(gap[0]) > max(_DIFFERENT * spread(gap), spread(pairwise[name])):
                return True
    return False


def _net_of_controls(groups: Groups) -> Floats:
    """Return the residuals, (L, n, K), of each position's covariates on the group's controls."""
    present = groups.present[..., None]
    x = (groups.x - groups.x.sum(axis=0) / present.sum(axis=0)) * present
    explained = groups.controls @ (np.linalg.pinv(groups.controls) @ x.reshape(len(x), -1))
    return (x - explained.reshape(x.shape)) * present
