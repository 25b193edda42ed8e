"""What every reproduction has: numbers side by side, and criteria that decide the whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module, resources

import pandas as pd

from simlab.core.errors import InputError, suggest
from simlab.papers import PAPERS
from simlab.report.content import Section, Table
from simlab.store import Study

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
MATCH, DIFFERS, UNDECIDED = "match", "differs", "undecided"
NOT_JUDGED = "not judged"
PASS, FAIL = "pass", "fail"


@dataclass(frozen=True)
class Criterion:
    claim: str
    found: str
    verdict: str


@dataclass(frozen=True)
class Comparison:
    """`numbers` has `COLUMNS`, less `paper`. `tables` go to the terminal, and `sections`, which
    may draw figures, to the report."""

    numbers: pd.DataFrame
    criteria: Sequence[Criterion]
    tables: Sequence[Table]
    sections: Callable[[], Sequence[Section]]

    @property
    def failed(self) -> bool:
        return any(criterion.verdict == FAIL for criterion in self.criteria)

    def verdicts(self) -> Table:
        counts = self.numbers["verdict"].value_counts()
        note = f"Of {len(self.numbers):,} comparisons: "
        note += "; ".join(f"{count} {verdict}" for verdict, count in counts.items()) + "."
        rows = [(each.claim, each.found, each.verdict) for each in self.criteria]
        return Table("verdict", "Verdict", ("Criterion", "Found", "Verdict"), rows, note=note)


@dataclass(frozen=True)
class Paper:
    """`cell_keys` tell its cells apart. `quick` holds the settings of a short run, and
    `quick_note` what that leaves open.

    `compare(study, quick)` may call a close result undecided only if `quick`.
    """

    cell_keys: Sequence[str]
    quick: Sequence[str]
    quick_note: str
    compare: Callable[[Study, bool], Comparison]


def paper_named(name: str) -> Paper:
    if name not in PAPERS:
        raise InputError(f"There is no paper named {name}. {suggest(name, PAPERS)}")
    return import_module(f"simlab.papers.{name}").PAPER


def published(name: str) -> pd.DataFrame:
    with (resources.files("simlab.papers") / "published" / f"{name}.csv").open() as file:
        return pd.read_csv(file)


def within(value: float, low: float, high: float, doubt: float = 0.0) -> str:
    """Whether a value is in a range, or undecided if it is closer than `doubt` to a limit."""
    if min(abs(value - low), abs(value - high)) < doubt:
        return UNDECIDED
    return MATCH if low <= value <= high else DIFFERS


def overall(verdict: str) -> str:
    return {MATCH: PASS, DIFFERS: FAIL}.get(verdict, verdict)


def share_criterion(claim: str, verdicts: pd.Series, needed: float) -> Criterion:
    """Passes if enough match, and fails if too few would even were the undecided to match."""
    matching, open_ = int((verdicts == MATCH).sum()), int((verdicts == UNDECIDED).sum())
    wanted = needed * len(verdicts)
    verdict = PASS if matching >= wanted else FAIL if matching + open_ < wanted else UNDECIDED
    found = f"{matching} of {len(verdicts)} ({matching / len(verdicts):.1%})"
    return Criterion(claim, found + f", {open_} undecided" * bool(open_), verdict)
