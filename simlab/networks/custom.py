"""Generators that others wrote: networkx's, and a user's own function."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from numbers import Number
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, PrivateAttr, model_validator
from scipy import sparse

from simlab.core.arrays import Ints
from simlab.core.errors import InputError, describe, suggest
from simlab.core.network import Network
from simlab.networks.base import Draw, Generator, refuse_if_huge, repeated

# The call that notes suggest, for a user who wants to keep a networkx graph's weights and links.
_AS_MATRIX = "networkx.to_scipy_sparse_array(graph)"


class _OneAtATime(Generator):
    """A generator that is known only by the graphs that it returns.

    `sizes_of` makes one trial draw. It gives the size of the networks, and the `notes` on what
    changes when such a graph becomes an adjacency matrix.
    """

    _notes_on_trial: list[str] = PrivateAttr(default_factory=list)

    def graph(self, rng: np.random.Generator) -> Any:
        """Draw one networkx graph or adjacency matrix."""
        raise NotImplementedError

    def adjacency(self, graph: Any) -> sparse.csr_array:
        """Return the adjacency matrix that simlab uses for a drawn graph."""
        return as_adjacency(graph)

    def notes_on(self, graph: Any) -> list[str]:
        """Return a note on each way in which `adjacency(graph)` differs from the graph."""
        return _notes_on_conversion(graph)

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """Draw `count` graphs if `distinct`, and otherwise one graph that is used `count` times."""
        if distinct:
            matrices = [self.adjacency(self.graph(rng)) for _ in range(count)]
            return Draw(Network.from_graphs(matrices))
        return Draw(repeated([self.adjacency(self.graph(rng))], count))

    def sizes_of(self, count: int) -> Ints:
        """Return a trial graph's size for each of `count` networks, and keep the notes on it."""
        try:
            graph = self.graph(np.random.default_rng(0))
            matrix = self.adjacency(graph)
        except Exception as error:
            raise InputError(
                f"network: a trial draw failed with {describe(error).rstrip('.')}. "
                "Check the generator and its arguments."
            ) from error
        size = matrix.shape[0]
        refuse_if_huge("sample.networks", nodes=count * size, links=count * matrix.nnz)
        self._notes_on_trial = self.notes_on(graph)
        return np.full(count, size)

    def notes(self) -> list[str]:
        """Return the notes on the trial graph that `sizes_of` drew."""
        return list(self._notes_on_trial)


class Networkx(_OneAtATime):
    """Any networkx generator, with its arguments as further keys.

    simlab supplies `seed`. Weights, self-links and repeated links are dropped, with a note.
    """

    model_config = ConfigDict(extra="allow")

    generator: str = "karate_club_graph"
    """The name of a function in `networkx.generators`, or `bipartite.NAME` for one in networkx's
    bipartite module. Its arguments are further keys, such as `network.n=100`."""

    @classmethod
    def option_names(cls, given: Mapping[str, Any]) -> set[str]:
        """Return `generator` and the arguments of the networkx function that `given` names."""
        function = _networkx_generators().get(str(given.get("generator")))
        if function is None:
            return {"generator", *given}  # accept all, so that the unknown name is reported
        return {"generator", *_arguments(function)} - {"seed"}

    @model_validator(mode="after")
    def _generator_exists_and_has_its_arguments(self) -> Self:
        generators = _networkx_generators()
        if self.generator not in generators:
            raise ValueError(
                f"generator={self.generator} is not a networkx generator. "
                + suggest(self.generator, generators)
            )
        missing = [
            name
            for name, argument in _arguments(generators[self.generator]).items()
            if argument.default is argument.empty and name not in (self.model_extra or {})
        ]
        if missing:
            settings = " ".join(f"network.{name}=VALUE" for name in missing)
            raise ValueError(f"generator={self.generator} needs more arguments. Add {settings}.")
        return self

    def graph(self, rng: np.random.Generator) -> Any:
        """Call the networkx function, with a seed from `rng` if it takes one."""
        function = _networkx_generators()[self.generator]
        arguments = dict(self.model_extra or {})
        if "seed" in _arguments(function):
            arguments["seed"] = int(rng.integers(2**32))
        return function(**arguments)

    def adjacency(self, graph: Any) -> sparse.csr_array:
        """Return the graph's adjacency matrix, without weights, self-links or repeated links."""
        import networkx

        simple = networkx.DiGraph(graph) if graph.is_directed() else networkx.Graph(graph)
        simple.remove_edges_from(list(networkx.selfloop_edges(simple)))
        return as_adjacency(simple)

    def notes_on(self, graph: Any) -> list[str]:
        """Return a note on what `adjacency` drops from this graph, if it drops anything."""
        import networkx

        dropped = []
        if _has_weights(graph):
            dropped.append("weights")
        if networkx.number_of_selfloops(graph):
            dropped.append("self-links")
        if _has_repeated_links(graph):
            dropped.append("repeats of links")
        if not dropped:
            return []
        return [
            f"The {' and the '.join(dropped)} that network.generator={self.generator} makes are "
            f"dropped. To keep them, give as network a function that returns {_AS_MATRIX}."
        ]


