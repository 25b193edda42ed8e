"""One sample's reported links, and each way in which they can go wrong.

Links are sorted `Dyads`, so no step needs an n-by-n array. Of an undirected link only the
direction with i ≤ j is held, and so it is seen or lost as a pair.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.errors import NotApplicable
from simlab.core.network import Network, Unasked, from_pairs, pairs_of, remembered
from simlab.core.network.dyads import Dyads, among, dyads_of
from simlab.networks.base import MOST_LINKS


@dataclass(frozen=True)
class Reports:
    """`weights` is None if all are 1."""

    dyads: Dyads
    pairs: Ints
    weights: Floats | None
    undirected: bool
    subgroup: Ints | None = None
    unasked: Unasked = None

    @staticmethod
    def of(network: Network, directed: bool) -> "Reports":
        def whole() -> Reports:
            found = Reports(dyads_of(network.sizes), *pairs_of(network), False, network.subgroup)
            return found if directed else found.folded()

        return remembered(network, ("reports", directed), whole)

    def folded(self) -> Self:
        """As undirected links, if every one is returned with the same weight."""
        back = self.dyads.mirrored(self.pairs)
        order = np.argsort(back)
        alike = self.weights is None or np.array_equal(self.weights, self.weights[order])
        if not (alike and np.array_equal(back[order], self.pairs)):
            return self
        return replace(self._only(self.pairs <= back), undirected=True)

    def missing(self, rng: np.random.Generator, rate: float) -> Self:
        return self._only(rng.random(len(self.pairs)) >= rate) if rate else self

    def unlinked(self, rng: np.random.Generator, rate: float) -> Ints:
        """Each pair without a link, with probability `rate`."""
        drawn = self.dyads.drawn(rng, rate, self.undirected) if rate else self.pairs[:0]
        return drawn[~among(drawn, self.pairs)]

    def adding(self, pairs: Ints) -> Self:
        """New links get the mean weight of the others."""
        if not len(pairs):
            return self
        places, weights = np.searchsorted(self.pairs, pairs), self.weights
        if weights is not None:
            weights = np.insert(weights, places, weights.mean() if len(weights) else 1)
        return replace(self, pairs=np.insert(self.pairs, places, pairs), weights=weights)

    def not_asking(self, rng: np.random.Generator, rate: float) -> Self:
        """Only the links are settled now. The other pairs may be far too many to list."""
        seed, asked = int(rng.integers(2**63)), rng.random(len(self.pairs)) >= rate
        return replace(self._only(asked), unasked=partial(_unasked, self, asked, rate, seed))

    def capped(self, rng: np.random.Generator, most: int) -> Self:
        """An undirected link stays if it is among the `most` of both its ends."""
        (source, target), lots = self.dyads.decode(self.pairs), rng.random(len(self.pairs))
        if self.undirected:
            source, lots = np.append(source, target), np.tile(lots, 2)
        named = _ranks(source, lots) < most
        return self._only(named[: len(self.pairs)] & named[len(named) - len(self.pairs) :])

    def of_some(self, rng: np.random.Generator, sizes: Ints) -> tuple[Network, Ints]:
        """The network among that many random members of each, and who they are."""
        group = np.repeat(np.arange(len(sizes)), self.dyads.sizes)
        kept = _ranks(group, rng.random(len(group))) < sizes[group]
        (source, target), nodes = self.dyads.decode(self.pairs), np.flatnonzero(kept)
        both, place, dyads = kept[source] & kept[target], np.cumsum(kept) - 1, dyads_of(sizes)
        fewer = replace(
            self._only(both),
            dyads=dyads,
            pairs=dyads.encode(place[source[both]], place[target[both]]),
            subgroup=None if self.subgroup is None else self.subgroup[nodes],
            unasked=self.unasked and partial(_between, self.unasked, nodes),
        )
        return fewer.network(), nodes

    def network(self) -> Network:
        return from_pairs(self.dyads.sizes, *self._unfolded(), self.subgroup, self.unasked)

    def _unfolded(self) -> tuple[Ints, Floats | None]:
        if not self.undirected:
            return self.pairs, self.weights
        back = self.dyads.mirrored(self.pairs)
        two_ends = back != self.pairs
        pairs = np.append(self.pairs, back[two_ends])
        if self.weights is None:
            return np.sort(pairs), None
        order = np.argsort(pairs)
        return pairs[order], np.append(self.weights, self.weights[two_ends])[order]

    def _only(self, kept: Bools) -> Self:
        weights = None if self.weights is None else self.weights[kept]
        return replace(self, pairs=self.pairs[kept], weights=weights)


def _ranks(owners: Ints, lots: Floats) -> Ints:
    """The place of each lot, a number in [0, 1), among those of its owner."""
    order, counts = np.argsort(owners + lots / 2), np.bincount(owners)
    ranks = np.empty(len(order), dtype=int)
    ranks[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def _unasked(before: Reports, asked: Bools, rate: float, seed: int) -> sparse.csr_array:
    if (count := rate * before.dyads.total) > MOST_LINKS:
        raise NotApplicable(
            f"sample.unasked would hold about {count:,.0f} pairs, and the limit is "
            f"{MOST_LINKS:,}. Use smaller networks."
        )
    others = before.unlinked(np.random.default_rng(seed), rate)
    pairs = replace(before, weights=None)._only(~asked).adding(others)._unfolded()[0]
    matrix = before.dyads.matrix(pairs)
    return matrix if before.unasked is None else matrix + before.unasked()


def _between(unasked: Unasked, nodes: Ints) -> sparse.csr_array:
    assert unasked is not None
    return unasked()[nodes][:, nodes]
