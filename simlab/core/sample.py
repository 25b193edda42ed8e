"""What an estimator is shown: one sample, or a block of replications of one design."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simlab.core.arrays import Floats, Ints, read_only
from simlab.core.display import Shown, figure
from simlab.core.network import Network, radius_of, remembered, summed, transposed, without_links
from simlab.core.network.union import Union


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Shown):
    """One sample, as a researcher would observe it. It cannot be changed.

    With n nodes and K covariates, the outcomes `y` have shape (n) and the covariates `x` have shape
    (n, K). `names` holds the covariates' names, and `controls` names those that have no contextual
    effect. `columns` holds any further observed variables by name, each of shape (n). `level` is
    the level that a confidence set should have.
    """

    y: Floats
    x: Floats
    names: tuple[str, ...]
    network: Network
    level: float = 0.95
    _stream: Callable[[], np.random.Generator] = field(default=np.random.default_rng, repr=False)
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    controls: tuple[str, ...] = ()

    def _shown(self) -> tuple[str, list[list[str]]]:
        variables = {"y": self.y, **dict(zip(self.names, self.x.T, strict=True)), **self.columns}
        rows = [["", "mean", "SD", "least", "greatest"]]
        for name, v in variables.items():
            summaries = (np.mean, np.std, np.min, np.max) if v.dtype.kind in "biuf" else ()
            rows.append([name, *([figure(each(v)) for each in summaries] or [""] * 4)])
        return f"Sample of {repr(self.network).removeprefix('Network of ')}", rows

    @property
    def group(self) -> Ints:
        """Which network each node is in: 0, 1, ..., (n)."""
        return self.network.group

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The links before row normalisation, (n, n). Row i holds those whom i names."""
        return self.network.adjacency

    @cached_property
    def unasked(self) -> sparse.csr_array:
        """True where i was never asked about j, (n, n). Such a pair shows as no link."""
        return self.network.unasked

    @cached_property
    def rng(self) -> np.random.Generator:
        """A random number generator for this estimator in this replication."""
        return self._stream()

    def lag(self, v: ArrayLike) -> Floats:
        """Return G @ v, the mean of v over each node's peers. v has shape (n) or (n, k)."""
        return self.network.lag(np.asarray(v).T).T


