"""The samples on which an estimator is checked, and its results on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from simlab.config import Cell, PathLike, key_of, plan_study
from simlab.core import record
from simlab.core.arrays import Floats
from simlab.core.errors import InputError, NoData, Status
from simlab.core.record import Record
from simlab.core.sample import Block
from simlab.core.streams import estimator_stream
from simlab.engine import Fitter, draw_networks, draw_samples, start_afresh
from simlab.models.parameters import PEER

GROWTH = 4
_NETWORKS = 40
_LARGE_PEER, _LOW_LEVEL = 0.8, 0.6
_FEW = 6
_NULLS = (("peer",), ("context",), ("peer", "context"))
_GROUPS = ("network", "dgp")
_NOT_SETTABLE = ("estimator", "experiment", "replications", "out", "skip")
# Many small directed networks with degree heterogeneity: every consistent estimator here works
# on them, and least squares is far off. The shocks are large enough for A to differ from A', and
# small enough to leave leave_own_out strong instruments.
_DESIGN = (
    *(
        "network=degree_heterogeneity",
        "network.size=[10,11,12,13,14,15,16,17]",
        "network.density=0.3",
    ),
    *("network.shock_sd=0.75", "network.directed=true", "dgp.x_mean=1", "dgp.peer=0.4"),
    *("dgp.context=1.5", "dgp.intercept=0.5", "dgp.error_sd=0.75"),
)
# For binary outcomes: sparse graphs, in which bounds are informative.
_GAME = (
    *("network=erdos_renyi", "network.size=[10,11,12,13,14,15,16,17]", "network.density=0.12"),
    *("network.directed=false", "dgp=binary_game", "dgp.covariates=0"),
)


class Problem(Exception):
    """A check failed. The message says what was seen, and what it probably means."""


class Skip(Exception):
    """A check does not apply."""


@dataclass(frozen=True)
class Variation:
    """The results on another design. `where` completes a sentence, as in "With peer = 0.8"."""

    where: str
    results: Record
    truth: Mapping[str, float]
    level: float


class Trial:
    def __init__(
        self,
        estimator: Any,
        overrides: Sequence[str],
        config_dir: PathLike | Sequence[PathLike],
        options: Mapping[str, Any],
    ) -> None:
        start_afresh()
        usual: Sequence[str] = _DESIGN

        def cell(*layers: Any) -> Cell:
            own = tuple(g for g in _GROUPS if any(word.startswith(f"{g}=") for word in overrides))
            design = [word for word in usual if not word.startswith(own)]
            cells = plan_study([design, {"estimator": [estimator]}, *layers], (), config_dir).cells
            if len(cells) > 1 or len(cells[0].estimators) > 1:
                raise InputError("check takes one estimator on one design. Leave out the sweep.")
            return cells[0]

        for word in overrides:
            if (key := key_of(word)) in _NOT_SETTABLE:
                raise InputError(f"check takes no {key}: leave out {word}.")
        [self.label] = cell(overrides).estimators
        given = {f"estimator.{self.label}.{name}": value for name, value in options.items()}
        self._component = cell(given, overrides).estimators[self.label]
        needs = self.fresh().needs
        self.binary = needs.binary
        usual = _GAME if needs.binary else _DESIGN
        sized = {"sample.networks": max(_NETWORKS, needs.networks)}
        if sum(name.startswith("own[") for name in cell(overrides).truth) < needs.covariates:
            sized["dgp.covariates"] = needs.covariates
        small = cell(sized, given, overrides)
        large = cell(
            sized, given, overrides, {"sample.networks": GROWTH * small.settings.sample.networks}
        )
        self._small, self._large, self.truth = small, large, small.truth
        self.level = small.settings.level
        self._varied = lambda under, over: cell(sized, under, given, overrides, over)
        self._fitter = self.fresh()
        self.drew_from_rng = False
        [(self.few, _)] = self._blocks(small, range(_FEW))
        self.consistent, self._nulls = True, dict[str, Any]()
        unmet = needs.unmet(self.few)
        self.not_applicable = (
            unmet and f"{unmet} Give a design that has them, as in dgp=FILE.py:NAME."
        )

    def fresh(self) -> Fitter:
        """The estimator with nothing prepared."""
        return Fitter(self._component.build())

    def fit(self, block: Block) -> Record:
        return self._fitter(block)

    @cached_property
    def first(self) -> Record:
        """The results on a few samples."""
        return self.fit(self.few)

    @cached_property
    def small(self) -> Record:
        return self._study(self._small, 200)

    @cached_property
    def large(self) -> Record:
        """The results with `GROWTH` times the networks."""
        return self._study(self._large, 100)

    @cached_property
    def covariates(self) -> Variation | None:
        """Two covariates or more, whose effects all differ, so that mixed-up labels show."""
        count = max(2, sum(name.startswith("own[") for name in self.truth))
        effects = {
            "dgp.own": [(-1) ** k * (1.0 + k) for k in range(count)],
            "dgp.context": [1.5 + 1.25 * k for k in range(count)],
        }
        return self._variation(f"With {count} covariates", 100, under=effects)

    @cached_property
    def large_peer(self) -> Variation | None:
        """Errors that shrink with `peer`, such as the wrong residuals, show only here."""
        if PEER not in columns(self.first, "lower"):
            return None
        return self._variation(f"With peer = {_LARGE_PEER}", 200, over={"dgp.peer": _LARGE_PEER})

    @cached_property
    def low_level(self) -> Variation | None:
        """A one-sided quantile costs 0.05 of coverage at 0.95, and 0.4 here."""
        return self._variation(f"At level={_LOW_LEVEL}", 100, over={"level": _LOW_LEVEL})

    @property
    def tests(self) -> list[str]:
        return list(columns(self.first, "p_value"))

    def nulls(self) -> Iterator[Variation]:
        """Designs in which a test's null may hold: the model is right, then effects are zero."""
        yield from filter(None, [self._null("As the design stands")])
        for key in _NULLS if self._small.dgp.name in ("linear", "binary_game") else ():
            where = f"With {' and '.join(f'{each} = 0' for each in key)}"
            yield from filter(None, [self._null(where, *(f"dgp.{each}=0" for each in key))])

    def _null(self, where: str, *words: str) -> Variation | None:
        if where not in self._nulls:
            cell = self._varied(words, {"sample.networks": self._large.settings.sample.networks})
            repeated = words and cell.content() == self._large.content()
            results = {} if repeated else self._study(cell, 400)
            self._nulls[where] = results and Variation(where, results, cell.truth, self.level)
        return self._nulls[where] or None

    def with_other_streams(self) -> list[Record]:
        """The results on the few samples, with other random numbers in `sample.rng`."""
        shifts = (range(k * _FEW, (k + 1) * _FEW) for k in range(1, 6))
        return [self.fit(replace(self.few, _stream=partial(self._stream, s))) for s in shifts]

    def _variation(
        self, where: str, replications: int, under: Any = (), over: Any = ()
    ) -> Variation | None:
        """The user's words replace the settings `under` them, and those `over` replace theirs."""
        if self._small.dgp.name != "linear" and any(k.startswith("dgp.") for k in (*under, *over)):
            return None
        try:
            cell = self._varied(under, over)
        except InputError:  # the user's words contradict it
            return None
        if cell.content() == self._small.content():
            return None
        return Variation(where, self._study(cell, replications), cell.truth, cell.settings.level)

    def _study(self, cell: Cell, total: int) -> Record:
        ranges = [range(start, start + 50) for start in range(0, total, 50)]
        pairs = (pair for each in ranges for pair in self._blocks(cell, each))
        return record.join([_centred(self.fit(block) | own, cell.truth) for block, own in pairs])

    def _blocks(self, cell: Cell, replications: range) -> list[tuple[Block, Record]]:
        """Each with its true values."""
        blocks = []
        networks = draw_networks(cell, replications)
        for run in draw_samples(cell, replications, networks):
            numbers, block = run.numbers, run.shown(cell.estimators[self.label].true_links)
            if isinstance(block, NoData):
                raise InputError(f"{block} Choose another design.")
            blocks.append((replace(block, _stream=partial(self._stream, numbers)), run.columns))
        return blocks

    def _stream(self, numbers: range, r: int) -> np.random.Generator:
        self.drew_from_rng = True
        return estimator_stream(self._small.settings.seed, self.label, numbers[r])


def _centred(results: Record, truth: Mapping[str, float]) -> Record:
    """As if every replication had the true values of its cell."""
    moved = {}
    for key, values in results.items():
        kind, _, name = key.partition(":")
        if name in truth and kind.startswith(("estimate", "lower", "upper", "gap_")):
            moved[key] = values + (truth[name] - record.true_values(results, name, truth[name]))
    return results | moved


def columns(results: Record, quantity: str) -> dict[str, Floats]:
    """By parameter."""
    start = f"{quantity}:"
    return {name.removeprefix(start): v for name, v in results.items() if name.startswith(start)}


def first_message(results: Record, *statuses: Status) -> str | None:
    """The message of the first replication with one of these statuses, and how many had one."""
    where = np.isin(results["status"], statuses)
    if not where.any():
        return None
    return f"in {where.sum()} of {len(where)} samples: {results['message'][where][0].decode()}"
