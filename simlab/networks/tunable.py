"""Graphs with a requested density and a requested intransitivity."""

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

INTRANSITIVITY_TOLERANCE = 0.02
DENSITY_TOLERANCE = 0.02
_ATTEMPTS = 50


class Tunable(SizedGenerator):
    """A graph with the given `density` and `intransitivity`.

    Three graphs have the number of links that the density asks for: disjoint cliques, with
    intransitivity near 0; a uniform random graph, near 1 − density; and a multipartite graph,
    which has few triangles or none. The links of the random graph are exchanged, in random
    order, for those of the graph on the target's side, and bisection finds where to stop.
    """

    density: Share = 0.05
    intransitivity: Share = 0.5
    directed: bool = True

    @model_validator(mode="after")
    def _attainable(self) -> Self:
        for size in self.size:
            refuse_if_huge("size", size, size * self.mean_degree(size))
            pairs = Pairs(size, self.directed)
            count = round(self.density * pairs.total)
            if count < 3 or abs(count / pairs.total / self.density - 1) > DENSITY_TOLERANCE:
                raise ValueError(
                    f"density={self.density} cannot be met to 2%, with three links or more, by "
                    f"{size} nodes. Try {max(count, 3) / pairs.total:.4g}, or a larger size."
                )
            low, high = _attainable_range(pairs, count)
            if not low - 0.005 <= self.intransitivity <= high + 0.005:
                raise ValueError(
                    f"intransitivity={self.intransitivity} cannot be had at size {size} and "
                    f"density {self.density}, where the attainable range is {low:.2f} to "
                    f"{high:.2f}. Ask for a value in that range, or change the density."
                )
        return self

    def mean_degree(self, size: int) -> float:
        return self.density * (size - 1)

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        pairs = Pairs(size, self.directed)
        count = round(self.density * pairs.total)
        for _ in range(_ATTEMPTS):  # in a small graph one exchange can step over the target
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
    """The links nearest to the target along one random path, and by how much they miss it."""
    start = pairs.sample(rng, count)
    too_high = _intransitivity(pairs, start) > target
    end = (_cliques if too_high else _multipartite)(rng, pairs, count)
    ends = np.sort(start), np.sort(end)
    shared = [_among(one, other) for one, other in (ends, ends[::-1])]
    common = ends[0][shared[0]]
    leaving, entering = (
        rng.permutation(one[~both]) for one, both in zip(ends, shared, strict=True)
    )

    best, least = start, np.inf
    low, high = 0, len(leaving)
    while low <= high:
        steps = (low + high) // 2
        links = np.concatenate([common, entering[:steps], leaving[steps:]])
        gap = _intransitivity(pairs, links) - target
        if abs(gap) < least:
            best, least = links, abs(gap)
        low, high = (steps + 1, high) if (gap > 0) == too_high else (low, steps - 1)
    return best, least


def _among(values: Ints, ordered: Ints) -> Bools:
    return ordered.take(ordered.searchsorted(values), mode="clip") == values


@lru_cache(maxsize=256)
def _attainable_range(pairs: Pairs, count: int) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    ends = [_cliques(rng, pairs, count), pairs.sample(rng, count), _multipartite(rng, pairs, count)]
    values = [_intransitivity(pairs, links) for links in ends]
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def _intransitivity(pairs: Pairs, links: Ints) -> float:
    if pairs.size > DENSE_SIZE:
        return Network.from_graphs([pairs.adjacency(links)]).intransitivity
    # The same counts, with each node's peers as a row of bits.
    source, target = pairs.decode(links)
    matrix = np.zeros((pairs.size, -(-pairs.size // 64) * 64), dtype=bool)
    matrix[source, target] = True
    if not pairs.directed:
        matrix[target, source] = True
    rows = np.packbits(matrix).view(np.uint64).reshape(pairs.size, -1)
    closed = int(np.bitwise_count(rows.take(source, axis=0) & rows.take(target, axis=0)).sum())
    named, naming = (np.bincount(each, minlength=pairs.size) for each in (target, source))
    if pairs.directed:
        paths = int(named @ naming) - int(np.count_nonzero(matrix[target, source]))
    else:
        closed, paths = 2 * closed, int((named + naming) @ (named + naming - 1))
    return 1 - closed / paths if paths else np.nan


def _equal_parts(size: int, parts: int) -> list[int]:
    return [size // parts + (k < size % parts) for k in range(parts)]


def _cliques(rng: np.random.Generator, pairs: Pairs, count: int) -> Ints:
    """Disjoint cliques of similar sizes with `count` links, less the few that are too many."""
    return rng.choice(_whole_cliques(pairs, count), count, replace=False)


@lru_cache(maxsize=2)
def _whole_cliques(pairs: Pairs, count: int) -> Ints:
    wanted = count * (1 if pairs.directed else 2)
    degree = wanted / pairs.size
    if degree < 2:  # triangles and isolates: pairs alone would hold no path
        sizes = [3] * min(-(-wanted // 6), pairs.size // 3)
    else:
        sizes = _equal_parts(pairs.size, int(np.ceil(pairs.size / (degree + 1))))
    sizes += [1] * (pairs.size - sum(sizes))
    # Hand the members of the last clique to the others, one each in turn, until there are enough.
    have, turn = sum(s * (s - 1) for s in sizes), 0
    while have < wanted:
        turn %= len(sizes) - 1
        have += 2 * (sizes[turn] - sizes[-1] + 1)
        sizes[turn] += 1
        sizes[-1] -= 1
        turn += 1
        if not sizes[-1]:
            sizes.pop()
    return pairs.cliques(sizes)


def _multipartite(rng: np.random.Generator, pairs: Pairs, count: int) -> Ints:
    """Random links between the fewest equal parts that have room for them."""
    half = pairs.size // 2
    across = half * (pairs.size - half)
    if count <= across * (2 if pairs.directed else 1):
        drawn = rng.choice(across * (2 if pairs.directed else 1), count, replace=False)
        backwards, place = np.divmod(drawn, across)
        right, left = np.divmod(place, half)
        right += half
        return pairs.encode(np.where(backwards, right, left), np.where(backwards, left, right))
    parts = max(3, int(1 / (1 - count / pairs.total + 1 / pairs.size)))
    while len(inside := pairs.cliques(_equal_parts(pairs.size, parts))) > pairs.total - count:
        parts += 1
    return pairs.sample(rng, count, taken=inside)
