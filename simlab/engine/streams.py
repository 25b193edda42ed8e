"""Random streams, each derived from the seed, a role and a replication, and nothing else.

So a replication's data stay the same when cells, estimators or replications are added or
reordered, and cells that differ only in their coefficients share their draws.
"""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np


def streams(seed: int, role: str, replications: Iterable[int]) -> Iterator[np.random.Generator]:
    # Every field has a fixed width, so no two (seed, role, replication) give the same entropy.
    head = seed.to_bytes(8, "little") + hashlib.sha256(role.encode()).digest()[:8]
    for replication in replications:
        entropy = np.frombuffer(head + replication.to_bytes(4, "little"), dtype="<u4")
        yield np.random.Generator(np.random.PCG64(np.random.SeedSequence(entropy)))


def stream(seed: int, role: str, replication: int) -> np.random.Generator:
    return next(streams(seed, role, [replication]))
