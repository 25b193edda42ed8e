"""One sample's reported links, and each way in which they can go wrong.

`Dyads` gives a number to each ordered pair (i, j) within a network, where the source i names the
target j. Links are held as sorted arrays of those numbers, so no step needs an n-by-n array. Of an
undirected link only the direction with i ≤ j is held, so both directions are seen or lost together.
"""

from collections.abc import Callable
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
    """The links that are reported in one sample. A method that makes an error returns a new copy.

    Attributes
    ----------
    dyads
        The numbering of the ordered pairs of nodes.
    pairs
        The sorted numbers of the pairs that are reported as linked.
    weights
        The weight of each of those links, or None if all are 1.
    undirected
        Whether each link stands for both its directions.
    subgroup
        Each node's known subgroup, if there are any.
    unasked
        A function that returns the matrix of the pairs never asked about, if there are any.
    """

    dyads: Dyads
    pairs: Ints
    weights: Floats | None
    undirected: bool
    subgroup: Ints | None = None
    unasked: Unasked = None

    @staticmethod
    def of(network: Network, directed: bool) -> "Reports":
        """Return a network's true links as reports, which are cached on the network.

        Unless `directed` is true, links that all go both ways count as undirected.
        """

        def list_links() -> Reports:
            pairs, weights = pairs_of(network)
            dyads = dyads_of(network.sizes)
            reports = Reports(dyads, pairs, weights, undirected=False, subgroup=network.subgroup)
            return reports if directed else reports.fold_if_symmetric()

        return remembered(network, ("reports", directed), list_links)

    def fold_if_symmetric(self) -> Self:
        """Make the links undirected if each i → j has a j → i of equal weight. Else keep them."""
        mirrored = self.dyads.mirrored(self.pairs)
        order = np.argsort(mirrored)
        same_weights = self.weights is None or np.array_equal(self.weights, self.weights[order])
        if not (same_weights and np.array_equal(mirrored[order], self.pairs)):
            return self
        return replace(self._keep_links(self.pairs <= mirrored), undirected=True)

    def miss_links(self, rng: np.random.Generator, rate: float) -> Self:
        """Lose each link with probability `rate`."""
        if not rate:
            return self
        return self._keep_links(rng.random(len(self.pairs)) >= rate)

    def draw_unlinked_pairs(self, rng: np.random.Generator, rate: float) -> Ints:
        """Choose each pair without a link with probability `rate`. Return their sorted numbers."""
        if not rate:
            return self.pairs[:0]
        drawn = self.dyads.drawn(rng, rate, self.undirected)
        return drawn[~among(drawn, self.pairs)]

    def add_links(self, pairs: Ints) -> Self:
        """Link some sorted pairs that have no link. They get the mean weight of the other links."""
        if not len(pairs):
            return self
        places = np.searchsorted(self.pairs, pairs)
        weights = self.weights
        if weights is not None:
            weights = np.insert(weights, places, weights.mean() if len(weights) else 1)
        return replace(self, pairs=np.insert(self.pairs, places, pairs), weights=weights)

    def leave_unasked(self, rng: np.random.Generator, rate: float) -> Self:
        """Leave each pair unasked with probability `rate`, so that it shows as no link.

        Only the linked pairs are drawn now. The others may be far too many to list, so they are
        drawn later, from a seed, if an estimator reads `sample.unasked`.
        """
        seed = int(rng.integers(2**63))
        asked = rng.random(len(self.pairs)) >= rate
        unasked = partial(_unasked_matrix, self, asked, rate, seed)
        return replace(self._keep_links(asked), unasked=unasked)

    def cap_links(self, rng: np.random.Generator, most: int) -> Self:
        """Let each node keep a random `most` of its links.

        An undirected link stays only if both its ends keep it.
        """
        source, target = self.dyads.decode(self.pairs)
        lots = rng.random(len(self.pairs))
        if not self.undirected:
            return self._keep_links(_ranks(source, lots) < most)
        # List each link under both its ends, with the same random number, and rank it at each.
        kept_by_end = _ranks(np.append(source, target), np.tile(lots, 2)) < most
        kept_by_source, kept_by_target = kept_by_end.reshape(2, len(lots))
        return self._keep_links(kept_by_source & kept_by_target)

    def survey_some_nodes(self, rng: np.random.Generator, sizes: Ints) -> tuple[Network, Ints]:
        """Choose `sizes[g]` random nodes of each network g.

        Return the network among the chosen nodes, and their numbers in the whole sample.
        """
        group = np.repeat(np.arange(len(sizes)), self.dyads.sizes)
        chosen = _ranks(group, rng.random(len(group))) < sizes[group]
        nodes = np.flatnonzero(chosen)
        new_number = np.cumsum(chosen) - 1

        source, target = self.dyads.decode(self.pairs)
        stays = chosen[source] & chosen[target]
        dyads = dyads_of(sizes)
        surveyed = replace(
            self._keep_links(stays),
            dyads=dyads,
            pairs=dyads.encode(new_number[source[stays]], new_number[target[stays]]),
            subgroup=None if self.subgroup is None else self.subgroup[nodes],
            unasked=None if self.unasked is None else partial(_submatrix, self.unasked, nodes),
        )
        return surveyed.network(), nodes

    def network(self) -> Network:
        """Return the reported links as the `Network` that estimators see."""
        pairs, weights = self._in_both_directions()
        return from_pairs(self.dyads.sizes, pairs, weights, self.subgroup, self.unasked)

    def _in_both_directions(self) -> tuple[Ints, Floats | None]:
        """Return the sorted pairs and their weights, with an undirected link listed both ways."""
        if not self.undirected:
            return self.pairs, self.weights
        mirrored = self.dyads.mirrored(self.pairs)
        has_two_ends = mirrored != self.pairs  # a self-link is its own mirror image
        pairs = np.append(self.pairs, mirrored[has_two_ends])
        if self.weights is None:
            return np.sort(pairs), None
        order = np.argsort(pairs)
        return pairs[order], np.append(self.weights, self.weights[has_two_ends])[order]

    def _keep_links(self, kept: Bools) -> Self:
        """Keep the links for which `kept` is true, with their weights."""
        weights = None if self.weights is None else self.weights[kept]
        return replace(self, pairs=self.pairs[kept], weights=weights)