class Networks:
    """The networks of a block: one that all R replications share, or one for each.

    Methods take arrays with replications first and nodes last, (R, ..., n).
    """

    def __init__(self, each: Sequence[Network]) -> None:
        self.each = tuple(each)
        self.shared = all(network is each[0] for network in each)
        self.first = each[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Networks, (self.each,)

    def apply(self, operation: Callable[[Network, Floats], Floats], v: Floats) -> Floats:
        """Apply an operation over nodes to every replication, with its own network."""
        if self.shared:
            return operation(self.first, v)
        return np.stack([operation(one, rows) for one, rows in zip(self.each, v, strict=True)])

    def lag(self, v: np.ndarray) -> Floats:
        return self._union.lag(v) if self._union else self.apply(Network.lag, v)

    def solve(self, peer: float | Floats, v: Floats) -> Floats:
        """(I − peer G)⁻¹ v for v (R, n), with one `peer` for all or one for each."""
        if self.shared:
            return self.first.solve(peer, v)
        each = np.broadcast_to(peer, len(v))
        solved, done = np.empty(v.shape), np.zeros(len(v), dtype=bool)
        if self._union:
            solved, done = self._union.solve(each, v)
        for r in np.flatnonzero(~done).tolist():
            solved[r] = self.each[r].solve(each[r], v[r])
        return solved

    def reach(self, peer: Floats, v: Floats) -> Floats:
        """How each node's error moves v′Gy: M′v with M = G(I − peer G)⁻¹.

        v is (R, L, n), and the model is stable at `peer`, (R).
        """
        if self._union:
            return self._union.reach(peer, v)
        if self.shared:
            back, rows = transposed(self.first), v.reshape(-1, v.shape[2])
            return back.solve(np.repeat(peer, v.shape[1]), back.lag(rows)).reshape(v.shape)
        each = zip(map(transposed, self.each), peer, v, strict=True)
        return np.stack([back.solve(b, back.lag(rows)) for back, b, rows in each])

    @cached_property
    def _union(self) -> Union | None:
        if self.shared:
            return None
        # Cells on the same graphs follow each other. The first network keeps it for them,
        # with the other networks, so that their ids stay theirs.
        key = ("union", *map(id, self.each))
        return remembered(self.first, key, lambda: (Union.of(self.each), self.each[1:]))[0]

    def summed(self) -> "Networks":
        """With the adjacency matrices for G."""
        return Networks([summed(one) for one in self.each])

    @cached_property
    def radius(self) -> Floats:
        """(R). The model is stable where |peer| times this is below 1."""
        distinct = [self.first] if self.shared else self.each
        return np.broadcast_to([radius_of(one) for one in distinct], len(self.each))

    @property
    def out_degree(self) -> Ints:
        """(1, n) if the network is shared, else (R, n)."""
        return np.stack([one.out_degree for one in ([self.first] if self.shared else self.each)])


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """R samples from one design, for an estimator that fits them at once. It cannot be changed.

    `y` has shape (R, n) and `x` has shape (R, n, K). `block[r]` is one `Sample`.
    """

    y: Floats
    x: Floats
    names: tuple[str, ...]
    _networks: Networks = field(repr=False)
    level: float = 0.95
    _stream: Callable[[int], np.random.Generator] = field(default=np.random.default_rng, repr=False)
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    controls: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Block of {len(self):,} samples of {self.y.shape[1]:,} nodes"

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", {k: read_only(v) for k, v in self.columns.items()})
        object.__setattr__(self, "y", read_only(self.y))
        object.__setattr__(self, "x", read_only(self.x))

    def __reduce__(self) -> tuple[Any, ...]:
        """Without its streams. x keeps its order in memory, on which the rounding depends."""
        rest = self.names, self._networks, self.level, self.columns, self.controls
        return _unpickled, (self.y, self.x.swapaxes(1, 2), *rest)

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, r: int) -> Sample:
        r = range(len(self))[r]
        network = self._networks.each[r]
        columns = {name: values[r] for name, values in self.columns.items()}
        more = self.level, lambda: self._stream(r), columns, self.controls
        return Sample(self.y[r], self.x[r], self.names, network, *more)

    def __iter__(self) -> Iterator[Sample]:
        return (self[r] for r in range(len(self)))

    @property
    def group(self) -> Ints:
        """Which network each node is in, the same in every replication: 0, 1, ..., (n)."""
        return self._networks.first.group

    def lag(self, v: ArrayLike) -> Floats:
        """G @ v in every replication, for v of shape (R, n) or (R, n, k)."""
        return self._networks.lag(np.asarray(v, dtype=float).swapaxes(1, -1)).swapaxes(1, -1)


def _unpickled(
    y: Floats, x: Floats, names: Any, networks: Any, level: float, columns: Any, controls: Any
) -> Block:
    return Block(y, x.swapaxes(1, 2), names, networks, level, columns=columns, controls=controls)


def as_block(sample: Sample, rng: Callable[[], np.random.Generator]) -> Block:
    """A block of one, with this random stream."""
    columns = {name: values[None] for name, values in sample.columns.items()}
    more = Networks([sample.network]), sample.level, lambda r: rng(), columns, sample.controls
    return Block(sample.y[None], sample.x[None], sample.names, *more)


def networks_of(block: Block) -> Networks:
    """The operators behind a block, for the built-in estimators."""
    return block._networks


def part(block: Block, start: int, stop: int) -> Block:
    """Some consecutive replications."""
    return replace(
        block,
        y=block.y[start:stop],
        x=block.x[start:stop],
        columns={name: values[start:stop] for name, values in block.columns.items()},
        _networks=Networks(block._networks.each[start:stop]),
        _stream=lambda r: block._stream(start + r),
    )


def alone(block: Block, r: int) -> Block:
    """Replication r as a block of one."""
    return part(block, r, r + 1)


def seen_as(block: Block, networks: Sequence[Network], nodes: Ints | None = None) -> Block:
    """With other networks, which may hold only some `nodes` of each replication, (R, n′)."""
    if nodes is not None:
        rows = np.arange(len(block))[:, None]
        x = np.ascontiguousarray(block.x[rows, nodes].swapaxes(1, 2)).swapaxes(1, 2)
        columns = {name: values[rows, nodes] for name, values in block.columns.items()}
        block = replace(block, y=block.y[rows, nodes], x=x, columns=columns)
    return replace(block, _networks=Networks(networks))


def hiding_links(block: Block) -> Block:
    return replace(block, _networks=Networks([without_links(block._networks.first)] * len(block)))
