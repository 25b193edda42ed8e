"""The networks of a block of R replications, each with n nodes."""

import weakref
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.network.network import (
    Network,
    radius_of,
    remembered,
    stacks_of,
    summed,
    transposed,
)
from simlab.core.network.solvers import choice
from simlab.core.network.union import Union, union_of


class Networks:
    """The networks of a block: one that all R replications share, or one for each.

    A `Network` object holds all the networks of one sample.
    `each` has an entry for every replication in either case. Methods take arrays with replications
    first and nodes last, (R, ..., n).
    """

    def __init__(self, each: Sequence[Network]) -> None:
        self.each = tuple(each)
        self.first = each[0]
        self.shared = all(network is self.first for network in each)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the networks, and nothing that was computed from them."""
        return Networks, (self.each,)

    @cached_property
    def radius(self) -> Floats:
        """A bound on the size of G's eigenvalues, (R). The model is stable if |peer| × this < 1."""
        return np.broadcast_to([radius_of(network) for network in self._distinct], len(self.each))

    @property
    def out_degree(self) -> Ints:
        """The number of peers that each node names: (1, n) on a shared network, else (R, n)."""
        return np.stack([network.out_degree for network in self._distinct])

    def summed(self) -> "Networks":
        """Return the same networks, but with sums over peers in place of means."""
        return Networks([summed(network) for network in self.each])

    def apply(self, operation: Callable[[Network, Floats], Floats], v: Floats) -> Floats:
        """Return `operation(network, rows)` for each replication's network and rows of v.

        On a shared network it is called once, with all of v.
        """
        if self.shared:
            return operation(self.first, v)
        replications = zip(self.each, v, strict=True)
        return np.stack([operation(network, rows) for network, rows in replications])

    def lag(self, v: np.ndarray) -> Floats:
        """Return G v in every replication."""
        if self._union:
            return self._union.lag(v)
        return self.apply(Network.lag, v)

    def solve(self, peer: float | Floats, v: Floats) -> Floats:
        """Return (I − peer G)⁻¹ v for v (R, n), with one `peer` for all or one for each."""
        if self.shared:
            return self.first.solve(peer, v)
        peers = np.broadcast_to(peer, len(v))
        if self._union:
            solved, done = choice.solve_on_union(self._union, peers, v)
        else:
            solved, done = np.empty(v.shape), np.zeros(len(v), dtype=bool)
        # Solve one at a time in the replications that the joined matrix did not solve.
        for r in np.flatnonzero(~done).tolist():
            solved[r] = self.each[r].solve(peers[r], v[r])
        return solved

    def reach(self, peer: Floats, v: Floats) -> Floats:
        """Return M′v, with M = G(I − peer G)⁻¹: the derivative of v′Gy in each node's error.

        v holds L vectors for each replication, (R, L, n). The model must be stable at `peer`, (R).
        """
        if self._union:
            return choice.reach_on_union(self._union, peer, v)
        if self.shared:
            rows = v.reshape(-1, v.shape[2])
            return _reach(self.first, np.repeat(peer, v.shape[1]), rows).reshape(v.shape)
        replications = zip(self.each, peer, v, strict=True)
        return np.stack([_reach(network, b, rows) for network, b, rows in replications])

    @property
    def _distinct(self) -> Sequence[Network]:
        return [self.first] if self.shared else self.each

    @cached_property
    def _union(self) -> Union | None:
        """All replications' G as one block-diagonal matrix; None if shared, or if no quicker."""
        if self.shared:
            return None

        def join() -> Union | None:
            """Join all replications' G, each of which is held as stacks of graphs."""
            return union_of([[part for part, _ in stacks_of(network)] for network in self.each])

        # Cache it on the first network, since the next cells often use the same graphs.
        # Weak references tell the networks apart without keeping them alive.
        return remembered(self.first, ("union", *map(weakref.ref, self.each)), join)


def _reach(network: Network, peer: float | Floats, rows: Floats) -> Floats:
    """Return (I − peer G′)⁻¹G′v for each row v."""
    backwards = transposed(network)
    return backwards.solve(peer, backwards.lag(rows))
