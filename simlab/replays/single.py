"""`simlab.draw` and `simlab.estimate`: one sample and one fit, with nothing written."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np

from simlab.applied.results import set_of
from simlab.config import Cell, Component, PathLike, estimator_of, plan_study
from simlab.contract.estimate import Estimate, Estimates
from simlab.core.errors import Caution, Failure, InputError, NoData, Status, suggest
from simlab.core.record import Record
from simlab.core.sample import Sample, as_block
from simlab.core.streams import estimator_stream
from simlab.engine import Fitter, draw_networks, draw_samples, one_thread, start_afresh


@dataclass(frozen=True, eq=False, repr=False)
class Drawn(Sample):
    """A simulated sample with its `truth`, which `simlab.estimate` shows to no estimator."""

    truth: Mapping[str, float] = field(default_factory=dict)
    _origin: Any = None

    @classmethod
    def of(cls, cell: Cell, number: int, label: str = "", true_links: bool = False) -> Self:
        """Replication `number`, with the random stream of one estimator. Raises `NoData`."""
        # Its whole block is drawn, as in a run, so that even the rounding is the same.
        start = number - number % cell.block_size
        stop = min(start + cell.block_size, max(cell.settings.replications, number + 1))
        numbers = range(number, number + 1) if cell.dgp.target.is_plugin else range(start, stop)
        with one_thread():
            runs = draw_samples(cell, numbers, draw_networks(cell, numbers))
            run = next(run for run in runs if number in run.numbers)
        r = run.numbers.index(number)
        if isinstance(block := run.shown(true_links), NoData):
            raise block
        truth = {k[6:]: float(v[r]) for k, v in run.columns.items() if k.startswith("truth:")}
        shown = {each.name: getattr(block[r], each.name) for each in fields(Sample)}
        shown["_stream"] = partial(estimator_stream, cell.settings.seed, label, number)
        return cls(
            **shown,
            truth={**cell.truth, **{k: v for k, v in truth.items() if not np.isnan(v)}},
            _origin=(cell, number, run.whole if isinstance(run.whole, NoData) else run.whole[r]),
        )


def draw(
    *overrides: str | Sequence[str] | Mapping[str, Any],
    replication: int = 0,
    config_dir: PathLike | Sequence[PathLike] = (),
    config_name: str | None = None,
    **settings: Any,
) -> Sample:
    """Return the sample that `simlab.run` would draw in one replication.

    The arguments are those of `simlab.run`, without a sweep. The sample also has the true
    parameters, in `truth`.

        sample = simlab.draw("network.density=0.05", seed=1, replication=3)
    """
    if not isinstance(replication, int | np.integer) or not 0 <= replication < 2**32:
        raise InputError(f"replication={replication}: give a whole number, counted from 0.")
    plan = plan_study([*overrides, settings], (), config_dir, config_name)
    keys = [key for key in plan.swept if not key.startswith("estimator.")]
    if keys:
        examples = " ".join(f"{key}={plan.swept[key][0]}" for key in keys)
        raise InputError(
            f"draw gives one sample, so it takes no sweep. Choose values, as in {examples}."
        )
    start_afresh()
    return Drawn.of(plan.cells[0], int(replication))


def estimate(
    sample: Sample, estimator: Any, *, effects: bool | None = None, **options: Any
) -> Estimate:
    """Fit one estimator to one sample.

    Give the name of a built-in estimator, your own function or class, or `FILE.py:NAME`. If the
    sample came from `draw` or `replay`, the estimator gets the options that it has in that study,
    and the result is the one that the study would store. A warning is issued as a Python warning,
    and a failure raises an exception.

        simlab.estimate(sample, "tsls", powers=3)
    """
    if not isinstance(sample, Sample):
        raise InputError(
            f"estimate takes a simlab.Sample first, not {type(sample).__name__}. Get one from "
            "simlab.draw or, for your own data, use simlab.fit."
        )
    cell, number, whole = getattr(sample, "_origin", None) or (None, 0, sample)
    label, component = _component(estimator, cell, options)
    own = (
        partial(estimator_stream, cell.settings.seed, label, number) if cell else lambda: sample.rng
    )
    block = as_block(whole if component.true_links else sample, own)
    fitter = Fitter(
        component.build(), bool(cell and cell.settings.effects) if effects is None else effects
    )
    with one_thread():
        returned = fitter.returned(block)
        record = fitter.uncaught(block, returned)
    message = record["message"][0].decode()
    if record["status"][0] != Status.OK:
        raise getattr(returned, "failures", {}).get(0) or Failure(message)
    for line in message.splitlines():
        warnings.warn(line, Caution, stacklevel=2)
    return _as_estimate(record, returned)


def _component(estimator: Any, cell: Cell | None, options: dict[str, Any]) -> tuple[str, Component]:
    known = cell.estimators if cell else {}
    if isinstance(estimator, str) and estimator in known:
        label, component = estimator, known[estimator]
    else:
        plain = isinstance(estimator, str) and estimator.isidentifier()
        label, component = (_built_in if plain else estimator_of)(estimator)
    component = replace(component, options={**component.options, **options})
    for name in options.keys() - (names := component.option_names()):
        raise InputError(f"{label} has no option {name}. {suggest(name, names)}")
    return label, component


# A plugin may call a built-in estimator in every replication.
_built_in = lru_cache(maxsize=64)(estimator_of)


def _as_estimate(record: Record, returned: Estimate | Estimates) -> Estimate:
    entries = {k: float(v[0]) for k, v in record.items() if ":" in k and not np.isnan(v[0])}

    def named(quantity: str) -> dict[str, float]:
        return {k.split(":", 1)[1]: v for k, v in entries.items() if k.startswith(f"{quantity}:")}

    values, covariance = named("estimate"), returned.covariance
    if covariance is not None and list(values) == list(returned.values):
        covariance = np.reshape(covariance, (len(values), len(values)))
    else:
        covariance = None
    sets = {name: set_of(entries, name) for name in named("lower")}
    return Estimate(
        values,
        named("std_error"),
        sets,
        named("diagnostic"),
        p_values=named("p_value"),
        covariance=covariance,
    )
