"""Gaussian quasi-maximum likelihood."""

from typing import Literal

import numpy as np
from scipy.optimize.elementwise import find_root

from simlab.core.arrays import Floats
from simlab.core.errors import NotIdentified
from simlab.core.estimate import Estimates
from simlab.core.graphs import LARGEST_NETWORK
from simlab.core.needs import Needs
from simlab.core.network import Network
from simlab.core.options import Options
from simlab.core.parameters import PEER
from simlab.core.sample import Block
from simlab.estimators.linear_model import Variables
from simlab.estimators.partialled import Partialled, edge_warnings
from simlab.estimators.qml.traces import Traces

_FLAT = "The likelihood does not depend on peer in these networks. They must vary more."


class Qml(Options):
    """Maximises the normal likelihood over `peer` in (−1, 1), with the rest concentrated out.

    Under fixed effects it is the likelihood of the deviations from network means (Lee, Liu and
    Lin 2010). Standard errors come from the expected information.
    """

    fixed_effects: Literal["none", "global"] = "none"
    covariance: Literal["homoskedastic"] = "homoskedastic"
    contextual: bool = True

    @property
    def needs(self) -> Needs:
        return Needs(largest=LARGEST_NETWORK)

    def prepare(self, network: Network) -> Traces:
        return Traces(network, self.fixed_effects == "global")

    def fit_block(self, block: Block, traces: Traces) -> Estimates:
        variables = Variables(block, self.fixed_effects)
        model = Partialled(variables, variables.exogenous(self.contextual))
        with np.errstate(divide="ignore", invalid="ignore"):
            peer = _maximise(model, traces, variables.free[0])
            variances, flat = _variances(model, variables, traces, peer)
        names, values = [*model.names, PEER], [*model.coefficients(peer).T, peer]
        unidentified = dict.fromkeys(np.flatnonzero(flat).tolist(), NotIdentified(_FLAT))
        return Estimates(
            values=dict(zip(names, values, strict=True)),
            std_errors=dict(zip(names, np.sqrt(np.abs(variances)).T, strict=True)),
            failures=unidentified | model.failures(),
            warnings=edge_warnings(peer),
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


def _variances(
    model: Partialled, variables: Variables, traces: Traces, peer: Floats
) -> tuple[Floats, np.ndarray]:
    """The variances, (R, k) with `peer` last, and where there is no information on it."""
    residuals, count = model.residuals(peer), variables.free
    noise = np.vecdot(residuals, residuals) / count
    # E[Gy] is Gy less the part that the errors make. That keeps any estimated fixed effects.
    networks = variables.networks
    expected = variables.peer_outcome - networks.solve(peer, networks.lag(residuals))
    along, rest = model.split(variables.differenced(expected))
    trace, square, norm, derivative = traces.information(peer)
    score_variance = np.vecdot(rest, rest) / noise + square + norm - 2 * trace**2 / count
    # The two differ only under fixed effects, and where some name nobody.
    curvature = score_variance - square + derivative
    of_peer = score_variance / curvature**2
    leverage = np.vecdot(model.to_coefficients, along[:, None])
    others = noise[:, None] * np.vecdot(model.to_coefficients, model.to_coefficients)
    flat = ~(score_variance > 1e-7 * norm) | ~(noise > 1e-20 * np.vecdot(model.y, model.y))
    return np.column_stack([others + leverage**2 * of_peer[:, None], of_peer]), flat
