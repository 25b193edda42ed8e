"""Graphs with a requested density and a requested intransitivity.

A graph is held as an array of `links`, each a number that `Pairs` gives to a pair of nodes.
"""

import math
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from simlab.core.arrays import Bools, Ints
from simlab.core.errors import NoData
from simlab.core.network import DENSE_SIZE, Network
from simlab.core.options import Share
from simlab.networks.base import SizedGenerator, refuse_if_huge
from simlab.networks.pairs import Pairs

# Every graph's intransitivity is within this distance of the one asked for.
INTRANSITIVITY_TOLERANCE = 0.02
# Every graph's density is within this share of the one asked for.
DENSITY_TOLERANCE = 0.02
# An intransitivity is accepted this far outside the attainable range, which is shown to 2 decimals.
_RANGE_SLACK = 0.005
# The fewest links that a graph may have, which are those of one triangle.
_FEWEST_LINKS = 3
# In a small graph one exchange can step over the target, so this many random paths are tried.
_ATTEMPTS = 50


class Tunable(SizedGenerator):
    """A graph with the given `density` and `intransitivity`.

    Three graphs have the number of links that the density asks for: disjoint cliques, with
    intransitivity near 0; a uniform random graph, near 1 − density; and a multipartite graph,
    which has few triangles or none. The links of the random graph are exchanged, in random
    order, for those of the graph on the target's side, and bisection finds where to stop.
    """

    density: Share = 0.05
    """The share of pairs that are linked. Every graph is within 2% of it."""

    intransitivity: Share = 0.5
    """The share of paths i → j → k in which i does not name k. Every graph is within 0.02 of it,
    and a value that cannot be had at this size and density is refused."""

    directed: bool = True
    """Whether i can name j without j naming i. If false, every link goes both ways."""

    @model_validator(mode="after")
    def _attainable(self) -> Self:
        """Refuse a density or an intransitivity that no graph of these sizes can be given."""
        for size in self.size:
            refuse_if_huge("size", size, size * self.mean_degree(size))
            pairs = Pairs(size, self.directed)
            count = round(self.density * pairs.total)
            if (
                count < _FEWEST_LINKS
                or abs(count / pairs.total / self.density - 1) > DENSITY_TOLERANCE
            ):
                nearest = max(count, _FEWEST_LINKS) / pairs.total
                raise ValueError(
                    f"density={self.density} cannot be met to 2%, with three links or more, by "
                    f"{size} nodes. Try {nearest:.4g}, or a larger size."
                )
            low, high = _attainable_range(pairs, count)
            if not low - _RANGE_SLACK <= self.intransitivity <= high + _RANGE_SLACK:
                raise ValueError(
                    f"intransitivity={self.intransitivity} cannot be had at size {size} and "
                    f"density {self.density}, where the attainable range is {low:.2f} to "
                    f"{high:.2f}. Ask for a value in that range, or change the density."
                )
        return self

    def mean_degree(self, size: int) -> float:
        """Return the mean number of peers that a node names."""
        return self.density * (size - 1)

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        """Draw one adjacency matrix, with new attempts until its intransitivity is near enough."""
        pairs = Pairs(size, self.directed)
        count = round(self.density * pairs.total)
        for _ in range(_ATTEMPTS):
            links, miss = _approach(rng, pairs, count, self.intransitivity)
            if miss <= INTRANSITIVITY_TOLERANCE:
                return pairs.adjacency(links)
        raise NoData(
            f"No graph of {size} nodes and {count} links came within {INTRANSITIVITY_TOLERANCE} "
            f"of network.intransitivity={self.intransitivity}. Use a larger size or density."
        )


def _approach(
    rng: np.random.Generator, pairs: Pairs, count: int, target: float
) -> tuple[Ints, float]:
    """Walk from a random graph of `count` links towards the intransitivity `target`.

    Its links are exchanged, in random order, for those of cliques if intransitivity must fall, or
    of a multipartite graph if it must rise. Bisection chooses the number of exchanges. Return the
    links of the nearest graph that it meets, and by how much that misses the target.
    """
    start = pairs.sample(rng, count)
    must_fall = _intransitivity(pairs, start) > target
    end = _cliques(rng, pairs, count) if must_fall else _multipartite(rng, pairs, count)

    sorted_start = np.sort(start)
    sorted_end = np.sort(end)
    stays = _among(sorted_start, sorted_end)
    common = sorted_start[stays]
    leaving = rng.permutation(sorted_start[~stays])
    entering = rng.permutation(sorted_end[~_among(sorted_end, sorted_start)])

    best = start
    least_miss = np.inf
    fewest = 0
    most = len(leaving)
    while fewest <= most:
        exchanges = (fewest + most) // 2
        links = np.concatenate([common, entering[:exchanges], leaving[exchanges:]])
        gap = _intransitivity(pairs, links) - target
        if abs(gap) < least_miss:
            best = links
            least_miss = abs(gap)
        on_the_starting_side = (gap > 0) == must_fall
        if on_the_starting_side:
            fewest = exchanges + 1
        else:
            most = exchanges - 1
    return best, least_miss


