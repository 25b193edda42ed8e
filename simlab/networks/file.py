"""A real network, from an edge list and a node table."""

import hashlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from simlab.core.arrays import Ints
from simlab.networks.base import Draw, Generator, refuse_if_huge, repeated
from simlab.readers.edge_list import ObservedNetwork, read_network


class File(Generator):
    """The networks in a CSV edge list, with an optional node table.

    A sample holds `sample.networks` copies of all the file's networks.
    """

    edges: Path
    nodes: Path | None = None
    group: str | None = None
    subgroup: str | None = None
    id: str = "id"
    source: str = "source"
    target: str = "target"
    directed: bool = True

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        observed = self._observed()
        return Draw(repeated(observed.graphs, count, observed.subgroup))

    def sizes_of(self, count: int) -> Ints:
        graphs = self._observed().graphs
        sizes = [graph.shape[0] for graph in graphs]
        refuse_if_huge("sample.networks", count * sum(sizes), count * sum(g.nnz for g in graphs))
        return np.repeat(sizes, count)

    def notes(self) -> list[str]:
        return self._observed().notes

    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.model_dump_json(exclude={"edges", "nodes"}).encode())
        for path in (self.edges, self.nodes):
            if path is not None and path.is_file():
                digest.update(path.read_bytes())
        return digest.hexdigest()

    def _observed(self) -> ObservedNetwork:
        return _read(self, self.fingerprint())


@lru_cache(maxsize=4)
def _read(file: File, contents: str) -> ObservedNetwork:
    return read_network(
        file.edges,
        file.nodes,
        group=file.group,
        subgroup=file.subgroup,
        id=file.id,
        source=file.source,
        target=file.target,
        directed=file.directed,
    )
