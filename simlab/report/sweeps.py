"""A report's figures across cells: how the measures change with the swept keys.

A key is the dotted name of a setting, such as `network.size`. Keys "cross" if one takes several
values while the others stay fixed. `rows` are rows of `study.table`.
"""

import math
from collections.abc import Iterator, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simlab.core.errors import Status
from simlab.measures.summary import ADJUSTED, HEAVY, REJECTION
from simlab.report import tables
from simlab.report.content import Plot
from simlab.report.numbers import setting
from simlab.report.plots import plot
from simlab.report.plots.lines import axis_keys, is_scattered, pooled_over
from simlab.report.selection import Selection, naming_keys
from simlab.store import Study

# The most lines that one panel can show legibly.
MOST_LINES = 12
# The most columns of panels in one figure of curves.
_MOST_COLUMNS = 6
# The most figures of curves, and of heat maps, for one family of cells.
_MOST_PAGES = 3


class _Family:
    """Cells to which the same swept keys apply, so that they can share a figure.

    Attributes
    ----------
    keys
        The keys that vary among the cells, the best for an axis first.
    is_flat
        True if one axis is enough: there is at most one key, or the keys do not cross.
    fixed
        The settings that all the cells share, as text.
    bands
        A sentence for the caption, which says what the bands are.
    """

    def __init__(self, study: Study, parameter: str, where: dict[str, Any]) -> None:
        self._study = study
        self._parameter = parameter
        self._where = where
        selection = Selection(study, parameter, where)
        # Estimators' options get axes and panels if they would make too many lines.
        self._placed_options: list[str] = []
        if selection.rows["estimator"].nunique() > MOST_LINES:
            self._placed_options = [key for key in study.swept if key.startswith("estimator.")]
            selection = Selection(study, parameter, where, self._placed_options)
        self.rows = selection.rows
        self.words = selection.words
        self.keys = axis_keys(selection, ["estimator"])
        self.is_flat = len(self.keys) < 2 or is_scattered(selection, self.keys)
        self.fixed = self.words.settings(selection.described)
        self.bands = "Bands and bars are 95% Monte Carlo intervals."
        if repeats := " and ".join(pooled_over(selection, ["estimator", *self.keys])):
            self.bands = f"Points are medians over {repeats}, and bands span the middle 80%."

    def plot(
        self, measures: Sequence[str], rows: pd.DataFrame | None = None, **layout: Any
    ) -> Figure:
        """Plot the family's cells, or only those whose keys have the same values as some `rows`.

        `layout` holds further arguments of `Study.plot`.
        """
        where = dict(self._where)
        if rows is not None:
            alike = self._study.table.merge(rows[self.keys].drop_duplicates())["cell"]
            where["cell"] = sorted(set(alike) & set(where["cell"]))
        if self._placed_options and "kind" not in layout:
            if self.is_flat:
                layout["x"] = self.keys[0]
            else:
                layout["columns"] = self.keys[1:]
        figure = plot(self._study, measures, parameter=self._parameter, where=where, **layout)
        if self.fixed:
            figure.supxlabel(self.fixed, fontsize="medium", fontstyle="italic")
        return figure

    def pages(self) -> list[pd.DataFrame]:
        """Split the rows among figures, so that none has more than `_MOST_COLUMNS` columns.

        Each combination of the values of the keys after the first is one column of panels.
        """
        if self.is_flat:
            return [self.rows]
        columns = [rows for _, rows in self.rows.groupby(self.keys[1:], sort=False)]
        pages = np.array_split(range(len(columns)), math.ceil(len(columns) / _MOST_COLUMNS))
        return [pd.concat([columns[k] for k in members]) for members in pages]


def performance_plots(study: Study, parameter: str) -> Iterator[Plot]:
    """Yield the figures of accuracy, coverage and power, for each family of cells in turn."""
    families = _families(study, parameter)
    for number, family in enumerate(families, 1):
        plots = [_overview(family)] if family.is_flat else _heat_maps_and_curves(family)
        for drawn in plots:
            name = f"{drawn.name}_{number}" if len(families) > 1 else drawn.name
            caption = f"{family.fixed}. {drawn.caption}" if family.fixed else drawn.caption
            yield Plot(name, caption, drawn.figure)


def rejection_plots(study: Study, test: str) -> Iterator[Plot]:
    """Yield a figure of a test's size and power for each family of cells in which a key varies."""
    rows = study.table[(study.table["parameter"] == test) & (study.table["tests"] > 0)]
    measures = [name for name in (REJECTION, ADJUSTED) if name in rows]
    for family in _families(study, test, estimator=list(rows["estimator"].unique())):
        if not family.keys:
            continue
        caption = (
            f"Size and power of the test {test}. {family.bands} The thin line is the nominal "
            f"size. {tables.null_text(study)}"
        )
        x = None if family.is_flat else family.keys[0]
        figure = family.plot(measures, family.pages()[0], x=x)
        yield Plot(f"rejections_{tables.file_name(test)}", caption.strip(), figure)


