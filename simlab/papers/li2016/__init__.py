"""Li and Zhao (2016), working paper of 10 June, Tables 1 to 3."""

import pandas as pd

from simlab.papers.comparison import Comparison, Paper
from simlab.papers.li2016 import first_table, layout, verdicts
from simlab.report.content import Section
from simlab.store import Study

# For the report: where we depart from the paper's text, or fill a gap in it.
_DEPARTURES = (
    "The paper's graphs are missing from our copy. Table 3 reads as paths of 3 to 6 nodes; for "
    "Table 2 we take the complete graph, the wheel, the cycle and the path, each within the one "
    "before. A published interval is one sample's, so it is shown and not judged; those that end "
    "at 3.001 seem to end at the edge of the paper's grid."
)
_METHODS = (
    "subnetwork_bounds is generalised moment selection, the default. subsampling is the paper's "
    "procedure as printed, which scales a mean of norms by the number of subnetworks; "
    "subsampling_root scales it by the root of that number, the rate at which it converges."
)


def _compare(study: Study, quick: bool) -> Comparison:
    """Recompute Table 1, and judge the study's confidence sets beside Tables 2 and 3."""
    seed = study.manifest["cells"][0]["configuration"]["seed"]
    bounds = first_table.side_by_side(seed)
    sets = verdicts.sets_of_cells(study)
    numbers = pd.concat(
        [bounds, verdicts.intervals(sets), verdicts.coverage_and_power(sets, quick)],
        ignore_index=True,
    )
    table_1 = first_table.table(bounds)
    tables_2_and_3 = layout.paper_tables(sets)
    further_tables = [layout.rules_table(sets), layout.claims_table(verdicts.claims(sets))]

    def sections() -> list[Section]:
        return [
            Section("Table 1", [table_1]),
            Section("Tables 2 and 3", [_DEPARTURES, _METHODS, layout.plot(sets), *tables_2_and_3]),
            Section("Coverage and power", [layout.acceptance_plot(study, sets), *further_tables]),
        ]

    tables = [table_1, *tables_2_and_3, *further_tables]
    return Comparison(numbers, verdicts.criteria(numbers), tables, sections)


PAPER = Paper(
    cell_keys=["scenario", "sample.networks", "dgp.peer", "dgp.intercept", "dgp.covariates"],
    quick=["replications=25"],
    quick_note="--quick takes 25 replications, not 400, so coverages have errors of up to 0.1.",
    compare=_compare,
)
