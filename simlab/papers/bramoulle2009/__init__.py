"""Bramoullé, Djebbari and Fortin (2009), Journal of Econometrics 150, Tables 3–6."""

from simlab.papers.bramoulle2009.layout import paper_tables
from simlab.papers.bramoulle2009.verdicts import CELL_KEYS, RULE, criteria, side_by_side
from simlab.papers.comparison import Comparison, Paper
from simlab.report.content import Section
from simlab.store import Study

# For the report: where we depart from the paper's text, or fill a gap in it.
_DEPARTURES = (
    "The tables match directed graphs, an intercept with no differencing, and standard "
    "deviations of 0.1 for the errors and 3 for the log-normal covariate. The text calls both "
    "variances, which gives standard errors several times the published ones: to see it, add "
    "dgp.error_sd=0.3162 dgp.x_sd=1.732."
)


def _compare(study: Study, quick: bool) -> Comparison:
    """Set the study's mean estimates and standard errors beside those of Tables 3–6."""
    numbers = side_by_side(study, quick)
    tables = paper_tables(numbers)

    def sections() -> list[Section]:
        from simlab.papers.bramoulle2009.figures import plots

        return [Section("Published and reproduced", [_DEPARTURES, RULE, *plots(numbers), *tables])]

    return Comparison(numbers, criteria(numbers, quick), tables, sections)


PAPER = Paper(
    cell_keys=[f"network.{key}" for key in CELL_KEYS],
    quick=["replications=100", "sample.graph=range(4)"],
    quick_note=(
        "--quick takes 4 graphs of 100 draws for each cell, not 10 of 1,000. It shows the "
        "pattern of the tables, but a number or criterion within two Monte Carlo errors of its "
        "limit is left undecided, and means that outliers rule are far from settled."
    ),
    compare=_compare,
)
