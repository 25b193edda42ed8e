"""A block's variables as the linear estimators use them: lags, fixed effects and isolates.

A block has R replications of n nodes, and a variable is an array (R, n). An isolate is a node that
names nobody. A control is a covariate whose peer mean is not a regressor.
"""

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
from simlab.regression.iv import Regression, Span, length
from simlab.regression.nearby import Nearby

# The isolates' peer means are zero. With "intercept" they also get an intercept of their own.
Isolates = Literal["zero", "intercept"]
# The name of the isolates' intercept. Like a fixed effect, it is not reported.
ISOLATES = "isolates"
# Regressors whose names have this prefix are not reported, and may be collinear with earlier ones.
NUISANCE = "nuisance "

_Value = TypeVar("_Value")


class Variables:
    """A block's variables before fixed effects are removed, and the methods that remove them.

    Parameters
    ----------
    block
        The samples.
    fixed_effects
        "global" subtracts each network's mean, and "local" the mean of each node's peers.
    isolates
        Whether the isolates get an intercept of their own.
    summed
        Whether G sums over a node's peers, in place of taking their mean.
    nearby, bandwidth
        Whether statistics allow for dependence between nodes up to `bandwidth` links apart.

    Attributes
    ----------
    networks
        The links through which peers act, which sum if `summed`.
    means
        The same links, always taking means. Errors are correlated through these.
    isolates
        The isolates' dummy under the name `ISOLATES`, if it is wanted and any sample has one.
    dependent, nearby
        Whether statistics allow for dependence between near nodes, and the neighbourhoods.
    """

    def __init__(
        self,
        block: Block,
        fixed_effects: FixedEffects,
        isolates: Isolates = "zero",
        summed: bool = False,
        nearby: bool = False,
        bandwidth: int | None = None,
    ) -> None:
        self.fixed_effects = fixed_effects
        self.summed = summed
        self.dependent = nearby
        self.means = networks_of(block)
        self.nearby = Nearby(self.means, bandwidth)
        self.block = seen_as(block, self.means.summed().each) if summed else block
        self.networks = networks_of(self.block)
        self._powers = [self.block.x.swapaxes(1, 2)]
        self.isolates: dict[str, Floats] = {}
        if isolates == "intercept":
            alone = self.networks.out_degree == 0
            if alone.any():
                self.isolates[ISOLATES] = np.broadcast_to(alone.astype(float), block.y.shape)

    def power(self, p: int) -> list[Floats]:
        """Return Gᵖx for each covariate x."""
        while len(self._powers) <= p:
            self._powers.append(self.networks.lag(self._powers[-1]))
        return list(self._powers[p].swapaxes(0, 1))

    @cached_property
    def peer_outcome(self) -> Floats:
        """The peers' outcome, Gy."""
        return self.networks.lag(self.block.y)

    def exogenous(self, contextual: bool) -> dict[str, Floats]:
        """Return those of the intercept, X, GX and the isolates' dummy that the model has.

        The keys are the names of their parameters.
        """
        columns = {}
        if self.fixed_effects == "none":
            columns[parameters.INTERCEPT] = np.ones(self.block.y.shape)
        columns |= zip(parameters.own(self.block.names), self.power(0), strict=True)
        if contextual:
            columns |= self.context()
        return columns | self.isolates

    def context(self) -> dict[str, Floats]:
        """Return GX by parameter, without the controls, which have no contextual effect."""
        names = self.block.names
        lags = zip(names, parameters.context(names), self.power(1), strict=True)
        return {parameter: v for name, parameter, v in lags if name not in self.block.controls}

    def instruments(self, powers: int, contextual: bool, of_isolates: bool) -> list[Floats]:
        """Return the powers of G times X, up to `powers`, that are not regressors.

        If GX is a regressor, they start at G²x. A control's are then each one power lower, from Gx
        on, since its peer mean is not a regressor.

        Adding a constant to x moves Gᵖx by the share of walks that end at an isolate. With
        `of_isolates` those shares are instruments too, so that the span does not depend on the
        origin of x.
        """
        instruments = []
        for p in range(2 if contextual else 1, powers + 1):
            for k, name in enumerate(self.block.names):
                one_lower = contextual and name in self.block.controls
                instruments.append(self.power(p - 1 if one_lower else p)[k])
        if of_isolates:
            instruments += self.walks_to_isolates(powers - 1)
        return instruments

    def walks_to_isolates(self, longest: int) -> list[Floats]:
        """Return the share of each node's walks of 1 to `longest` links that end at an isolate.

        The list is empty if the isolates have no dummy.
        """
        if not self.isolates:
            return []
        shares = [self.isolates[ISOLATES]]
        for _ in range(longest):
            shares.append(self.networks.lag(shares[-1]))
        return shares[1:]

    def differenced(self, v: Floats) -> Floats:
        """Remove the fixed effects from v, (R, ..., n)."""
        if self.fixed_effects == "none":
            return v
        return self.networks.apply(
            lambda network, rows: difference(network, rows, self.fixed_effects), v
        )

    def on_errors(self, weights: Floats) -> Floats:
        """Turn weights on differenced variables, (R, ..., n), into those on the model's errors.

        That is (I − G)′ weights under local differences. Otherwise they are unchanged.
        """
        if self.fixed_effects != "local":
            return weights
        return weights - self.networks.apply(
            lambda network, rows: transposed(network).lag(rows), weights
        )

    def errors(self, fit: Regression, columns: Mapping[str, Floats]) -> Floats:
        """Return the model's residuals, (R, n), from a fit on these columns and Gy.

        Under local differences they are not the fit's own, which are differenced.
        """
        if self.fixed_effects != "local":
            return fit.residuals
        regressors = np.stack([*columns.values(), self.peer_outcome], axis=1)
        explained = (fit.coefficients[:, None] @ regressors)[:, 0]
        return self.networks.first.demean(self.block.y - explained)

    def span(self, columns: Mapping[str, Floats]) -> Span:
        """Return the span of some regressors, with the fixed effects removed.

        Those that are not reported are optional: a sample may have no isolates, or a dummy for
        them already.
        """
        return replace(self.extend(Span(), list(columns.values())), optional=optional(columns))

    def extend(self, span: Span, variables: Sequence[Floats]) -> Span:
        """Add variables to a span. One that differencing wipes out counts as collinear."""
        return span.extended(
            [self.differenced(v) for v in variables], [length(v) for v in variables]
        )

    def regress(
        self, exogenous: Span, instruments: Span, endogenous: Mapping[str, Floats] | None = None
    ) -> Regression:
        """Fit y by 2SLS. By default the one endogenous regressor is Gy.

        `instruments` must be `exogenous`, extended by any excluded instruments.
        """
        if endogenous is None:
            endogenous = {parameters.PEER: self.peer_outcome}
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
        """The number of equations, (R). Local differences drop those of the isolates."""
        count = np.full(len(self.block), float(self.networks.first.n))
        if self.fixed_effects == "local":
            count -= (self.networks.out_degree == 0).sum(axis=1)
        return count

    @property
    def free(self) -> Floats:
        """The number of equations less that of the fixed effects absorbed, (R)."""
        return self.observations - (self.clusters if self.fixed_effects == "global" else 0)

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
        """The factor, (n), that restores the variance of errors less their networks' means.

        It is m/(m − 1) in a network of m nodes under global fixed effects, and otherwise 1.
        """
        if self.fixed_effects != "global":
            return 1.0
        sizes = self.networks.first.sizes
        return np.repeat(sizes * reciprocal(sizes - 1), sizes)

    def unidentified(self, suspects: Bools, contextual: bool) -> dict[int, Failure]:
        """Return a failure for each replication whose network cannot identify the model.

        Only those marked in `suspects`, (R), are examined.
        """
        # The peers' means of a control are excluded, which identifies the model on any network.
        nothing_excluded = contextual and not self.block.controls
        failures: dict[int, Failure] = {}
        for r in np.flatnonzero(suspects).tolist():
            reason = why_not_identified(self.networks.each[r], self.fixed_effects, nothing_excluded)
            if reason:
                failures[r] = NotIdentified(reason)
        return failures


def _unreported(name: str) -> bool:
    return name == ISOLATES or name.startswith(NUISANCE)


def optional(names: Iterable[str]) -> tuple[int, ...]:
    """Return the positions of the regressors that are not reported, and that a sample may lack."""
    return tuple(k for k, name in enumerate(names) if _unreported(name))


def reported(names: Iterable[str], values: Iterable[_Value]) -> dict[str, _Value]:
    """Pair parameters with values, leaving out the isolates' intercept and other nuisance terms."""
    return {name: each for name, each in zip(names, values, strict=True) if not _unreported(name)}


def reported_covariances(names: Sequence[str], matrices: Floats) -> Floats:
    """Keep the rows and columns of the reported parameters in covariance matrices, (R, k, k)."""
    kept = list(reported(names, range(len(names))).values())
    return matrices[:, kept][:, :, kept]
