"""What the text of Packalen (2010) says of its figures, each claim as checks on some cells.

Potential IV is the paper's method: a confidence set for `peer` from instruments Wy, which are
weighted sums of outcomes. Power is how often a set excludes zero. A design is one row of a figure,
with all settings but the true `peer`.

The paper's p is the density of random graphs in Figures 2, 4 and 5 (`RANDOM`; `SPARSE` has
p = 0.05), but the probability of rewiring a link of small worlds in Figure 3 (`SMALL_WORLDS`).
Figure 4 varies the contextual effect (`CONTEXTS`). Figure 5 varies the error variance (`DIRECTED`,
`UNDIRECTED`) and imposes the paper's condition (44), which is meant to guard against measurement
error in y: diag(JW) = 0, where J subtracts networks' means.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Literal

from simlab.papers.packalen2010.checks import Check, Checker
from simlab.papers.packalen2010.designs import (
    CONTEXTS,
    DIRECTED,
    PANEL_PEERS,
    POTENTIAL_IV,
    RANDOM,
    SMALL_WORLDS,
    SPARSE,
    TSLS,
    UNDIRECTED,
    Results,
)

# The true values of peer at which power is checked.
_HALVES = (-0.5, 0.5)
# The designs of Figures 2 and 3, except the density of 0.9, at which neither method has much power.
_INFORMATIVE = RANDOM[:-1] + SMALL_WORLDS


@dataclass(frozen=True)
class Claim:
    """A statement in the paper's text, with the checks that test it.

    Attributes
    ----------
    figure
        The figure or figures that it is about.
    text
        The statement, in our words.
    rule
        What each of its checks asks for.
    needs
        How many of the checks must pass for it to hold.
    checks
        The rule, applied in each design.
    decisive
        Whether it enters the verdict on the whole reproduction.
    """

    figure: str
    text: str
    rule: str
    needs: Literal["all", "most", "one"]
    checks: Sequence[Check]
    decisive: bool = False


def check_claims(results: Results) -> list[Claim]:
    """Return all the paper's claims, each with its checks on the study's results."""
    check = Checker(results)
    return [
        *_decisive_claims(check),
        *_claims_on_width(check),
        *_claims_on_power(check),
        *_claims_on_precision(check),
        *_claims_on_condition_44(check),
    ]


def _decisive_claims(check: Checker) -> list[Claim]:
    """Return the two claims on which the reproduction passes or fails."""
    distinct_designs = dict.fromkeys(RANDOM + SMALL_WORLDS + CONTEXTS)
    return [
        Claim(
            "2–4",
            "The set covers the truth at its nominal level",
            "coverage is 0.92–0.97, to two Monte Carlo errors, where the clustered F at the true "
            "value is 10 or more",
            "all",
            [each for design in distinct_designs for each in check.coverage(design)],
            decisive=True,
        ),
        Claim(
            "2",
            "Where effects offset, potential IV has power and 2SLS has none",
            "at p = 0.05 and peer = −0.5, its power is at least 0.95 and that of 2SLS at most 0.25",
            "all",
            [check.power(SPARSE, -0.5, low=0.95), check.power(SPARSE, -0.5, TSLS, high=0.25)],
            decisive=True,
        ),
    ]


def _claims_on_width(check: Checker) -> list[Claim]:
    """Return the claims that both methods' sets widen with density, and with rewiring."""
    figures = (("2", "random graphs", RANDOM), ("3", "small worlds", SMALL_WORLDS))
    subjects = {POTENTIAL_IV: "Sets", TSLS: "2SLS intervals"}
    return [
        Claim(
            figure,
            f"{subject} widen with p in {graphs}",
            "the median length grows from each p to the next",
            "most",
            check.widening(designs, estimator),
        )
        for figure, graphs, designs in figures
        for estimator, subject in subjects.items()
    ]


