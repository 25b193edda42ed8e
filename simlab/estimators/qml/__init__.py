"""Gaussian quasi-maximum likelihood.

At a value b of `peer`, the likelihood needs the log determinant of I − bG, and its information
needs some related traces. `traces` defines them, and there are three ways to get them: `exact` for
many samples on one graph, `single` for one sample, and `probed` for large networks. `search` finds
the maximum, and `score` its distribution. `correlated` does both for the model whose errors are
correlated too. A block has R replications of n nodes.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from simlab.contract.estimate import Estimates, joined
from simlab.contract.estimator import Appearance, Estimator
from simlab.contract.needs import Needs
from simlab.core import literature
from simlab.core.arrays import Floats, diagonals
from simlab.core.errors import Caution, NotIdentified
from simlab.core.network import Network
from simlab.core.network.graphs import LARGEST_NETWORK, fits_densely
from simlab.core.sample import Block, alone
from simlab.estimators.qml.correlated import fit_correlated, located
from simlab.estimators.qml.exact import MATRICES, Exact
from simlab.estimators.qml.probed import Probed, Probes
from simlab.estimators.qml.score import Score
from simlab.estimators.qml.search import Squares, maximise
from simlab.estimators.qml.single import maximise_one
from simlab.estimators.qml.traces import Traces
from simlab.estimators.qml.within import Within
from simlab.models.assumptions import Departure, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, assumed_by_linear_model
from simlab.models.parameters import PEER
from simlab.regression.inference import cautions
from simlab.regression.partialled import Partialled, edge_warnings
from simlab.regression.variables import Isolates, Variables, reported, reported_covariances

_FLAT = "The likelihood does not depend on peer in these networks. They must vary more."
# Approximate traces bring a warning if they may move the estimate by this many standard errors.
_LARGE_ERROR = 0.1
_INEXACT = Caution(
    f"The approximate log determinant may move the estimate by over {_LARGE_ERROR} standard errors "
    "(see trace_error_over_se), as when peer is near 1. Compare estimator=gmm, which is exact.",
    code="inexact_traces",
)


class Qml(Estimator):
    """The maximum of the normal likelihood over `peer` in (−1, 1), with the rest concentrated out.

    Under fixed effects it is the likelihood of the deviations from network means (Lee, Liu and
    Lin 2010). Standard errors allow for the errors' skewness and kurtosis (Lee 2004) or, with
    `covariance=homoskedastic`, come from the expected information under normality. With
    `correlated_errors` the errors follow u = r Gu + e, and r is estimated too.
    Networks too large for dense matrices get seeded, approximate `traces`.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("QML", "#AA4499", (0, (4, 1, 1, 1, 1, 1)), "p")
    references = (
        "Lee, L.-F. (2004). Asymptotic distributions of quasi-maximum likelihood estimators for "
        "spatial autoregressive models. Econometrica 72, 1899–1925.",
        "Lee, L.-F., Liu, X. and Lin, X. (2010). Specification and estimation of social "
        "interaction models with network structures. Econometrics Journal 13, 145–176.",
    )
    uses_outcome_covariance = True

    fixed_effects: Literal["none", "global"] = "none"
    """`global` gives each network a fixed effect, by taking the likelihood of the deviations from
    its means. `none` fits one intercept for the whole sample."""
    covariance: Literal["sandwich", "homoskedastic"] = "sandwich"
    """`sandwich` standard errors allow for the errors' skewness and kurtosis, and `homoskedastic`
    ones take the errors to be normal. Neither kind allows for unequal variances."""
    isolates: Isolates = "zero"
    """With `zero`, those who name nobody have peer means of zero. `intercept` also gives them an
    intercept of their own."""
    contextual: bool = True
    """Whether the peers' mean covariates, GX, are regressors."""
    correlated_errors: bool = False
    """Whether to model the errors as u = r Gu + shock, and estimate r as `error_correlation`. This
    needs a covariate."""
    traces: Literal["auto", "exact", "sparse"] = "auto"
    """The log determinant is `exact`, which takes networks of up to 2,000 nodes, or `sparse`, which
    approximates it at any size. `auto` is exact wherever that fits."""

    @property
    def needs(self) -> Needs:
        """A covariate with `correlated_errors`, and small enough networks with exact `traces`."""
        largest = LARGEST_NETWORK if self.traces == "exact" else np.inf
        return Needs(covariates=1 if self.correlated_errors else 0, largest=largest)

    @classmethod
    def cited(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        """Add Kelejian and Prucha's paper if the errors are modelled as correlated."""
        if options.get("correlated_errors"):
            return (*super().cited(options), literature.KELEJIAN_PRUCHA)
        return super().cited(options)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the departures that break the linear model with equal error variances.

        The options decide whether correlated or non-normal errors, and contextual effects, count.
        """
        assumed = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=False
        )
        assumed.add(Departure.UNEQUAL_VARIANCES)
        if self.correlated_errors:
            assumed.discard(Departure.CORRELATED_ERRORS)
        if self._assumes_normality:
            assumed.add(Departure.NOT_NORMAL)
        return (departures & assumed) | omitted_context(self.contextual, truth)

    def prepare(self, network: Network) -> Exact | Probes:
        """Choose between exact and approximate traces for a network."""
        within = Within(network, self.fixed_effects == "global", split=self.correlated_errors)
        if self.traces == "exact" or (self.traces == "auto" and fits_densely(network, MATRICES)):
            return Exact(network, within)
        return Probes(network, within, norms=self._assumes_normality)

    def fit_block(self, block: Block, prepared: Exact | Probes) -> Estimates:
        """Fit the whole block with exact traces, or one sample at a time with approximate ones."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if isinstance(prepared, Exact):
                return self._fit_exactly(block, prepared)
            # Each sample is fitted alone, with traces as precise as it needs.
            samples = (alone(block, r) for r in range(len(block)))
            return joined([self._fit_approximately(sample, prepared) for sample in samples])

    @property
    def _assumes_normality(self) -> bool:
        return self.covariance == "homoskedastic"

    def _variables(self, block: Block) -> tuple[Variables, dict[str, Floats]]:
        """Return a block's variables, and its exogenous regressors by name, each (R, n)."""
        variables = Variables(block, self.fixed_effects, self.isolates)
        return variables, variables.exogenous(self.contextual)

    def _fit_exactly(self, block: Block, exact: Exact) -> Estimates:
        """Fit a block with exact traces."""
        variables, columns = self._variables(block)
        if self.correlated_errors:
            return fit_correlated(variables, columns, exact, self._assumes_normality)
        partialled = Partialled(variables, columns)
        squares = Squares.of(partialled, exact.within.free)
        if len(block) == 1:
            peer, traces = maximise_one(squares, exact)
            return self._estimates_at(peer, variables, partialled, traces)
        return self._estimates_at(maximise(squares, exact), variables, partialled, exact)

    def _fit_approximately(self, block: Block, probes: Probes) -> Estimates:
        """Fit a block of one with approximate traces, and report the error that they leave."""
        variables, columns = self._variables(block)
        if self.correlated_errors:
            traces, error = probes.enough(partial(located, variables, columns))
            estimates = fit_correlated(variables, columns, traces, self._assumes_normality)
        else:
            partialled = Partialled(variables, columns)
            squares = Squares.of(partialled, probes.within.free)
            traces, error = probes.enough(partial(_maximum_and_curvature, squares))
            estimates = self._estimates_at(maximise(squares, traces), variables, partialled, traces)
        inexact = cautions.where([error > _LARGE_ERROR], _INEXACT)
        return replace(
            estimates,
            diagnostics={**estimates.diagnostics, "trace_error_over_se": np.array([error])},
            warnings=cautions.joined(estimates.warnings, inexact),
        )

    def _estimates_at(
        self, peer: Floats, variables: Variables, partialled: Partialled, traces: Traces
    ) -> Estimates:
        """Complete the estimates of `peer`, (R), with the other coefficients and the inference."""
        score = Score(partialled, variables, traces, peer)
        covariances = score.covariances(self._assumes_normality)
        variances = diagonals(covariances)
        bias = score.bias()
        names = [*partialled.names, PEER]
        unidentified = dict.fromkeys(np.flatnonzero(score.flat).tolist(), NotIdentified(_FLAT))
        return Estimates(
            values=reported(names, [*partialled.coefficients(peer).T, peer]),
            std_errors=reported(names, np.sqrt(np.abs(variances)).T),
            diagnostics={"bias_over_se": bias},
            failures=unidentified | partialled.failures(),
            warnings=cautions.joined(edge_warnings(peer), score.warnings(variances[:, -1], bias)),
            covariance=reported_covariances(names, covariances),
        )


def _maximum_and_curvature(squares: Squares, traces: Probed) -> tuple[Floats, Floats]:
    """Return the estimate of `peer` in a block of one, (1), and the curvature there, (1, 1)."""
    peer = maximise(squares, traces)
    return peer, (squares.curvature(peer) + traces.derivative(peer))[None]
