"""Gaussian quasi-maximum likelihood."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.optimize.elementwise import find_root

from simlab.core.arrays import Floats, diagonals
from simlab.core.assumptions import Departure, assumed_by_linear_model, chosen, omitted_context
from simlab.core.errors import NotIdentified
from simlab.core.estimate import Estimates
from simlab.core.graphs import LARGEST_NETWORK
from simlab.core.needs import Needs
from simlab.core.network import Network
from simlab.core.parameters import PEER
from simlab.core.sample import Block
from simlab.estimators import cautions
from simlab.estimators.base import Estimator
from simlab.estimators.partialled import Partialled, edge_warnings
from simlab.estimators.qml.correlated import fit_correlated
from simlab.estimators.qml.score import Score
from simlab.estimators.qml.traces import Traces
from simlab.estimators.qml.within import Within
from simlab.estimators.variables import Isolates, Variables, reported, reported_covariances

_FLAT = "The likelihood does not depend on peer in these networks. They must vary more."


class Qml(Estimator):
    """Maximises the normal likelihood over `peer` in (−1, 1), with the rest concentrated out.

    Under fixed effects it is the likelihood of the deviations from network means (Lee, Liu and
    Lin 2010). Standard errors allow for the errors' skewness and kurtosis (Lee 2004) or, with
    `covariance=homoskedastic`, come from the expected information under normality. With
    `correlated_errors` the errors follow u = r Gu + e, and r is estimated too.
    """

    fixed_effects: Literal["none", "global"] = "none"
    covariance: Literal["sandwich", "homoskedastic"] = "sandwich"
    isolates: Isolates = "zero"
    contextual: bool = True
    correlated_errors: bool = False

    @property
    def needs(self) -> Needs:
        return Needs(covariates=int(self.correlated_errors), largest=LARGEST_NETWORK)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        assumed = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=False
        )
        assumed.add(Departure.UNEQUAL_VARIANCES)
        assumed -= chosen({Departure.CORRELATED_ERRORS: self.correlated_errors})
        assumed |= chosen({Departure.NOT_NORMAL: self.covariance == "homoskedastic"})
        return departures & assumed | omitted_context(self.contextual, truth)

    def prepare(self, network: Network) -> Traces:
        within = Within(network, self.fixed_effects == "global", split=self.correlated_errors)
        return Traces(network, within)

    def fit_block(self, block: Block, traces: Traces) -> Estimates:
        variables = Variables(block, self.fixed_effects, self.isolates)
        columns, normal = variables.exogenous(self.contextual), self.covariance == "homoskedastic"
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.correlated_errors:
                return fit_correlated(variables, columns, traces, normal)
            model = Partialled(variables, columns)
            peer = _maximise(model, traces, variables.free[0])
            score = Score(model, variables, traces, peer)
            covariances = score.covariances(normal)
            variances, bias = diagonals(covariances), score.bias()
            warnings = cautions.joined(edge_warnings(peer), score.warnings(variances[:, -1], bias))
        names, values = [*model.names, PEER], [*model.coefficients(peer).T, peer]
        unidentified = dict.fromkeys(np.flatnonzero(score.flat).tolist(), NotIdentified(_FLAT))
        return Estimates(
            values=reported(names, values),
            std_errors=reported(names, np.sqrt(np.abs(variances)).T),
            diagnostics={"bias_over_se": bias},
            failures=unidentified | model.failures(),
            warnings=warnings,
            covariance=reported_covariances(names, covariances),
        )


def _maximise(model: Partialled, traces: Traces, observations: float) -> Floats:
    """Find the highest mode on a grid, and then the root of the score beside it."""
    squares = np.vecdot(model.peers, model.peers)
    centre = np.nan_to_num(np.vecdot(model.peers, model.y) / squares)
    residuals = model.residuals(centre)
    width = np.vecdot(residuals, residuals) / squares  # SSR(b) ∝ width + (b − centre)²

    def score(b: Floats, centre: Floats, width: Floats, jacobian: Floats | None = None) -> Floats:
        fit = observations * (centre - b) / (width + (b - centre) ** 2)
        return fit - (traces.jacobian(b) if jacobian is None else jacobian)

    grid, jacobian = traces.on_a_grid
    scores = np.nan_to_num(score(grid, centre[:, None], width[:, None], jacobian))
    # The integral of (1 − b²) × jacobian over artanh(b), which has no pole at the ends.
    bounded = jacobian * (1 - grid**2)
    steps = np.diff(np.arctanh(grid)) * (bounded[1:] + bounded[:-1]) / 2
    heights = -observations / 2 * np.log(width[:, None] + (grid - centre[:, None]) ** 2)
    heights -= np.concatenate([[0], np.cumsum(steps)])

    # Mode k lies between grid values k − 1 and k. The first and the last are the edges.
    rising = np.pad(scores > 0, ((0, 0), (1, 1)), constant_values=(True, False))
    padded = np.pad(np.nan_to_num(heights), ((0, 0), (1, 1)), mode="edge")
    peaks = np.maximum(padded[:, :-1], padded[:, 1:])
    mode = np.where(rising[:, :-1] & ~rising[:, 1:], peaks, -np.inf).argmax(axis=1)
    peer = grid[np.minimum(mode, len(grid) - 1)]
    inner = (mode > 0) & (mode < len(grid))
    if inner.any():
        bracket = grid[mode[inner] - 1], grid[mode[inner]]
        options = {"args": (centre[inner], width[inner]), "tolerances": {"xatol": 1e-12}}
        root = find_root(score, bracket, **options).x
        peer[inner] = np.where(np.isnan(root), peer[inner], root)  # a score of zero at an end
    return peer
