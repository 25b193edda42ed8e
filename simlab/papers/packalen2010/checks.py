"""The numeric checks that the paper's claims are made of, each on one or two cells.

A design is all the settings of a cell but the true `peer`. A set is a confidence set for `peer`, by
default that of potential IV, the paper's method. A `Pair` is a number and its Monte Carlo error.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.measures.performance import Pair, share
from simlab.papers.comparison import binomial_error
from simlab.papers.packalen2010.designs import (
    PANEL_PEERS,
    POTENTIAL_IV,
    TSLS,
    Design,
    Results,
)

_LENGTH = "median_ci_length"
# A value of peer is far from the truth from this distance on.
_FAR = 0.4


@dataclass(frozen=True)
class Check:
    """A number from the study that must be from `low` to `high`, give or take `slack`.

    `cell`, `estimator` and `measure` say which number it is. `error` is its Monte Carlo error.
    """

    cell: str
    estimator: str
    measure: str
    value: float
    error: float
    low: float = -np.inf
    high: float = np.inf
    slack: float = 0.0


class Checker:
    """A maker of checks from a study's results. In its methods, `peer` is the true peer effect."""

    def __init__(self, results: Results) -> None:
        self.results = results

    def coverage(self, design: Design) -> list[Check]:
        """Check that the set covers at 0.92–0.97, at each true value with a strong first stage."""
        strong = self.results.strength_at_the_truth(design) >= WEAK_FIRST_STAGE
        checks = []
        for peer, row in self.results.rows(design)[strong].iterrows():
            cell = f"{design} peer={peer}"
            coverage = row["coverage"], row["coverage_mcse"]
            slack = 2 * binomial_error(0.95, row["sets"]) if row["sets"] else 0
            checks.append(
                Check(cell, POTENTIAL_IV, "coverage", *coverage, low=0.92, high=0.97, slack=slack)
            )
        return checks

    def power(
        self, design: Design, peer: float, estimator: str = POTENTIAL_IV, **limits: float
    ) -> Check:
        """Check that the power against zero is within the limits, `low` or `high`."""
        power = self._measure(design, peer, "power", estimator)
        return Check(f"{design} peer={peer}", estimator, "power", *power, **limits)

    def same_power(self, design: Design, baseline: Design, peer: float) -> Check:
        """Check that the power against zero is within 0.01 of that in the baseline design."""
        power, _ = self._measure(design, peer, "power")
        baseline_power, _ = self._measure(baseline, peer, "power")
        change = power - baseline_power
        cell = f"{design} peer={peer}"
        return Check(cell, POTENTIAL_IV, "change in power", change, 0.0, low=-0.01, high=0.01)

    def longer(
        self,
        design: Design,
        baseline: Design,
        peer: float,
        estimator: str = POTENTIAL_IV,
        factor: float = 1,
    ) -> Check:
        """Check that the median set is at least `factor` times as long as in the baseline."""
        ratio = _ratio(
            self._measure(design, peer, _LENGTH, estimator),
            self._measure(baseline, peer, _LENGTH, estimator),
        )
        cell = f"{design} over {baseline} peer={peer}"
        return Check(cell, estimator, "length ratio", *ratio, low=factor)

    def widening(self, designs: list[Design], estimator: str) -> list[Check]:
        """Check that the median set grows from each design to the next."""
        # At the first value, −0.5, peer × own + context = 0, and so 2SLS is not identified.
        peers = PANEL_PEERS if estimator == POTENTIAL_IV else PANEL_PEERS[1:]
        return [
            self.longer(after, before, peer, estimator)
            for before, after in pairwise(designs)
            for peer in peers
        ]

    def reversal(self, designs: list[Design], peer: float) -> Check:
        """Check that the median length both rises and falls by 5% between neighbouring designs."""
        steps = list(pairwise(self._measure(design, peer, _LENGTH) for design in designs))
        largest_rise = max(_ratio(after, before) for before, after in steps)
        largest_fall = max(_ratio(before, after) for before, after in steps)
        smaller = min(largest_rise, largest_fall)
        cell = f"{'directed' if designs[0].directed else 'undirected'} with (44) peer={peer}"
        return Check(cell, POTENTIAL_IV, "reversal in length", *smaller, low=1.05)

    def large_gain(self, design: Design, peer: float) -> Check:
        """Check that the interval of 2SLS is at least twice as long as the set of potential IV."""
        gain = self._gain(design, peer)
        return Check(f"{design} peer={peer}", POTENTIAL_IV, "gain", *gain, low=2)

    def larger_gain(self, design: Design, baseline: Design, peer: float) -> Check:
        """Check that the length of 2SLS over that of potential IV is at least the baseline's."""
        ratio = _ratio(self._gain(design, peer), self._gain(baseline, peer))
        return Check(f"{design} over {baseline}", POTENTIAL_IV, "gain ratio", *ratio, low=1)

    def rejects_far_values(self, design: Design, peer: float) -> Check:
        """Check that no value far from the truth lies in more than 10% of the sets."""
        sets = self.results.sets(design, peer)
        values = np.linspace(-0.99, 0.99, 199)
        worst = sets.acceptance(values[np.abs(values - peer) >= _FAR]).max()
        error = binomial_error(worst, max(sets.count, 1))
        cell = f"{design} peer={peer}"
        return Check(cell, POTENTIAL_IV, "acceptance far away", worst, error, high=0.1)

    def disconnected(self, design: Design, peer: float) -> Check:
        """Check that at least 10% of the sets are in several pieces."""
        has_gap = ~np.isnan(self.results.sets(design, peer).gap_lower).all(axis=1)
        rate = share(np.asarray(has_gap, dtype=float))
        return Check(f"{design} peer={peer}", POTENTIAL_IV, "disconnected", *rate, low=0.1)

    def _measure(
        self, design: Design, peer: float, name: str, estimator: str = POTENTIAL_IV
    ) -> Pair:
        """Return a measure from the summary, and its Monte Carlo error."""
        row = self.results.rows(design, estimator).loc[peer]
        return row[name], row[f"{name}_mcse"]

    def _gain(self, design: Design, peer: float) -> Pair:
        """Return the median length of 2SLS over that of potential IV, and the ratio's error."""
        return _ratio(
            self._measure(design, peer, _LENGTH, TSLS),
            self._measure(design, peer, _LENGTH, POTENTIAL_IV),
        )


def _ratio(numerator: Pair, denominator: Pair) -> Pair:
    """Divide two numbers, each with its Monte Carlo error, and return the ratio with its error.

    The error is the delta method's, for independent numbers. These share their draws, so it is
    rather too large.
    """
    top, top_error = numerator
    bottom, bottom_error = denominator
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.float64(top) / bottom
        return ratio, np.hypot(top_error, ratio * bottom_error) / bottom
