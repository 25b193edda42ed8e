"""What the text says of the figures, each claim as numeric checks on some cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Literal

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.measures.performance import Pair, share
from simlab.papers.packalen2010.designs import (
    CONTEXTS,
    DIRECTED,
    EXISTING,
    OURS,
    PANELS,
    RANDOM,
    SMALL_WORLDS,
    SPARSE,
    UNDIRECTED,
    Design,
    Results,
)

_HALVES = (-0.5, 0.5)
_LENGTH = "median_ci_length"


@dataclass(frozen=True)
class Check:
    """`value`, with its Monte Carlo error, must be from `low` to `high`, give or take `slack`."""

    cell: str
    estimator: str
    measure: str
    value: Pair
    low: float = -np.inf
    high: float = np.inf
    slack: float = 0.0


@dataclass(frozen=True)
class Claim:
    """It holds if `needs` of its checks do. A `decisive` one decides the reproduction."""

    figure: str
    text: str
    rule: str
    needs: Literal["all", "most", "one"]
    checks: Sequence[Check]
    decisive: bool = False


class _Checks:
    def __init__(self, results: Results) -> None:
        self.results = results

    def measure(self, design: Design, peer: float, name: str, estimator: str = OURS) -> Pair:
        row = self.results.rows(design, estimator).loc[peer]
        return row[name], row[f"{name}_mcse"]

    def power(self, design: Design, peer: float, estimator: str = OURS, **limits: float) -> Check:
        value = self.measure(design, peer, "power", estimator)
        return Check(f"{design} peer={peer}", estimator, "power", value, **limits)

    def longer(
        self, first: Design, second: Design, peer: float, estimator: str = OURS, low: float = 1
    ) -> Check:
        value = _ratio(*(self.measure(each, peer, _LENGTH, estimator) for each in (first, second)))
        return Check(f"{first} over {second} peer={peer}", estimator, "length ratio", value, low)

    def gain(self, design: Design, peer: float) -> Pair:
        """How many times longer the interval of 2SLS is."""
        return _ratio(*(self.measure(design, peer, _LENGTH, each) for each in (EXISTING, OURS)))

    def widening(self, designs: list[Design], estimator: str) -> list[Check]:
        peers = PANELS if estimator == OURS else PANELS[1:]
        steps = product(pairwise(designs), peers)
        return [self.longer(after, before, peer, estimator) for (before, after), peer in steps]

    def coverage(self) -> Iterator[Check]:
        for design in dict.fromkeys(RANDOM + SMALL_WORLDS + CONTEXTS):
            strong = self.results.strength_at_the_truth(design) >= WEAK_FIRST_STAGE
            for peer, row in self.results.rows(design)[strong].iterrows():
                value = row["coverage"], row["coverage_mcse"]
                slack = 2 * np.sqrt(0.95 * 0.05 / row["sets"]) if row["sets"] else 0
                yield Check(f"{design} peer={peer}", OURS, "coverage", value, 0.92, 0.97, slack)

    def far_values(self, design: Design, peer: float) -> Check:
        sets, values = self.results.sets(design, peer), np.linspace(-0.99, 0.99, 199)
        worst = sets.acceptance(values[np.abs(values - peer) >= 0.4]).max()
        value = worst, np.sqrt(worst * (1 - worst) / max(sets.count, 1))
        return Check(f"{design} peer={peer}", OURS, "acceptance far away", value, high=0.1)

    def pieces(self, design: Design) -> Check:
        broken = ~np.isnan(self.results.sets(design, 0.5).gap_lower).all(axis=1)
        return Check(
            f"{design} peer=0.5",
            OURS,
            "disconnected",
            share(np.asarray(broken, dtype=float)),
            low=0.1,
        )

    def same_power(self, peer: float) -> Check:
        (first, _), (second, _) = (self.measure(d, peer, "power") for d in (UNDIRECTED[2], SPARSE))
        value = first - second, 0.0
        return Check(f"{UNDIRECTED[2]} peer={peer}", OURS, "change in power", value, -0.01, 0.01)

    def reversal(self, designs: list[Design], peer: float) -> Check:
        """The smaller of the largest rise and the largest fall in length between neighbours."""
        steps = list(pairwise(self.measure(design, peer, _LENGTH) for design in designs))
        rise, fall = max(_ratio(b, a) for a, b in steps), max(_ratio(a, b) for a, b in steps)
        cell = f"{'directed' if designs[0].directed else 'undirected'} with (44) peer={peer}"
        return Check(cell, OURS, "reversal in length", min(rise, fall), low=1.05)


def claims(results: Results) -> list[Claim]:
    c = _Checks(results)
    informative, both = RANDOM[:-1] + SMALL_WORLDS, (OURS, EXISTING)
    identified = [(d, peer) for d in RANDOM + SMALL_WORLDS for peer in PANELS[1:]]
    weak, strong = replace(SPARSE, context=0.1), replace(SPARSE, context=1.0)
    return [
        Claim(
            "2–4",
            "The set covers the truth at its nominal level",
            "coverage is 0.92–0.97, to two Monte Carlo errors, where the clustered F at the true "
            "value is 10 or more",
            "all",
            list(c.coverage()),
            decisive=True,
        ),
        Claim(
            "2",
            "Where effects offset, potential IV has power and 2SLS has none",
            "at p = 0.05 and peer = −0.5, its power is at least 0.95 and that of 2SLS at most 0.25",
            "all",
            [c.power(SPARSE, -0.5, low=0.95), c.power(SPARSE, -0.5, EXISTING, high=0.25)],
            decisive=True,
        ),
        *(
            Claim(
                figure,
                f"{'Sets' if estimator == OURS else '2SLS intervals'} widen with p in {kind}",
                "the median length grows from each p to the next",
                "most",
                c.widening(designs, estimator),
            )
            for figure, kind, designs in (
                ("2", "random graphs", RANDOM),
                ("3", "small worlds", SMALL_WORLDS),
            )
            for estimator in both
        ),
        Claim(
            "2–4",
            "2SLS has no power where peer × own + context = 0",
            "power is 0.25 or less",
            "all",
            [c.power(design, -0.5, EXISTING, high=0.25) for design in RANDOM + SMALL_WORLDS]
            + [c.power(CONTEXTS[0], 0.5, EXISTING, high=0.25)],
        ),
        Claim(
            "2",
            "At p = 0.9 neither method has much power",
            "power at peer = ±0.5 is 0.25 or less",
            "all",
            [c.power(RANDOM[-1], b, each, high=0.25) for b, each in product(_HALVES, both)],
        ),
        Claim(
            "2–3",
            "Potential IV has power in all other cases",
            "power at peer = ±0.5 is 0.5 or more",
            "all",
            [c.power(design, peer, low=0.5) for design, peer in product(informative, _HALVES)],
        ),
        Claim(
            "2–3",
            "In most of those cases it point identifies peer",
            "any value 0.4 or more from the truth lies in at most 10% of the sets",
            "most",
            [c.far_values(design, peer) for design, peer in product(informative, PANELS)],
        ),
        Claim(
            "3",
            "For p ≤ 0.1 and peer = 0.5 the set may be disconnected",
            "at least 10% of the sets are in several pieces",
            "all",
            [c.pieces(design) for design in SMALL_WORLDS[:2]],
        ),
        Claim(
            "2–3",
            "Power can be poor at peer = 0.99",
            "power is 0.5 or less in a design other than p = 0.9",
            "one",
            [c.power(design, 0.99, high=0.5) for design in informative],
        ),
        Claim(
            "2–3",
            "Potential IV can be much more precise than 2SLS",
            "at peer = 0 or 0.5, the median 2SLS interval is twice as long or more",
            "one",
            [Check(f"{d} peer={b}", OURS, "gain", c.gain(d, b), low=2) for d, b in identified],
        ),
        Claim(
            "4",
            "Its advantage over 2SLS grows as the contextual effect shrinks",
            "at peer = 0, 2SLS's length over its own grows as context goes from 1 to 0.5 to 0.1",
            "all",
            [
                Check(
                    f"{a} over {b}", OURS, "gain ratio", _ratio(c.gain(a, 0), c.gain(b, 0)), low=1
                )
                for a, b in pairwise((weak, SPARSE, strong))
            ],
        ),
        Claim(
            "5",
            "With condition (44), power against zero stays high",
            "power at peer = ±0.5 is 0.9 or more",
            "all",
            [c.power(d, peer, low=0.9) for d, peer in product(DIRECTED + UNDIRECTED, _HALVES)],
        ),
        Claim(
            "5",
            "Condition (44) does not change the power against zero",
            "power changes by 0.01 or less at every value of peer",
            "all",
            [c.same_power(peer) for peer in results.rows(SPARSE).index],
        ),
        Claim(
            "5",
            "With condition (44), sets are much wider in undirected graphs than in directed ones",
            "the median length is at least twice as large",
            "most",
            [
                c.longer(u, d, b, low=2)
                for u, d in zip(UNDIRECTED, DIRECTED, strict=True)
                for b in PANELS
            ],
        ),
        Claim(
            "5",
            "In undirected graphs, condition (44) makes sets much wider",
            "the median length is at least twice that of Figure 2",
            "all",
            [c.longer(UNDIRECTED[2], SPARSE, peer, low=2) for peer in PANELS],
        ),
        Claim(
            "5",
            "Precision need not be monotonic in the error variance",
            "the median length both rises and falls by 5% as the error variance grows",
            "one",
            [c.reversal(designs, b) for designs, b in product((DIRECTED, UNDIRECTED), PANELS)],
        ),
    ]


def _ratio(top: Pair, bottom: Pair) -> Pair:
    """The error takes the two to be independent. They share their draws, so it errs high."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.float64(top[0]) / bottom[0]
        return ratio, np.hypot(top[1], ratio * bottom[1]) / bottom[0]
