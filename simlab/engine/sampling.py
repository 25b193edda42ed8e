"""Draw a cell's networks, its outcomes, and what is observed of them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import groupby, pairwise
from typing import NamedTuple
from zlib import crc32

import numpy as np

from simlab.config import Cell, as_process
from simlab.core.arrays import Floats
from simlab.core.errors import NoData, RunError
from simlab.core.network import Network, remembered
from simlab.core.record import DATA_SUM, GRAPH_SUM, OBSERVED_SUM, SUMMED, Record, rows, true_values
from simlab.core.sample import Block, Networks, Sample, networks_of, part, seen_as
from simlab.core.streams import graph_stream, streams
from simlab.dgps.base import Outcomes, Process
from simlab.models.effects import effects_of, spillover_on
from simlab.models.parameters import PEER
from simlab.networks.base import Draw
from simlab.observation import Seen
from simlab.plugins import explain

# The fixed graphs that this process used last, with the factorisations that hang on them.
_fixed: dict[str, Draw | NoData] = {}


class Run(NamedTuple):
    """Consecutive replications, and their samples or why there are none.

    `block` is what is observed, and `whole` has the true links and all the nodes. `columns` are
    facts about the draws and true values, which are stored with every estimator's results.
    """

    numbers: range
    block: Block | NoData
    whole: Block | NoData
    columns: Record

    def shown(self, true_links: bool) -> Block | NoData:
        return self.whole if true_links else self.block


def forget_graphs() -> None:
    _fixed.clear()


def draw_networks(cell: Cell, replications: range) -> list[Draw | NoData]:
    """The networks of each replication, or why there are none."""
    sample, seed = cell.settings.sample, cell.settings.seed
    if not sample.redraw and cell.graphs_key in _fixed:
        return [_fixed[cell.graphs_key]] * len(replications)
    generator = cell.generator()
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
            yield Run(numbers, run[0], run[0], {})
        else:
            draws = [each for each in run if isinstance(each, Draw)]
            for drawn in _outcomes(cell, process, numbers, draws):
                yield from _observed(cell, drawn)


def see(cell: Cell, numbers: range, networks: Sequence[Network]) -> list[Seen]:
    """What is observed of these replications' networks."""
    own = partial(streams, cell.settings.seed, replications=numbers)
    return cell.survey().see(networks, own, cell.generator().is_directed())


def sums(runs: Sequence[Run]) -> Record:
    """The columns by which a block's first samples are known again."""
    found = np.full((3, sum(len(run.numbers) for run in runs)), np.nan)
    for numbers, seen, block, _ in runs:
        for r in range(min(len(numbers), SUMMED - (start := numbers[0] - runs[0].numbers[0]))):
            if isinstance(block, Block):
                sample = block[r]
                links = remembered(
                    sample.network, GRAPH_SUM, partial(_sum_of_links, sample.network)
                )
                found[:2, start + r] = links, _sum_of_data(sample)
                if isinstance(seen, Block) and seen is not block:
                    found[2, start + r] = _sum_of_links(seen[r].network)
    observed = {} if np.isnan(found[2]).all() else {OBSERVED_SUM: found[2]}
    return {GRAPH_SUM: found[0], DATA_SUM: found[1]} | observed


def same_samples(runs: Sequence[Run], stored: Record) -> bool:
    """As far as a stored block of those replications can tell."""
    fresh = sums(runs)
    return all(
        np.allclose(fresh[name], stored[name], rtol=1e-6, atol=1e-9, equal_nan=True)
        for name in fresh.keys() & stored.keys()
    )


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
            failure = _no_data("outcomes", error)
            yield Run(numbers, failure, failure, {})
        else:
            for r, draw in enumerate(draws):
                yield from _outcomes(cell, process, numbers[r : r + 1], [draw])
        return
    networks = Networks([draw.network for draw in draws])
    x = drawn.x.swapaxes(1, 2)
    block = Block(
        drawn.y,
        x,
        drawn.names,
        networks,
        cell.settings.level,
        columns=drawn.columns,
        controls=drawn.controls,
    )
    columns = {f"fact:{name}": values for name, values in drawn.facts.items()}
    columns |= {f"truth:{name}": values for name, values in drawn.truth.items()}
    if cell.settings.effects:
        columns |= _true_effects(cell, process, drawn, networks)
    cuts = sorted({0, len(numbers), *drawn.failures, *(r + 1 for r in drawn.failures)})
    for start, stop in pairwise(cuts):
        own = drawn.failures.get(start) or part(block, start, stop)
        yield Run(numbers[start:stop], own, own, rows(columns, start, stop))


def _true_effects(cell: Cell, process: Process, drawn: Outcomes, networks: Networks) -> Record:
    """On each replication's own true graphs."""
    known = {f"truth:{name}": values for name, values in drawn.truth.items()}
    known["status"] = np.zeros(len(drawn.y))
    truth = {name: true_values(known, name, value) for name, value in cell.truth.items()}
    if PEER not in truth:
        return {}
    spillover = spillover_on(process.influences(networks), truth[PEER])
    found: dict[str, Floats] = {
        name: effect.value
        for name, effect in effects_of(truth, spillover, process.omits_zeros).items()
    }
    return {f"truth:{name}": values for name, values in found.items()}


def _observed(cell: Cell, run: Run) -> Iterator[Run]:
    numbers, _, whole, columns = run
    if isinstance(whole, NoData) or not cell.sees_with_error:
        yield run
        return
    try:
        networks, nodes = zip(*see(cell, numbers, networks_of(whole).each), strict=True)
    except Exception as error:
        if len(numbers) == 1:
            yield run._replace(block=_no_data("observed links", error))
        for r in range(len(numbers) * (len(numbers) > 1)):
            one = part(whole, r, r + 1)
            yield from _observed(cell, Run(numbers[r : r + 1], one, one, rows(columns, r, r + 1)))
        return
    kept = None if nodes[0] is None else np.array(nodes)
    yield run._replace(block=seen_as(whole, networks, kept))
