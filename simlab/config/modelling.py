"""Which model a cell's outcomes follow, and what that means for its effects and estimators."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial

from simlab.config.settings import CellSettings
from simlab.core.errors import InputError
from simlab.core.sample import Block
from simlab.core.streams import graph_stream, stream, streams
from simlab.dgps.base import Process
from simlab.models.base import Model, ModelSummary
from simlab.models.linear import ASSUMED, is_evidently_not_linear
from simlab.networks.base import Draw, Generator
from simlab.plugins import explain

# How many trial samples a DGP may fail to draw.
_ATTEMPTS = 10
_NAME_THE_MODEL = (
    "Name the model in its Outcome, as model=simlab.LinearModel() or a simlab.Model of your own, "
    "or return the effects in its truth."
)


@dataclass(frozen=True)
class Truth:
    """A DGP's true `values` in one cell, with its model and its effects.

    `model` is the one that it names. `summary` is that of the model which gives the true effects:
    the named one, or else the linear one where that is assumed. `effects` are the names of the true
    effects, and `notes` tell the reader of any assumption.
    """

    values: dict[str, float]
    model: Model | None
    summary: ModelSummary | None
    effects: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def truth_of(
    process: Process, generator: Generator, settings: CellSettings, plugin: str | None
) -> Truth:
    """Ask a DGP for its true values and its model. `plugin` is its name, if it is a user's.

    It is tried on the graphs of the first replication or, should those fail, on others.
    """
    sample = settings.sample
    draw = partial(generator.draw, count=sample.networks, distinct=sample.distinct)
    first = graph_stream(settings.seed, sample.graph, 0 if sample.redraw else None)
    try:
        return _truth(process, cache(partial(draw, first)), settings, plugin)
    except Exception as error:
        try:  # if other graphs work, it is only that replication's failure
            return _truth(process, cache(partial(draw, stream(0, "trial", 0))), settings, plugin)
        except Exception:
            raise error from error.__cause__


def _truth(
    process: Process, trial: Callable[[], Draw], settings: CellSettings, plugin: str | None
) -> Truth:
    """Find the `Truth` on the networks that `trial` draws. Refuse effects that cannot be had."""
    values, model = process.describe(trial)
    if not settings.effects:
        return Truth(values, model, ModelSummary.of(model) if model else None)
    trial_block = partial(_trial_block, process, trial)
    if model is None:
        return _with_assumed_effects(values, trial_block, plugin)
    try:
        effects = model.effect_names(values, trial_block)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"dgp: the effects of {model.name} failed with {explain(error)}. Correct them."
        ) from error
    if effects:
        return Truth(values, model, ModelSummary.of(model), effects)
    if plugin is None:
        raise InputError(
            "effects=true needs a linear model with one peer effect, or another model that defines "
            f"effects. This design has none under {model.name}. Leave out effects=true."
        )
    note = (
        f"The DGP {plugin} has only the true effects that it returns itself. Either {model.name} "
        "defines none, or the DGP's truth lacks one of that model's parameters."
    )
    return Truth(values, model, ModelSummary.of(model), notes=[note])


def _with_assumed_effects(
    values: Mapping[str, float], trial_block: Callable[[], Block], plugin: str | None
) -> Truth:
    """Give a DGP that names no model the linear model's effects, unless they cannot be its own."""
    opening = f"The DGP {plugin} names no model"
    if ASSUMED.main_parameter not in values:
        note = f"{opening}, so it has only the true effects that it returns itself."
        return Truth(dict(values), None, None, notes=[note])
    try:
        contradicted = is_evidently_not_linear(trial_block()[0], values)
    except InputError:  # no sample could be drawn, which the run will record
        contradicted = False
    if contradicted:
        note = (
            f"{opening}, and its outcomes do not follow {ASSUMED.name}. So it has only the true "
            f"effects that it returns itself. {_NAME_THE_MODEL}"
        )
        return Truth(dict(values), None, None, notes=[note])
    note = (
        f"{opening}, so the true effects that it does not return are those of {ASSUMED.name}, "
        f"and are wrong under any other. {_NAME_THE_MODEL}"
    )
    effects = ASSUMED.effect_names(values, trial_block)
    return Truth(dict(values), None, ModelSummary.of(ASSUMED, assumed=True), effects, [note])


def _trial_block(process: Process, trial: Callable[[], Draw]) -> Block:
    """Draw one sample, with streams that are the same for every seed, trying a few times."""
    draws = [trial()]
    for attempt in range(_ATTEMPTS):
        their_streams = partial(streams, 0, replications=[attempt])
        try:
            return process.draw(draws, their_streams).as_block(draws)
        except Exception as error:
            last_error = error
    raise InputError(
        f"dgp: a trial draw failed with {explain(last_error)}. Check the function and its options."
    ) from last_error
