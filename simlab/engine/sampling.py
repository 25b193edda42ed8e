"""Draw a cell's networks and samples."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import groupby, pairwise
from typing import NamedTuple
from zlib import crc32

import numpy as np

from simlab.config import Cell, as_generator, as_process
from simlab.core.arrays import Floats
from simlab.core.errors import NoData, RunError
from simlab.core.network import Network, remembered
from simlab.core.record import DATA_SUM, GRAPH_SUM, SUMMED, Record
from simlab.core.sample import Block, Networks, Sample, part
from simlab.core.streams import graph_stream, streams
from simlab.dgps.base import Process
from simlab.networks.base import Draw
from simlab.plugins import explain

# The fixed graphs that this process used last, with the factorisations that hang on them.
_fixed: dict[str, Draw | NoData] = {}


class Run(NamedTuple):
    """Consecutive replications, their samples or why there are none, and facts about the draws."""

    numbers: range
    block: Block | NoData
    facts: dict[str, Floats]


def forget_graphs() -> None:
    _fixed.clear()


def draw_networks(cell: Cell, replications: range) -> list[Draw | NoData]:
    """The networks of each replication, or why there are none."""
    sample, seed = cell.settings.sample, cell.settings.seed
    if not sample.redraw and cell.graphs_key in _fixed:
        return [_fixed[cell.graphs_key]] * len(replications)
    generator = as_generator(cell.network.build())
    if generator.fingerprint() != cell.fingerprint:
        raise RunError(
            "The network's files changed during the run. Put the originals back, and repeat the "
            "command with the same out."
        )

    def draw(rng: np.random.Generator) -> Draw | NoData:
        try:
            return generator.draw(rng, sample.networks, sample.distinct)
        except Exception as error:
            return _no_data("network", error)

    if sample.redraw:
        return [draw(graph_stream(seed, sample.graph, r)) for r in replications]
    _fixed.clear()
    _fixed[cell.graphs_key] = draw(graph_stream(seed, sample.graph, None))
    return [_fixed[cell.graphs_key]] * len(replications)


def draw_samples(
    cell: Cell, replications: range, networks: Sequence[Draw | NoData]
) -> Iterator[Run]:
    """The replications in runs that fit one array: as a rule, all of them in a single run."""
    process = as_process(cell.dgp.build(), cell.truth)
    start = 0
    for _, members in groupby(networks, key=_shape):
        run = list(members)
        numbers = replications[start : start + len(run)]
        start += len(run)
        if isinstance(run[0], NoData):
            yield Run(numbers, run[0], {})
        else:
            yield from _outcomes(cell, process, numbers, [d for d in run if isinstance(d, Draw)])


def sums(runs: Sequence[Run]) -> Record:
    """The columns by which a block's first samples are known again."""
    found = np.full((2, sum(len(run.numbers) for run in runs)), np.nan)
    for numbers, block, _ in runs:
        for r in range(min(len(numbers), SUMMED - (start := numbers[0] - runs[0].numbers[0]))):
            if isinstance(block, Block):
                sample = block[r]
                links = remembered(
                    sample.network, GRAPH_SUM, partial(_sum_of_links, sample.network)
                )
                found[:, start + r] = links, _sum_of_data(sample)
    return {GRAPH_SUM: found[0], DATA_SUM: found[1]}


def _sum_of_data(sample: Sample) -> float:
    """Each variable has a factor of its own, from its place and its name."""
    left, right = _weights(len(sample.y))
    total = left @ sample.y
    variables = [*zip(sample.names, sample.x.T, strict=True), *sample.columns.items()]
    for place, (name, values) in enumerate(variables):
        if values.shape == right.shape and values.dtype.kind in "biuf":
            total += (
                crc32(f"{place} {name}".encode())
                / 2**32
                * (right @ np.nan_to_num(values, posinf=0, neginf=0))
            )
    return total


def _sum_of_links(network: Network) -> float:
    left, right = _weights(network.n)
    return left @ network.lag(right)


@lru_cache(maxsize=2)
def _weights(n: int) -> np.ndarray:
    """Irregular, and the same under every NumPy."""
    return np.outer([2**0.5, 3**0.5], np.arange(1, n + 1) ** 2 % 100_003) % 1 - 0.5


def _no_data(what: str, error: Exception) -> NoData:
    failure = NoData(f"The {what} could not be drawn: {explain(error)}")
    failure.__cause__ = error
    return failure


def _shape(draw: Draw | NoData) -> bytes | str:
    return str(draw) if isinstance(draw, NoData) else draw.network.sizes.tobytes()


def _outcomes(cell: Cell, process: Process, numbers: range, draws: list[Draw]) -> Iterator[Run]:
    try:
        drawn = process.draw(draws, partial(streams, cell.settings.seed, replications=numbers))
        if not (np.isfinite(drawn.y).all() and np.isfinite(drawn.x).all()):
            raise NoData("they are not all finite.")
    except Exception as error:
        if len(numbers) == 1:
            yield Run(numbers, _no_data("outcomes", error), {})
        else:
            for r, draw in enumerate(draws):
                yield from _outcomes(cell, process, numbers[r : r + 1], [draw])
        return
    networks = Networks([draw.network for draw in draws])
    x = drawn.x.swapaxes(1, 2)
    block = Block(drawn.y, x, drawn.names, networks, cell.settings.level, columns=drawn.columns)
    cuts = sorted({0, len(numbers), *drawn.failures, *(r + 1 for r in drawn.failures)})
    for start, stop in pairwise(cuts):
        facts = {name: values[start:stop] for name, values in drawn.facts.items()}
        yield Run(numbers[start:stop], drawn.failures.get(start) or part(block, start, stop), facts)
