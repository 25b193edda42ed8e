"""The identification conditions of Bramoullé, Djebbari and Fortin (2009).

With T the transformation that removes the fixed effects, all three propositions ask whether
T, TG and TG² are linearly independent:

- T = I is Proposition 1.
- T = I − G is Proposition 4. Without isolates G has the eigenvalue 1, so the condition is that
  of I, G, G² and G³. The rows of nodes that name nobody are left out.
- T = I − H, where H takes network means, is the condition in the proof of Proposition 5.
  It also settles the cases that the proposition's statement leaves open.

These are `fixed_effects` "none", "local" and "global", in that order.

Three matrices are independent if their products with three random vectors are, so no power of
G is ever formed.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from simlab.core.arrays import Floats, read_only
from simlab.core.network import Network, remembered

FixedEffects = Literal["none", "global", "local"]

# A singular value counts as zero below this, relative to the length of a random vector.
_TOLERANCE = 1e-12
# What has gone wrong if the social effects are not identified, for each kind of fixed effects.
_FAILURES = {
    "none": "I, G and G² are linearly dependent (Bramoullé et al. 2009, Proposition 1)",
    "local": "I, G, G² and G³ are linearly dependent, so local differences leave no instrument "
    "(Bramoullé et al. 2009, Proposition 4)",
    "global": "I, G and G² are linearly dependent once network means are removed "
    "(Bramoullé et al. 2009, Proposition 5)",
}


def difference(network: Network, v: Floats, fixed_effects: FixedEffects) -> Floats:
    """Return Tv, which removes the networks' fixed effects from v, (..., n), over n nodes.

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
    """Say why this structure does not identify the social effects, or return None if it does.

    Without contextual effects Gx is an instrument, and T and TG alone must be independent.
    """
    matrices = 3 if contextual else 2
    identified = remembered(
        network,
        ("independent", fixed_effects, contextual),
        lambda: _are_independent(network, fixed_effects, matrices),
    )
    if identified:
        return None
    if contextual:
        failure = _FAILURES[fixed_effects]
    else:
        failure = f"I and G are linearly dependent with fixed_effects={fixed_effects}"
    return f"{failure}. It takes intransitive triads, or more different group sizes."


def _are_independent(network: Network, fixed_effects: FixedEffects, count: int) -> bool:
    """Return whether the first `count` of T, TG and TG² are linearly independent."""
    lagged = [_random_vectors(network.n)]
    while len(lagged) < count:
        lagged.append(network.lag(lagged[-1]))
    # Each row holds one matrix's products with all the vectors, end to end.
    products = difference(network, np.stack(lagged), fixed_effects).reshape(count, -1)
    smallest_singular_value = np.linalg.svd(products.T, compute_uv=False)[-1]
    return bool(smallest_singular_value > _TOLERANCE * np.sqrt(products.shape[1]))


@lru_cache(maxsize=2)
def _random_vectors(n: int) -> Floats:
    """Return three standard normal vectors, (3, n), that are the same on every call."""
    return read_only(np.random.default_rng(0).standard_normal((3, n)))
