"""Fit one estimator to a block, so that a failure costs one replication and no more."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any

from simlab.contract.estimate import Estimate, Estimates
from simlab.contract.plugin import as_estimator
from simlab.core.errors import Caution, Failure
from simlab.core.network import Network
from simlab.core.record import Record, join
from simlab.core.sample import Block, alone, hiding_links, networks_of
from simlab.engine import results
from simlab.engine.effects import one_with_effects, with_effects
from simlab.engine.remarks import cell_being_fitted, remark
from simlab.models.base import Model
from simlab.models.linear import ASSUMED
from simlab.models.parameters import PEER
from simlab.plugins import explain

# A plugin that calls sys.exit has failed too.
_CAUGHT = (Exception, SystemExit)

_LINEAR_EFFECTS_ASSUMED = Caution(
    f"It names no model, so its effects are those of {ASSUMED.name}, and are wrong under any "
    "other. Name its model with @simlab.needs(model=simlab.LinearModel()), or one of your own.",
    code="model_assumed",
)


class Fitter:
    """An estimator of any form, as a function from a block to a record.

    With `effects`, those of the estimator's model are added to its results. `more_networks`
    replaces the advice to simulate more networks, which does not suit a fit to data.
    `reported_model` is the model that the latest result carried, if any.
    """

    def __init__(
        self, estimator: Any, effects: bool = False, more_networks: str | None = None
    ) -> None:
        self.estimator = as_estimator(estimator)
        self.model = self.estimator.model
        self.reported_model: Model | None = None
        self.needs = self.estimator.needs
        if self.model and self.model.outcome == "binary":
            self.needs = replace(self.needs, binary=True)
        self.fits_samples = self.estimator.implements("fit")
        self.fits_blocks = self.estimator.implements("fit_block")
        self._prepares = self.estimator.implements("prepare")
        self._effects = effects
        self._more_networks = more_networks
        self._prepared: dict[Network, Any] = {}
        self._keeps_prepared = False

    def __call__(self, block: Block) -> Record:
        """Fit every replication. Exceptions and warnings become part of the record."""
        if failure := self.unmet(block):
            return results.failed(len(block), failure)
        record = self._by_block(self._as_shown(block))
        if self.estimator.words_its_warnings:
            return record
        return results.with_weakness(record, (self.model or ASSUMED).main_parameter)

    def unmet(self, block: Block) -> BaseException | None:
        """Return why the estimator does not apply to these samples, or None if it does."""
        failure = self.needs.unmet(block)
        return failure and self._reworded(failure)

    def returned(self, block: Block) -> Estimate | Estimates:
        """Fit a block of one and return what the estimator does. Exceptions are not caught."""
        if failure := self.unmet(block):
            raise failure
        block = self._as_shown(block)
        prepared = [self.estimator.prepare(block[0].network)] if self._prepares else []
        if self.fits_blocks:
            return results.completed(self.estimator.fit_block(block, *prepared), Estimates)
        return results.completed(self.estimator.fit(block[0], *prepared), Estimate)

    def uncaught(self, block: Block, returned: Estimate | Estimates | None = None) -> Record:
        """Fit a block of one and return its record. Exceptions are not caught.

        If the estimator's result is at hand already, pass it as `returned`.
        """
        if returned is None:
            returned = self.returned(block)
        if isinstance(returned, Estimates):
            return self._record(returned, block)
        return results.from_rows([self._row(returned, block, 0)], block.level, {})

    def model_of(self, result: Estimate | Estimates) -> Model | None:
        """Return the model of a result: the estimator's, or the result's own version of it.

        An estimator that names none has whichever model its result carries.
        """
        if self.model and (result.model is None or result.model.name != self.model.name):
            return self.model
        return result.model

    def by_sample(self, block: Block) -> Record:
        """Fit a block through the estimator's `fit`, one sample at a time."""
        rows: list[dict[str, float] | BaseException] = []
        cautions = {}
        with _caught_warnings() as caught:
            for r, sample in enumerate(block):
                try:
                    returned = self.estimator.fit(sample, *self._preparation(sample.network))
                    rows.append(self._row(returned, block, r))
                except _CAUGHT as error:
                    rows.append(self._reworded(error))
                cautions[r] = _as_cautions(caught)
                caught.clear()
        return results.from_rows(rows, block.level, cautions)

    @contextmanager
    def keeping_prepared(self) -> Iterator[None]:
        """Keep what `prepare` gives for every network, while cells that share them are fitted.

        At other times only the latest is kept, so that memory does not grow with redrawn networks.
        """
        self._keeps_prepared = True
        try:
            yield
        finally:
            self._keeps_prepared = False
            self._prepared = dict(list(self._prepared.items())[-1:])

    def _as_shown(self, block: Block) -> Block:
        return block if self.needs.links else hiding_links(block)

    def _by_block(self, block: Block) -> Record:
        """Fit the whole block at once if that is possible and works, or else each sample alone."""
        if not self.fits_blocks:
            return self.by_sample(block)
        networks = networks_of(block)
        if networks.shared or not self._prepares:
            try:
                with _caught_warnings() as caught:
                    returned = self.estimator.fit_block(block, *self._preparation(networks.first))
                record = self._record(returned, block)
            except _CAUGHT as error:
                if len(block) == 1:
                    return results.failed(1, self._reworded(error))
            else:
                return results.with_block_warnings(record, _as_cautions(caught))
        return join([self._by_block(alone(block, r)) for r in range(len(block))])

    def _record(self, returned: Any, block: Block) -> Record:
        """Check what `fit_block` returned, add any effects, and make a record of it."""
        estimates = results.completed(returned, Estimates)
        if model := self._model_for_effects(estimates, block):
            estimates = with_effects(estimates, model, block)
        if self._more_networks is not None:
            failures = {r: self._reworded(error) for r, error in estimates.failures.items()}
            estimates = replace(estimates, failures=failures)
        return results.from_block(estimates, len(block), block.level)

    def _row(self, returned: Any, block: Block, r: int) -> dict[str, float]:
        """Check what `fit` returned for replication r, add any effects, and make a row of it."""
        estimate = results.completed(returned, Estimate)
        if model := self._model_for_effects(estimate, block):
            estimate = one_with_effects(estimate, model, alone(block, r))
        return results.as_row(estimate)

    def _model_for_effects(self, result: Estimate | Estimates, block: Block) -> Model | None:
        """Return the model whose effects are added to a result, or None. Remark on any doubt."""
        self.reported_model = result.model
        if result.model and not self.model:
            _compare_with_design(result.model)
        if not self._effects or not result.values:
            return None
        model = self.model_of(result)
        if model is None:
            if self.needs.binary or not self.needs.links or PEER not in result.values:
                return None
            remark(_LINEAR_EFFECTS_ASSUMED)
            return ASSUMED
        if model.effects_need_links and not self.needs.links:
            _remark_on_no_effects(model, "the links, and it declares links=False")
            return None
        if lacking := model.lacking_for_effects(result.values, block.names):
            _remark_on_no_effects(model, f"{', '.join(lacking)}, which it does not report")
            return None
        if result.model and result.model.name != model.name:
            text = (
                f"It names {model.name}, and returns a result of {result.model.name}. Its effects "
                "are those of the model that it names."
            )
            remark(Caution(text, code="other_model"))
        return model

    def _preparation(self, network: Network) -> tuple[Any, ...]:
        """Return the further arguments of a fit: none, or what `prepare` gives for this network."""
        if not self._prepares:
            return ()
        if network not in self._prepared:
            if not self._keeps_prepared:
                self._prepared.clear()
            try:
                self._prepared[network] = self.estimator.prepare(network)
            except _CAUGHT as error:
                self._prepared[network] = _FailedPreparation(error)
        prepared = self._prepared[network]
        if isinstance(prepared, _FailedPreparation):
            raise copy(prepared.failure)
        return (prepared,)

    def _reworded(self, error: BaseException) -> BaseException:
        """Give a failure this fitter's advice about more networks, if it has such advice."""
        if self._more_networks is None or not (isinstance(error, Failure) and error.more_networks):
            return error
        reworded = copy(error)
        reworded.more_networks = self._more_networks
        return reworded


