"""Packalen (2010), Figures 1–5 and the claims of sections 4.2 and 6.2.

The paper's method, potential instrumental variables (IV), gives a confidence set for the peer
effect from instruments Wy, which are weighted sums of outcomes. It is compared with 2SLS. The paper
prints no numbers for its simulations, so the statements in its text are checked instead.
"""

from simlab.papers.comparison import Comparison, Paper
from simlab.papers.packalen2010.claims import check_claims
from simlab.papers.packalen2010.designs import KEYS, Results
from simlab.papers.packalen2010.verdicts import claims_table, criteria, numbers_of
from simlab.report.content import Section
from simlab.store import Study

# For the report: where we depart from the paper's text, or fill a gap in it.
_DEPARTURES = (
    "The weights are the optimum of least norm of the program (13)–(14c), which has many. "
    "N(0, 2) is taken to have variance 2. The text names few of the figures' settings, so the "
    "rows are our choice. As in the paper, Figure 5 imposes condition (44) on data that have no "
    "measurement error; experiment=measurement_error shows that it does not protect against any."
)


def _compare(study: Study, quick: bool) -> Comparison:
    """Check the paper's claims on the study's results. The report also draws Figures 1–5."""
    results = Results(study)
    claims = check_claims(results)
    numbers = numbers_of(claims, quick)
    table = claims_table(claims, numbers)

    def sections() -> list[Section]:
        from simlab.papers.packalen2010 import derivation, figures

        return [
            Section("The paper's claims", [_DEPARTURES, table]),
            Section("Figures 1–5", [derivation.plot(results), *figures.plots(results)]),
            Section("Identification", [derivation.conditions_table(results)]),
        ]

    return Comparison(numbers, criteria(claims, numbers), [table], sections)


PAPER = Paper(
    cell_keys=list(KEYS.values()),
    quick=["replications=50", "dgp.peer=-0.99,-0.5,-0.2,-0.1,0,0.1,0.2,0.5,0.99"],
    quick_note=(
        "--quick takes 50 replications, not 400, and 9 values of peer, not 17. It shows the shape "
        "of the figures, but cannot tell a coverage of 0.95 from 0.87. A check within two Monte "
        "Carlo errors of its limit is left undecided."
    ),
    compare=_compare,
)
