"""Lewbel, Qu and Tang (2023), Journal of Political Economy 131, Tables B1 and B2."""

from simlab.papers.comparison import Comparison, Paper
from simlab.papers.lewbel2023.layout import paper_tables, plot
from simlab.papers.lewbel2023.verdicts import CELL_KEYS, RULE, criteria, side_by_side
from simlab.report.content import Section
from simlab.store import Study

# For the report: where we depart from the paper's text, or fill a gap in it.
_DEPARTURES = (
    "Step 2 is the closed form that the paper mentions after its equation (17), which as printed "
    "is badly biased at these sizes. Step 1 is the small regressions of section VI.B, and x3 has "
    "a standard deviation, not a variance, of 2."
)


def _compare(study: Study, quick: bool) -> Comparison:
    """Set the study's biases and standard deviations beside those of Tables B1 and B2."""
    numbers = side_by_side(study, quick)
    tables = paper_tables(numbers)

    def sections() -> list[Section]:
        return [Section("Tables B1 and B2", [_DEPARTURES, RULE, plot(numbers), *tables])]

    return Comparison(numbers, criteria(numbers), tables, sections)


PAPER = Paper(
    cell_keys=list(CELL_KEYS.values()),
    quick=["replications=100"],
    quick_note=(
        "--quick takes 100 replications, not 1,000. Its standard deviations have errors of 7% and "
        "its coverages of 0.02, so those near a limit are left undecided."
    ),
    compare=_compare,
)
