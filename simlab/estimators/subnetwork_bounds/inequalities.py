"""Turn the bounds, which hold given X and G, into inequalities between counts.

A pattern is the 0/1 choices of the members of a subnetwork, and its bound is the highest
probability that the model allows it at a point, which is a value for every parameter.

In this file a cell is a set of subnetworks with similar links and regressors, and a label is a
64-bit hash. A cell has one inequality for each pattern: it is seen no more often than the sum of
its bounds. Patterns that differ only by swapping members who look alike count as one. Cells depend
on X and G alone, so any pooling keeps them valid.

There are n nodes, S subnetworks of k members, J inequalities, U clusters and T points. The
subnetworks are split into cells in F ways, or partitions: by links alone, by links and each
regressor, and by links and all regressors.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Floats, Ints
from simlab.estimators.subnetwork_bounds.bounds import Bounds
from simlab.estimators.subnetwork_bounds.labels import Labels, distinct, mixed
from simlab.estimators.subnetwork_bounds.subnetworks import Subnetworks
from simlab.models.patterns import number_of, patterns


class Inequalities:
    """A sample's inequalities, whose cells are the same at every point.

    Attributes
    ----------
    count
        The number of inequalities, J.
    number
        The inequality that each subnetwork's pattern counts in, for each partition, (F, S, 2^k).
    cell
        Each inequality's cell, (J).
    sizes
        The number of subnetworks that enter each inequality, (J).
    exposure
        That number within each cluster, (U, J).
    """

    def __init__(
        self, subnetworks: Subnetworks, regressors: Floats, bins: int, smallest_cell: int
    ) -> None:
        self.subnetworks = subnetworks
        self._bounds = Bounds(subnetworks, regressors)
        subnetwork_count, size = subnetworks.members.shape

        cells, events = _partitions(subnetworks, regressors, bins, smallest_cell)
        first, self.number = distinct(events)
        self.count = len(first)
        # `first` indexes a flattened (F, S, 2^k), so the division drops the axis of patterns.
        self.cell = distinct(cells.flat[first // 2**size]).number
        self._sum_of_bounds = _tally(self._bounds.kind, self.number).T  # (J, different bounds)

        subnetwork = np.arange(subnetwork_count)[:, None]
        enters = _tally(subnetwork, self.number).sign()  # (S, J)
        self.sizes: Floats = enters.sum(axis=0)
        self.exposure: Floats = (subnetworks.clusters @ enters).toarray()

        # How many times, on average, a subnetwork shares a member with another in its inequality.
        by_node = _tally(subnetworks.members, subnetwork).astype(float) @ enters
        self._overlap = (by_node * by_node).sum(axis=0) / self.sizes - size

    def variance_at(self, allowed: Floats) -> Floats:
        """Return the variance of counts, (T, J), whose means are the sums of their bounds.

        With p the mean bound, each subnetwork adds the binomial p(1 − p), plus a covariance
        p^(2 − 1/k) − p² for every member that it shares with another. That takes each member to
        choose as the pattern says with probability p^(1/k).
        """
        size = self.subnetworks.members.shape[1]
        share = np.clip(allowed / self.sizes, 0, 1)
        covariance = share ** (2 - 1 / size) - share**2
        return self.sizes * (share * (1 - share) + self._overlap * covariance)

    def allowed(self, points: Floats) -> Floats:
        """Return the sum of each inequality's bounds at T points, (T, J)."""
        passes = math.ceil(len(points) / self._bounds.points_at_once)
        pieces = np.array_split(points, passes) if passes > 1 else [points]
        sums = [(self._sum_of_bounds @ self._bounds.at(piece)).T for piece in pieces]
        return np.concatenate(sums)

    def seen(self, y: Floats) -> tuple[Floats, Floats]:
        """Count the patterns in the choices y, (n): in all, (J), and in each cluster, (U, J)."""
        members = self.subnetworks.members
        numbers = self.number[:, np.arange(len(members)), number_of(y[members])]  # (F, S)
        counts = np.bincount(numbers.ravel(), minlength=self.count).astype(float)

        cluster, subnetwork = self._memberships
        places = cluster * self.count + numbers[:, subnetwork]
        by_cluster = np.bincount(places.ravel(), minlength=self.exposure.size).astype(float)
        return counts, by_cluster.reshape(self.exposure.shape)

    def expected(self, probabilities: Floats) -> Floats:
        """Return the mean counts, (J), if the patterns have these probabilities, (S, 2^k)."""
        weights = np.broadcast_to(probabilities, self.number.shape)
        return np.bincount(self.number.ravel(), weights.ravel()).astype(float)

    @cached_property
    def _memberships(self) -> tuple[Ints, Ints]:
        """The pairs of a cluster and a subnetwork that has a member in it, as two arrays."""
        return self.subnetworks.clusters.tocoo().coords


def _tally(rows: Ints, columns: Ints) -> sparse.csr_array:
    """Return the matrix whose entry (i, j) counts the broadcast pairs (rows, columns) = (i, j)."""
    places = tuple(each.ravel() for each in np.broadcast_arrays(rows, columns))
    return sparse.csr_array((np.ones(len(places[0])), places))


