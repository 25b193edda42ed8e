"""The ways in which a design can depart from the textbook model, which a sample need not show.

A network generator or a DGP lists its own in `departures()`. An estimator's `broken_by` returns
those that it cannot bear, and the study notes them. A design that follows another model than the
estimator's is noted too, in the words of that model's `premise`.
"""

from collections.abc import Mapping
from enum import StrEnum


class Departure(StrEnum):
    """A way in which a design can differ from the textbook one, which a sample need not show.

    Parameters
    ----------
    value
        Words that complete the sentence "In this design, ...".

    Examples
    --------
    >>> print(simlab.Departure.SELECTION)
    links depend on the errors
    """

    CORRELATED_ERRORS = "errors are correlated along links"
    UNEQUAL_VARIANCES = "error variances differ"
    NOT_NORMAL = "errors are not normal"
    NETWORK_EFFECTS = "networks have effects of their own"
    CORRELATED_EFFECTS = "network effects correlate with x"
    SELECTION = "links depend on the errors"
    MEASUREMENT_ERROR = "y is measured with error"
    CONTEXTUAL_EFFECTS = "peers' covariates matter"
    ENVIRONMENTS = "coefficients differ between networks"
    ISOLATES = "some nodes name nobody"
    ALIKE_MEMBERS = "members' covariates are correlated"
    HOMOPHILY = "links depend on x"
    COMMON_FRIENDS = "links depend on each other"
    FALSE_RESTRICTION = "a restriction is false"
    MISSED_LINKS = "some links are not reported"
    SPURIOUS_LINKS = "some reported links are false"
    UNASKED_PAIRS = "some pairs were never asked about"
    CAPPED_LINKS = "nodes report a limited number of links"
    UNSURVEYED_NODES = "some nodes are not in the data"
    OTHER_RATES = "the rates of missed and spurious links are not those given to the estimator"
    OTHER_LINKS = "the links are observed through a function of your own"


def omitted_context(contextual: bool, truth: Mapping[str, float]) -> set[Departure]:
    """Return that departure if peers' covariates matter and the estimator leaves them out."""
    matters = any(value for name, value in truth.items() if name.startswith("context["))
    return {Departure.CONTEXTUAL_EFFECTS} if matters and not contextual else set()


def chosen(conditions: Mapping[Departure, object]) -> set[Departure]:
    """Return the departures whose condition is true."""
    return {departure for departure, holds in conditions.items() if holds}
