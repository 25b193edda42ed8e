"""Jochmans (2023), Journal of Econometrics 235, Tables 1–3 and Figures 1–6."""

from simlab.papers.comparison import Comparison, Paper, share_criterion
from simlab.papers.jochmans2023.layout import misses_table, paper_tables
from simlab.papers.jochmans2023.verdicts import CELL_KEYS, MOST_ERRORS, RULE, side_by_side
from simlab.report.content import Section
from simlab.store import Study

# For the report: where we depart from the paper's text, or fill a gap in it.
_DEPARTURES = (
    "Tables 1 and 2 match standard errors that are clustered by network, with no correction. "
    "Table 3 matches heteroskedasticity-robust ones that are not clustered. Its rejection rates "
    "are all multiples of 0.0005, so it is taken to rest on 2,000 replications, not 5,000. "
    "TSLS-X is plain 2SLS, and nodes without links stay in the sample."
)


def _compare(study: Study, quick: bool) -> Comparison:
    """Set the study's results beside Tables 1–3. The report also draws Figures 1–6."""
    numbers = side_by_side(study, quick)
    tables = [*paper_tables(numbers), *misses_table(numbers)]
    claim = f"95% of the numbers are within {MOST_ERRORS} combined Monte Carlo errors"
    criterion = share_criterion(claim, numbers["verdict"], needed=0.95)

    def sections() -> list[Section]:
        from simlab.papers.jochmans2023 import agreement, slopes, wheel

        seed = study.manifest["seed"]
        return [
            Section("Tables 1–3", [_DEPARTURES, RULE, agreement.plot(numbers), *tables]),
            Section("The first-stage slope", slopes.figures_and_claims(seed, quick)),
            Section("The wheel", wheel.plots()),
        ]

    return Comparison(numbers, [criterion], tables, sections)


PAPER = Paper(
    cell_keys=list(CELL_KEYS.values()),
    quick=["replications=100"],
    quick_note=(
        "--quick takes 100 replications, not 5,000 and 2,000. It tells the biased estimator from "
        "the unbiased one, but its errors are up to seven times as wide: it cannot tell a size of "
        "0.05 from 0.10, or which standard errors a table needs. Standard deviations that differ "
        "are left undecided, since 100 replications rarely hold the outliers that rule them."
    ),
    compare=_compare,
)
