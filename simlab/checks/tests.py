"""Does a test reject a true null hypothesis as often as it says?"""

import numpy as np
from scipy.special import bdtr, bdtrc

from simlab.checks.trial import Problem, Trial, columns

_SIZES = (0.05, 0.2, 0.5)
# A rate fails if it is this unlikely even for a test whose true size is off by the factor.
_UNLIKELY, _FACTOR = 0.002, 1.15


def size(trial: Trial) -> str:
    """A test passes if it has its size on one of the designs, since its null is not known."""
    found = []
    for name in trial.tests:
        rates = {}
        for design in trial.nulls():
            p = columns(design.results, "p_value").get(name, np.empty(0))
            rates[design.where] = p = p[~np.isnan(p)]
            if len(p) and not _too_often(p):
                found.append(f"{design.where}, {name} rejects {_rate(p)}{_remark(p)}.")
                break
        else:
            seen = " ".join(
                f"{where}, it rejects {_rate(p)}." for where, p in rates.items() if len(p)
            )
            raise Problem(
                f"The test {name} rejects too often. {seen} Look for a one-sided p-value, a "
                "variance that is too small, or the wrong degrees of freedom. If its null holds in "
                "none of these designs, give one in which it does, as in dgp.peer=0.5."
            )
    return " ".join(found)


def _too_often(p: np.ndarray) -> bool:
    return any(bdtrc((p <= a).sum() - 1, len(p), _FACTOR * a) < _UNLIKELY for a in _SIZES)


def _remark(p: np.ndarray) -> str:
    seldom = any(bdtr((p <= a).sum(), len(p), a / _FACTOR) < _UNLIKELY for a in _SIZES)
    return ", so it is conservative" * seldom


def _rate(p: np.ndarray) -> str:
    shares = ", ".join(f"{(p <= a).mean():.3f}" for a in _SIZES)
    return f"{shares} of the time at the sizes {', '.join(map(str, _SIZES))}"
