"""The samples on which an estimator is checked, and its results on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from simlab.checks.designs import Designs
from simlab.config import Cell, PathLike, as_process
from simlab.core import record
from simlab.core.arrays import Floats
from simlab.core.errors import InputError, NoData, Status
from simlab.core.record import Record
from simlab.core.sample import Block
from simlab.core.streams import estimator_stream
from simlab.engine import Fitter, draw_networks, draw_samples, start_afresh
from simlab.models.base import Model, Settings
from simlab.models.binary_game import BINARY_GAME
from simlab.models.linear import ASSUMED
from simlab.models.parameters import covariates_in

# The larger design has this many times the networks, so that errors should halve.
GROWTH = 4
# Every status but that of success.
FAILED = [status for status in Status if status != Status.OK]

# The number of samples for the checks that compare one fit with another.
_FEW = 6
# A one-sided quantile costs 0.05 of coverage at the level 0.95, and 0.4 at this one.
_LOW_LEVEL = 0.6
_BLOCK_SIZE = 50


class Problem(Exception):
    """A check failed. The message says what was seen, and what it probably means."""


class Skip(Exception):
    """A check does not apply. The message says why."""


@dataclass(frozen=True)
class Variation:
    """The results on another design. `where` opens a sentence, as in "With peer = 0.8"."""

    where: str
    results: Record
    truth: Mapping[str, float]
    level: float


class Trial:
    """An estimator on the designs of its model. Each set of results is computed when first used.

    `model` is the one that the estimator names or, if `model_is_assumed`, the one that is taken for
    it. `few` is a block of a few samples. `not_applicable` says why no check can run, if none can.
    The checks set `consistent`. `drew_from_rng` tells whether the estimator took random numbers.
    """

    def __init__(
        self,
        estimator: Any,
        overrides: Sequence[str],
        config_dir: PathLike | Sequence[PathLike],
        options: Mapping[str, Any],
    ) -> None:
        start_afresh()
        self._designs = Designs(estimator, overrides, config_dir, options)
        self.label = self._designs.label
        self._fitter = self.fresh()
        fallback = BINARY_GAME if self._fitter.needs.binary else ASSUMED
        named = self._fitter.model or self._model_of_a_result(fallback)
        self.model, self.model_is_assumed = named or fallback, named is None
        self._small = self._cell()
        self._large = self._cell(over={"sample.networks": GROWTH * self._networks})
        if named:
            self._designs.require_dgp_of(named, self._small)
        self.truth, self.level = self._small.truth, self._small.settings.level
        self.drew_from_rng = False
        self.consistent = True
        self._nulls: dict[str, Variation | None] = {}
        [(self.few, _)] = self._blocks(self._small, range(_FEW))
        self.not_applicable = None
        if unmet := self._fitter.unmet(self.few):
            self.not_applicable = f"{unmet} Give a design that has them, as in dgp=FILE.py:NAME."

    def fresh(self) -> Fitter:
        """Build the estimator anew, with nothing prepared."""
        return Fitter(self._designs.component.build())

    def fit(self, block: Block) -> Record:
        """Fit a block with the estimator that all the checks share."""
        return self._fitter(block)

    @property
    def is_on_assumed_design(self) -> bool:
        """Whether the data come from a model that neither the estimator nor the user chose."""
        return self.model_is_assumed and not self._designs.has_own_dgp

    def note(self) -> str:
        """Say which model the samples follow, and why that one."""
        if self._designs.has_own_dgp:
            return f"The samples come from your dgp={self._small.dgp.name}."
        simulated = self._small.model
        if simulated and simulated.name != self.model.name:
            return f"The samples follow {simulated.name}, as your settings ask."
        if not self.model_is_assumed:
            return f"The samples follow {self.model.name}, which {self.label} estimates."
        return (
            f"The samples follow {self.model.name}, since {self.label} names no model. If it is "
            "for another, name that with @simlab.needs(model=...), or add dgp=FILE.py:NAME."
        )

    @cached_property
    def first(self) -> Record:
        """The results on the few samples."""
        return self.fit(self.few)

    @cached_property
    def small(self) -> Record:
        """The results on the check's own design."""
        return self._study(self._small, 200)

    @cached_property
    def large(self) -> Record:
        """The results with `GROWTH` times the networks."""
        return self._study(self._large, 100)

    @cached_property
    def covariates(self) -> Variation | None:
        """The results with two covariates or more, whose coefficients all differ."""
        count = max(2, len(covariates_in(self.truth)))
        settings = self._simulated.design_with_covariates(count)
        return self._variation(f"With {count} covariates", 100, under=settings)

    @cached_property
    def hard(self) -> Variation | None:
        """The results on the model's hard design, for an estimator that gives intervals."""
        if self._simulated.main_parameter not in columns(self.first, "lower"):
            return None
        settings = self._simulated.hard_design()
        return self._variation(_where(settings), 200, over=settings)

    @cached_property
    def low_level(self) -> Variation | None:
        """The results at a low confidence level, where a wrong quantile shows."""
        return self._variation(f"At level={_LOW_LEVEL}", 100, over={"level": _LOW_LEVEL})

    @property
    def tests(self) -> list[str]:
        """The names of the tests whose p-values the estimator reports."""
        return list(columns(self.first, "p_value"))

    def nulls(self) -> Iterator[Variation]:
        """Yield the designs in which a test's null may hold: first the check's own, unchanged."""
        for settings in [{}, *self._simulated.null_designs()]:
            where = _where(settings) if settings else "As the design stands"
            if where not in self._nulls:
                self._nulls[where] = self._null(where, settings)
            if null := self._nulls[where]:
                yield null

    def with_other_streams(self) -> list[Record]:
        """Fit the few samples five more times, with other random numbers in `sample.rng`."""
        shifts = (range(k * _FEW, (k + 1) * _FEW) for k in range(1, 6))
        return [self.fit(replace(self.few, _stream=partial(self._stream, s))) for s in shifts]

    @property
    def _networks(self) -> int:
        return self._small.settings.sample.networks

    @cached_property
    def _simulated(self) -> Model:
        """The model of the DGP in use, whose variations apply. An unknown one has none."""
        if not self._small.dgp.target.is_plugin:
            return as_process(self._small.dgp.build()).model or Model()
        named = self._small.model
        return self.model if named and named.name == self.model.name else Model()

    def _cell(self, under: Settings | None = None, over: Settings | None = None) -> Cell:
        return self._designs.cell(self.model, self._fitter.needs, under, over)

    def _model_of_a_result(self, fallback: Model) -> Model | None:
        """Fit one sample, in case the result names a model, as that of `simlab.estimate` does."""
        fitter = self.fresh()
        self._small = self._designs.cell(fallback, fitter.needs)
        [(block, _)] = self._blocks(self._small, range(1))
        fitter(block)
        model = fitter.reported_model
        if model and fitter.needs.binary and model.outcome != "binary":
            return None  # such as a linear probability model, whose design has no binary outcomes
        return model

    def _null(self, where: str, settings: Settings) -> Variation | None:
        """Return the results under a null, or None if that design is no new one."""
        try:
            cell = self._cell(settings, {"sample.networks": GROWTH * self._networks})
        except InputError:  # the user's DGP has no such option
            return None
        if settings and cell.content() == self._large.content():
            return None
        return Variation(where, self._study(cell, 400), cell.truth, self.level)

    def _variation(
        self,
        where: str,
        replications: int,
        under: Settings | None = None,
        over: Settings | None = None,
    ) -> Variation | None:
        """Return the results on a changed design, or None if it cannot be had or is no new one."""
        try:
            cell = self._cell(under, over)
        except InputError:  # the user's settings contradict it
            return None
        if cell.content() == self._small.content():
            return None
        return Variation(where, self._study(cell, replications), cell.truth, cell.settings.level)

    def _study(self, cell: Cell, replications: int) -> Record:
        """Draw and fit some replications of a cell."""
        records = []
        for start in range(0, replications, _BLOCK_SIZE):
            for block, true_values in self._blocks(cell, range(start, start + _BLOCK_SIZE)):
                records.append(_centred(self.fit(block) | true_values, cell.truth))
        return record.join(records)

    def _blocks(self, cell: Cell, replications: range) -> list[tuple[Block, Record]]:
        """Draw some replications, and return each block with the columns of its true values."""
        blocks = []
        for run in draw_samples(cell, replications, draw_networks(cell, replications)):
            block = run.shown(cell.estimators[self.label].true_links)
            if isinstance(block, NoData):
                raise InputError(f"{block} Choose another design.")
            blocks.append((replace(block, _stream=partial(self._stream, run.numbers)), run.columns))
        return blocks

    def _stream(self, numbers: range, r: int) -> np.random.Generator:
        self.drew_from_rng = True
        return estimator_stream(self._small.settings.seed, self.label, numbers[r])


