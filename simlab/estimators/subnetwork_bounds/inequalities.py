"""Turn the bounds, which hold given X and G, into inequalities between counts.

Subnetworks that look alike form a cell, and a cell has one inequality for each pattern: it is
seen no more often than the sum of its bounds. Patterns that differ only by swapping members who
look alike count as one. Cells depend on X and G alone, so any pooling keeps them valid.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints
from simlab.estimators.subnetwork_bounds.bounds import Bounds
from simlab.estimators.subnetwork_bounds.labels import Labels, distinct, mixed
from simlab.estimators.subnetwork_bounds.subnetworks import Subnetworks
from simlab.models.patterns import number_of, patterns


class Inequalities:
    """J of them. `number`, (F, S, 2^k), places every pattern in each of F partitions into cells.

    `cell`, (J), is each one's cell, and `exposure`, (U, J), the number of its subnetworks in
    each cluster.
    """

    def __init__(
        self, subnetworks: Subnetworks, regressors: Floats, bins: int, smallest_cell: int
    ) -> None:
        self.subnetworks, self._bounds = subnetworks, Bounds(subnetworks, regressors)
        labelled = [
            _partition(
                subnetworks, mixed(traits, np.array([f]))[subnetworks.members], smallest_cell
            )
            for f, traits in enumerate(_traits(regressors, bins))
        ]
        cells, events = (np.stack(each) for each in zip(*labelled, strict=True))
        first, self.number = distinct(events)
        self.count = len(first)
        self.cell = distinct(cells.flat[first // events.shape[2]])[1]
        owners = np.arange(events.shape[1])[:, None]
        self._sums = self._tally(self._bounds.kind, self.number).T
        belongs = self._tally(owners, self.number).sign()
        self.sizes: Floats = belongs.sum(axis=0)
        self.exposure: Floats = (subnetworks.clusters @ belongs).toarray()
        shared = self._tally(subnetworks.members, owners).astype(float) @ belongs
        size = subnetworks.members.shape[1]
        self._overlap = (shared * shared).sum(axis=0) / self.sizes - size

    def variance_at(self, allowed: Floats) -> Floats:
        """Of counts, (T, J), that meet their bounds, with each member equally likely to comply.

        It is the binomial variance, and a covariance for every member that two subnetworks share.
        """
        share = np.clip(allowed / self.sizes, 0, 1)
        covariance = share ** (2 - 1 / self.subnetworks.members.shape[1]) - share**2
        return self.sizes * (share * (1 - share) + self._overlap * covariance)

    def allowed(self, points: Floats) -> Floats:
        """The sums of the bounds at T points, (T, J)."""
        count = -(-len(points) // self._bounds.points_at_once)
        pieces = np.array_split(points, count) if count > 1 else [points]
        return np.concatenate([(self._sums @ self._bounds.at(each)).T for each in pieces])

    def seen(self, y: Floats) -> tuple[Floats, Floats]:
        """The counts, (J), and those in each cluster, (U, J)."""
        members, (cluster, owner) = self.subnetworks.members, self._touches
        numbers = self.number[:, np.arange(len(members)), number_of(y[members])]
        places = cluster * self.count + numbers[:, owner]
        by_cluster = np.bincount(places.ravel(), minlength=self.exposure.size).astype(float)
        counts = np.bincount(numbers.ravel(), minlength=self.count).astype(float)
        return counts, by_cluster.reshape(self.exposure.shape)

    def expected(self, probabilities: Floats) -> Floats:
        """The mean counts, (J), if the patterns have these probabilities, (S, 2^k)."""
        weights = np.broadcast_to(probabilities, self.number.shape)
        return np.bincount(self.number.ravel(), weights.ravel()).astype(float)

    @cached_property
    def _touches(self) -> tuple[Ints, Ints]:
        return self.subnetworks.clusters.tocoo().coords

    def _tally(self, rows: Ints, columns: Ints) -> sparse.csr_array:
        places = tuple(each.ravel() for each in np.broadcast_arrays(rows, columns))
        return sparse.csr_array((np.ones(len(places[0])), places))


def _traits(regressors: Floats, bins: int) -> list[Labels]:
    """Ways to sort the nodes, each (n): not at all, by each regressor's bin, and by all bins."""
    binned = []
    for values in regressors.T:
        levels = np.unique(values)
        if len(levels) > bins:
            cuts = np.quantile(values, np.arange(1, bins) / bins, method="lower")
            levels = np.unique(np.minimum(cuts, levels[-2]))
        if values.min() < values.max():
            binned.append(levels.searchsorted(values))
    jointly = [mixed(*binned)] if len(binned) > 1 else []
    return [mixed(np.zeros(len(regressors))), *map(mixed, binned), *jointly]


def _partition(subnetworks: Subnetworks, traits: Labels, smallest: int) -> tuple[Labels, Labels]:
    """Labels for each subnetwork's cell, (S), and for its patterns in that cell, (S, 2^k).

    A subnetwork is described ever more coarsely, until enough others share the description:
    `smallest` for pairs, and twice as many with each further member, as the patterns double.
    Subnetworks that share members count for less.
    """
    linked, outside = subnetworks.inside > 0, subnetworks.outside
    descriptions = [
        (traits, np.rint(1000 * outside), linked.sum(axis=2), linked.sum(axis=1)),
        (traits, np.ceil(4 * outside)),
        (traits, outside > 0.5),
        (traits,),
    ]
    # What is left at the end forms one cell, which this names after the partition.
    members = np.full_like(traits, traits.min())
    left, size = np.arange(len(traits)), traits.shape[1]
    for level, parts in enumerate(descriptions):
        described = mixed(np.array([level]), *(part[left] for part in parts))
        cell = distinct(described.sum(axis=1))[1]
        count = np.bincount(cell)
        first, slot = distinct(mixed(cell[:, None], subnetworks.members[left]))
        sharing = np.bincount(np.repeat(cell, size)[first], np.bincount(slot.ravel()) ** 2)
        enough = (count >= smallest * 2.0 ** (size - 2)) & (
            size * count**2 >= smallest / 2 * sharing
        )
        large = (enough | (count == len(traits)))[cell]
        members[left[large]] = described[large]
        left = left[~large]
    choices = patterns(outside.shape[1])
    ones = choices.astype(float) @ linked.swapaxes(1, 2)
    at_odds = np.where(choices, linked.sum(axis=2)[:, None] - ones, ones)
    cells, events = members.sum(axis=1), mixed(members[:, None], choices, at_odds).sum(axis=2)
    # A cell may hold many shapes. Patterns that few of its subnetworks can show are pooled.
    number = np.sort(distinct(events)[1], axis=1)
    owners = np.bincount(number[np.diff(number, axis=1, prepend=-1) > 0])
    rare = owners[distinct(events)[1]] < min(smallest, len(traits))
    return cells, np.where(rare, mixed(cells[:, None], choices.sum(axis=1)), events)
