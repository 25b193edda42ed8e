"""Set up a fit before any outcome is used: the parameters' ranges, and the moment inequalities.

Each inequality says that a pattern of choices in small sets of nodes (subnetworks) is no more
frequent than the model's upper bound allows. There are n nodes, K covariates, P regressors and
S subnetworks of k members. Clusters are the sets of nodes that the tests take to be independent.
"""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import NotApplicable, RankDeficient
from simlab.core.network import Network, remembered
from simlab.core.sample import Sample
from simlab.estimators.subnetwork_bounds.graded import GradedInequalities
from simlab.estimators.subnetwork_bounds.inequalities import Inequalities
from simlab.estimators.subnetwork_bounds.options import BoundsOptions
from simlab.estimators.subnetwork_bounds.space import INDEX_REACH, SLOPE_REACH, Space
from simlab.estimators.subnetwork_bounds.subnetworks import (
    Subnetworks,
    connected,
    describe,
    effective_count,
    named,
    patches,
)
from simlab.models import parameters

# With an effective number of clusters below this, the tests reject too often.
ENOUGH_CLUSTERS = 20
# With fewer clusters than this, there is no fit at all.
_FEWEST_CLUSTERS = 5
# The bounds are products, with a factor for each subnetwork, pattern and member. Memory limits
# the factors to this many.
_MOST_FACTORS = 30_000_000
# With covariates the limit on factors is lower, since few of them are equal and can be shared.
_MOST_FACTORS_WITH_COVARIATES = 3_000_000
# The searches take up to this many parameters.
_MOST_SEARCHED = 12


def binned_inequalities(
    options: BoundsOptions,
    network: Network,
    x: Floats,
    names: tuple[str, ...],
    controls: tuple[str, ...] = (),
) -> tuple[Space, Inequalities]:
    """Return the parameters, and the inequalities whose instruments are bins of the regressors.

    `x`, (n, K), holds the covariates with these `names`. The `controls` among them have no
    contextual effect.
    """
    columns = _regressors_by_parameter(options, network, x, names, controls)
    space = _space(options, columns)

    def build() -> Inequalities:
        subnetworks, regressors = _subnetworks_and_regressors(options, network, columns)
        return Inequalities(subnetworks, regressors, options.bins, options.smallest_cell)

    if names:
        return space, build()
    # Without covariates they are the same in every replication on this network.
    return space, remembered(network, (options, "inequalities"), build)


def graded_inequalities(options: BoundsOptions, sample: Sample) -> tuple[Space, GradedInequalities]:
    """Return the parameters, and the inequalities whose instruments are the bounds themselves."""
    network = sample.network
    columns = _regressors_by_parameter(options, network, sample.x, sample.names, sample.controls)
    space = _space(options, columns)
    subnetworks, regressors = _subnetworks_and_regressors(options, network, columns)
    return space, GradedInequalities(subnetworks, regressors, options.bins, options.smallest_cell)


def _regressors_by_parameter(
    options: BoundsOptions,
    network: Network,
    x: Floats,
    names: tuple[str, ...],
    controls: tuple[str, ...],
) -> dict[str, Floats]:
    """Return the columns of X and, if `contextual`, of GX, each (n), by coefficient's name."""
    columns = dict(zip(parameters.own(names), x.T, strict=True))
    if options.contextual:
        left_out = parameters.context(controls)
        for name, values in zip(parameters.context(names), network.lag(x.T), strict=True):
            if name not in left_out:
                columns[name] = values
    return columns


def _space(options: BoundsOptions, columns: dict[str, Floats]) -> Space:
    """Give every parameter the range that its option sets, or else one that suits the data."""
    ranges = {parameters.PEER: options.peer}
    for name, values in columns.items():
        if values.min() == values.max():
            raise RankDeficient(f"The regressor of {name} is constant. Leave it out.")
        ranges[name] = options.slopes or (-SLOPE_REACH / values.std(), SLOPE_REACH / values.std())

    means = {name: values.mean() for name, values in columns.items()}
    if options.intercept:
        ranges[parameters.INTERCEPT] = options.intercept
    elif columns:
        # The intercept must be able to offset whatever the slopes add at the regressors' means.
        offset = sum(abs(means[name]) * np.abs(ranges[name]).max() for name in columns)
        half_width = INDEX_REACH + offset
        ranges[parameters.INTERCEPT] = (-half_width, half_width)
    else:
        ranges[parameters.INTERCEPT] = (0.0,)
    ranges[parameters.CORRELATION] = options.correlation

    space = Space(ranges, means)
    if not 1 <= len(space.names) <= _MOST_SEARCHED:
        raise NotApplicable(
            f"It searches 1 to {_MOST_SEARCHED} parameters, not {len(space.names)}. Give peer "
            "a range, or use fewer covariates or contextual=false."
        )
    return space


def _subnetworks_and_regressors(
    options: BoundsOptions, network: Network, columns: dict[str, Floats]
) -> tuple[Subnetworks, Floats]:
    """Return the subnetworks, and the regressors, (n, P), with the constant last."""
    subnetworks = remembered(
        network, (options, "subnetworks"), lambda: _choose_subnetworks(options, network)
    )
    if columns and _factor_count(subnetworks.members) > _MOST_FACTORS_WITH_COVARIATES:
        raise NotApplicable("With covariates these subnetworks are too many. Set count.")
    return subnetworks, np.column_stack([*columns.values(), np.ones(network.n)])


def _choose_subnetworks(options: BoundsOptions, network: Network) -> Subnetworks:
    """Choose the subnetworks and their clusters. The same graph always gives the same ones."""
    rng = np.random.default_rng(0)
    if options.nodes:
        members = named(network, options.nodes)
    else:
        members = connected(network, options.size, options.count, rng)
    if not len(members):
        raise NotApplicable("The sample has no such subnetwork. Use a smaller size, or nodes.")
    if _factor_count(members) > _MOST_FACTORS:
        size = members.shape[1]
        most = _MOST_FACTORS // 2**size // size
        raise NotApplicable(f"It takes up to {most:,} subnetworks of this size. Set count.")

    cluster = patches(network, rng) if _uses_patches(options, network, members) else network.group
    subnetworks = describe(network, members, cluster)
    if subnetworks.clusters.shape[0] < _FEWEST_CLUSTERS:
        raise NotApplicable(
            "It needs five clusters or more: networks or, with independent shocks, patches of "
            "a network.",
            more_networks="Raise sample.networks, or use more subnetworks.",
        )
    return subnetworks


def _uses_patches(options: BoundsOptions, network: Network, members: Ints) -> bool:
    """Say whether the clusters are patches of nearby nodes, in place of whole networks."""
    if options.correlation[-1]:
        return False  # correlated shocks tie all of a network's patches together
    if options.clusters == "auto":
        subnetworks_by_network = np.bincount(network.group[members[:, 0]])
        return effective_count(subnetworks_by_network) < ENOUGH_CLUSTERS
    return options.clusters == "patches"


def _factor_count(members: Ints) -> int:
    """Count the factors in the bounds of subnetworks with these members, (S, k): S k 2^k."""
    return members.size * 2 ** members.shape[1]
