"""Draw a cell's networks, its outcomes, and what is observed of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from simlab.config import Cell, as_process
from simlab.core.errors import NoData, RunError
from simlab.core.network import Network
from simlab.core.record import Record, rows
from simlab.core.sample import Block, networks_of, part, seen_as
from simlab.core.streams import graph_stream, stream, streams
from simlab.dgps.base import Outcomes, Process
from simlab.models.linear import ASSUMED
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
        """Return what an estimator with or without the option `true_links` gets to see."""
        return self.whole if true_links else self.block


def forget_graphs() -> None:
    """Drop the fixed graphs that this process keeps."""
    _fixed.clear()


def draw_networks(cell: Cell, replications: range) -> list[Draw | NoData]:
    """Return the networks of each replication, or why there are none."""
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
    """Take networks through the later stages, in runs that each fit one array.

    As a rule that is a single run. A failure, or networks of other sizes, start another.
    """
    process = as_process(cell.dgp.build(), cell.truth)
    start = 0
    for _, members in groupby(networks, key=_shape):
        alike = list(members)
        numbers = replications[start : start + len(alike)]
        start += len(alike)
        if isinstance(alike[0], NoData):
            yield Run(numbers, alike[0], alike[0], {})
            continue
        draws = [draw for draw in alike if isinstance(draw, Draw)]
        for run in _with_outcomes(cell, process, numbers, draws):
            yield from _as_observed(cell, run)


def see(cell: Cell, numbers: range, networks: Sequence[Network]) -> list[Seen]:
    """Return what is observed of these replications' networks."""
    their_streams = partial(streams, cell.settings.seed, replications=numbers)
    return cell.survey().see(networks, their_streams, cell.generator().is_directed())


def _no_data(what: str, error: Exception) -> NoData:
    """Return the failure of a replication whose networks, outcomes or links raised an error."""
    failure = NoData(f"The {what} could not be drawn: {explain(error)}")
    failure.__cause__ = error
    return failure


def _shape(draw: Draw | NoData) -> bytes | str:
    """Return something that is equal for draws which can share a run."""
    return str(draw) if isinstance(draw, NoData) else draw.network.sizes.tobytes()


def _with_outcomes(
    cell: Cell, process: Process, numbers: range, draws: list[Draw]
) -> Iterator[Run]:
    """Draw the outcomes all at once or, if that fails, for each replication alone."""
    try:
        outcomes = process.draw(draws, partial(streams, cell.settings.seed, replications=numbers))
        if not (np.isfinite(outcomes.y).all() and np.isfinite(outcomes.x).all()):
            raise NoData("they are not all finite.")
        block = outcomes.as_block(draws, cell.settings.level)
        columns = {f"fact:{name}": values for name, values in outcomes.facts.items()}
        columns |= {f"truth:{name}": values for name, values in outcomes.truth.items()}
        if cell.settings.effects:
            for_effects = partial(_stream_for_true_effects, cell.settings.seed, numbers)
            columns |= _true_effects(cell, process, outcomes, replace(block, _stream=for_effects))
    except Exception as error:
        if len(numbers) == 1:
            failure = _no_data("outcomes", error)
            yield Run(numbers, failure, failure, {})
            return
        for r, draw in enumerate(draws):
            yield from _with_outcomes(cell, process, numbers[r : r + 1], [draw])
        return
    # Each failed replication is a run of its own.
    cuts = sorted({0, len(numbers), *outcomes.failures, *(r + 1 for r in outcomes.failures)})
    for start, stop in pairwise(cuts):
        samples = outcomes.failures.get(start) or part(block, start, stop)
        yield Run(numbers[start:stop], samples, samples, rows(columns, start, stop))


def _stream_for_true_effects(seed: int, numbers: range, r: int) -> np.random.Generator:
    """Return the `sample.rng` with which a model may simulate replication r's true effects."""
    return stream(seed, "true effects", numbers[r])


def _true_effects(cell: Cell, process: Process, outcomes: Outcomes, block: Block) -> Record:
    """Return the effects at the true values, on each replication's own true links.

    An effect that the DGP gives itself is left as it is.
    """
    model = outcomes.model or process.model
    if model is None and cell.model is not None:
        model = ASSUMED
    if model is None:
        return {}
    truth = {}
    for name, usual in cell.truth.items():
        differing = outcomes.truth.get(name, np.full(len(block), np.nan))
        truth[name] = np.where(np.isnan(differing), usual, differing)
    effects = model.block_effects(truth, block)
    return {f"truth:{name}": effects[name].value for name in effects if name not in truth}


def _as_observed(cell: Cell, run: Run) -> Iterator[Run]:
    """Add the errors of observation all at once or, if that fails, for each replication alone."""
    numbers, whole = run.numbers, run.whole
    if isinstance(whole, NoData) or not cell.sees_with_error:
        yield run
        return
    try:
        networks, nodes = zip(*see(cell, numbers, networks_of(whole).each), strict=True)
    except Exception as error:
        if len(numbers) == 1:
            yield run._replace(block=_no_data("observed links", error))
            return
        for r in range(len(numbers)):
            single = part(whole, r, r + 1)
            columns = rows(run.columns, r, r + 1)
            yield from _as_observed(cell, Run(numbers[r : r + 1], single, single, columns))
        return
    kept = None if nodes[0] is None else np.array(nodes)
    yield run._replace(block=seen_as(whole, networks, kept))
