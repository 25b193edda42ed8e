"""A real network, from the user's files."""

import hashlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from simlab.core.arrays import Ints
from simlab.networks.base import Draw, Generator, refuse_if_huge, repeated
from simlab.readers import Data, read_data
from simlab.readers.options import Reading, spelling

# These options always enter `File.fingerprint`, since the fingerprints of stored studies have them.
# Any other enters only if it differs from its default.
_ALWAYS_IN_FINGERPRINT = [
    *"id group subgroup source target weights directed relation".split(),
    *"nominations nobody missing decimal encoding".split(),
]
# A process keeps this many sets of files in memory, so that it need not read them for each block.
_READS_KEPT = 4


class File(Generator, Reading):
    """The networks in a file, with an optional node table.

    A sample holds `sample.networks` copies of all the file's networks.
    """

    edges: Path
    """The file of links: an edge list, an adjacency matrix, a table of nominations, or a network
    program's file."""

    nodes: Path | None = None
    """A table with one row for each node. Without it, nodes that have no link may be unknown."""

    def draw(self, rng: np.random.Generator, count: int, distinct: bool) -> Draw:
        """Return `count` copies of the file's networks. Nothing about them is random."""
        graph = self._data().graph
        if count == 1:
            return Draw(graph.network())
        return Draw(repeated(graph.blocks, count, graph.subgroup))

    def sizes_of(self, count: int) -> Ints:
        """Return the sizes of the networks in `count` copies, or refuse too large a sample."""
        graph = self._data().graph
        refuse_if_huge("sample.networks", count * len(graph.rows), count * graph.adjacency.nnz)
        return np.repeat(graph.sizes, count)

    def notes(self) -> list[str]:
        """Return the notes on how the files were read, and on what was dropped."""
        return list(self._data().notes)

    def fingerprint(self) -> str:
        """Return a digest of the files' contents and the options. Their paths do not enter it."""
        changed = self.model_dump(exclude_defaults=True).keys() - {"edges", "nodes", "key"}
        options = self.model_dump_json(include={*_ALWAYS_IN_FINGERPRINT, *changed})
        digest = hashlib.sha256(options.encode())
        for path in (self.edges, self.nodes, self.key):
            if path is not None and path.is_file():
                digest.update(path.read_bytes())
        return digest.hexdigest()

    def _data(self) -> Data:
        return _read(self, self.fingerprint())


@lru_cache(maxsize=_READS_KEPT)
def _read(file: File, fingerprint: str) -> Data:
    """Read a generator's files. The `fingerprint` makes the cache miss when they have changed.

    The notes are cached with the data, so they always name an option as `network.NAME`, whoever
    calls.
    """
    with spelling("network."):
        return read_data(file.nodes, file.edges, file)
