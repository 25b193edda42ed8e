"""Fit one estimator to a block, so that a failure costs one replication and no more."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from simlab.contract.estimate import Estimate, Estimates
from simlab.contract.estimator import Estimator
from simlab.contract.needs import needs_of
from simlab.core.errors import Caution, Failure, NotApplicable
from simlab.core.network import Network
from simlab.core.record import Record, join
from simlab.core.sample import Block, Networks, Sample, alone, hiding_links, networks_of
from simlab.engine import results
from simlab.engine.effects import Spillovers, one_with_effects, with_effects
from simlab.models.effects import spillover_on
from simlab.plugins import explain

_CAUGHT = (Exception, SystemExit)


class Fitter:
    """Any form of estimator behind one method.

    An estimator is a callable of a `Sample`, or has `fit(sample)` or `fit_block(block)`. If it
    has `prepare(network)`, that runs once for a network, and its result is their second argument.
    With `effects`, the multiplier and the covariates' effects are added to its results.
    """

    def __init__(self, estimator: Any, effects: bool = False) -> None:
        self.estimator, self.needs = estimator, needs_of(estimator)
        self._effects = effects and not self.needs.binary
        self._built_in = isinstance(estimator, Estimator)  # these word their own warnings
        self._omits_zeros = self._built_in and estimator.omits_zeros
        self._prepare = getattr(estimator, "prepare", None)
        self._fit_block: Any = getattr(estimator, "fit_block", None)
        self._fit = getattr(estimator, "fit", estimator)
        self._prepared: WeakKeyDictionary[Network, Any] = WeakKeyDictionary()
        self.fits_samples, self.fits_blocks = callable(self._fit), callable(self._fit_block)

    def __call__(self, block: Block) -> Record:
        if reason := self.needs.unmet(block):
            return results.failed(len(block), NotApplicable(reason))
        fitted = self._by_block(block if self.needs.links else hiding_links(block))
        return fitted if self._built_in else results.with_weakness(fitted)

    def returned(self, block: Block) -> Estimate | Estimates:
        """What it makes of a block of one, with any exception or warning let through."""
        if reason := self.needs.unmet(block):
            raise NotApplicable(reason)
        block = block if self.needs.links else hiding_links(block)
        extra = [self._prepare(block[0].network)] if self._prepare else []
        if self.fits_blocks:
            return results.completed(self._fit_block(block, *extra), Estimates)
        return results.completed(self._fit(block[0], *extra), Estimate)

    def uncaught(self, block: Block, returned: Estimate | Estimates | None = None) -> Record:
        """The record of that."""
        returned = self.returned(block) if returned is None else returned
        if isinstance(returned, Estimates):
            return self._record(returned, block)
        return results.from_rows([self._row(returned, block[0])], block.level, {})

    def _record(self, returned: Any, block: Block) -> Record:
        found = results.completed(returned, Estimates)
        if spillovers := self._spillovers(networks_of(block), found):
            found = with_effects(found, spillovers, self._omits_zeros)
        return results.from_block(found, len(block), block.level)

    def _row(self, returned: Any, sample: Sample) -> dict[str, float]:
        found = results.completed(returned, Estimate)
        if self._effects and (spillovers := self._spillovers(Networks([sample.network]), found)):
            found = one_with_effects(found, spillovers, self._omits_zeros)
        return results.as_row(found)

    def _spillovers(self, networks: Networks, found: Estimate | Estimates) -> Spillovers | None:
        """On the links that the estimator believes in, which for a plugin are those that it saw."""
        if self._effects and self._built_in:
            return partial(self.estimator.spillover, networks, found)
        return partial(spillover_on, networks) if self._effects and self.needs.links else None

    def _by_block(self, block: Block) -> Record:
        if self._fit_block is None:
            return self.by_sample(block)
        if self._prepare is None or networks_of(block).shared or len(block) == 1:
            try:
                with _warnings() as caught:
                    estimates = self._fit_block(block, *self._extra(networks_of(block).first))
                fitted = self._record(estimates, block)
            except _CAUGHT as error:
                if len(block) == 1:
                    return results.failed(1, error)
            else:
                return results.with_warning(fitted, _first(caught))
        return join([self._by_block(alone(block, r)) for r in range(len(block))])

    def by_sample(self, block: Block) -> Record:
        rows: list[dict[str, float] | BaseException] = []
        warned = {}
        with _warnings() as caught:
            for r, sample in enumerate(block):
                try:
                    rows.append(self._row(self._fit(sample, *self._extra(sample.network)), sample))
                except _CAUGHT as error:
                    rows.append(error)
                warned[r] = _first(caught)
                caught.clear()
        return results.from_rows(rows, block.level, warned)

    def _extra(self, network: Network) -> tuple[Any, ...]:
        if self._prepare is None:
            return ()
        if network not in self._prepared:
            try:
                self._prepared[network] = self._prepare(network)
            except _CAUGHT as error:
                self._prepared[network] = _Unprepared(error)
        prepared = self._prepared[network]
        if isinstance(prepared, _Unprepared):
            raise copy(prepared.failure)
        return (prepared,)


class _Unprepared:
    """A failed `prepare`, kept so that it is not tried again in every replication."""

    def __init__(self, error: BaseException) -> None:
        self.failure = (type(error) if isinstance(error, Failure) else Failure)(explain(error))


@contextmanager
def _warnings() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def _first(caught: list[warnings.WarningMessage]) -> str:
    if not caught:
        return ""
    if caught[0].category is Caution:
        return str(caught[0].message)
    return " ".join(f"{caught[0].category.__name__}: {caught[0].message}".split())
