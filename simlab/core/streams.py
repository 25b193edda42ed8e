"""Random streams, each derived from the seed, a role and a replication, and nothing else.

So a replication's data stay the same when cells, estimators or replications are added or
reordered, and cells that differ only in their coefficients share their draws. A role says what the
numbers are for, such as "errors".
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np

# A function from a role, such as "errors", to a generator for each replication of a block in turn.
# Each is valid only until the next is taken.
Streams = Callable[[str], Iterator[np.random.Generator]]


def stream(seed: int, role: str, replication: int) -> np.random.Generator:
    """Return a generator that may be kept, or handed to a user's code."""
    return np.random.Generator(np.random.PCG64(_sequence(seed, role, replication)))


def estimator_stream(seed: int, label: str, replication: int) -> np.random.Generator:
    """Return the generator that an estimator gets as `sample.rng`."""
    return stream(seed, f"estimator {label}", replication)


def graph_stream(seed: int, graph: int, replication: int | None) -> np.random.Generator:
    """Return the generator for one replication's redrawn graphs or, for None, the fixed ones."""
    if replication is None:
        return stream(seed, "graph", graph)
    return stream(seed, f"redrawn graph {graph}", replication)


def streams(seed: int, role: str, replications: Iterable[int]) -> Iterator[np.random.Generator]:
    """Yield a generator for each replication in turn, valid only until the next is taken.

    Seeding a generator costs more than drawing a small sample from it. So one counter-based
    generator is keyed by the seed and role, and the replication is its counter's top word.
    """
    generator = np.random.Generator(np.random.Philox(_sequence(seed, f"all {role}", 0)))
    start = generator.bit_generator.state
    for replication in replications:
        start["state"]["counter"][-1] = replication
        generator.bit_generator.state = start
        yield generator


def own_generators(shared: Iterable[np.random.Generator]) -> Iterator[np.random.Generator]:
    """Seed a separate generator from each, for a user's function that may keep it or spawn."""
    return (np.random.default_rng(rng.integers(2**63, size=4)) for rng in shared)


def _sequence(seed: int, role: str, replication: int) -> np.random.SeedSequence:
    """Combine the seed, the role and the replication into the entropy of one stream."""
    # Every field has a fixed width, so no two (seed, role, replication) give the same entropy.
    fields = seed.to_bytes(8, "little"), hashlib.sha256(role.encode()).digest()[:8]
    entropy = b"".join(fields) + replication.to_bytes(4, "little")
    return np.random.SeedSequence(np.frombuffer(entropy, dtype="<u4"))
