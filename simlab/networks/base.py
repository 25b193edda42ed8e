"""The interface of a network generator, and what generators share.

A sample has one or more separate networks, with n nodes in all and K covariates. Several of its
networks may be copies of one graph. A stack holds the adjacency matrices of networks of one size. A
variable's standard normal score is Φ⁻¹ of its quantile.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Protocol, Self

import numpy as np
from pydantic import Field

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import InputError
from simlab.core.network import Network, Stack, stack
from simlab.core.options import OneOrMore, Options
from simlab.models.assumptions import Departure

# Past either of these, a sample no longer fits in the memory of an ordinary machine.
MOST_LINKS = 100_000_000
MOST_NODES = 20_000_000

# The type of an option that gives the size of a network, or a list of sizes.
Sizes = OneOrMore[Annotated[int, Field(ge=2)]]


@dataclass(frozen=True)
class Draw:
    """The networks of one sample, as the DGP sees them.

    Attributes
    ----------
    network
        The links. An estimator sees these, and none of the other attributes.
    latent
        The standard normal scores, (n), of an unobserved trait that the links depend on.
    trait
        The standard normal scores, (n), of the first covariate, if the links depend on them.
    covariates
        The covariates, (K, n), if the generator drew them in order to make the links.
    """

    network: Network
    latent: Floats | None = None
    trait: Floats | None = None
    covariates: Floats | None = None


class Covariates(Protocol):
    """A DGP's covariates, for a generator that has to draw them before the links."""

    @property
    def count(self) -> int:
        """The number of covariates, K."""

    def __hash__(self) -> int: ...

    def sample(self, rng: np.random.Generator, sizes: Ints) -> Floats:
        """Draw the covariates, (K, n), of networks of these sizes."""


class Generator(Options):
    """A way to draw the networks of one sample.

    A subclass defines `draw` and `sizes_of`. If its links depend on the DGP's covariates, it sets
    `uses_covariates` and defines `on` too.
    """

    uses_covariates: ClassVar[bool] = False

    def on(self, covariates: Covariates) -> Self:
        """Return a copy of this generator that draws the DGP's covariates with its links."""
        raise NotImplementedError

    def is_directed(self) -> bool:
        """Return whether i's link to j and j's link to i are known to be drawn separately.

        If not, a graph counts as undirected whenever all its links go both ways.
        """
        return False

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """Draw a sample for `sample.networks=count`.

        Each network has its own graph if `distinct`. Otherwise those of one size share a graph.
        """
        raise NotImplementedError

    def sizes_of(self, count: int) -> Ints:
        """Return the size of each network in a sample for `sample.networks=count`.

        Raises an `InputError` if such a sample cannot be drawn. A study is planned by calling this
        first, and `notes` and `fingerprint` after it.
        """
        raise NotImplementedError

    def supplies(self) -> set[str]:
        """Return which of the attributes `latent`, `trait` and `covariates` its `Draw`s fill."""
        return set()

    def departures(self) -> set[Departure]:
        """Return how the links depart from the textbook model, for the notes on assumptions."""
        return set()

    def fingerprint(self) -> str:
        """Return a digest of all that decides the graphs, or "" if the options alone do."""
        return ""


class SizedGenerator(Generator):
    """A generator of graphs with a given number of nodes.

    A subclass defines `mean_degree`, and one of `graph`, `graphs` and `draw`.
    """

    size: Sizes = (240,)
    """The number of nodes in each network. Given a list, the networks of a sample take its sizes
    in turn."""

    def graphs(self, rng: np.random.Generator, size: int, count: int) -> Sequence[Any] | np.ndarray:
        """Draw `count` independent adjacency matrices, each (size, size)."""
        return [self.graph(rng, size) for _ in range(count)]

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        """Draw one adjacency matrix, (size, size), which may be dense or sparse."""
        raise NotImplementedError

    def is_directed(self) -> bool:
        """Return the subclass's option `directed`, or False if it has none."""
        return getattr(self, "directed", False)

    def subgroups(self, size: int) -> Ints | None:
        """Return each node's known subgroup in a network of this size, or None without any."""
        return None

    def mean_degree(self, size: int) -> float:
        """Return roughly how many peers a node names, so that a huge sample can be refused."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """Draw `count` networks, by size. Unless `distinct`, those of one size share a graph."""
        stacks = []
        for size, networks in self.counts(count).items():
            graphs, copies = graphs_and_copies(networks, distinct)
            stacks.append(stack(self.graphs(rng, size, graphs), copies))
        return Draw(self.assemble(stacks))

    def assemble(self, stacks: list[Stack]) -> Network:
        """Join stacks, each of networks of one size, and label the nodes' subgroups."""
        subgroups = []
        for networks in stacks:
            labels = self.subgroups(int(networks.sizes[0]))
            if labels is not None:
                subgroups.append(np.tile(labels, len(networks.sizes)))
        return Network(stacks, np.concatenate(subgroups) if subgroups else None)

    def sizes_of(self, count: int) -> Ints:
        """Return the size of each of `count` networks, or refuse too large a sample."""
        counts = self.counts(count)
        nodes_by_size = {size: size * networks for size, networks in counts.items()}
        refuse_if_huge(
            "network.size",
            nodes=sum(nodes_by_size.values()),
            links=sum(nodes * self.mean_degree(size) for size, nodes in nodes_by_size.items()),
        )
        return np.repeat(list(counts), list(counts.values()))

    def counts(self, count: int) -> dict[int, int]:
        """Map each size to how many of `count` networks have it. A count of 1 means one of each."""
        if 1 < count < len(self.size):
            raise InputError(
                f"sample.networks={count} is fewer than the {len(self.size)} sizes in "
                "network.size. Ask for more networks, or list fewer sizes."
            )
        rounds, left_over = divmod(max(count, len(self.size)), len(self.size))
        counts = dict.fromkeys(self.size, 0)
        for position, size in enumerate(self.size):
            counts[size] += rounds + 1 if position < left_over else rounds
        return counts


def graphs_and_copies(networks: int, distinct: bool) -> tuple[int, int]:
    """Return how many graphs to draw for some networks of one size, and how often to use each."""
    return (networks, 1) if distinct else (1, networks)


def refuse_if_huge(key: str, nodes: float, links: float) -> None:
    """Raise an `InputError` that names the configuration key, if a sample would be too large."""
    if nodes > MOST_NODES or links > MOST_LINKS:
        raise InputError(
            f"{key}: a sample would have {nodes:,.0f} nodes and about {links:,.0f} links, and the "
            f"limits are {MOST_NODES:,} and {MOST_LINKS:,}. Use fewer, smaller or sparser networks."
        )


def repeated(graphs: Sequence[Any], copies: int, subgroup: Ints | None = None) -> Network:
    """Return a sample's networks: `copies` of the first adjacency matrix, then of the next, etc.

    `subgroup` labels the nodes of all the graphs, one graph after another.
    """
    if copies == 1:
        return Network.from_graphs(graphs, subgroup)
    if subgroup is not None:
        by_graph = np.split(subgroup, np.cumsum([graph.shape[0] for graph in graphs])[:-1])
        subgroup = np.concatenate([np.tile(labels, copies) for labels in by_graph])
    return Network([stack([graph], copies) for graph in graphs], subgroup)
