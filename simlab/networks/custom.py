"""Generators that others wrote: networkx's, and a user's own function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from scipy import sparse

from simlab.core.arrays import Ints
from simlab.core.errors import InputError, describe, suggest
from simlab.core.network import Network
from simlab.networks.base import Draw, Generator, refuse_if_huge, repeated


class _OneAtATime(Generator):
    """A generator whose sizes are known only once a graph is drawn."""

    def graph(self, rng: np.random.Generator) -> Any:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        if distinct:
            return Draw(Network.from_graphs([as_adjacency(self.graph(rng)) for _ in range(count)]))
        return Draw(repeated([as_adjacency(self.graph(rng))], count))

    def sizes_of(self, count: int) -> Ints:
        try:
            trial = as_adjacency(self.graph(np.random.default_rng(0)))
        except Exception as error:
            raise InputError(
                f"network: a trial draw failed with {describe(error).rstrip('.')}. "
                "Check the generator and its arguments."
            ) from error
        refuse_if_huge("sample.networks", count * trial.shape[0], count * trial.nnz)
        return np.full(count, trial.shape[0])


class Networkx(_OneAtATime):
    """Any networkx generator, with its arguments as further keys.

    simlab supplies `seed`. Weights, self-links and repeated links are dropped.
    """

    model_config = ConfigDict(extra="allow")

    generator: str = "karate_club_graph"

    @classmethod
    def option_names(cls, given: Mapping[str, Any]) -> set[str]:
        function = _networkx_generators().get(str(given.get("generator")))
        if function is None:
            return {"generator", *given}  # the name is the problem to report
        return {"generator", *_arguments(function)} - {"seed"}

    @model_validator(mode="after")
    def _known(self) -> Self:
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
        import networkx

        function = _networkx_generators()[self.generator]
        arguments = dict(self.model_extra or {})
        if "seed" in _arguments(function):
            arguments["seed"] = int(rng.integers(2**32))
        graph = function(**arguments)
        simple = networkx.DiGraph(graph) if graph.is_directed() else networkx.Graph(graph)
        simple.remove_edges_from(list(networkx.selfloop_edges(simple)))
        return simple


class CustomGenerator(_OneAtATime):
    """A user's `function(rng)`, which returns a networkx graph or an adjacency matrix."""

    function: Callable[[np.random.Generator], Any]

    def graph(self, rng: np.random.Generator) -> Any:
        return self.function(rng)


class GivenGraph:
    """A generator that always returns one graph."""

    def __init__(self, graph: Any) -> None:
        self.graph = as_adjacency(graph)

    def __call__(self, rng: np.random.Generator) -> sparse.csr_array:
        return self.graph


def as_adjacency(graph: Any) -> sparse.csr_array:
    """A checked sparse matrix from a matrix, whose weights are kept, or a networkx graph."""
    if hasattr(graph, "is_directed"):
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


def _networkx_generators() -> dict[str, Callable[..., Any]]:
    import networkx
    from networkx.algorithms.bipartite import generators as bipartite

    found = {f"bipartite.{name}": getattr(bipartite, name) for name in bipartite.__all__}
    found |= vars(networkx.generators) | {
        "complete_bipartite_graph": bipartite.complete_bipartite_graph
    }
    return {name: value for name, value in found.items() if callable(value)}


def _arguments(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    return {
        name: argument
        for name, argument in inspect.signature(function).parameters.items()
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
        and name not in ("backend", "create_using")
    }
