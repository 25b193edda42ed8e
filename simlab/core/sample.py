"""What an estimator is shown: one sample, or a block of replications of one design.

A block has R replications, and each sample has n nodes and K covariates.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simlab.core.arrays import Floats, Ints, read_only
from simlab.core.display import Shown, figure
from simlab.core.network import Network, without_links
from simlab.core.network.block_networks import Networks

# The columns of the table that shows a sample.
_SUMMARIES: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "SD": np.std,
    "least": np.min,
    "greatest": np.max,
}


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Shown):
    """A single sample of n nodes and K covariates, as a researcher would observe it.

    An estimator is given one, and `simlab.draw` returns one. It cannot be changed.

    Parameters
    ----------
    y
        The outcomes, (n).
    x
        The covariates, (n, K).
    names
        The names of the K covariates.
    network
        The links, as a `Network`.
    level
        The level that a confidence set should have.
    _stream
        A function that makes the generator `rng`. simlab sets it from the study's seed.
    columns
        Any further observed variables by name, each (n).
    controls
        The names of those covariates that have no contextual effect.

    Examples
    --------
    >>> sample = simlab.draw("network.size=50", "network.density=0.1", "dgp.covariates=2")
    >>> sample.y.shape, sample.x.shape, sample.names
    ((50,), (50, 2), ('x1', 'x2'))
    >>> sample.lag(sample.x).shape  # the peers' mean of each covariate
    (50, 2)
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
        """Return a title, and a table with a row that summarises each variable."""
        variables = {"y": self.y, **dict(zip(self.names, self.x.T, strict=True)), **self.columns}
        rows = [["", *_SUMMARIES]]
        for name, values in variables.items():
            if values.dtype.kind in "biuf":  # booleans, integers or floats
                cells = [figure(summary(values)) for summary in _SUMMARIES.values()]
            else:
                cells = ["" for _ in _SUMMARIES]
            rows.append([name, *cells])
        return f"Sample of {repr(self.network).removeprefix('Network of ')}", rows

    @property
    def group(self) -> Ints:
        """The number of each node's network, counting from 0, (n)."""
        return self.network.group

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The links before row normalisation, (n, n). Row i holds those whom i names."""
        return self.network.adjacency

    @cached_property
    def unasked(self) -> sparse.csr_array:
        """A matrix, (n, n), that is True where i was never asked about j, and so shows no link."""
        return self.network.unasked

    @cached_property
    def rng(self) -> np.random.Generator:
        """A random number generator for this estimator in this replication."""
        return self._stream()

    def lag(self, v: ArrayLike) -> Floats:
        """Return G @ v, the mean of v over each node's peers.

        Parameters
        ----------
        v
            One variable, (n), or k of them, (n, k).
        """
        return self.network.lag(np.asarray(v).T).T


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """R samples from one design, for an estimator that fits them at once. It cannot be changed.

    Each has n nodes and K covariates. `len(block)` is R, and `block[r]` is one `Sample`.

    Parameters
    ----------
    y
        The outcomes, (R, n).
    x
        The covariates, (R, n, K).
    names
        The names of the K covariates.
    _networks
        The links of every replication. Use them through `lag`, or `block[r].network`.
    level
        The level that a confidence set should have.
    _stream
        A function that makes `block[r].rng` from r. simlab sets it from the study's seed.
    columns
        Any further observed variables by name, each (R, n).
    controls
        The names of those covariates that have no contextual effect.

    Examples
    --------
    >>> class Slope:
    ...     def fit_block(self, block):
    ...         peers = block.lag(block.y)
    ...         slopes = (peers * block.y).sum(axis=1) / (peers * peers).sum(axis=1)
    ...         return simlab.Estimates({"peer": slopes})
    >>> study = simlab.run(estimator=Slope(), replications=5, report=False)
    >>> study.replications.sizes["replication"]
    5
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
        """Make the arrays read-only."""
        columns = {name: read_only(values) for name, values in self.columns.items()}
        object.__setattr__(self, "columns", columns)
        object.__setattr__(self, "y", read_only(self.y))
        object.__setattr__(self, "x", read_only(self.x))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle all but the random streams.

        x is pickled as (R, K, n), to keep its order in memory, on which the rounding depends.
        """
        others = {
            "names": self.names,
            "_networks": self._networks,
            "level": self.level,
            "columns": self.columns,
            "controls": self.controls,
        }
        return _unpickled, (self.y, self.x.swapaxes(1, 2), others)

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, r: int) -> Sample:
        r = range(len(self))[r]  # which counts a negative r from the end, and checks the bounds
        return Sample(
            y=self.y[r],
            x=self.x[r],
            names=self.names,
            network=self._networks.each[r],
            level=self.level,
            _stream=lambda: self._stream(r),
            columns={name: values[r] for name, values in self.columns.items()},
            controls=self.controls,
        )

    def __iter__(self) -> Iterator[Sample]:
        return (self[r] for r in range(len(self)))

    @property
    def group(self) -> Ints:
        """The number of each node's network, (n), which is the same in every replication."""
        return self._networks.first.group

    def lag(self, v: ArrayLike) -> Floats:
        """Return G @ v, the mean of v over each node's peers, in every replication.

        Parameters
        ----------
        v
            One variable, (R, n), or k of them, (R, n, k).
        """
        return self._networks.lag(np.asarray(v, dtype=float).swapaxes(1, -1)).swapaxes(1, -1)


