"""Steps 3 to 5 of Packalen (2010, section 3.1), at every grid value in every replication.

The fits differ in their one instrument alone. So the exogenous regressors are partialled out
once, and all else follows from each network's cross-products.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats
from simlab.estimators.potential_iv.balanced import Part
from simlab.regression.inference.cautions import effective_number
from simlab.regression.inference.cr2 import Correction, Leverage
from simlab.regression.iv import Span, inverse_triangle, project


@dataclass(frozen=True)
class GridFits:
    """IV fits with clustered errors. The last of the instruments is Gy itself: least squares.

    `values` and `std_errors` are (R, grid + 1, k), with `peer` last. The rest are (R, grid + 1):
    the first-stage coefficient, its F, the effective number of clusters, and whether there was an
    instrument. The F is clustered too, since the classical one can be ten times larger where the
    test is far from its level. `dof` is Satterthwaite's, for CR2.
    """

    values: Floats
    std_errors: Floats
    slope: Floats
    strength: Floats
    clusters: Floats
    usable: Bools
    dof: Floats | None = None


def fit_grid(
    parts: Sequence[Part],
    raw_y: Floats,
    y: Floats,
    peers: Floats,
    exogenous: Span,
    correction: Correction | None,
) -> GridFits:
    """All variables but `raw_y`, from which the instruments are made, are free of fixed effects."""
    w, count = len(exogenous.basis), len(y)
    (y_along, y_rest), (peers_along, peers_rest) = (project(exogenous.basis, v) for v in (y, peers))
    columns = np.stack([*exogenous.basis, peers_rest, y_rest], axis=-1)  # (R, n, w + 2)

    # Each network's products of the columns with the instruments, and with themselves.
    with_instruments, with_columns, squares = [], [], []
    for part in parts:
        z = part.instruments(raw_y)
        own = columns[:, part.nodes].reshape(count, -1, part.size, w + 2)
        with_instruments.append(z @ own)
        with_columns.append(own.swapaxes(2, 3) @ own)
        squares.append(np.vecdot(z, z))
    plain = np.concatenate(with_columns, axis=1)  # (R, networks, w + 2, w + 2)
    cross = np.concatenate([np.concatenate(with_instruments, axis=1), plain[:, :, [w]]], axis=2)
    raw = np.concatenate([np.concatenate(squares, axis=1), plain[:, :, w, [w]]], axis=2)

    # The first stage, net of the exogenous regressors, by network: (R, networks, grid + 1).
    along = cross[..., :w].sum(axis=1)
    net = raw + np.vecdot(along[:, None], along[:, None] @ plain[..., :w, :w] - 2 * cross[..., :w])
    with_peers = cross[..., w] - np.vecdot(along[:, None], plain[:, :, None, :w, w])
    left, relevance = net.sum(axis=1), with_peers.sum(axis=1)
    slope = relevance / left
    strength = relevance**2 / ((with_peers - slope[:, None] * net) ** 2).sum(axis=1)
    peer = cross[..., w + 1].sum(axis=1) / relevance

    # Each network's influence on `peer`, and on the exogenous part in the basis's coordinates.
    b = peer[:, None]
    scores = plain[:, :, None, :w, w + 1] - b[..., None] * plain[:, :, None, :w, w]
    on_peer = cross[..., w + 1] - b * cross[..., w] - np.vecdot(scores, along[:, None])
    on_peer /= relevance[:, None]
    y_at, peers_at = (np.reshape(each, (w, count)).T for each in (y_along, peers_along))
    undo = inverse_triangle(exogenous, count).swapaxes(1, 2)
    slopes = (y_at[:, None] - peer[..., None] * peers_at[:, None]) @ undo
    on_slopes = (scores - on_peer[..., None] * peers_at[:, None, None]) @ undo[:, None]
    influence = np.concatenate([on_slopes, on_peer[..., None]], axis=-1)
    dof = None
    if correction:
        # The projected regressors' basis is that of the exogenous ones, and the net instrument.
        root = np.sqrt(left)
        products = np.empty((*net.shape, w + 1, w + 1))
        products[..., :w, :w], products[..., w, w] = plain[:, :, None, :w, :w], net / left[:, None]
        mixed = (cross[..., :w] - along[:, None] @ plain[..., :w, :w]) / root[:, None, :, None]
        products[..., :w, w] = products[..., w, :w] = mixed
        scores = np.concatenate([scores, (on_peer * (relevance / root)[:, None])[..., None]], -1)
        contrasts = np.zeros((*peer.shape, w + 1, w + 1))
        contrasts[..., :w, :w], contrasts[..., w, w] = (
            undo.swapaxes(1, 2)[:, None],
            root / relevance,
        )
        contrasts[..., :w, w] = -(peers_at[:, None] @ undo) * contrasts[..., w, [w]]
        leverage = Leverage(products.swapaxes(1, 2), correction)
        influence = leverage.influences(contrasts, scores.swapaxes(1, 2)[..., None])[..., 0]
        influence = influence.swapaxes(1, 2)
        dof = leverage.each_dof(contrasts) if correction == "cr2" else None
    return GridFits(
        np.concatenate([slopes, peer[..., None]], axis=-1),
        np.sqrt((influence**2).sum(axis=1)),
        slope,
        strength,
        effective_number(net.swapaxes(1, 2)),
        (left > 1e-12 * raw.sum(axis=1)) & (slope * relevance > 1e-20 * left[:, -1:]),
        dof,
    )