def _among(values: Ints, ordered: Ints) -> Bools:
    """Return which of the values occur in the sorted array `ordered`."""
    return ordered.take(ordered.searchsorted(values), mode="clip") == values


@lru_cache(maxsize=256)
def _attainable_range(pairs: Pairs, count: int) -> tuple[float, float]:
    """Return the range of intransitivity over cliques, a random and a multipartite graph."""
    rng = np.random.default_rng(0)
    ends = [_cliques(rng, pairs, count), pairs.sample(rng, count), _multipartite(rng, pairs, count)]
    values = [_intransitivity(pairs, links) for links in ends]
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def _intransitivity(pairs: Pairs, links: Ints) -> float:
    """Return the share of paths i → j → k without a link i → k, or NaN if there is no path."""
    if pairs.size > DENSE_SIZE:
        return Network.from_graphs([pairs.adjacency(links)]).intransitivity

    # A small graph is quicker to count with each node's peers as a row of bits, in 64-bit words.
    source, target = pairs.decode(links)
    matrix = np.zeros((pairs.size, 64 * math.ceil(pairs.size / 64)), dtype=bool)
    matrix[source, target] = True
    if not pairs.directed:
        matrix[target, source] = True
    peers = np.packbits(matrix).view(np.uint64).reshape(pairs.size, -1)
    # Each peer that both ends of a link name closes one path.
    closed = int(np.bitwise_count(peers.take(source, axis=0) & peers.take(target, axis=0)).sum())

    links_in = np.bincount(target, minlength=pairs.size)
    links_out = np.bincount(source, minlength=pairs.size)
    if pairs.directed:
        round_trips = int(np.count_nonzero(matrix[target, source]))  # i → j → i is no path
        paths = int(links_in @ links_out) - round_trips
    else:  # each link is listed in one direction only
        closed *= 2
        degrees = links_in + links_out
        paths = int(degrees @ (degrees - 1))
    return 1 - closed / paths if paths else np.nan


def _equal_parts(size: int, parts: int) -> list[int]:
    """Split `size` nodes into parts whose sizes differ by at most one, the larger ones first."""
    smaller, left_over = divmod(size, parts)
    return [smaller + 1 if part < left_over else smaller for part in range(parts)]


def _cliques(rng: np.random.Generator, pairs: Pairs, count: int) -> Ints:
    """Return `count` links that form disjoint cliques, but for a few left out at random."""
    return rng.choice(_whole_cliques(pairs, count), count, replace=False)


@lru_cache(maxsize=2)
def _whole_cliques(pairs: Pairs, count: int) -> Ints:
    """Return the links of disjoint cliques of similar sizes that have at least `count` links."""
    # Here an undirected link counts twice, so that a clique of m nodes always has m(m − 1).
    wanted = count if pairs.directed else 2 * count
    degree = wanted / pairs.size
    if degree < 2:  # triangles and isolates: pairs alone would hold no path
        triangles = min(math.ceil(wanted / 6), pairs.size // 3)
        sizes = [3] * triangles
    else:
        sizes = _equal_parts(pairs.size, math.ceil(pairs.size / (degree + 1)))
    sizes += [1] * (pairs.size - sum(sizes))

    # Hand the members of the last clique to the others, one each in turn, until there are enough.
    links = sum(size * (size - 1) for size in sizes)
    turn = 0
    while links < wanted:
        turn %= len(sizes) - 1
        links += 2 * (sizes[turn] - sizes[-1] + 1)
        sizes[turn] += 1
        sizes[-1] -= 1
        turn += 1
        if sizes[-1] == 0:
            sizes.pop()
    return pairs.cliques(sizes)


def _multipartite(rng: np.random.Generator, pairs: Pairs, count: int) -> Ints:
    """Draw `count` links of a multipartite graph, in which no link joins two nodes of one part.

    The nodes are split into the fewest equal parts that leave room for that many links.
    """
    half = pairs.size // 2
    pairs_across = half * (pairs.size - half)
    room = 2 * pairs_across if pairs.directed else pairs_across
    if count <= room:  # two parts will do: the nodes below `half`, and the others
        drawn = rng.choice(room, count, replace=False)
        # Decode each number into a direction, a node of the upper part and one of the lower.
        backwards, pair = np.divmod(drawn, pairs_across)
        right, left = np.divmod(pair, half)
        right += half
        return pairs.encode(np.where(backwards, right, left), np.where(backwards, left, right))

    # About 1 / parts of all pairs lie inside a part, which gives a first guess.
    parts = max(3, int(1 / (1 - count / pairs.total + 1 / pairs.size)))
    inside = pairs.cliques(_equal_parts(pairs.size, parts))
    while len(inside) > pairs.total - count:
        parts += 1
        inside = pairs.cliques(_equal_parts(pairs.size, parts))
    return pairs.sample(rng, count, taken=inside)
