"""Choose the figures and tables that suit a study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.errors import InputError
from simlab.measures.summary import ADJUSTED, HEAVY, ON_A_GRID, REJECTION, WEAK
from simlab.networks.description import unpack_drawing
from simlab.report import tables
from simlab.report.content import Plot, Section, Table
from simlab.report.drawing import CAPTION, drawings
from simlab.report.notes import notes
from simlab.report.numbers import setting
from simlab.report.plots import plot
from simlab.report.plots.lines import axis_keys, is_scattered, pooled_over
from simlab.report.plots.replications import MOST_REPLICATIONS
from simlab.report.selection import Selection, focus, naming_keys, reported, tested
from simlab.report.words import Words
from simlab.store import Study, store_of

_MOST_CLOSEUPS, _MOST_PAGES, _MOST_COLUMNS, _MOST_TESTS, _MOST_LINES = 4, 3, 6, 6, 12
_WARNINGS = {
    WEAK: f"the median effective F is below {WEAK_FIRST_STAGE}. Estimates may lean towards "
    "least squares, and the usual intervals need not have their nominal coverage.",
    HEAVY: "a few replications rule the bias, SD, RMSE and mean SE, which may not exist in the "
    "population, and their Monte Carlo errors are unreliable. Read the medians and the coverage.",
}
_CLOSEUPS = {
    "acceptance": "How often each value lies in the confidence set, with 95% Monte Carlo bands. At "
    "the truth (vertical line) this is the coverage; elsewhere it is one minus the power.",
    "zip": "Confidence sets, ranked by how far they are from being centred on the truth. Those "
    "that miss it are dark, and should begin at the horizontal line.",
    "first_stage": "The median first-stage F along the grid, with the middle 80% of replications. "
    "The test is unreliable below the horizontal line.",
    "distributions": "Kernel densities of the estimates around the truth (vertical line). Outliers "
    "fall outside the axes, but count in the scale.",
}


def sections(study: Study) -> list[Section]:
    parameter, names, tests = focus(study), reported(study), tables.tests_table(study)
    measures = [tables.measures_table(study, parameter)] if names or not tests else []
    measures += [
        replace(tables.measures_table(study, name), folded=True)
        for name in names
        if name != parameter
    ]
    measures += filter(None, [tables.diagnostics_table(study)])
    # A quick reproduction has the paper's own figures, and too few replications for these.
    drawn = not (study.manifest.get("paper") or {}).get("quick") or study.partial
    return [
        Section("Read this first", list(caveats(study, parameter))),
        Section(
            f"Performance for {parameter}",
            _as_far_as_they_fit(_sweep_plots(study, parameter)) if drawn and names else [],
        ),
        Section("Tests", [*(_test_plots(study) if drawn else ()), tests] if tests else []),
        Section("Measures", measures),
        Section("A closer look", list(_closeups(study, parameter) if drawn else ())),
        Section("Networks", [*_drawings(study), tables.networks_table(study)]),
    ]


def _as_far_as_they_fit(plots: Iterator[Plot]) -> list[str | Plot]:
    found: list[str | Plot] = []
    try:
        found.extend(plots)
    except InputError:  # too many panels
        found.append("Further figures would be too large. simlab plot draws any part of them.")
    return found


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


class _Family:
    """Cells that have the same keys. `keys` vary among them, the best for an axis first."""

    def __init__(self, study: Study, parameter: str, where: dict[str, Any]) -> None:
        selection, self.named = Selection(study, parameter, where), list[str]()
        if selection.rows["estimator"].nunique() > _MOST_LINES:  # options get axes and panels
            self.named = [key for key in study.swept if key.startswith("estimator.")]
            selection = Selection(study, parameter, where, self.named)
        self.rows, self.words = selection.rows, selection.words
        self.keys = axis_keys(selection, ["estimator"])
        self.flat = len(self.keys) < 2 or is_scattered(selection, self.keys)
        self.fixed = self.words.settings(selection.described)
        self.bands = "Bands and bars are 95% Monte Carlo intervals."
        if repeats := " and ".join(pooled_over(selection, ["estimator", *self.keys])):
            self.bands = f"Points are medians over {repeats}, and bands span the middle 80%."
        self._plot = partial(plot, study, parameter=parameter)
        self._where, self._all = where, study.table

    def plot(self, measures: Sequence[str], rows: pd.DataFrame | None = None, **more: Any) -> Any:
        """Of all its cells, or of those that are alike in their keys to some rows."""
        where = dict(self._where)
        if rows is not None:
            alike = self._all.merge(rows[self.keys].drop_duplicates())["cell"]
            where["cell"] = sorted(set(alike) & set(where["cell"]))
        if self.named and not self.flat and "kind" not in more:
            more["columns"] = self.keys[1:]
        elif self.named and "kind" not in more:
            more["x"] = self.keys[0]
        figure = self._plot(measures, where=where, **more)
        if self.fixed:
            figure.supxlabel(self.fixed, fontsize="medium", fontstyle="italic")
        return figure

    def pages(self) -> list[pd.DataFrame]:
        """With a few combinations of the keys beside the first on each."""
        if self.flat:
            return [self.rows]
        groups = [rows for _, rows in self.rows.groupby(self.keys[1:], sort=False)]
        pages = np.array_split(range(len(groups)), -(-len(groups) // _MOST_COLUMNS))
        return [pd.concat([groups[k] for k in members]) for members in pages]


def _families(study: Study, parameter: str, **where: Any) -> list[_Family]:
    rows = study.table.drop_duplicates("cell")
    keys = [key for key in naming_keys(study) if not key.startswith(("estimator.", "observe."))]
    absent = [rows[key].map(setting) == "" for key in keys] or np.zeros(len(rows))
    cells = [list(own["cell"]) for _, own in rows.groupby(absent, sort=False)]
    return [_Family(study, parameter, where | {"cell": each}) for each in cells]


def _sweep_plots(study: Study, parameter: str) -> Iterator[Plot]:
    families = _families(study, parameter)
    for number, family in enumerate(families, 1):
        for each in _family_plots(family):
            name = each.name + (f"_{number}" if len(families) > 1 else "")
            yield Plot(name, f"{family.fixed}. " * bool(family.fixed) + each.caption, each.figure)


def _family_plots(family: _Family) -> Iterator[Plot]:
    rows, name = family.rows, family.words.name
    guide = f"{family.bands} Thin lines mark no bias, the nominal level and the nominal size."
    error = "median_abs_error" if rows["note"].str.contains(HEAVY).any() else "rmse"
    sets_alone = ((rows["estimates"] == 0) & (rows["sets"] > 0)).any()
    if family.flat:
        points, failing = _points_and_failures(rows)
        last = "failure_rate" if failing or rows["effective_f"].isna().all() else "effective_f"
        measures = ["median_bias", error] * int(points) + [
            "median_ci_length",
            "coverage",
            "power",
            last,
        ]
        against = f"against {name(family.keys[0]).lower()}" if len(family.keys) == 1 else "by cell"
        caption = f"Accuracy, coverage and power {against if family.keys else 'by estimator'}."
        yield Plot("overview", f"{caption} {guide}", family.plot(measures))
        return
    (x, y, *rest), error = family.keys, "median_ci_length" if sets_alone else error
    slices = [own for _, own in rows.groupby(rest, sort=False)] if rest else [rows]
    slices = [own for own in slices if min(own[x].nunique(), own[y].nunique()) > 1]
    for page, own in enumerate(slices[:_MOST_PAGES]):
        at = f", at {family.words.settings(dict(own[rest].iloc[0]))}" if rest else ""
        caption = f"Accuracy, coverage and power over two keys{at}. * marks failures."
        figure = family.plot([error, "coverage", "power"], own, kind="heatmap", x=x, y=y)
        yield Plot(_numbered("heat_maps", page), caption + _omitted(page, len(slices)), figure)
    for page, own in enumerate((pages := family.pages())[:_MOST_PAGES]):
        points, failing = _points_and_failures(own)
        measures = ["median_bias"] * int(points) + [error, "coverage", "power"]
        measures += ["failure_rate"] * int(failing)
        caption = f"Accuracy, coverage and power against {name(x).lower()}. {guide}"
        figure = family.plot(measures, own, x=x)
        yield Plot(_numbered("curves", page), caption + _omitted(page, len(pages)), figure)


def _points_and_failures(rows: pd.DataFrame) -> tuple[bool, bool]:
    """Whether there are any to draw. To be skipped is no failure."""
    failing = (rows["failure_rate"] > 0) & (rows["note"] != "not applicable")
    return rows["median_bias"].notna().any(), failing.any()


def _numbered(name: str, page: int) -> str:
    return f"{name}_{'abcdefgh'[page]}" if page else name


def _omitted(page: int, total: int) -> str:
    last = page == _MOST_PAGES - 1 < total - 1
    return " Further combinations are left out; simlab plot draws any of them." * last


def _spread(cells: Sequence[int]) -> list[int]:
    """A few of the cells, evenly spaced from the first to the last."""
    places = np.linspace(0, len(cells) - 1, min(len(cells), _MOST_CLOSEUPS)).round()
    return [cells[int(place)] for place in places]


def _test_plots(study: Study) -> Iterator[Plot]:
    for name in tested(study)[:_MOST_TESTS]:
        rows, stem = study.table[study.table["parameter"] == name], tables.file_name(name)
        rows = rows[rows["tests"] > 0]
        labels, cells = list(rows["estimator"].unique()), list(rows["cell"].unique())
        measures = [each for each in (REJECTION, ADJUSTED) if each in rows]
        for family in (each for each in _families(study, name, estimator=labels) if each.keys):
            caption = f"Size and power of the test {name}. {family.bands} The thin line is the "
            caption += f"nominal size. {tables.null_text(study)}"
            figure = family.plot(
                measures, family.pages()[0], x=None if family.flat else family.keys[0]
            )
            yield Plot(f"rejections_{stem}", caption.strip(), figure)
        chosen = _spread(cells)
        nulls = [c for c in (study.manifest.get("null") or {}).get("cells", ()) if c in cells]
        if nulls and set(nulls).isdisjoint(chosen):
            chosen = [*chosen[:1], nulls[0], *chosen[2:]]
        yield Plot(
            f"p_values_{stem}",
            f"The p-values of the test {name}. Under the null they follow the diagonal, and at "
            "each size stay in the grey band 95% of the time. Above it, it rejects more often.",
            _closeup(study, "p_values", name, chosen, labels),
        )


def _closeup(study: Study, kind: str, parameter: str, cells: list[int], labels: list[str]) -> Any:
    """With a column for each cell."""
    rows = study.table[study.table["cell"].isin(cells)]
    keys = [key for key in naming_keys(study) if rows[key].nunique(dropna=False) > 1]
    where = {"cell": cells, "estimator": labels[:_MOST_LINES]}
    return plot(study, kind=kind, parameter=parameter, where=where, columns=keys)


def _closeups(study: Study, parameter: str) -> Iterator[str | Plot]:
    rows = study.table[study.table["parameter"] == parameter]
    cells = _spread(rows.loc[rows["estimates"] + rows["sets"] > 0, "cell"].unique())
    rows, data = rows[rows["cell"].isin(cells)], study.replications
    if data.sizes["replication"] > MOST_REPLICATIONS:
        yield f"These figures show the first {MOST_REPLICATIONS:,} replications."
    sets, points = (
        list(rows.loc[rows[k] > 0, "estimator"].unique()) for k in ("sets", "estimates")
    )
    grid = [name for name in data.indexes.get("diagnostic", ()) if ON_A_GRID.match(name)]
    staged = [
        label
        for label in (sets if grid else ())
        if data["diagnostics"].sel(cell=cells, estimator=label, diagnostic=grid).notnull().any()
    ]
    for (kind, caption), labels in zip(
        _CLOSEUPS.items(), (sets, sets, staged, points), strict=True
    ):
        if labels:
            yield Plot(kind, caption, _closeup(study, kind, parameter, cells, labels))


def _drawings(study: Study) -> Iterator[Plot]:
    keys = [key for key in study.swept if key.partition(".")[0] in ("network", "sample")]
    cells = study.table.drop_duplicates(keys or "estimator")
    cells = cells.drop_duplicates("cell").set_index("cell", drop=False)
    store, graphs = store_of(study), []
    for number in _spread(cells.index):
        name = study.manifest["cells"][number]["survey"]
        if drawing := (store.find_json(name) or {}).get("drawing"):
            title = Words(keys=keys).settings(dict(cells.loc[number, keys]), "\n")
            graphs.append((title, unpack_drawing(drawing)))
    if graphs:
        yield Plot("networks", CAPTION, drawings(graphs))
