"""What every reproduction has: numbers side by side, and criteria that decide the whole.

"Published" numbers are the paper's and "ours" are simlab's. A quick run has fewer replications.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module, resources

import numpy as np
import pandas as pd

from simlab.core.errors import InputError, suggest
from simlab.papers import PAPERS
from simlab.report.content import Section, Table
from simlab.report.numbers import number
from simlab.store import Study

# The columns of comparison.csv.
COLUMNS = (
    "paper",
    "table",
    "cell",
    "estimator",
    "parameter",
    "measure",
    "published",
    "ours",
    "mcse",
    "verdict",
)

# Verdicts on one number.
MATCH = "match"
DIFFERS = "differs"
NOT_JUDGED = "not judged"

# Verdicts on a criterion.
PASS = "pass"
FAIL = "fail"

# The verdict on a number or a criterion that is too close to its limit for a quick run to call.
UNDECIDED = "undecided"


@dataclass(frozen=True)
class Criterion:
    """A claim that a reproduction must uphold, what the run found, and the verdict on it."""

    claim: str
    finding: str
    verdict: str


@dataclass(frozen=True)
class Comparison:
    """The results of one run beside those of its paper.

    Attributes
    ----------
    numbers
        A row for each number compared, with at least the `COLUMNS` other than `paper`.
    criteria
        The criteria that decide whether the reproduction succeeded.
    tables
        The tables to print in the terminal.
    sections
        A function that returns the report's sections. It draws figures, so it is called only
        if a report is wanted.
    """

    numbers: pd.DataFrame
    criteria: Sequence[Criterion]
    tables: Sequence[Table]
    sections: Callable[[], Sequence[Section]]

    @property
    def failed(self) -> bool:
        """Whether any criterion fails. An undecided criterion is no failure."""
        return any(criterion.verdict == FAIL for criterion in self.criteria)

    def verdicts(self) -> Table:
        """Tabulate the criteria, with a note that counts the verdicts on single numbers."""
        counts = self.numbers["verdict"].value_counts()
        tally = "; ".join(f"{count} {verdict}" for verdict, count in counts.items())
        note = f"Of {len(self.numbers):,} comparisons: {tally}."
        rows = [(each.claim, each.finding, each.verdict) for each in self.criteria]
        return Table("verdict", "Verdict", ("Criterion", "Found", "Verdict"), rows, note=note)


@dataclass(frozen=True)
class Paper:
    """What `simlab reproduce` needs to know of a paper, besides its experiment file.

    Attributes
    ----------
    cell_keys
        The configuration keys that tell the paper's cells apart. A user may not change them.
    quick
        The `key=value` settings of a short run.
    quick_note
        A note for the reader, on what a short run leaves open.
    compare
        The function `compare(study, quick)`, which sets a finished study beside the paper. It may
        call a close result undecided only if `quick` is true.
    """

    cell_keys: Sequence[str]
    quick: Sequence[str]
    quick_note: str
    compare: Callable[[Study, bool], Comparison]


def paper_named(name: str) -> Paper:
    """Import the package of the paper with this name, and return its `PAPER`."""
    if name not in PAPERS:
        raise InputError(f"There is no paper named {name}. {suggest(name, PAPERS)}")
    return import_module(f"simlab.papers.{name}").PAPER


def published(name: str) -> pd.DataFrame:
    """Read our copy of a paper's numbers, from published/NAME.csv."""
    with (resources.files("simlab.papers") / "published" / f"{name}.csv").open() as file:
        return pd.read_csv(file)


def within(value: float, low: float, high: float, doubt: float = 0.0) -> str:
    """Return `MATCH` if a value is from `low` to `high`, and `DIFFERS` if it is not.

    A value that is closer than `doubt` to either limit is `UNDECIDED`.
    """
    if min(abs(value - low), abs(value - high)) < doubt:
        return UNDECIDED
    return MATCH if low <= value <= high else DIFFERS


def binomial_error(probability: float, count: float) -> float:
    """Return the standard error of a share of `count` independent trials."""
    return np.sqrt(probability * (1 - probability) / count)


def marked(value: float, verdict: str, decimals: int = 3) -> str:
    """Write one of our numbers for a table, with a star in front if it differs from the paper's."""
    text = number(value, decimals)
    return f"*{text}" if verdict == DIFFERS else text


def overall(verdict: str) -> str:
    """Turn the verdict on one number into the verdict on a criterion that rests on it alone."""
    return {MATCH: PASS, DIFFERS: FAIL}.get(verdict, verdict)


def share_criterion(claim: str, verdicts: pd.Series, needed: float) -> Criterion:
    """Judge a claim that holds if at least the share `needed` of some verdicts are matches.

    It fails if too few would match even if all the undecided ones did. Between the two, it is
    undecided.
    """
    matching = int((verdicts == MATCH).sum())
    undecided = int((verdicts == UNDECIDED).sum())
    finding = f"{matching} of {len(verdicts)} ({matching / len(verdicts):.1%})"
    if undecided:
        finding += f", {undecided} undecided"

    wanted = needed * len(verdicts)
    if matching >= wanted:
        return Criterion(claim, finding, PASS)
    if matching + undecided < wanted:
        return Criterion(claim, finding, FAIL)
    return Criterion(claim, finding, UNDECIDED)


def all_must_match(claims: Mapping[str, str], numbers: pd.DataFrame) -> list[Criterion]:
    """Return a criterion for each measure: that all its judged numbers match.

    `claims` gives the wording of each measure's criterion.
    """
    judged = numbers[numbers["verdict"] != NOT_JUDGED]
    return [
        share_criterion(claim, judged.loc[judged["measure"] == measure, "verdict"], needed=1)
        for measure, claim in claims.items()
    ]