class _FailedPreparation:
    """Why `prepare` failed, kept so that it is not tried again in every replication."""

    def __init__(self, error: BaseException) -> None:
        # A copy has no traceback, which would keep the estimator's arrays alive.
        self.failure = copy(error) if isinstance(error, Failure) else Failure(explain(error))


def _remark_on_no_effects(model: Model, needed: str) -> None:
    text = f"It gets no effects, since those of {model.name} need {needed}."
    remark(Caution(text, code="no_effects"))


def _compare_with_design(model: Model) -> None:
    """Remark on a result that belongs to another model than the study's outcomes follow."""
    cell = cell_being_fitted()
    if cell and cell.model and not cell.model.assumed and cell.model.name != model.name:
        text = f"Its estimates are of {model.name}, but the outcomes follow {cell.model.name}."
        remark(Caution(text, code="other_model"))


@contextmanager
def _caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect every warning in a list, and show none of them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def _as_cautions(caught: list[warnings.WarningMessage]) -> list[Caution]:
    """Keep the first `Caution` of each code, and the first of Python's other warnings."""
    first_of_code: dict[str, Caution] = {}
    for warning in caught:
        caution = warning.message
        if not isinstance(caution, Caution):
            text = " ".join(f"{warning.category.__name__}: {warning.message}".split())
            caution = Caution(text, code="python")
        first_of_code.setdefault(caution.code, caution)
    return list(first_of_code.values())
