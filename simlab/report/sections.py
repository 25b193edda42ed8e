"""Choose the figures and tables that suit a study."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simlab.core.estimate import WEAK_FIRST_STAGE
from simlab.measures.summary import HEAVY, WEAK
from simlab.networks.description import unpack_drawing
from simlab.report import cell_plots, curves, tables
from simlab.report.content import Plot, Section, Table
from simlab.report.drawing import CAPTION, drawings
from simlab.report.heatmaps import heat_maps
from simlab.report.notes import notes
from simlab.report.rejections import test_plots
from simlab.report.style import Styles, estimator_styles
from simlab.report.views import View, label, views
from simlab.store import Study, store_of

_MOST_CLOSEUPS = 4
_MOST_PAGES = 3
_WARNINGS = {
    WEAK: f"the median effective F is below {WEAK_FIRST_STAGE}. Estimates may lean towards "
    "least squares, and the usual intervals need not have their nominal coverage.",
    HEAVY: "a few replications rule the bias, SD, RMSE and mean SE, which may not exist in the "
    "population, and their Monte Carlo errors are unreliable. Read the medians and the coverage.",
}


def sections(study: Study) -> list[Section]:
    parameter = tables.focus(study)
    styles = estimator_styles(study.manifest["estimators"])
    others = [name for name in tables.reported(study) if name != parameter]
    tests = tables.tests_table(study)
    measures = (
        [tables.measures_table(study, parameter)] if tables.reported(study) or not tests else []
    )
    measures += [replace(tables.measures_table(study, name), folded=True) for name in others]
    measures += filter(None, [tables.diagnostics_table(study)])
    # A quick reproduction has the paper's own figures, and too few replications for these.
    drawn = not (study.manifest.get("paper") or {}).get("quick") or study.partial
    return [
        Section("Read this first", list(caveats(study, parameter))),
        Section(
            f"Performance for {parameter}",
            list(_sweep_plots(study, parameter, styles) if drawn else ()),
        ),
        Section("Tests", [*(_test_plots(study, styles) if drawn else ()), tests] if tests else []),
        Section("Measures", measures),
        Section("A closer look", list(_closeups(study, parameter, styles) if drawn else ())),
        Section("Networks", [*_drawings(study), tables.networks_table(study)]),
    ]


def caveats(study: Study, parameter: str) -> Iterator[str | Table]:
    yield from notes(study)
    rows = study.table[study.table["parameter"] == parameter]
    for flag, meaning in _WARNINGS.items():
        flagged = rows[rows["note"].str.contains(flag)]
        if len(flagged):
            labels = ", ".join(flagged["estimator"].unique())
            cells = f"{flagged['cell'].nunique():,} of {rows['cell'].nunique():,} cells"
            yield f"{flag.capitalize()} ({labels}; {cells}): {meaning}"
    if failures := tables.failures_table(study):
        yield failures


def _sweep_plots(study: Study, parameter: str, styles: Styles) -> Iterator[Plot]:
    if not tables.reported(study):
        return
    levels = {cell["configuration"]["level"] for cell in study.manifest["cells"]}
    level = levels.pop() if len(levels) == 1 else None
    seen = views(study.table[study.table["parameter"] == parameter], tables.naming_keys(study))
    for number, view in enumerate(seen, 1):
        for plot in _view_plots(view, styles, level):
            name = plot.name + (f"_{number}" if len(seen) > 1 else "")
            where = f"{view.fixed}. " if view.fixed else ""
            if view.fixed:
                plot.figure.supxlabel(view.fixed, fontsize="medium", fontstyle="italic")
            yield Plot(name, where + plot.caption, plot.figure)


def _view_plots(view: View, styles: Styles, level: float | None) -> Iterator[Plot]:
    guide = f"{view.bands} Thin lines mark no bias, the nominal level and the nominal size."
    if len(view.keys) < 2:
        against = f"against {view.keys[0]}" if view.keys else "by estimator"
        figure = curves.overview(view, styles, level)
        yield Plot("overview", f"Accuracy, coverage and power {against}. {guide}", figure)
        return
    x, y, *rest = view.keys
    slices = [rows for _, rows in view.rows.groupby(rest, sort=False)] if rest else [view.rows]
    slices = [rows for rows in slices if min(rows[x].nunique(), rows[y].nunique()) > 1]
    for page, rows in enumerate(slices[:_MOST_PAGES]):
        at = f", at {label(rows.iloc[0], rest)}" if rest else ""
        caption = f"Accuracy, coverage and power over {x} and {y}{at}. * marks failures."
        caption += _omitted(len(slices), _MOST_PAGES, page == _MOST_PAGES - 1)
        yield Plot(
            _numbered("heat_maps", page), caption, heat_maps(rows, x, y, view.accuracy, level)
        )
    groups = [rows for _, rows in view.rows.groupby([y, *rest], sort=False)]
    pages = np.array_split(range(len(groups)), -(-len(groups) // curves.MOST_COLUMNS))
    for page, members in enumerate(pages[:_MOST_PAGES]):
        caption = f"Accuracy, coverage and power against {x}. {guide}"
        caption += _omitted(len(groups), members[-1] + 1, page == _MOST_PAGES - 1)
        figure = curves.panels(view, [groups[k] for k in members], styles, level)
        yield Plot(_numbered("curves", page), caption, figure)


def _numbered(name: str, page: int) -> str:
    return f"{name}_{'abcdefgh'[page]}" if page else name


def _omitted(total: int, shown: int, last: bool) -> str:
    if not last or total <= shown:
        return ""
    return f" These are the first {shown} of {total} combinations; summary.csv has them all."


def _spread(cells: list[int]) -> list[int]:
    """A few of the cells, evenly spaced from the first to the last."""
    places = np.linspace(0, len(cells) - 1, min(len(cells), _MOST_CLOSEUPS)).round()
    return [cells[int(place)] for place in places]


def _title(study: Study, cell: int, keys: list[str]) -> str:
    return label(study.table[study.table["cell"] == cell].iloc[0], keys, "\n")


def _test_plots(study: Study, styles: Styles) -> Iterator[Plot]:
    """Any cell under the null is among those that are looked at closely."""
    cells = list(study.table.loc[study.table["tests"] > 0, "cell"].unique())
    chosen = _spread(cells)
    nulls = [c for c in (study.manifest.get("null") or {}).get("cells", ()) if c in cells]
    if nulls and set(nulls).isdisjoint(chosen):
        chosen = sorted([*chosen[:1], nulls[0], *chosen[2:]])
    titles = {cell: _title(study, cell, tables.naming_keys(study)) for cell in chosen}
    return test_plots(study, titles, styles)


def _closeups(study: Study, parameter: str, styles: Styles) -> Iterator[str | Plot]:
    rows = study.table[study.table["parameter"] == parameter]
    cells = [
        cell_plots.closeup(study, cell, parameter, _title(study, cell, tables.naming_keys(study)))
        for cell in _spread(list(rows.loc[rows["estimates"] + rows["sets"] > 0, "cell"].unique()))
    ]
    if study.replications.sizes["replication"] > cell_plots.MOST_REPLICATIONS:
        yield f"These figures show the first {cell_plots.MOST_REPLICATIONS:,} replications."
    if any(sets.count for cell in cells for sets in cell.sets.values()):
        yield Plot(
            "acceptance",
            "How often each value lies in the confidence set, with 95% Monte Carlo bands. At the "
            "truth (vertical line) this is the coverage; elsewhere it is one minus the power.",
            cell_plots.acceptance_curves(cells, parameter, styles),
        )
        yield Plot(
            "zip",
            "Confidence sets, ranked by how far they are from being centred on the truth. Those "
            "that miss it are dark, and should begin at the horizontal line.",
            cell_plots.zip_plots(cells, parameter),
        )
    if any(stages for cell in cells for stages in cell.first_stages.values()):
        yield Plot(
            "first_stage",
            "The median first-stage F along the grid, with the middle 80% of replications. The "
            "test is unreliable below the horizontal line.",
            cell_plots.first_stage_curves(cells, styles),
        )
    if any(np.isfinite(each).any() for cell in cells for each in cell.estimates.values()):
        yield Plot(
            "distributions",
            "Kernel densities of the estimates around the truth (vertical line). Outliers fall "
            "outside the axes, but count in the scale.",
            cell_plots.distributions(cells, parameter, styles),
        )


def _drawings(study: Study) -> Iterator[Plot]:
    keys = [key for key in study.swept if key.partition(".")[0] in ("network", "sample")]
    first: dict[str, int] = {}
    for number in range(len(study.manifest["cells"])):
        first.setdefault(repr([study.manifest["swept"][key][number] for key in keys]), number)
    store, graphs = store_of(study), []
    for number in _spread(list(first.values())):
        name = study.manifest["cells"][number]["survey"]
        if drawing := (store.find_json(name) or {}).get("drawing"):
            graphs.append((_title(study, number, keys), unpack_drawing(drawing)))
    if graphs:
        yield Plot("networks", CAPTION, drawings(graphs))
