"""IV fits with errors clustered by network, for every tested value of `peer` in every replication.

These are steps 3 to 5 of Packalen (2010, section 3.1). Each tested value, or grid value, has one
instrument z = Wy for Gy, with weights W of its own, and the fits differ in nothing else. So the
exogenous regressors are partialled out once, and all else follows from each network's
cross-products. A "net" variable is its residual on those regressors. A network's influence on a
coefficient is its term in the estimation error; their squares sum to the clustered variance.

There are R replications, n nodes and M networks. The w exogenous regressors are replaced by an
orthonormal basis, and Gy makes k = w + 1. Of the V instruments, one is for each grid value, and the
last is Gy itself, which gives least squares.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Bools, Floats
from simlab.estimators.potential_iv.balanced import Part
from simlab.regression.inference.cautions import effective_number
from simlab.regression.inference.cr2 import Correction, Leverage
from simlab.regression.iv import Span, inverse_triangle, project

# A usable instrument keeps more than this share of its sum of squares once it is made net.
_LEAST_LEFT = 1e-12
# A usable instrument explains more than this share of the sum of squares of the net Gy.
_LEAST_EXPLAINED = 1e-20

# The places of Gy and y among the w + 2 columns, which start with the basis.
_PEERS = -2
_OUTCOME = -1


@dataclass(frozen=True)
class GridFits:
    """IV fits with clustered errors: one for each grid value, and then least squares.

    Attributes
    ----------
    values, std_errors
        The coefficients, with `peer` last, and their standard errors, (R, V, k).
    slope
        The instrument's coefficient in the first stage, (R, V).
    strength
        Its F statistic, (R, V). That is clustered too, since the classical one can be ten times
        larger where the test is far from its level.
    clusters
        The effective number of clusters, (R, V).
    usable
        Whether there was an instrument, (R, V).
    dof
        Under CR2, Satterthwaite's degrees of freedom, (R, V, k).
    """

    values: Floats
    std_errors: Floats
    slope: Floats
    strength: Floats
    clusters: Floats
    usable: Bools
    dof: Floats | None = None


class _Products(NamedTuple):
    """The sums of products within each network. The columns are the basis, net Gy and net y."""

    of_columns: Floats  # with each other, (R, M, w + 2, w + 2)
    of_instruments: Floats  # with the columns, (R, M, V, w + 2)
    squares: Floats  # of the instruments, (R, M, V)


class _FirstStage(NamedTuple):
    """The regression of Gy on each instrument, net of the exogenous regressors."""

    coordinates: Floats  # of the instrument on the basis, (R, V, w)
    squares_by_network: Floats  # of the net instrument, (R, M, V)
    squares: Floats  # their sum, (R, V)
    relevance: Floats  # the net instrument's product with Gy, (R, V)
    slope: Floats  # (R, V)
    strength: Floats  # the clustered F, (R, V)


class _SecondStage(NamedTuple):
    """The IV estimates, with what their standard errors need."""

    values: Floats  # the coefficients, (R, V, k)
    basis_scores: Floats  # each network's products of the basis with the residuals, (R, M, V, w)
    influence_on_peer: Floats  # each network's, (R, M, V)
    peers_on_basis: Floats  # the coordinates of Gy, (R, w)
    to_slopes: Floats  # turns a row of coordinates on the basis into coefficients, (R, w, w)


def fit_grid(
    parts: Sequence[Part],
    raw_y: Floats,
    y: Floats,
    peers: Floats,
    exogenous: Span,
    correction: Correction | None,
) -> GridFits:
    """Regress y on the `exogenous` regressors and on `peers`, Gy, with each instrument in turn.

    Variables are (R, n). The fixed effects have been removed from all but `raw_y`, which the
    weights in `parts` turn into the instruments.
    """
    y_on_basis, net_y = _partial_out(exogenous, y)
    peers_on_basis, net_peers = _partial_out(exogenous, peers)
    columns = np.stack([*exogenous.basis, net_peers, net_y], axis=-1)
    products = _products_by_network(parts, raw_y, columns)
    first = _first_stage(products)
    second = _second_stage(products, first, exogenous, y_on_basis, peers_on_basis)

    dof = None
    if correction:
        influences, dof = _corrected_influences(products, first, second, correction)
    else:
        influences = _influences(second)

    net_peers_squares = first.squares[:, -1:]  # the last instrument is Gy
    is_left = first.squares > _LEAST_LEFT * products.squares.sum(axis=1)
    is_relevant = first.slope * first.relevance > _LEAST_EXPLAINED * net_peers_squares
    return GridFits(
        values=second.values,
        std_errors=np.sqrt((influences**2).sum(axis=1)),
        slope=first.slope,
        strength=first.strength,
        clusters=effective_number(first.squares_by_network.swapaxes(1, 2)),
        usable=is_left & is_relevant,
        dof=dof,
    )


def _partial_out(exogenous: Span, v: Floats) -> tuple[Floats, Floats]:
    """Return a variable's coordinates on the basis, (R, w), and what is left of it, (R, n)."""
    coordinates, rest = project(exogenous.basis, v)
    return np.reshape(coordinates, (len(exogenous.basis), len(v))).T, rest


