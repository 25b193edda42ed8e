"""The identification conditions of Bramoullé, Djebbari and Fortin (2009).

With T the transformation that removes the fixed effects, all three propositions ask whether
T, TG and TG² are linearly independent:

- T = I is Proposition 1.
- T = I − G is Proposition 4. Without isolates G has the eigenvalue 1, so the condition is that
  of I, G, G² and G³. The rows of nodes that name nobody are left out.
- T = I − H, the deviation from network means, is the condition in the proof of Proposition 5.
  It also settles the cases that the proposition's statement leaves open.

Three matrices are independent if their products with three random vectors are, so no power of
G is ever formed.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from simlab.core.arrays import Floats, read_only
from simlab.core.network import Network, remembered

FixedEffects = Literal["none", "global", "local"]

_CONDITIONS = {
    "none": "I, G and G² are linearly dependent (Bramoullé et al. 2009, Proposition 1)",
    "local": "I, G, G² and G³ are linearly dependent, so local differences leave no instrument "
    "(Bramoullé et al. 2009, Proposition 4)",
    "global": "I, G and G² are linearly dependent once network means are removed "
    "(Bramoullé et al. 2009, Proposition 5)",
}


def difference(network: Network, v: Floats, fixed_effects: FixedEffects) -> Floats:
    """Remove the networks' fixed effects from v, (..., n).

    Under local differences a node that names nobody would keep its effect, so its equation is
    dropped: its entry is set to zero.
    """
    if fixed_effects == "global":
        return network.demean(v)
    if fixed_effects == "local":
        return (v - network.lag(v)) * (network.out_degree > 0)
    return v


def why_not_identified(
    network: Network, fixed_effects: FixedEffects = "none", contextual: bool = True
) -> str | None:
    """Why this structure does not identify the social effects, or None if it does.

    Without contextual effects Gx is an instrument, and T and TG alone must be independent.
    """
    if remembered(
        network,
        ("independent", fixed_effects, contextual),
        lambda: _independent(network, fixed_effects, 3 if contextual else 2),
    ):
        return None
    condition = (
        _CONDITIONS[fixed_effects]
        if contextual
        else f"I and G are linearly dependent with fixed_effects={fixed_effects}"
    )
    return f"{condition}. It takes intransitive triads, or more different group sizes."


def _independent(network: Network, fixed_effects: FixedEffects, count: int) -> bool:
    powers = [_probes(network.n)]
    while len(powers) < count:
        powers.append(network.lag(powers[-1]))
    columns = difference(network, np.stack(powers), fixed_effects).reshape(count, -1)
    smallest = np.linalg.svd(columns.T, compute_uv=False)[-1]
    return bool(smallest > 1e-12 * np.sqrt(columns.shape[1]))


@lru_cache(maxsize=2)
def _probes(n: int) -> Floats:
    return read_only(np.random.default_rng(0).standard_normal((3, n)))
