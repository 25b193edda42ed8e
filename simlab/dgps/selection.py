"""How the latent trait behind the links enters the errors (Jochmans 2023, section 4)."""

from typing import Literal

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats

Selection = Literal["none", "linear", "exp", "sin"]

# The mean of each `selection_term`. The paper does not centre them, so it joins the true intercept.
SELECTION_MEANS = {
    "none": 0.0,
    "linear": 0.0,
    "exp": float(np.expm1(3) / 3),
    "sin": float(1 - np.cos(3)) / 3,
}


def selection_term(kind: Selection, latent: Floats) -> Floats:
    """Return η, exp(3Φ(η)) or sin(3Φ(η)), where η is the standard normal `latent`."""
    if kind == "linear":
        return latent
    if kind == "exp":
        return np.exp(3 * ndtr(latent))
    return np.sin(3 * ndtr(latent))
