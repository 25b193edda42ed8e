"""`simlab.draw`: one simulated sample, with nothing written."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from simlab.config import Cell, PathLike, plan_study
from simlab.core.errors import Caution, InputError, NoData
from simlab.core.record import own_truth
from simlab.core.sample import Sample
from simlab.core.streams import estimator_stream
from simlab.engine import draw_networks, draw_samples, one_thread, start_afresh

# A random stream gives the replication's number 32 bits.
_MOST_REPLICATIONS = 2**32


class Origin(NamedTuple):
    """Where a sample comes from, what was `shown` of it, and the `whole` with its true links."""

    cell: Cell
    number: int
    shown: Sample
    whole: Sample | NoData


@dataclass(frozen=True, eq=False, repr=False)
class Drawn(Sample):
    """A simulated sample with its `truth`, which `simlab.estimate` shows to no estimator."""

    truth: Mapping[str, float] = field(default_factory=dict)
    _origin: Origin | None = None

    @classmethod
    def of(cls, cell: Cell, number: int, label: str = "", true_links: bool = False) -> Self:
        """Draw replication `number`, with the random stream of one estimator. Raises `NoData`."""
        numbers = _drawn_together(cell, number)
        with one_thread():
            runs = draw_samples(cell, numbers, draw_networks(cell, numbers))
            run = next(run for run in runs if number in run.numbers)
        r = run.numbers.index(number)
        block = run.shown(true_links)
        if isinstance(block, NoData):
            raise block
        shown = block[r]
        whole = run.whole if isinstance(run.whole, NoData) else run.whole[r]
        truth = dict(cell.truth) | own_truth(run.columns, r)
        data = {each.name: getattr(shown, each.name) for each in fields(Sample)}
        data["_stream"] = partial(estimator_stream, cell.settings.seed, label, number)
        return cls(**data, truth=truth, _origin=Origin(cell, number, shown, whole))


def draw(
    *overrides: str | Sequence[str] | Mapping[str, Any],
    replication: int = 0,
    config_dir: PathLike | Sequence[PathLike] = (),
    config_name: str | None = None,
    **settings: Any,
) -> Sample:
    """Return the sample that `simlab.run` would draw in one replication.

    The sample also has the true parameters, in its attribute `truth`.

    Parameters
    ----------
    *overrides
        Settings as `key=value` words, as for `simlab.run` but without a sweep.
    replication
        Which replication to draw, counted from 0.
    config_dir, config_name
        Your own configuration files, as for `simlab.run`.
    **settings
        The keys of an experiment file, such as `seed` or `dgp`.

    Examples
    --------
    >>> sample = simlab.draw("network.density=0.05", seed=1, replication=3)
    >>> sample.y.shape, sample.truth["peer"]
    ((240,), 0.5)
    """
    if not isinstance(replication, int | np.integer) or not 0 <= replication < _MOST_REPLICATIONS:
        raise InputError(f"replication={replication}: give a whole number, counted from 0.")
    plan = plan_study([*overrides, settings], (), config_dir, config_name)
    swept = [key for key in plan.swept if not key.startswith("estimator.")]
    if swept:
        examples = " ".join(f"{key}={plan.swept[key][0]}" for key in swept)
        raise InputError(
            f"draw gives one sample, so it takes no sweep. Choose values, as in {examples}."
        )
    cell = plan.cells[0]
    if cell.model and cell.model.assumed:
        text = (
            f"The DGP names no model, so the effects in truth are those of {cell.model.name}, and "
            "are wrong under any other. Name it in its Outcome, as model=simlab.LinearModel()."
        )
        warnings.warn(Caution(text, code="model_assumed"), stacklevel=2)
    start_afresh()
    return Drawn.of(cell, int(replication))


def _drawn_together(cell: Cell, number: int) -> range:
    """Return the replication's whole block, so that even the rounding is that of a run.

    A user's DGP draws one sample at a time, so there the others are not needed.
    """
    if cell.dgp.target.is_plugin:
        return range(number, number + 1)
    start = number - number % cell.block_size
    return range(start, min(start + cell.block_size, max(cell.settings.replications, number + 1)))
