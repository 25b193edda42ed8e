"""Weighted sums of a sample's links and data, by which it is known when it is drawn again."""

from collections.abc import Sequence
from functools import lru_cache, partial
from zlib import crc32

import numpy as np

from simlab.core.network import Network, remembered
from simlab.core.record import DATA_SUM, GRAPH_SUM, OBSERVED_SUM, SUMMED, Record
from simlab.core.sample import Block, Sample
from simlab.engine.sampling import Run


def checksums(runs: Sequence[Run]) -> Record:
    """Return the columns of sums for a block, which are NaN after its first few samples."""
    count = sum(len(run.numbers) for run in runs)
    sums = {name: np.full(count, np.nan) for name in (GRAPH_SUM, DATA_SUM, OBSERVED_SUM)}
    for run in runs:
        if not isinstance(run.whole, Block):
            continue
        start = run.numbers[0] - runs[0].numbers[0]
        for r in range(min(len(run.numbers), SUMMED - start)):
            sample = run.whole[r]
            of_links = partial(_sum_of_links, sample.network)
            sums[GRAPH_SUM][start + r] = remembered(sample.network, GRAPH_SUM, of_links)
            sums[DATA_SUM][start + r] = _sum_of_data(sample)
            if isinstance(run.block, Block) and run.block is not run.whole:
                sums[OBSERVED_SUM][start + r] = _sum_of_links(run.block[r].network)
    if np.isnan(sums[OBSERVED_SUM]).all():
        del sums[OBSERVED_SUM]
    return sums


def same_samples(runs: Sequence[Run], stored: Record) -> bool:
    """Tell whether these are the samples of a stored block, as far as its sums can show."""
    fresh = checksums(runs)
    return all(
        np.allclose(fresh[name], stored[name], rtol=1e-6, atol=1e-9, equal_nan=True)
        for name in fresh.keys() & stored.keys()
    )


def _sum_of_data(sample: Sample) -> float:
    """Sum the outcome and each numeric variable, with a factor from its place and its name."""
    left, right = _weights(len(sample.y))
    total = left @ sample.y
    variables = [*zip(sample.names, sample.x.T, strict=True), *sample.columns.items()]
    for place, (name, values) in enumerate(variables):
        if values.shape == right.shape and values.dtype.kind in "biuf":
            factor = crc32(f"{place} {name}".encode()) / 2**32
            total += factor * (right @ np.nan_to_num(values, posinf=0, neginf=0))
    return total


def _sum_of_links(network: Network) -> float:
    left, right = _weights(network.n)
    return left @ network.lag(right)


@lru_cache(maxsize=2)
def _weights(n: int) -> np.ndarray:
    """Return two rows of irregular weights, (2, n), which are the same under every NumPy."""
    return np.outer([2**0.5, 3**0.5], np.arange(1, n + 1) ** 2 % 100_003) % 1 - 0.5