def _where(settings: Settings) -> str:
    """Word {"dgp.peer": 0} as "With peer = 0"."""
    changes = (f"{key.rpartition('.')[2]} = {value}" for key, value in settings.items())
    return f"With {' and '.join(changes)}"


def _centred(results: Record, truth: Mapping[str, float]) -> Record:
    """Shift estimates and sets, as if every replication had the true values of its cell."""
    shifted = {}
    for column, values in results.items():
        quantity, _, name = column.partition(":")
        if name in truth and quantity.startswith(("estimate", "lower", "upper", "gap_")):
            shift = truth[name] - record.true_values(results, name, truth[name])
            shifted[column] = values + shift
    return results | shifted


def columns(results: Record, quantity: str) -> dict[str, Floats]:
    """Return a record's columns of one quantity, such as "estimate", by parameter."""
    start = f"{quantity}:"
    return {name.removeprefix(start): v for name, v in results.items() if name.startswith(start)}


def first_message(results: Record, *statuses: Status) -> str | None:
    """Say how many replications have one of these statuses, and quote the first. None if none."""
    concerned = np.isin(results["status"], statuses)
    if not concerned.any():
        return None
    message = results["message"][concerned][0].decode()
    return f"in {concerned.sum()} of {len(concerned)} samples: {message}"
