"""The ways in which a design can depart from the textbook model, which a sample need not show.

A network generator or a DGP lists its own in `departures()`. An estimator with the method
`broken_by(departures, truth)` returns those that it cannot bear, and the study notes them.
"""

from collections.abc import Mapping
from enum import StrEnum


class Departure(StrEnum):
    """Each value completes the sentence "In this design, ..."."""

    CORRELATED_ERRORS = "errors are correlated along links"
    UNEQUAL_VARIANCES = "error variances differ"
    NOT_NORMAL = "errors are not normal"
    NETWORK_EFFECTS = "networks have effects of their own"
    CORRELATED_EFFECTS = "network effects correlate with x"
    SELECTION = "links depend on the errors"
    MEASUREMENT_ERROR = "y is measured with error"
    CONTEXTUAL_EFFECTS = "peers' covariates matter"
    ENVIRONMENTS = "coefficients differ between networks"
    BINARY = "outcomes are binary"
    ISOLATES = "some nodes name nobody"
    ALIKE_MEMBERS = "members' covariates are correlated"
    HOMOPHILY = "links depend on x"
    COMMON_FRIENDS = "links depend on each other"
    FALSE_RESTRICTION = "a restriction is false"
    SUMS = "peers' outcomes and covariates are summed"
    MEANS = "peers' outcomes and covariates are averaged"
    MISSED_LINKS = "some links are not reported"
    SPURIOUS_LINKS = "some reported links are false"
    UNASKED_PAIRS = "some pairs were never asked about"
    CAPPED_LINKS = "nodes report a limited number of links"
    UNSURVEYED_NODES = "some nodes are not in the data"
    OTHER_RATES = "the rates of missed and spurious links are not those given to the estimator"
    OTHER_LINKS = "the links are observed through a function of your own"


def assumed_by_linear_model(*, fixed_effects: bool, clustered: bool) -> set[Departure]:
    """What an estimator of the linear model with exogenous links rules out.

    `clustered` says whether it allows for any dependence within a network.
    """
    found = {Departure.SELECTION, Departure.ENVIRONMENTS, Departure.BINARY}
    if not clustered:
        found |= {Departure.CORRELATED_ERRORS, Departure.MEASUREMENT_ERROR}
    if not fixed_effects:
        found.add(Departure.CORRELATED_EFFECTS if clustered else Departure.NETWORK_EFFECTS)
    return found


def omitted_context(contextual: bool, truth: Mapping[str, float]) -> set[Departure]:
    omitted = not contextual and any(v for k, v in truth.items() if k.startswith("context["))
    return {Departure.CONTEXTUAL_EFFECTS} if omitted else set()


def chosen(conditions: Mapping[Departure, object]) -> set[Departure]:
    return {departure for departure, holds in conditions.items() if holds}
