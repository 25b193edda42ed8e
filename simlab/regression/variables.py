"""A block's variables as the linear estimators use them: lags, fixed effects and isolates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from simlab.core.arrays import Bools, Floats, reciprocal
from simlab.core.errors import Failure, NotIdentified
from simlab.core.network import transposed
from simlab.core.sample import Block, networks_of, seen_as
from simlab.models import parameters
from simlab.networks.identification import FixedEffects, difference, why_not_identified
from simlab.regression.inference.network_hac import Nearby
from simlab.regression.iv import Covariance, Regression, Span, length

Isolates = Literal["zero", "intercept"]
# The intercept of those who name nobody. Like a fixed effect, it is not reported.
ISOLATES = "isolates"
# Nor are regressors whose names start so. Any of them may be collinear with those before it.
NUISANCE = "nuisance "

_T = TypeVar("_T")


class Variables:
    """A block's variables before fixed effects are removed, each (R, n), and the way to do so."""

    def __init__(
        self,
        block: Block,
        fixed_effects: FixedEffects,
        isolates: Isolates = "zero",
        summed: bool = False,
        nearby: bool = False,
        bandwidth: int | None = None,
    ) -> None:
        """With `nearby`, statistics allow for dependence within `bandwidth` links."""
        # Errors are correlated through G itself, also where peers add up.
        self.means = networks_of(block)
        self.nearby, self.dependent = Nearby(self.means, bandwidth), nearby
        block = seen_as(block, networks_of(block).summed().each) if summed else block
        self.summed = summed
        self.block, self.fixed_effects = block, fixed_effects
        self.networks = networks_of(block)
        self._powers = [block.x.swapaxes(1, 2)]
        self.isolates: dict[str, Floats] = {}
        if isolates == "intercept" and (alone := self.networks.out_degree == 0).any():
            self.isolates[ISOLATES] = np.broadcast_to(alone.astype(float), block.y.shape)

    def power(self, p: int) -> list[Floats]:
        """Gᵖx, for each covariate."""
        while len(self._powers) <= p:
            self._powers.append(self.networks.lag(self._powers[-1]))
        return list(self._powers[p].swapaxes(0, 1))

    @cached_property
    def peer_outcome(self) -> Floats:
        return self.networks.lag(self.block.y)

    def exogenous(self, contextual: bool) -> dict[str, Floats]:
        """The intercept, X, GX and the isolates, as far as the model has them, by parameter."""
        block = self.block
        columns = {}
        if self.fixed_effects == "none":
            columns[parameters.INTERCEPT] = np.ones(block.y.shape)
        columns |= zip(parameters.own(block.names), self.power(0), strict=True)
        if contextual:
            columns |= self.context()
        return columns | self.isolates

    def context(self) -> dict[str, Floats]:
        """GX by parameter, without the controls."""
        names, controls = self.block.names, self.block.controls
        each = zip(names, parameters.context(names), self.power(1), strict=True)
        return {parameter: v for name, parameter, v in each if name not in controls}

    def instruments(self, powers: int, contextual: bool, of_isolates: bool) -> list[Floats]:
        """The powers of G times X that are not regressors. A control's are each one power lower.

        Adding a constant to x moves Gᵖx by the share of walks that end at an isolate. So with those
        shares as instruments too, `of_isolates`, the span does not depend on the origin of x.
        """
        lower = [contextual and name in self.block.controls for name in self.block.names]
        found = [
            self.power(p - less)[k]
            for p in range(2 if contextual else 1, powers + 1)
            for k, less in enumerate(lower)
        ]
        for share in self.isolates.values() if of_isolates else ():
            for _ in range(powers - 1):
                share = self.networks.lag(share)
                found.append(share)
        return found

    def differenced(self, v: Floats) -> Floats:
        if self.fixed_effects == "none":
            return v
        return self.networks.apply(lambda one, rows: difference(one, rows, self.fixed_effects), v)

    def on_errors(self, weights: Floats) -> Floats:
        """From weights on differenced variables, (R, ..., n), to those on the model's errors."""
        if self.fixed_effects != "local":
            return weights
        return weights - self.networks.apply(lambda one, rows: transposed(one).lag(rows), weights)

    def errors(self, fit: Regression, columns: Mapping[str, Floats]) -> Floats:
        """The model's residuals, (R, n), from a fit on these columns and Gy."""
        if self.fixed_effects != "local":
            return fit.residuals
        regressors = np.stack([*columns.values(), self.peer_outcome], axis=1)
        explained = (fit.coefficients[:, None] @ regressors)[:, 0]
        return self.networks.first.demean(self.block.y - explained)

    def span(self, columns: Mapping[str, Floats]) -> Span:
        """Of some regressors. A sample may have no isolates, or a dummy for them already."""
        return replace(self.extend(Span(), list(columns.values())), optional=optional(columns))

    def extend(self, span: Span, variables: Sequence[Floats]) -> Span:
        """Add variables to a span. One that differencing wipes out counts as collinear."""
        return span.extended(
            [self.differenced(v) for v in variables], [length(v) for v in variables]
        )

    def regress(
        self, exogenous: Span, instruments: Span, endogenous: Mapping[str, Floats] | None = None
    ) -> Regression:
        """By default the one endogenous regressor is Gy."""
        endogenous = {parameters.PEER: self.peer_outcome} if endogenous is None else endogenous
        return Regression(
            self.differenced(self.block.y),
            instruments,
            len(exogenous.basis),
            [self.differenced(v) for v in endogenous.values()],
            [length(v) for v in endogenous.values()],
            tuple(len(exogenous.basis) + k for k in optional(endogenous)),
        )

    @cached_property
    def observations(self) -> Floats:
        """The number of equations, (R)."""
        count = np.full(len(self.block), float(self.networks.first.n))
        if self.fixed_effects == "local":
            count -= (self.networks.out_degree == 0).sum(axis=1)
        return count

    @cached_property
    def clusters(self) -> Floats:
        """The number of networks with an equation, (R)."""
        if self.fixed_effects == "local":
            return self.linked_networks
        return np.full(len(self.block), float(len(self.networks.first.sizes)))

    @cached_property
    def linked_networks(self) -> Floats:
        """The number of networks with a link, (R). Only those say anything of `peer`."""
        links = self.networks.first.group_sums(self.networks.out_degree.astype(float))
        return np.zeros(len(self.block)) + (links > 0).sum(axis=1)

    @property
    def shrinkage_undone(self) -> Floats | float:
        """The factor, (n), that restores the variance of errors less their networks' means."""
        sizes = self.networks.first.sizes
        if self.fixed_effects != "global":
            return 1.0
        return np.repeat(sizes * reciprocal(sizes - 1), sizes)

    @property
    def free(self) -> Floats:
        """Equations less the fixed effects absorbed, (R)."""
        return self.observations - (self.clusters if self.fixed_effects == "global" else 0)

    def overidentification(self, fit: Regression, covariance: Covariance) -> dict[str, Floats]:
        dependent = self.nearby.covariance if self.dependent else None
        group_sums = self.networks.first.group_sums
        return fit.overidentification(covariance, self.free, group_sums, dependent)

    def unidentified(self, suspects: Bools, contextual: bool) -> dict[int, Failure]:
        """Those of some replications whose network does not identify the model."""
        contextual &= not self.block.controls  # whose peers' means identify it on any network
        reasons = {
            r: why_not_identified(self.networks.each[r], self.fixed_effects, contextual)
            for r in np.flatnonzero(suspects).tolist()
        }
        return {r: NotIdentified(reason) for r, reason in reasons.items() if reason}


def _unreported(name: str) -> bool:
    return name == ISOLATES or name.startswith(NUISANCE)


def optional(names: Iterable[str]) -> tuple[int, ...]:
    return tuple(k for k, name in enumerate(names) if _unreported(name))


def reported(names: Iterable[str], values: Iterable[_T]) -> dict[str, _T]:
    """By parameter, without the isolates' intercept and other nuisance terms."""
    return {name: each for name, each in zip(names, values, strict=True) if not _unreported(name)}


def reported_covariances(names: Sequence[str], matrices: Floats) -> Floats:
    """The same for (R, k, k)."""
    kept = list(reported(names, range(len(names))).values())
    return matrices[:, kept][:, :, kept]