def _ranks(owners: Ints, lots: Floats) -> Ints:
    """Return the rank, from 0, of each of `lots` among those with the same entry in `owners`.

    The lots are random numbers in [0, 1), so the ranks below k are a random k of each owner's
    items.
    """
    # One sort orders by owner and then by lot. Halving keeps a sum from rounding to the next owner.
    order = np.argsort(owners + lots / 2)
    counts = np.bincount(owners)
    ranks = np.empty(len(order), dtype=int)
    ranks[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def _unasked_matrix(before: Reports, asked: Bools, rate: float, seed: int) -> sparse.csr_array:
    """Return the boolean matrix of all the pairs that were never asked about.

    They are the links of `before` that were not `asked`, its unlinked pairs with probability
    `rate`, and any pairs that it had left unasked already.
    """
    expected = rate * before.dyads.total
    if expected > MOST_LINKS:
        raise NotApplicable(
            f"sample.unasked would hold about {expected:,.0f} pairs, and the limit is "
            f"{MOST_LINKS:,}. Use smaller networks."
        )
    linked = replace(before, weights=None)._keep_links(~asked)
    unlinked = before.draw_unlinked_pairs(np.random.default_rng(seed), rate)
    pairs, _ = linked.add_links(unlinked)._in_both_directions()
    matrix = before.dyads.matrix(pairs)
    return matrix if before.unasked is None else matrix + before.unasked()


def _submatrix(matrix_of: Callable[[], sparse.csr_array], nodes: Ints) -> sparse.csr_array:
    """Return the rows and columns of some nodes, in the matrix that a function returns."""
    return matrix_of()[nodes][:, nodes]
