"""Where a cell's design breaks what an estimator assumes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from simlab.config.cell import Cell
from simlab.contract.estimator import Estimator
from simlab.core.streams import graph_stream
from simlab.models.assumptions import Departure
from simlab.models.base import Model
from simlab.networks.base import Generator
from simlab.observation import Survey


def broken(
    cell: Cell,
    generator: Generator,
    model: Model | None,
    departures: set[Departure],
    survey: Survey,
    estimators: Mapping[str, Estimator],
) -> dict[str, list[str]]:
    """Return, by label, the ways in which the design breaks an estimator's assumptions.

    `model` is the one that the DGP names. `departures` are the ways in which the network and the
    DGP differ from the textbook model, and `survey` is the `observe` stage, which may add errors to
    the links. Estimators with no broken assumption are left out.
    """
    reasons_by_label = {}
    for label, estimator in estimators.items():
        if label in cell.settings.skip:
            continue
        # The graphs are drawn to count isolates only if they would harm this estimator.
        harmful = estimator.broken_by(departures | {Departure.ISOLATES}, cell.truth)
        if Departure.ISOLATES in harmful and not _has_isolates(cell, generator):
            harmful.remove(Departure.ISOLATES)
        if not cell.estimators[label].true_links:
            harmful |= estimator.misled_by(survey.departures(), cell.observe.options)
        reasons = [str(departure) for departure in harmful]
        if model and estimator.model and _is_misapplied(estimator.model, model, cell):
            reasons.append(model.premise)
        if reasons:
            reasons_by_label[label] = sorted(reasons)
    return reasons_by_label


def notes(cells: Sequence[Cell]) -> list[str]:
    """Return a note for each way in which some of the cells break an assumption."""
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    cell_numbers: dict[str, set[int]] = defaultdict(set)
    for c, cell in enumerate(cells):
        for label, reasons in cell.broken.items():
            for reason in reasons:
                labels[reason][label] = None
                cell_numbers[reason].add(c)
    sentences = []
    for reason, concerned in labels.items():
        count = len(cell_numbers[reason])
        where = "In this design" if count == len(cells) else f"In {count:,} of the cells"
        sentences.append(
            f"{where}, {reason}. That breaks an assumption of {', '.join(concerned)}, and a "
            "sample need not show it."
        )
    return sentences


def _is_misapplied(fitted: Model, true: Model, cell: Cell) -> bool:
    """Tell whether an estimator of the `fitted` model gives results under another `true` one.

    An estimator for binary outcomes is skipped on others, and says so itself. But a user's model
    may have binary outcomes without stating it.
    """
    is_skipped = (
        fitted.outcome == "binary" and true.outcome != "binary" and not cell.dgp.target.is_plugin
    )
    return fitted.name != true.name and not is_skipped


def _has_isolates(cell: Cell, generator: Generator) -> bool:
    """Tell whether more than √n of the n nodes have no peers, in the first replication.

    Fewer would not matter beside the sampling error.
    """
    sample = cell.settings.sample
    rng = graph_stream(cell.settings.seed, sample.graph, 0 if sample.redraw else None)
    try:
        network = generator.draw(rng, sample.networks, sample.distinct).network
    except Exception:  # the run itself will record this failure
        return False
    return bool((network.out_degree == 0).sum() > np.sqrt(network.n))
