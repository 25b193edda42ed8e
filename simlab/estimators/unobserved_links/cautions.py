"""Signs in a sample that the estimates are not to be trusted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats
from simlab.estimators.unobserved_links.bootstrap import spread
from simlab.estimators.unobserved_links.groups import Groups
from simlab.models.parameters import PEER
from simlab.regression.inference.cautions import WEAK

# In standard errors: many covariates and thousands of replications should raise no false alarm.
_BEYOND_CHANCE = 5
_DIFFERENT = 2
_LEAST_STRENGTH = 2


def correlated_members(each: Iterable[Groups], names: Sequence[str]) -> Iterator[str]:
    """The small regressions of step 1 mistake the effect of one's own x for that of another's."""
    products, variance = np.zeros((2, len(names)))
    for groups in each:
        x = _residuals(groups)
        squares = (x**2).sum(axis=(0, 1))
        products += (x.sum(axis=1) ** 2).sum(axis=0) - squares
        pairs = groups.sizes @ (groups.sizes - 1)
        variance += 2 * pairs * (squares / groups.sizes.sum()) ** 2
    if found := _named(names, np.abs(products) > _BEYOND_CHANCE * np.sqrt(variance)):
        yield (
            f"Members of a group are correlated in {found}, so step_1=pairwise finds a peer effect "
            "even where there is none. Use step_1=pooled or full."
        )


def entangled(x: Floats, names: Sequence[str], unconfounded: Sequence[str]) -> Iterator[str]:
    """A slope is a partial one, so it inherits the bias of any covariate that it varies with."""
    listed = np.isin(names, unconfounded)
    scores = np.abs(np.corrcoef(x.T)) * np.sqrt(len(x))
    if found := _named(names, listed & (scores[:, ~listed] > _BEYOND_CHANCE).any(axis=1)):
        yield (
            f"{found} is listed as unconfounded but correlates with a covariate that is not, and "
            "so shares its bias. List only covariates that are uncorrelated with the rest."
        )


def unlike_pooled(pairwise: Mapping[str, Floats], pooled: Mapping[str, Floats]) -> Iterator[str]:
    """Hausman's comparison, from each estimate and its draws. A correlation between members that
    is too small to detect can still bias the small regressions by several standard errors."""
    for name in (name for name in pooled if name.partition("@")[0] == PEER):
        gap = pairwise[name] - pooled[name]
        if abs(gap[0]) > max(_DIFFERENT * spread(gap), spread(pairwise[name])):
            yield (
                "step_1=pooled gives a clearly different peer. Members of a group may resemble "
                "each other, which biases step_1=pairwise. Use step_1=pooled or full."
            )
            return


def weak(effective_f: float, strength: float) -> Iterator[str]:
    if effective_f < WEAK_FIRST_STAGE:
        yield f"{WEAK} More groups, another reference or step_1=pooled help."
    if strength < _LEAST_STRENGTH:
        yield (
            f"step_3_strength is below {_LEAST_STRENGTH}: expect bias and outliers, and do not "
            "rely on the random-graph test. More groups, more restrictions or step_1=pooled help."
        )


def _residuals(groups: Groups) -> Floats:
    """The covariates, less what each position's controls explain."""
    present = groups.present[..., None]
    x = (groups.x - groups.x.sum(axis=0) / present.sum(axis=0)) * present
    explained = groups.controls @ (np.linalg.pinv(groups.controls) @ x.reshape(len(x), -1))
    return (x - explained.reshape(x.shape)) * present


def _named(names: Sequence[str], chosen: Iterable[bool]) -> str:
    return ", ".join(name for name, take in zip(names, chosen, strict=True) if take)
