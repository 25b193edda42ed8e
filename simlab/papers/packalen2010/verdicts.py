"""Judge the claims by their checks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.papers.comparison import FAIL, PASS, Criterion, share_criterion, within
from simlab.papers.packalen2010.claims import Check, Claim
from simlab.report.content import Table
from simlab.report.numbers import number

_WORDS = {PASS: "holds", FAIL: "does not hold"}


def numbers_of(claims: Sequence[Claim], quick: bool) -> pd.DataFrame:
    """One row for each check. Nothing is `published`: `measure` states the limits."""
    return pd.DataFrame(
        {
            "claim": position,
            "table": f"Figure {claim.figure}: {claim.text}",
            "cell": check.cell,
            "estimator": check.estimator,
            "parameter": "peer",
            "measure": f"{check.measure} {_limits(check)}",
            "published": np.nan,
            "ours": check.value[0],
            "mcse": check.value[1],
            "verdict": within(
                check.value[0],
                check.low - check.slack,
                check.high + check.slack,
                2 * check.value[1] if quick else 0,
            ),
        }
        for position, claim in enumerate(claims)
        for check in claim.checks
    )


def criteria(claims: Sequence[Claim], numbers: pd.DataFrame) -> list[Criterion]:
    return [_judged(k, claim, numbers) for k, claim in enumerate(claims) if claim.decisive]


def claims_table(claims: Sequence[Claim], numbers: pd.DataFrame) -> Table:
    rows: list[Sequence[str]] = []
    for position, claim in enumerate(claims):
        judged, ours = (
            _judged(position, claim, numbers),
            numbers.loc[numbers["claim"] == position, "ours"],
        )
        span = f"{number(ours.min(), 2)} to {number(ours.max(), 2)}"
        rows.append(
            [claim.figure, claim.text, judged.found, _WORDS.get(judged.verdict, judged.verdict)]
        )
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


def _judged(position: int, claim: Claim, numbers: pd.DataFrame) -> Criterion:
    verdicts = numbers.loc[numbers["claim"] == position, "verdict"]
    if verdicts.empty:
        return Criterion(claim.text, "no cell to check", FAIL)
    needed = {"all": 1, "most": 0.5 + 1e-9, "one": 1e-9}[claim.needs]
    return share_criterion(claim.text, verdicts, needed)


def _limits(check: Check) -> str:
    if np.isinf(check.low):
        return f"at most {check.high}"
    return f"at least {check.low}" if np.isinf(check.high) else f"from {check.low} to {check.high}"
