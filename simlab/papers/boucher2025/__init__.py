"""Boucher and Houndetoungan (2025), on partial network data: its Figure 1."""

from simlab.papers.boucher2025.layout import paper_table, plot
from simlab.papers.boucher2025.verdicts import CELL_KEYS, RULE, criteria, side_by_side
from simlab.papers.comparison import Comparison, Paper
from simlab.report.content import Section
from simlab.store import Study

# For the report: where we depart from the paper's text, or fill a gap in it.
_DEPARTURES = (
    "Both estimators have fixed effects, which the figure's caption does not say. Estimates of "
    "2SLS are clipped to [−1, 1], as the authors' are. Simulated GMM is given the rates of "
    "misreporting, which these data hardly identify, and fits the rest of the link model. The "
    "paper averages its moments over 100 draws of three graphs. Two of those enter linearly, and "
    "we take their exact means; the third is drawn four times."
)


def _compare(study: Study, quick: bool) -> Comparison:
    """Set the study's estimates of `peer` beside the means and bars of Figure 1."""
    numbers = side_by_side(study, quick)
    table = paper_table(numbers)

    def sections() -> list[Section]:
        return [Section("Figure 1", [_DEPARTURES, RULE, plot(numbers), table])]

    return Comparison(numbers, criteria(numbers), [table], sections)


PAPER = Paper(
    cell_keys=list(CELL_KEYS.values()),
    quick=["replications=40"],
    quick_note=(
        "--quick takes 40 replications, not 1,000. The ends of a bar are then near the extremes, "
        "so widths and coverages near a limit are left undecided."
    ),
    compare=_compare,
)