def _families(study: Study, parameter: str, **where: Any) -> list[_Family]:
    """Group the cells by which swept keys apply to them, as `network.rewire` does to only some."""
    cells = study.table.drop_duplicates("cell")
    # For the options of estimators and of the stage `observe`, no value is an ordinary setting.
    keys = [key for key in naming_keys(study) if not key.startswith(("estimator.", "observe."))]
    absent = [cells[key].map(setting) == "" for key in keys]
    groups = [rows for _, rows in cells.groupby(absent, sort=False)] if keys else [cells]
    return [_Family(study, parameter, where | {"cell": list(rows["cell"])}) for rows in groups]


def _overview(family: _Family) -> Plot:
    """Draw the main measures for a family that needs only one axis."""
    rows = family.rows
    measures = ["median_ci_length", "coverage", "power"]
    if _has_points(rows):
        measures = ["median_bias", _error_measure(rows), *measures]
    if _has_failures(rows) or rows["effective_f"].isna().all():
        measures.append("failure_rate")
    else:
        measures.append("effective_f")
    if not family.keys:
        x_axis_words = "by estimator"
    elif len(family.keys) == 1:
        x_axis_words = f"against {family.words.name(family.keys[0]).lower()}"
    else:
        x_axis_words = "by cell"
    return Plot("overview", _caption(family, x_axis_words), family.plot(measures))


def _heat_maps_and_curves(family: _Family) -> Iterator[Plot]:
    """Yield the figures for a family in which two or more keys cross."""
    accuracy = _error_measure(family.rows)
    if tables.has_sets_alone(family.rows):
        accuracy = "median_ci_length"
    yield from _heat_maps(family, accuracy)
    yield from _curves(family, accuracy)


def _heat_maps(family: _Family, accuracy: str) -> Iterator[Plot]:
    """Yield heat maps over the first two keys, one figure for each value of the other keys."""
    x, y, *others = family.keys
    slices = [family.rows]
    if others:
        slices = [rows for _, rows in family.rows.groupby(others, sort=False)]
    slices = [rows for rows in slices if min(rows[x].nunique(), rows[y].nunique()) > 1]
    for page, rows in enumerate(slices[:_MOST_PAGES]):
        at = f", at {family.words.settings(dict(rows[others].iloc[0]))}" if others else ""
        caption = f"Accuracy, coverage and power over two keys{at}. * marks failures."
        figure = family.plot([accuracy, "coverage", "power"], rows, kind="heatmap", x=x, y=y)
        yield _page("heat_maps", caption, figure, page, len(slices))


def _curves(family: _Family, accuracy: str) -> Iterator[Plot]:
    """Yield curves against the first key, with a column of panels for each value of the others."""
    x = family.keys[0]
    caption = _caption(family, f"against {family.words.name(x).lower()}")
    pages = family.pages()
    for page, rows in enumerate(pages[:_MOST_PAGES]):
        measures = [accuracy, "coverage", "power"]
        if _has_points(rows):
            measures.insert(0, "median_bias")
        if _has_failures(rows):
            measures.append("failure_rate")
        yield _page("curves", caption, family.plot(measures, rows, x=x), page, len(pages))


def _caption(family: _Family, along: str) -> str:
    """Write the caption of a figure of measures. `along` names its x axis, as "by cell" does."""
    return (
        f"Accuracy, coverage and power {along}. {family.bands} Thin lines mark no bias, the "
        "nominal level and the nominal size."
    )


def _page(name: str, caption: str, figure: Figure, page: int, total: int) -> Plot:
    """Name figure number `page` of `total`: NAME, NAME_b, NAME_c.

    The caption of the last one that is drawn says if further ones are left out.
    """
    if page:
        name = f"{name}_{ascii_lowercase[page]}"
    if page == _MOST_PAGES - 1 and total > _MOST_PAGES:
        caption += " Further combinations are left out; simlab plot draws any of them."
    return Plot(name, caption, figure)


def _error_measure(rows: pd.DataFrame) -> str:
    """Choose the RMSE, or the median absolute error if any row is flagged for heavy tails."""
    return "median_abs_error" if rows["note"].str.contains(HEAVY).any() else "rmse"


def _has_points(rows: pd.DataFrame) -> bool:
    """Tell whether any row has point estimates."""
    return bool(rows["median_bias"].notna().any())


def _has_failures(rows: pd.DataFrame) -> bool:
    """Tell whether any fit failed, not counting estimators that are "not applicable"."""
    return bool(((rows["failure_rate"] > 0) & (rows["note"] != Status.NOT_APPLICABLE.words)).any())
