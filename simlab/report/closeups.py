"""A report's figures of a few single cells: their replications, and their networks."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from simlab.measures.summary import ON_A_GRID
from simlab.networks.description import unpack_drawing
from simlab.report.content import Plot
from simlab.report.drawing import CAPTION, drawings
from simlab.report.plots import plot
from simlab.report.plots.replications import MOST_REPLICATIONS
from simlab.report.selection import naming_keys
from simlab.report.sweeps import MOST_LINES
from simlab.report.tables import file_name
from simlab.report.words import Words
from simlab.store import Study, store_of

# The most cells that a figure shows, each in a column.
_MOST_CELLS = 4
_CAPTIONS = {
    "acceptance": "How often each value lies in the confidence set, with 95% Monte Carlo bands. At "
    "the truth (vertical line) this is the coverage; elsewhere it is one minus the power.",
    "zip": "Confidence sets, ranked by how far they are from being centred on the truth. Those "
    "that miss it are dark, and should begin at the horizontal line.",
    "first_stage": "The median first-stage F along the grid, with the middle 80% of replications. "
    "The test is unreliable below the horizontal line.",
    "distributions": "Kernel densities of the estimates around the truth (vertical line). Outliers "
    "fall outside the axes, but count in the scale.",
}


def estimate_plots(study: Study, parameter: str) -> Iterator[str | Plot]:
    """Yield figures of a parameter's sets and estimates, each for the estimators that have them."""
    rows = study.table[study.table["parameter"] == parameter]
    cells = _a_few(rows.loc[rows["estimates"] + rows["sets"] > 0, "cell"].unique())
    rows = rows[rows["cell"].isin(cells)]
    if study.replications.sizes["replication"] > MOST_REPLICATIONS:
        yield f"These figures show the first {MOST_REPLICATIONS:,} replications."
    with_sets = list(rows.loc[rows["sets"] > 0, "estimator"].unique())
    labels_by_kind = {
        "acceptance": with_sets,
        "zip": with_sets,
        "first_stage": _with_first_stages_on_a_grid(study, cells, with_sets),
        "distributions": list(rows.loc[rows["estimates"] > 0, "estimator"].unique()),
    }
    for kind, labels in labels_by_kind.items():
        if labels:
            yield Plot(kind, _CAPTIONS[kind], _closeup(study, kind, parameter, cells, labels))


def p_value_plot(study: Study, test: str) -> Plot:
    """Draw a test's p-values in a few cells, with one where its null holds if that is known."""
    rows = study.table[(study.table["parameter"] == test) & (study.table["tests"] > 0)]
    cells = list(rows["cell"].unique())
    chosen = _a_few(cells)
    null = study.manifest.get("null") or {}
    under_null = [cell for cell in null.get("cells", ()) if cell in cells]
    if under_null and set(under_null).isdisjoint(chosen):
        chosen[1] = under_null[0]  # the first and the last cell stay
    return Plot(
        f"p_values_{file_name(test)}",
        f"The p-values of the test {test}. Under the null they follow the diagonal, and at "
        "each size stay in the grey band 95% of the time. Above it, it rejects more often.",
        _closeup(study, "p_values", test, chosen, list(rows["estimator"].unique())),
    )


def network_drawings(study: Study) -> Iterator[Plot]:
    """Yield a figure of the true networks in a few cells, if the study has stored any."""
    keys = [key for key in study.swept if key.partition(".")[0] in ("network", "sample")]
    rows = study.table.drop_duplicates(keys) if keys else study.table.head(1)
    cells = rows.drop_duplicates("cell").set_index("cell", drop=False)
    graphs = []
    for number in _a_few(cells.index):
        # A cell's "survey" names the stored description of its networks.
        description = store_of(study).find_json(study.manifest["cells"][number]["survey"]) or {}
        if description.get("drawing"):
            title = Words(keys=keys).settings(dict(cells.loc[number, keys]), "\n")
            graphs.append((title, unpack_drawing(description["drawing"])))
    if graphs:
        yield Plot("networks", CAPTION, drawings(graphs))


def _a_few(cells: Sequence[int]) -> list[int]:
    """Choose a few of the cells, evenly spaced from the first to the last."""
    places = np.linspace(0, len(cells) - 1, min(len(cells), _MOST_CELLS)).round()
    return [cells[int(place)] for place in places]


def _with_first_stages_on_a_grid(study: Study, cells: list[int], labels: list[str]) -> list[str]:
    """List the `labels` that record a first-stage F for each peer effect on a grid of values."""
    data = study.replications
    grid = [name for name in data.indexes.get("diagnostic", ()) if ON_A_GRID.match(name)]
    if not grid:
        return []
    return [
        label
        for label in labels
        if data["diagnostics"].sel(cell=cells, estimator=label, diagnostic=grid).notnull().any()
    ]


def _closeup(
    study: Study, kind: str, parameter: str, cells: list[int], labels: list[str]
) -> Figure:
    """Draw one kind of figure with a column for each cell."""
    rows = study.table[study.table["cell"].isin(cells)]
    keys = [key for key in naming_keys(study) if rows[key].nunique(dropna=False) > 1]
    where = {"cell": cells, "estimator": labels[:MOST_LINES]}
    return plot(study, kind=kind, parameter=parameter, where=where, columns=keys)
