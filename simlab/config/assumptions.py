"""Where a cell's design breaks what an estimator assumes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simlab.config.cell import Cell
from simlab.contract.estimator import Estimator
from simlab.core.streams import graph_stream
from simlab.models.assumptions import Departure
from simlab.networks.base import Generator
from simlab.observation import Survey


def broken(
    cell: Cell,
    generator: Generator,
    departures: set[Departure],
    survey: Survey,
    estimators: Mapping[str, Any],
) -> dict[str, list[str]]:
    """By estimator, of those that are concerned."""
    found: dict[str, list[str]] = {}
    for label, estimator in estimators.items():
        if label in cell.settings.skip or not isinstance(estimator, Estimator):
            continue
        # The graphs are drawn only for an estimator that would mind.
        own = estimator.broken_by(departures | {Departure.ISOLATES}, cell.truth)
        if Departure.ISOLATES in own and not _has_isolates(cell, generator):
            own.remove(Departure.ISOLATES)
        if (getattr(estimator, "aggregate", "mean") == "sum") != (Departure.SUMS in departures):
            own.add(Departure.SUMS if Departure.SUMS in departures else Departure.MEANS)
        if not cell.estimators[label].true_links:
            own |= estimator.misled_by(survey.departures(), cell.observe.options)
        found |= {label: sorted(map(str, own))} if own else {}
    return found


def notes(cells: Sequence[Cell]) -> list[str]:
    """One for each departure."""
    concerned: dict[str, tuple[dict[str, None], set[int]]] = {}
    for c, cell in enumerate(cells):
        for label, departure in ((k, each) for k, own in cell.broken.items() for each in own):
            labels, numbers = concerned.setdefault(departure, ({}, set()))
            labels[label] = None
            numbers.add(c)
    return [
        ("In this design" if len(numbers) == len(cells) else f"In {len(numbers):,} of the cells")
        + f", {departure}. That breaks an assumption of {', '.join(labels)}, and a sample need "
        "not show it."
        for departure, (labels, numbers) in concerned.items()
    ]


def _has_isolates(cell: Cell, generator: Generator) -> bool:
    """Enough to matter beside the sampling error: more than the root of the number of nodes."""
    sample = cell.settings.sample
    rng = graph_stream(cell.settings.seed, sample.graph, 0 if sample.redraw else None)
    try:
        network = generator.draw(rng, sample.networks, sample.distinct).network
    except Exception:  # which the run will record
        return False
    return bool((network.out_degree == 0).sum() > np.sqrt(network.n))