def _claims_on_power(check: Checker) -> list[Claim]:
    """Return the claims on which false values each method rejects."""
    # The designs and values of peer at which peer × own + context = 0. In all of them own is 1.
    offsetting = [(design, -0.5) for design in RANDOM + SMALL_WORLDS] + [(CONTEXTS[0], 0.5)]
    return [
        Claim(
            "2–4",
            "2SLS has no power where peer × own + context = 0",
            "power is 0.25 or less",
            "all",
            [check.power(design, peer, TSLS, high=0.25) for design, peer in offsetting],
        ),
        Claim(
            "2",
            "At p = 0.9 neither method has much power",
            "power at peer = ±0.5 is 0.25 or less",
            "all",
            [
                check.power(RANDOM[-1], peer, estimator, high=0.25)
                for peer, estimator in product(_HALVES, (POTENTIAL_IV, TSLS))
            ],
        ),
        Claim(
            "2–3",
            "Potential IV has power in all other cases",
            "power at peer = ±0.5 is 0.5 or more",
            "all",
            [check.power(design, peer, low=0.5) for design, peer in product(_INFORMATIVE, _HALVES)],
        ),
        Claim(
            "2–3",
            "In most of those cases it point identifies peer",
            "any value 0.4 or more from the truth lies in at most 10% of the sets",
            "most",
            [
                check.rejects_far_values(design, peer)
                for design, peer in product(_INFORMATIVE, PANEL_PEERS)
            ],
        ),
        Claim(
            "3",
            "For p ≤ 0.1 and peer = 0.5 the set may be disconnected",
            "at least 10% of the sets are in several pieces",
            "all",
            [check.disconnected(design, 0.5) for design in SMALL_WORLDS[:2]],
        ),
        Claim(
            "2–3",
            "Power can be poor at peer = 0.99",
            "power is 0.5 or less in a design other than p = 0.9",
            "one",
            [check.power(design, 0.99, high=0.5) for design in _INFORMATIVE],
        ),
    ]


def _claims_on_precision(check: Checker) -> list[Claim]:
    """Return the claims on how much shorter the sets of potential IV are than those of 2SLS."""
    growing_context = [replace(SPARSE, context=context) for context in (0.1, 0.5, 1.0)]
    return [
        Claim(
            "2–3",
            "Potential IV can be much more precise than 2SLS",
            "at peer = 0 or 0.5, the median 2SLS interval is twice as long or more",
            "one",
            [
                check.large_gain(design, peer)
                for design, peer in product(RANDOM + SMALL_WORLDS, (0.0, 0.5))
            ],
        ),
        Claim(
            "4",
            "Its advantage over 2SLS grows as the contextual effect shrinks",
            "at peer = 0, 2SLS's length over its own grows as context goes from 1 to 0.5 to 0.1",
            "all",
            [check.larger_gain(weak, strong, peer=0) for weak, strong in pairwise(growing_context)],
        ),
    ]


def _claims_on_condition_44(check: Checker) -> list[Claim]:
    """Return the claims on Figure 5, where W must also meet the condition on measurement error."""
    sparse_with_44 = replace(SPARSE, condition="paper")
    true_peers = check.results.rows(SPARSE).index
    return [
        Claim(
            "5",
            "With condition (44), power against zero stays high",
            "power at peer = ±0.5 is 0.9 or more",
            "all",
            [
                check.power(design, peer, low=0.9)
                for design, peer in product(DIRECTED + UNDIRECTED, _HALVES)
            ],
        ),
        Claim(
            "5",
            "Condition (44) does not change the power against zero",
            "power changes by 0.01 or less at every value of peer",
            "all",
            [check.same_power(sparse_with_44, SPARSE, peer) for peer in true_peers],
        ),
        Claim(
            "5",
            "With condition (44), sets are much wider in undirected graphs than in directed ones",
            "the median length is at least twice as large",
            "most",
            [
                check.longer(undirected, directed, peer, factor=2)
                for undirected, directed in zip(UNDIRECTED, DIRECTED, strict=True)
                for peer in PANEL_PEERS
            ],
        ),
        Claim(
            "5",
            "In undirected graphs, condition (44) makes sets much wider",
            "the median length is at least twice that of Figure 2",
            "all",
            [check.longer(sparse_with_44, SPARSE, peer, factor=2) for peer in PANEL_PEERS],
        ),
        Claim(
            "5",
            "Precision need not be monotonic in the error variance",
            "the median length both rises and falls by 5% as the error variance grows",
            "one",
            [
                check.reversal(designs, peer)
                for designs, peer in product((DIRECTED, UNDIRECTED), PANEL_PEERS)
            ],
        ),
    ]