def _products_by_network(parts: Sequence[Part], raw_y: Floats, columns: Floats) -> _Products:
    """Make the instruments, and sum their products and those of the `columns`, (R, n, w + 2)."""
    count, _, width = columns.shape
    column_products = []
    instrument_products = []
    instrument_squares = []
    for part in parts:
        z = part.instruments(raw_y)
        by_network = columns[:, part.nodes].reshape(count, -1, part.size, width)
        instrument_products.append(z @ by_network)
        column_products.append(by_network.swapaxes(2, 3) @ by_network)
        instrument_squares.append(np.vecdot(z, z))
    of_columns = np.concatenate(column_products, axis=1)
    of_instruments = np.concatenate(instrument_products, axis=1)
    squares = np.concatenate(instrument_squares, axis=1)
    # Gy follows the grid's instruments, as the last.
    return _Products(
        of_columns,
        np.concatenate([of_instruments, of_columns[:, :, [_PEERS]]], axis=2),
        np.concatenate([squares, of_columns[:, :, _PEERS, [_PEERS]]], axis=2),
    )


def _first_stage(products: _Products) -> _FirstStage:
    """Regress Gy on each instrument z, as z − Qc, where c are its coordinates on the basis Q."""
    of_columns, of_instruments, raw_squares = products
    w = of_columns.shape[-1] - 2
    with_basis = of_instruments[..., :w]
    coordinates = with_basis.sum(axis=1)
    c = coordinates[:, None]
    # Within each network, |z − Qc|² = z′z + c′Q′Qc − 2c′Q′z.
    net_squares = raw_squares + np.vecdot(c, c @ of_columns[..., :w, :w] - 2 * with_basis)
    with_peers = of_instruments[..., _PEERS] - np.vecdot(c, of_columns[:, :, None, :w, _PEERS])

    squares = net_squares.sum(axis=1)
    relevance = with_peers.sum(axis=1)
    slope = relevance / squares
    # Each network's product of the net instrument with the first stage's residuals.
    scores = with_peers - slope[:, None] * net_squares
    strength = relevance**2 / (scores**2).sum(axis=1)
    return _FirstStage(coordinates, net_squares, squares, relevance, slope, strength)


def _second_stage(
    products: _Products,
    first: _FirstStage,
    exogenous: Span,
    y_on_basis: Floats,
    peers_on_basis: Floats,
) -> _SecondStage:
    """Compute the IV estimates, and each network's products with their residuals.

    With net variables, peer = z′y / z′Gy. The other coefficients are those of y − peer Gy on the
    exogenous regressors.
    """
    of_columns, of_instruments, _ = products
    count, w = y_on_basis.shape
    peer = of_instruments[..., _OUTCOME].sum(axis=1) / first.relevance
    to_slopes = inverse_triangle(exogenous, count).swapaxes(1, 2)
    slopes = (y_on_basis[:, None] - peer[..., None] * peers_on_basis[:, None]) @ to_slopes
    values = np.concatenate([slopes, peer[..., None]], axis=-1)

    # The residuals are y − peer Gy, both net of the exogenous regressors.
    b = peer[:, None]
    of_basis = of_columns[:, :, None, :w]
    basis_scores = of_basis[..., _OUTCOME] - b[..., None] * of_basis[..., _PEERS]
    instrument_scores = of_instruments[..., _OUTCOME] - b * of_instruments[..., _PEERS]
    influence_on_peer = instrument_scores - np.vecdot(basis_scores, first.coordinates[:, None])
    influence_on_peer /= first.relevance[:, None]
    return _SecondStage(values, basis_scores, influence_on_peer, peers_on_basis, to_slopes)


def _influences(second: _SecondStage) -> Floats:
    """Return each network's influence on the coefficients, (R, M, V, k)."""
    on_peer = second.influence_on_peer[..., None]
    on_coordinates = second.basis_scores - on_peer * second.peers_on_basis[:, None, None]
    return np.concatenate([on_coordinates @ second.to_slopes[:, None], on_peer], axis=-1)


def _corrected_influences(
    products: _Products, first: _FirstStage, second: _SecondStage, correction: Correction
) -> tuple[Floats, Floats | None]:
    """Return the influences, (R, M, V, k), under CR2 or CR3, and under CR2 the degrees of freedom.

    The projected regressors have an orthonormal basis: that of the exogenous ones, and then the
    net instrument at unit length.
    """
    w = second.peers_on_basis.shape[1]
    net_length = np.sqrt(first.squares)

    # Each network's products of that basis with itself, and with the residuals.
    of_basis = products.of_columns[..., :w, :w]
    net_with_basis = products.of_instruments[..., :w] - first.coordinates[:, None] @ of_basis
    gram = np.empty((*first.squares_by_network.shape, w + 1, w + 1))
    gram[..., :w, :w] = of_basis[:, :, None]
    gram[..., :w, w] = gram[..., w, :w] = net_with_basis / net_length[:, None, :, None]
    gram[..., w, w] = first.squares_by_network / first.squares[:, None]
    net_scores = second.influence_on_peer * (first.relevance / net_length)[:, None]
    scores = np.concatenate([second.basis_scores, net_scores[..., None]], axis=-1)

    # Each coefficient is a contrast of the coordinates on that basis.
    peers_on_exogenous = second.peers_on_basis[:, None] @ second.to_slopes
    contrasts = np.zeros((*first.slope.shape, w + 1, w + 1))
    contrasts[..., :w, :w] = second.to_slopes.swapaxes(1, 2)[:, None]
    contrasts[..., w, w] = net_length / first.relevance
    contrasts[..., :w, w] = -peers_on_exogenous * contrasts[..., w, [w]]

    leverage = Leverage(gram.swapaxes(1, 2), correction)
    influences = leverage.influences(contrasts, scores.swapaxes(1, 2)[..., None])[..., 0]
    dof = leverage.each_dof(contrasts) if correction == "cr2" else None
    return influences.swapaxes(1, 2), dof
