"""Does a test reject a true null hypothesis as often as it says?"""

import numpy as np
from scipy.special import bdtr, bdtrc

from simlab.checks.trial import Problem, Trial, columns

# The nominal sizes at which rejections are counted.
_SIZES = (0.05, 0.2, 0.5)
# A test's true size may be off by this factor.
_FACTOR = 1.15
# A count of rejections fails if it is this unlikely even so.
_UNLIKELY = 0.002


def size(trial: Trial) -> str:
    """Check that each test has its size on one of the designs, since its null is not known."""
    return " ".join(_where_size_holds(trial, name) for name in trial.tests)


def _where_size_holds(trial: Trial, name: str) -> str:
    """Describe the first design on which a test does not reject too often, or raise `Problem`."""
    tried = []
    for design in trial.nulls():
        p_values = columns(design.results, "p_value").get(name, np.empty(0))
        p_values = p_values[~np.isnan(p_values)]
        if not len(p_values):
            continue
        if not _rejects_too_often(p_values):
            aside = ", so it is conservative" if _rejects_too_seldom(p_values) else ""
            return f"{design.where}, {name} rejects {_rates(p_values)}{aside}."
        tried.append(f"{design.where}, it rejects {_rates(p_values)}.")
    raise Problem(
        f"The test {name} rejects too often. {' '.join(tried)} Look for a one-sided p-value, a "
        "variance that is too small, or the wrong degrees of freedom. If its null holds in "
        "none of these designs, give one in which it does, as in dgp.peer=0.5."
    )


def _rejects_too_often(p_values: np.ndarray) -> bool:
    """Tell whether, at some size, the rejections are too many to be chance."""
    return any(
        bdtrc((p_values <= size).sum() - 1, len(p_values), _FACTOR * size) < _UNLIKELY
        for size in _SIZES
    )


def _rejects_too_seldom(p_values: np.ndarray) -> bool:
    """Tell whether, at some size, the rejections are too few to be chance."""
    return any(
        bdtr((p_values <= size).sum(), len(p_values), size / _FACTOR) < _UNLIKELY for size in _SIZES
    )


def _rates(p_values: np.ndarray) -> str:
    """Word the share of rejections at each nominal size."""
    shares = ", ".join(f"{(p_values <= size).mean():.3f}" for size in _SIZES)
    return f"{shares} of the time at the sizes {', '.join(map(str, _SIZES))}"
