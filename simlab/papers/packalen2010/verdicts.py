"""Judge the claims by their checks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.papers.comparison import FAIL, PASS, Criterion, share_criterion, within
from simlab.papers.packalen2010.checks import Check
from simlab.papers.packalen2010.claims import Claim
from simlab.report.content import Table
from simlab.report.numbers import number

_WORDS = {PASS: "holds", FAIL: "does not hold"}
# The share of a claim's checks that must pass: all, just over half, or just over none.
_SHARE_NEEDED = {"all": 1, "most": 0.5 + 1e-9, "one": 1e-9}


def numbers_of(claims: Sequence[Claim], quick: bool) -> pd.DataFrame:
    """Return a row for each check, with the position of its claim in the column `claim`.

    The paper prints no numbers, so `published` is NaN, and `measure` states the limits. In a
    `quick` run, a value within two Monte Carlo errors of a limit is undecided.
    """
    return pd.DataFrame(
        {
            "claim": position,
            "table": f"Figure {claim.figure}: {claim.text}",
            "cell": check.cell,
            "estimator": check.estimator,
            "parameter": "peer",
            "measure": f"{check.measure} {_limits_in_words(check)}",
            "published": np.nan,
            "ours": check.value,
            "mcse": check.error,
            "verdict": within(
                check.value,
                check.low - check.slack,
                check.high + check.slack,
                2 * check.error if quick else 0,
            ),
        }
        for position, claim in enumerate(claims)
        for check in claim.checks
    )


def criteria(claims: Sequence[Claim], numbers: pd.DataFrame) -> list[Criterion]:
    """Judge the claims that decide the reproduction."""
    return [
        _judge(claim, numbers[numbers["claim"] == position])
        for position, claim in enumerate(claims)
        if claim.decisive
    ]


def claims_table(claims: Sequence[Claim], numbers: pd.DataFrame) -> Table:
    """Tabulate each claim with its verdict, and under it its rule and the range of its values."""
    rows = []
    for position, claim in enumerate(claims):
        checks = numbers[numbers["claim"] == position]
        criterion = _judge(claim, checks)
        verdict = _WORDS.get(criterion.verdict, criterion.verdict)
        span = f"{number(checks['ours'].min(), 2)} to {number(checks['ours'].max(), 2)}"
        rows.append([claim.figure, claim.text, criterion.finding, verdict])
        rows.append(["", f"  rule ({claim.needs}): {claim.rule}", span, ""])
    return Table(
        "claims",
        "The claims of sections 4.2 and 6.2",
        ("Figure", "Claim", "Checks that pass; values", "Verdict"),
        rows,
        note="Each rule is checked in several designs. The word in parentheses says how many of "
        "those checks must pass: all, most (over half) or one. comparison.csv lists each check. "
        "Only the first two claims decide the reproduction's verdict.",
        rules=frozenset(range(2, len(rows), 2)),
    )


def _judge(claim: Claim, checks: pd.DataFrame) -> Criterion:
    """Judge a claim by the rows of its checks. A claim without any fails."""
    if checks.empty:
        return Criterion(claim.text, "no cell to check", FAIL)
    return share_criterion(claim.text, checks["verdict"], _SHARE_NEEDED[claim.needs])


def _limits_in_words(check: Check) -> str:
    if np.isinf(check.low):
        return f"at most {check.high}"
    if np.isinf(check.high):
        return f"at least {check.low}"
    return f"from {check.low} to {check.high}"
