"""Gaussian quasi-maximum likelihood."""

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
from simlab.core.errors import NotIdentified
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
from simlab.models.assumptions import Departure, chosen, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, assumed_by_linear_model
from simlab.models.parameters import PEER
from simlab.regression.inference import cautions
from simlab.regression.partialled import Partialled, edge_warnings
from simlab.regression.variables import Isolates, Variables, reported, reported_covariances

_FLAT = "The likelihood does not depend on peer in these networks. They must vary more."
_LARGE_ERROR = 0.1
_INEXACT = (
    f"The approximate log determinant may move the estimate by over {_LARGE_ERROR} standard errors "
    "(see trace_error_over_se), as when peer is near 1. Compare estimator=gmm, which is exact."
)


class Qml(Estimator):
    """Maximises the normal likelihood over `peer` in (−1, 1), with the rest concentrated out.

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
    covariance: Literal["sandwich", "homoskedastic"] = "sandwich"
    isolates: Isolates = "zero"
    contextual: bool = True
    correlated_errors: bool = False
    traces: Literal["auto", "exact", "sparse"] = "auto"

    @property
    def needs(self) -> Needs:
        largest = LARGEST_NETWORK if self.traces == "exact" else np.inf
        return Needs(covariates=int(self.correlated_errors), largest=largest)

    @classmethod
    def cited(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        modelled = (literature.KELEJIAN_PRUCHA,) if options.get("correlated_errors") else ()
        return (*super().cited(options), *modelled)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        assumed = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=False
        )
        assumed.add(Departure.UNEQUAL_VARIANCES)
        assumed -= chosen({Departure.CORRELATED_ERRORS: self.correlated_errors})
        assumed |= chosen({Departure.NOT_NORMAL: self.covariance == "homoskedastic"})
        return departures & assumed | omitted_context(self.contextual, truth)

    def prepare(self, network: Network) -> Exact | Probes:
        within = Within(network, self.fixed_effects == "global", split=self.correlated_errors)
        if self.traces == "exact" or (self.traces == "auto" and fits_densely(network, MATRICES)):
            return Exact(network, within)
        return Probes(network, within, norms=self._normal)

    def fit_block(self, block: Block, prepared: Exact | Probes) -> Estimates:
        with np.errstate(divide="ignore", invalid="ignore"):
            if isinstance(prepared, Probes):  # each sample takes the effort that it needs
                return joined([self._probed(alone(block, r), prepared) for r in range(len(block))])
            variables, columns = self._model(block)
            if self.correlated_errors:
                return fit_correlated(variables, columns, prepared, self._normal)
            model = Partialled(variables, columns)
            squares = Squares.of(model, prepared.within.free)
            if len(block) == 1:
                return self._results(variables, model, *maximise_one(squares, prepared))
            return self._results(variables, model, maximise(squares, prepared), prepared)

    @property
    def _normal(self) -> bool:
        return self.covariance == "homoskedastic"

    def _model(self, block: Block) -> tuple[Variables, dict[str, Floats]]:
        variables = Variables(block, self.fixed_effects, self.isolates)
        return variables, variables.exogenous(self.contextual)

    def _probed(self, block: Block, probes: Probes) -> Estimates:
        variables, columns = self._model(block)
        if self.correlated_errors:
            traces, error = probes.enough(partial(located, variables, columns))
            found = fit_correlated(variables, columns, traces, self._normal)
        else:
            model = Partialled(variables, columns)
            squares = Squares.of(model, probes.within.free)

            def locate(traces: Probed) -> tuple[Floats, Floats]:
                peer = maximise(squares, traces)
                return peer, (squares.curvature(peer) + traces.derivative(peer))[None]

            traces, error = probes.enough(locate)
            found = self._results(variables, model, maximise(squares, traces), traces)
        return replace(
            found,
            diagnostics={**found.diagnostics, "trace_error_over_se": np.array([error])},
            warnings=cautions.joined(
                dict(found.warnings), cautions.where([error > _LARGE_ERROR], _INEXACT)
            ),
        )

    def _results(
        self, variables: Variables, model: Partialled, peer: Floats, traces: Traces
    ) -> Estimates:
        score = Score(model, variables, traces, peer)
        covariances = score.covariances(self._normal)
        variances, bias = diagonals(covariances), score.bias()
        names, values = [*model.names, PEER], [*model.coefficients(peer).T, peer]
        unidentified = dict.fromkeys(np.flatnonzero(score.flat).tolist(), NotIdentified(_FLAT))
        return Estimates(
            values=reported(names, values),
            std_errors=reported(names, np.sqrt(np.abs(variances)).T),
            diagnostics={"bias_over_se": bias},
            failures=unidentified | model.failures(),
            warnings=cautions.joined(edge_warnings(peer), score.warnings(variances[:, -1], bias)),
            covariance=reported_covariances(names, covariances),
        )
