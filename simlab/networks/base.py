"""What the engine asks of a network generator."""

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

# Past this a sample no longer fits in the memory of an ordinary machine.
MOST_LINKS = 100_000_000
MOST_NODES = 20_000_000

Sizes = OneOrMore[Annotated[int, Field(ge=2)]]


@dataclass(frozen=True)
class Draw:
    """One sample's networks as the DGP sees them. Only `network` reaches an estimator.

    `latent` and `trait`, (n), are standard normal scores behind the links: of what nobody
    observes, and of the first covariate. `covariates`, (K, n), are those that the links depend on.
    """

    network: Network
    latent: Floats | None = None
    trait: Floats | None = None
    covariates: Floats | None = None


class Covariates(Protocol):
    """A DGP's covariates, for a generator that has to draw them before the links."""

    @property
    def count(self) -> int: ...

    def __hash__(self) -> int: ...
    def sample(self, rng: np.random.Generator, sizes: Ints) -> Floats: ...


class Generator(Options):
    """A way to draw the networks of one sample."""

    uses_covariates: ClassVar[bool] = False

    def on(self, covariates: Covariates) -> Self:
        """With the DGP's covariates, if it `uses_covariates`."""
        raise NotImplementedError

    def is_directed(self) -> bool:
        """Are i's link to j and j's to i drawn apart? If not, or if unknown, the graph tells."""
        return False

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """`count` networks, each with its own graph if `distinct`."""
        raise NotImplementedError

    def sizes_of(self, count: int) -> Ints:
        """The sizes of a sample's networks. Raises `InputError` if they cannot be drawn."""
        raise NotImplementedError

    def supplies(self) -> set[str]:
        """Which of `latent`, `trait` and `covariates` its draws have."""
        return set()

    def departures(self) -> set[Departure]:
        """From the textbook model, for the notes on estimators' assumptions."""
        return set()

    def fingerprint(self) -> str:
        """A digest of all that decides the graphs, if the options alone do not."""
        return ""


class SizedGenerator(Generator):
    """A generator with a `size`. The networks of a sample take a list of sizes in turn."""

    size: Sizes = (240,)

    def graphs(self, rng: np.random.Generator, size: int, count: int) -> Sequence[Any] | np.ndarray:
        """`count` independent adjacency matrices of one size."""
        return [self.graph(rng, size) for _ in range(count)]

    def graph(self, rng: np.random.Generator, size: int) -> Any:
        raise NotImplementedError

    def is_directed(self) -> bool:
        return getattr(self, "directed", False)

    def subgroups(self, size: int) -> Ints | None:
        """The known groups within a network of this size, if the generator has any."""
        return None

    def mean_degree(self, size: int) -> float:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        stacks = [
            stack(self.graphs(rng, size, many))
            if distinct
            else stack(self.graphs(rng, size, 1), many)
            for size, many in self.counts(count).items()
        ]
        return Draw(self.assemble(stacks))

    def assemble(self, stacks: list[Stack]) -> Network:
        labels = [(self.subgroups(int(each.sizes[0])), len(each.sizes)) for each in stacks]
        tiled = [np.tile(own, count) for own, count in labels if own is not None]
        return Network(stacks, np.concatenate(tiled) if tiled else None)

    def sizes_of(self, count: int) -> Ints:
        counts = self.counts(count)
        refuse_if_huge(
            "network.size",
            nodes=sum(size * many for size, many in counts.items()),
            links=sum(size * many * self.mean_degree(size) for size, many in counts.items()),
        )
        return np.repeat(list(counts), list(counts.values()))

    def counts(self, count: int) -> dict[int, int]:
        """How many networks there are of each size. A count of 1 means one of each."""
        if 1 < count < len(self.size):
            raise InputError(
                f"sample.networks={count} is fewer than the {len(self.size)} sizes in "
                "network.size. Ask for more networks, or list fewer sizes."
            )
        rounds, extra = divmod(max(count, len(self.size)), len(self.size))
        counts = dict.fromkeys(self.size, 0)
        for position, size in enumerate(self.size):
            counts[size] += rounds + (position < extra)
        return counts


def refuse_if_huge(key: str, nodes: float, links: float) -> None:
    if nodes > MOST_NODES or links > MOST_LINKS:
        raise InputError(
            f"{key}: a sample would have {nodes:,.0f} nodes and about {links:,.0f} links, and the "
            f"limits are {MOST_NODES:,} and {MOST_LINKS:,}. Use fewer, smaller or sparser networks."
        )


def repeated(graphs: Sequence[Any], copies: int, subgroup: Ints | None = None) -> Network:
    """Each of some fixed graphs, `copies` times over."""
    if copies == 1:
        return Network.from_graphs(graphs, subgroup)
    if subgroup is not None:
        each = np.split(subgroup, np.cumsum([graph.shape[0] for graph in graphs])[:-1])
        subgroup = np.concatenate([np.tile(labels, copies) for labels in each])
    return Network([stack([graph], copies) for graph in graphs], subgroup)
