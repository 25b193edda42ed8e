"""A real network, from the user's files."""

import hashlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from simlab.core.arrays import Ints
from simlab.networks.base import Draw, Generator, refuse_if_huge, repeated
from simlab.readers import Data, read_data
from simlab.readers.options import Reading, respelled, spelling

# Stored studies have these in their fingerprints. Any other option counts only once it is set.
_FIRST_OPTIONS = [
    *"id group subgroup source target weights directed relation".split(),
    *"nominations nobody missing decimal encoding".split(),
]


class File(Generator, Reading):
    """The networks in a file, with an optional node table.

    A sample holds `sample.networks` copies of all the file's networks.
    """

    edges: Path
    nodes: Path | None = None

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        graph = self._data().graph
        return Draw(
            graph.network() if count == 1 else repeated(graph.blocks, count, graph.subgroup)
        )

    def sizes_of(self, count: int) -> Ints:
        graph = self._data().graph
        refuse_if_huge("sample.networks", count * len(graph.rows), count * graph.adjacency.nnz)
        return np.repeat(graph.sizes, count)

    def notes(self) -> list[str]:
        return [respelled(note, "network.") for note in self._data().notes]

    def fingerprint(self) -> str:
        later = self.model_dump(exclude_defaults=True).keys() - {"edges", "nodes", "key"}
        digest = hashlib.sha256(self.model_dump_json(include={*_FIRST_OPTIONS, *later}).encode())
        for path in (self.edges, self.nodes, self.key):
            if path is not None and path.is_file():
                digest.update(path.read_bytes())
        return digest.hexdigest()

    def _data(self) -> Data:
        return _read(self, self.fingerprint())


@lru_cache(maxsize=4)
def _read(file: File, contents: str) -> Data:
    with spelling("network."):
        return read_data(file.nodes, file.edges, file)
