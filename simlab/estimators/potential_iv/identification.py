"""The sign of an estimator's bias, from the network alone (Packalen 2010, sections 5 and 6.4.2).

By Lemma 1, an instrument W y with a positive first stage has a bias of the sign of Σ Δ_i σ_i².
Here Δ = diag(J W E), where J removes the fixed effects and E = (I − peer G)⁻¹. A graph has m nodes.
σ_i² is the variance of node i's error. W is built for one value of `peer`, the imputed value, and
is balanced (Δ = 0) if that is the true one. Both values run over `grid`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simlab.core.arrays import Bools, Floats, Ints
from simlab.estimators.potential_iv.balanced import Part

# A Δ_i that is smaller than this in size is zero, but for rounding.
_ZERO = 1e-9
# The inverses E are computed in batches of about this many numbers.
_NUMBERS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Conditions:
    """What Proposition 2 says of one graph. The kinds are nested, as in the paper's Table 4.

    Attributes
    ----------
    point
        Whether `peer` is point identified over the whole grid.
    partial_type_1
        Whether it is identified over a range from the grid's lowest value to one above zero.
    partial_type_2
        Whether it is identified over some range around zero.
    lower, upper
        The ends of the widest such range, or NaN if there is none.
    """

    point: bool
    partial_type_1: bool
    partial_type_2: bool
    lower: float
    upper: float


def imbalances(g: Floats, weights: Floats, grid: Floats) -> Floats:
    """Return Δ, (k, grid, m), for k matrices J W, (k, m, m), and each true value on the grid."""
    batches = min(1 + grid.size * g.size // _NUMBERS_AT_ONCE, grid.size)
    deltas = []
    for values in np.array_split(grid, batches):
        # Δ_i = Σ_j (JW)_ij E_ji. For each node i that is one product, (k, m) @ (m, values).
        influences = np.linalg.inv(np.eye(len(g)) - values[:, None, None] * g.T)
        deltas.append(weights.swapaxes(0, 1) @ influences.transpose(1, 2, 0))
    return np.concatenate(deltas, axis=2).transpose(1, 2, 0)


def conditions(deltas: Floats, available: Bools, grid: Floats, ratio: float) -> Conditions:
    """Check (33)–(38), given that error variances differ by a factor of at most `ratio`.

    `deltas` are (imputed, true, m), and `available` says which imputed values have weights.
    """
    holds = _bias_is_signed(deltas, grid, ratio) & available[:, None]
    ranges = _identified_ranges(holds, grid)
    if not ranges:
        return Conditions(False, False, False, np.nan, np.nan)
    lowest, highest = max(ranges, key=lambda ends: grid[ends[1]] - grid[ends[0]])
    return Conditions(
        point=(0, len(grid) - 1) in ranges,
        partial_type_1=any(bottom == 0 for bottom, _ in ranges),
        partial_type_2=True,
        lower=grid[lowest],
        upper=grid[highest],
    )


def _bias_is_signed(deltas: Floats, grid: Floats, ratio: float) -> Bools:
    """Say, (imputed, true), whether any bias is sure to point away from the imputed value.

    That is, Σ Δ_i σ_i² ≤ 0 if the true value is below the imputed one, and ≥ 0 if it is above,
    for any variances within a factor `ratio` of each other.

    The paper's (38) puts the ratio on the positive terms. The worst case for a lower bound has
    it on the negative ones, as in (34) and (36), and that is used here.
    """
    positive = np.where(deltas > _ZERO, deltas, 0).sum(axis=-1)
    negative = np.where(deltas < -_ZERO, -deltas, 0).sum(axis=-1)
    imputed = grid[:, None]
    true = grid[None]
    is_signed = np.where(true < imputed, positive <= negative / ratio, negative <= positive / ratio)
    return is_signed | (true == imputed)


def _identified_ranges(holds: Bools, grid: Floats) -> list[tuple[int, int]]:
    """List the ranges around zero in which `peer` is identified, as places of their ends.

    `holds`, (imputed, true), says where the bias has the right sign. An imputed value inside the
    range needs that at every true value; one above the range, at the true values up to the range's
    top; and one below it, at those from the range's bottom upwards.
    """
    places = np.arange(len(grid))
    # For each imputed value: the first and the last true value at which it fails.
    first_failure = np.where(holds, len(grid), places).min(axis=1)
    last_failure = np.where(holds, -1, places).max(axis=1)
    end = places[:, None]
    can_be_top = ((places <= end) | (first_failure > end)).all(axis=1) & (grid > 0)
    can_be_bottom = ((places >= end) | (last_failure < end)).all(axis=1) & (grid < 0)

    # How many of the imputed values before each place fail anywhere.
    failing_before = np.append(0, np.cumsum(~holds.all(axis=1)))
    none_fails_inside = failing_before[:-1, None] == failing_before[1:]  # (bottom, top)
    is_range = can_be_bottom[:, None] & can_be_top & none_fails_inside
    return [(bottom, top) for bottom, top in np.argwhere(is_range).tolist()]


def table_row(parts: Sequence[Part], grid: Floats, ratio: float) -> dict[str, float]:
    """Return a row of Table 4: the share of networks of each kind, and the median range."""
    by_graph = [
        conditions(imbalances(g, weights, grid), available, grid, ratio)
        for part in parts
        for g, weights, available in zip(part.g, part.weights, part.available, strict=True)
    ]
    copies = [part.copies for part in parts for _ in part.g]
    row = {}
    for kind in ("point", "partial_type_1", "partial_type_2"):
        is_of_kind = [getattr(each, kind) for each in by_graph]
        row[f"share_{kind}"] = float(np.average(is_of_kind, weights=copies))

    ends = np.repeat([(each.lower, each.upper) for each in by_graph], copies, axis=0)
    ends = ends[~np.isnan(ends[:, 0])]
    lower, upper = np.median(ends, axis=0) if len(ends) else (np.nan, np.nan)
    return row | {"identified_from": float(lower), "identified_to": float(upper)}


def least_squares_sign(parts: Sequence[Part], labels: Ints, grid: Floats) -> Floats:
    """Return the sign that condition (51) gives to the bias of least squares at each grid value.

    Least squares has W = G. The sign is the one that all the non-zero Δ_i share, or 0 if they
    differ or there are none. `labels` number the nodes' fixed effects.
    """
    deltas = []
    for part in parts:
        # Where the networks are copies of one graph, only the first one's labels are used.
        labels_by_network = labels[part.nodes].reshape(-1, part.size)
        for g, effects in zip(part.g, labels_by_network, strict=False):
            together = effects[:, None] == effects
            demeaned = g - (together / together.sum(axis=1)) @ g
            deltas.append(imbalances(g, demeaned[None], grid)[0])
    of_all_nodes = np.hstack(deltas)
    any_positive = (of_all_nodes > _ZERO).any(axis=1)
    any_negative = (of_all_nodes < -_ZERO).any(axis=1)
    return np.asarray(any_positive, dtype=float) - any_negative