def _partitions(
    subnetworks: Subnetworks, regressors: Floats, bins: int, smallest_cell: int
) -> tuple[Labels, Labels]:
    """Label each subnetwork's cell, (F, S), and its patterns, (F, S, 2^k), in every partition."""
    cells = []
    events = []
    for partition, traits in enumerate(_node_traits(regressors, bins)):
        member_traits = mixed(traits, np.array([partition]))[subnetworks.members]
        member_labels = _describe_members(subnetworks, member_traits, smallest_cell)
        cells.append(member_labels.sum(axis=1))
        events.append(_label_patterns(subnetworks, member_labels, smallest_cell))
    return np.stack(cells), np.stack(events)


def _node_traits(regressors: Floats, bins: int) -> list[Labels]:
    """Label the nodes, (n), in several ways: all alike, by each regressor's bin, by all bins."""
    binned = [_bin(values, bins) for values in regressors.T if values.min() < values.max()]
    traits = [mixed(np.zeros(len(regressors))), *map(mixed, binned)]
    if len(binned) > 1:
        traits.append(mixed(*binned))
    return traits


def _bin(values: Floats, bins: int) -> Ints:
    """Return each value's bin: its level if there are few, or else its place among quantiles."""
    levels = np.unique(values)
    if len(levels) <= bins:
        return levels.searchsorted(values)
    cuts = np.quantile(values, np.arange(1, bins) / bins, method="lower")
    # No cut lies at the highest level, which would leave the top bin empty.
    return np.unique(np.minimum(cuts, levels[-2])).searchsorted(values)


def _describe_members(subnetworks: Subnetworks, traits: Labels, smallest_cell: int) -> Labels:
    """Label every member, (S, k), so that the subnetworks with one sum of labels form a cell.

    `traits`, (S, k), label the bins of the members' regressors. Descriptions with less and less
    detail are tried, and a subnetwork takes the first that enough of the unplaced ones share.
    """
    linked = subnetworks.inside > 0
    outside = subnetworks.outside
    # The share of a member's peers outside the subnetwork is rounded to thousandths, then quarters,
    # then halves, and is then dropped. The first also has the out- and in-degree inside it.
    descriptions = [
        (traits, np.rint(1000 * outside), linked.sum(axis=2), linked.sum(axis=1)),
        (traits, np.ceil(4 * outside)),
        (traits, outside > 0.5),
        (traits,),
    ]
    # Whatever is left at the end forms one cell, under a label that no other partition has.
    labels = np.full_like(traits, traits.min())
    left = np.arange(len(traits))
    for coarseness, parts in enumerate(descriptions):
        described = mixed(np.array([coarseness]), *(part[left] for part in parts))
        cell = distinct(described.sum(axis=1)).number
        is_large = _large_enough(cell, subnetworks.members[left], smallest_cell)
        holds_all = np.bincount(cell) == len(traits)
        placed = (is_large | holds_all)[cell]
        labels[left[placed]] = described[placed]
        left = left[~placed]
    return labels


def _large_enough(cell: Ints, members: Ints, smallest_cell: int) -> Bools:
    """Say which cells are large enough, given some subnetworks' cells and their members.

    A cell needs `smallest_cell` × 2^(k − 2) subnetworks, as each member doubles the patterns. It
    also needs the equivalent of `smallest_cell` / 2 subnetworks that share no member.
    """
    size = members.shape[1]
    count = np.bincount(cell)
    # For each cell, the sum over its nodes of the squared number of its subnetworks that they are
    # in. Then size × count² / sharing is the count itself if no node is in two.
    first, node_in_cell = distinct(mixed(cell[:, None], members))
    sharing = np.bincount(np.repeat(cell, size)[first], np.bincount(node_in_cell.ravel()) ** 2)
    enough_subnetworks = count >= smallest_cell * 2.0 ** (size - 2)
    enough_different_nodes = size * count**2 >= smallest_cell / 2 * sharing
    return enough_subnetworks & enough_different_nodes


def _label_patterns(subnetworks: Subnetworks, member_labels: Labels, smallest_cell: int) -> Labels:
    """Label each subnetwork's patterns, (S, 2^k), so that those with one label are counted as one.

    A pattern is described by each member's label, choice, and number of peers inside who choose
    otherwise.
    """
    subnetwork_count, size = member_labels.shape
    linked = subnetworks.inside > 0
    choices = patterns(size)
    peers_choosing_one = choices.astype(float) @ linked.swapaxes(1, 2)
    peers_choosing_zero = linked.sum(axis=2)[:, None] - peers_choosing_one
    at_odds = np.where(choices, peers_choosing_zero, peers_choosing_one)
    events = mixed(member_labels[:, None], choices, at_odds).sum(axis=2)

    # A cell's subnetworks may be linked in many ways. Patterns that few of them can show are pooled
    # by how many members choose 1. To count those subnetworks, repeats within a row are dropped.
    number = distinct(events).number
    in_order = np.sort(number, axis=1)
    once_a_subnetwork = in_order[np.diff(in_order, axis=1, prepend=-1) > 0]
    is_rare = np.bincount(once_a_subnetwork)[number] < min(smallest_cell, subnetwork_count)
    pooled = mixed(member_labels.sum(axis=1)[:, None], choices.sum(axis=1))
    return np.where(is_rare, pooled, events)