def _unpickled(y: Floats, x_by_covariate: Floats, others: dict[str, Any]) -> Block:
    """Rebuild a block from what `Block.__reduce__` saved, with x given as (R, K, n)."""
    return Block(y, x_by_covariate.swapaxes(1, 2), **others)


def as_block(sample: Sample, rng: Callable[[], np.random.Generator]) -> Block:
    """Return a sample as a block of one. `rng` is a function that makes its random generator."""
    return Block(
        y=sample.y[None],
        x=sample.x[None],
        names=sample.names,
        _networks=Networks([sample.network]),
        level=sample.level,
        _stream=lambda r: rng(),
        columns={name: values[None] for name, values in sample.columns.items()},
        controls=sample.controls,
    )


def networks_of(block: Block) -> Networks:
    """Return the networks behind a block, whose operations the built-in estimators use."""
    return block._networks


def part(block: Block, start: int, stop: int) -> Block:
    """Return the replications from `start` to `stop` − 1 as a block."""
    return replace(
        block,
        y=block.y[start:stop],
        x=block.x[start:stop],
        columns={name: values[start:stop] for name, values in block.columns.items()},
        _networks=Networks(block._networks.each[start:stop]),
        _stream=lambda r: block._stream(start + r),
    )


def alone(block: Block, r: int) -> Block:
    """Return replication r as a block of one."""
    return part(block, r, r + 1)


def seen_as(block: Block, networks: Sequence[Network], nodes: Ints | None = None) -> Block:
    """Return the block with its networks replaced by these, one for each replication.

    If they hold only n′ of the nodes, `nodes`, (R, n′), lists those in each replication, and the
    variables are cut down to them.
    """
    if nodes is not None:
        rows = np.arange(len(block))[:, None]
        # x has shape (R, n′, K), but lies in memory as (R, K, n′).
        x = np.ascontiguousarray(block.x[rows, nodes].swapaxes(1, 2)).swapaxes(1, 2)
        columns = {name: values[rows, nodes] for name, values in block.columns.items()}
        block = replace(block, y=block.y[rows, nodes], x=x, columns=columns)
    return replace(block, _networks=Networks(networks))


def hiding_links(block: Block) -> Block:
    """Return the block with networks on which any use of the links fails."""
    hidden = without_links(block._networks.first)
    return replace(block, _networks=Networks([hidden] * len(block)))
