"""The sign of an estimator's bias, from the network alone (Packalen 2010, sections 5 and 6.4.2).

By Lemma 1, an instrument W y with a positive first stage has a bias of the sign of Σ Δ_i σ_i²,
where Δ = diag(J W E) and E = (I − peer G)⁻¹.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.estimators.potential_iv.balanced import Part

_ZERO = 1e-9


@dataclass(frozen=True)
class Conditions:
    """Proposition 2 for one graph: `peer` is point identified from `lower` to `upper`.

    Both are NaN if no such range holds zero. The kinds are nested, as in the paper's Table 4.
    """

    point: bool
    partial_type_1: bool
    partial_type_2: bool
    lower: float
    upper: float


def imbalances(g: Floats, weights: Floats, grid: Floats) -> Floats:
    """Δ for each of some J W, (k, m, m), and each true value on the grid: (k, grid, m)."""
    found = []
    for values in np.array_split(grid, min(1 + grid.size * g.size // 1_000_000, grid.size)):
        influences = np.linalg.inv(np.eye(len(g)) - values[:, None, None] * g.T)
        found.append(weights.swapaxes(0, 1) @ influences.transpose(1, 2, 0))
    return np.concatenate(found, axis=2).transpose(1, 2, 0)


def conditions(deltas: Floats, available: Bools, grid: Floats, ratio: float) -> Conditions:
    """Check (33)–(38), given that error variances differ by a factor of at most `ratio`.

    The paper's (38) puts the ratio on the positive terms. The worst case for a lower bound has
    it on the negative ones, as in (34) and (36), and that is used here.
    """
    positive = np.where(deltas > _ZERO, deltas, 0).sum(axis=-1)
    negative = np.where(deltas < -_ZERO, -deltas, 0).sum(axis=-1)
    imputed, true = grid[:, None], grid[None]
    holds = np.where(true < imputed, positive <= negative / ratio, negative <= positive / ratio)
    holds = (holds | (true == imputed)) & available[:, None]

    # A range is valid if its rows hold throughout, those above it up to its top, and those below
    # it from its bottom on.
    broken, places = np.append(0, np.cumsum(~holds.all(axis=1))), np.arange(len(grid))
    first = np.where(holds, len(grid), places).min(axis=1)
    last = np.where(holds, -1, places).max(axis=1)
    top = ((places <= places[:, None]) | (first > places[:, None])).all(axis=1) & (grid > 0)
    bottom = ((places >= places[:, None]) | (last < places[:, None])).all(axis=1) & (grid < 0)
    valid = bottom[:, None] & top & (broken[:-1, None] == broken[1:])
    ranges = [(low, high) for low, high in np.argwhere(valid).tolist()]
    if not ranges:
        return Conditions(False, False, False, np.nan, np.nan)
    low, high = max(ranges, key=lambda ends: grid[ends[1]] - grid[ends[0]])
    from_the_start = any(low == 0 for low, _ in ranges)
    return Conditions((0, len(grid) - 1) in ranges, from_the_start, True, grid[low], grid[high])


def table_row(parts: Sequence[Part], grid: Floats, ratio: float) -> dict[str, float]:
    """A row of Table 4: the share of networks of each kind, and the median range."""
    found = [
        conditions(imbalances(g, weights, grid), available, grid, ratio)
        for part in parts
        for g, weights, available in zip(part.g, part.weights, part.available, strict=True)
    ]
    copies = [part.copies for part in parts for _ in part.g]
    row = {
        f"share_{kind}": float(np.average([getattr(each, kind) for each in found], weights=copies))
        for kind in ("point", "partial_type_1", "partial_type_2")
    }
    ends = np.repeat([(each.lower, each.upper) for each in found], copies, axis=0)
    ends = ends[~np.isnan(ends[:, 0])]
    middle = np.median(ends, axis=0) if len(ends) else (np.nan, np.nan)
    return row | {"identified_from": float(middle[0]), "identified_to": float(middle[1])}


def least_squares_sign(parts: Sequence[Part], labels: Ints, grid: Floats) -> Floats:
    """At each grid value, 1 or −1 if condition (51) signs the bias of least squares, or else 0.

    A Δ_i of zero, as for a node without links, is no obstacle.
    """
    deltas = []
    for part in parts:
        for g, own in zip(part.g, labels[part.nodes].reshape(-1, part.size), strict=False):
            together = own[:, None] == own
            demeaned = g - (together / together.sum(axis=1)) @ g
            deltas.append(imbalances(g, demeaned[None], grid)[0])
    every = np.hstack(deltas)
    return np.asarray((every > _ZERO).any(axis=1), dtype=float) - (every < -_ZERO).any(axis=1)