class CustomGenerator(_OneAtATime):
    """A generator that calls a user's own function."""

    function: Callable[[np.random.Generator], Any]
    """The user's `function(rng)`, which returns a networkx graph or an adjacency matrix."""

    def graph(self, rng: np.random.Generator) -> Any:
        """Call the user's function for one graph or adjacency matrix."""
        return self.function(rng)

    def notes_on(self, graph: Any) -> list[str]:
        """Return the notes on converting the user's graph to an adjacency matrix."""
        if isinstance(self.function, GivenGraph):  # its graph is a matrix already
            return list(self.function.notes)
        return super().notes_on(graph)


class GivenGraph:
    """A `function(rng)` that always returns the adjacency matrix of one graph.

    `notes` say how that matrix differs from the graph that was given.
    """

    notes: Sequence[str] = ()

    def __init__(self, graph: Any) -> None:
        self.graph = as_adjacency(graph)
        self.notes = _notes_on_conversion(graph)

    def __call__(self, rng: np.random.Generator) -> sparse.csr_array:
        return self.graph

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the links without the notes, since the pickle's digest identifies the network."""
        return {"graph": self.graph}


def is_networkx_graph(value: Any) -> bool:
    """Tell a graph from a matrix, without the cost of importing networkx."""
    return hasattr(value, "is_directed")


def as_adjacency(graph: Any) -> sparse.csr_array:
    """Check a matrix or a networkx graph, and return it as a sparse matrix.

    A matrix keeps its weights. A networkx graph does not: entry (i, j) is the number of its links
    from i to j.
    """
    if is_networkx_graph(graph):
        import networkx

        graph = networkx.to_scipy_sparse_array(graph, weight=None)
    shape = np.shape(graph)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2:
        raise InputError(
            "A network must be a networkx graph or a square matrix of two nodes or more, "
            f"not {type(graph).__name__} of shape {shape}."
        )
    matrix = sparse.csr_array(graph, dtype=float)
    if not (np.isfinite(matrix.data) & (matrix.data >= 0)).all():
        raise InputError("The weights of links must be finite and not negative.")
    return matrix


def _notes_on_conversion(graph: Any) -> list[str]:
    """Return a note on each change that `as_adjacency` makes to this graph or matrix."""
    if not is_networkx_graph(graph):
        return []
    notes = []
    if _has_weights(graph):
        notes.append(
            "The weights of the networkx graph are dropped. To keep them, use "
            f"{_AS_MATRIX} in place of the graph."
        )
    if _has_repeated_links(graph):
        simple_class = "DiGraph" if graph.is_directed() else "Graph"
        notes.append(
            "The repeated links of the networkx multigraph are summed, so a link that occurs twice "
            f"has weight 2. To count each once, use networkx.{simple_class}(graph) in its place."
        )
    return notes


def _has_weights(graph: Any) -> bool:
    """Return whether any link of a networkx graph has a weight other than 1."""
    links = graph.edges(data="weight")
    return any(isinstance(weight, Number) and weight != 1 for _, _, weight in links)


def _has_repeated_links(graph: Any) -> bool:
    """Return whether a networkx graph has several links from one node to the same other."""
    return graph.is_multigraph() and len(set(graph.edges())) < graph.number_of_edges()


def _networkx_generators() -> dict[str, Callable[..., Any]]:
    """Return the functions that `network.generator` may name, under those names."""
    import networkx
    from networkx.algorithms.bipartite import generators as bipartite

    by_name = {f"bipartite.{name}": getattr(bipartite, name) for name in bipartite.__all__}
    by_name |= vars(networkx.generators)
    by_name["complete_bipartite_graph"] = bipartite.complete_bipartite_graph
    return {name: value for name, value in by_name.items() if callable(value)}


def _arguments(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return a generator's named arguments, but for those that choose how a graph is stored."""
    return {
        name: argument
        for name, argument in inspect.signature(function).parameters.items()
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
        and name not in ("backend", "create_using")
    }
