"""A figure's panels, its size, and the look (colour, dashes and marker) of its lines.

`rows` of data are rows of `study.table`, and a key is a column to split them by, such as
`network.size` or "estimator". In a `Layout`, `by`, `columns` and `rows` list the keys whose values
each get a line, a column of panels and a row of panels.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.core.errors import InputError
from simlab.report import style
from simlab.report.numbers import setting
from simlab.report.selection import ESTIMATOR, Selection, is_numeric, ranks_of

_MOST_PANELS = 96
# The width at which a row of panels wraps, unless the user gives one. All lengths are in inches.
_WIDEST_PAGE = 7.5
# The room for the labels at the left of the panels.
_MARGIN = 0.45
# The room for the legend above the panels, and for the labels below them.
_LEGEND_AND_LABELS = 0.65
# The least width of a panel before its row wraps, if the user gives the figure's width.
_NARROWEST_IN_GIVEN_WIDTH = 1.25
# The least width of a panel before its row wraps, if the user gives no width.
_NARROWEST = 1.7
_TITLE_LETTERS_PER_INCH = 14.5
_MOST_LETTERS_BESIDE_A_PANEL = 26


@dataclass(frozen=True)
class Layout:
    """The arguments of `Study.plot` that every kind of figure takes."""

    by: list[str]
    columns: list[str]
    rows: list[str]
    grey: bool
    width: float | None
    height: float | None
    ax: Axes | None
    bands: bool

    @property
    def keys(self) -> list[str]:
        """The keys that get lines or panels."""
        return [*self.by, *self.columns, *self.rows]


@dataclass(frozen=True)
class Panel:
    """One pair of axes, with the `rows` of the summary that it shows.

    `subject` is its measure, or "" in a figure of replications. `all_rows` are those of the whole
    figure, from which panels take a common scale.
    """

    axes: Axes
    subject: str
    rows: pd.DataFrame
    all_rows: pd.DataFrame


class _Group(NamedTuple):
    """The `rows` in which some keys have these `values`."""

    values: dict[str, Any]
    rows: pd.DataFrame


class Canvas:
    """A figure whose panels are laid out and titled, and ready to be drawn in.

    It has a row of panels for each of the `subjects`, which are measures, and each value of
    `layout.rows`. It has a column for each value of `layout.columns`, and of any varying key that
    is in neither the layout nor `on_axes`, the keys shown within a panel. A single row or column is
    wrapped to suit the width. `data` replaces the selection's rows. `looks` has the look of each
    line, by its text in the legend.
    """

    def __init__(
        self,
        selection: Selection,
        layout: Layout,
        subjects: Sequence[str] = ("",),
        on_axes: Sequence[str] = (),
        data: pd.DataFrame | None = None,
        share_x: bool = True,
    ) -> None:
        self.words = selection.words
        self.layout = layout
        self.swept = selection.study.swept
        self._data = selection.rows if data is None else data
        unplaced = selection.unplaced([*on_axes, *layout.keys])
        across = _groups(self._data, [*layout.columns, *unplaced])
        down = _groups(self._data, layout.rows)
        count = len(subjects) * len(down) * len(across)
        self._require_room(count, across[0].values | down[0].values)

        is_wrapped = len(across) == 1 or len(across) == count
        self._columns = _wrapped_columns(count, layout.width) if is_wrapped else len(across)
        self.figure, grid = self._grid(count, share_x)
        inches = self.figure.get_figwidth() - _MARGIN
        self._letters = int(_TITLE_LETTERS_PER_INCH * inches / self._columns)
        self.panels: list[Panel] = []
        places = product(subjects, down, across)
        for axes, (subject, row, column) in zip(grid.flat, places, strict=False):
            # Only the top panel of a column is titled with that column's values.
            is_on_top = is_wrapped or len(self.panels) < len(across)
            self._set_title(axes, row.values | column.values if is_on_top else row.values)
            self.panels.append(Panel(axes, subject, _having(column.rows, row.values), self._data))
        for axes in grid.flat[count:]:
            axes.remove()
        self.looks = self._looks()

    def lines(self, rows: pd.DataFrame) -> Iterator[tuple[style.Look, pd.DataFrame]]:
        """Split a panel's rows into lines, and yield each line's look and rows."""
        for line in _groups(rows, self.layout.by):
            yield self.looks[self.words.settings(line.values)], line.rows

    def label(self, x: str, y: dict[str, str]) -> None:
        """Label the x axes of the lowest panels with `x`, and the y axes with `y[subject]`.

        A panel with the same subject as its left neighbour gets no y label, and no numbers on that
        axis either if their limits are equal.
        """
        for k, panel in enumerate(self.panels):
            left = self.panels[k - 1] if k % self._columns else None
            if left is None or left.subject != panel.subject:
                panel.axes.set_ylabel(fill(y[panel.subject], _MOST_LETTERS_BESIDE_A_PANEL))
            elif panel.axes.get_ylim() == left.axes.get_ylim():
                panel.axes.tick_params(labelleft=False)
        for lowest in self.panels[-self._columns :]:
            lowest.axes.set_xlabel(fill(x, self._letters))
            lowest.axes.tick_params(labelbottom=True)

    def finish(self, markers: bool = True, legend: bool = True) -> Figure:
        """Add the legend and room for the titles, and return the figure."""
        if legend and self.layout.by:
            style.add_legend(self.layout.ax or self.figure, self.looks, markers)
        if not (self.layout.ax or self.layout.height):
            style.make_room_for_titles(self.figure)
        return self.figure

    def _require_room(self, count: int, first_panel: dict[str, Any]) -> None:
        """Refuse a figure with too many panels. `first_panel` has the values of its keys."""
        if count <= (1 if self.layout.ax else _MOST_PANELS):
            return
        remedy = "Choose fewer measures."
        if first_panel:
            key, value = next(iter(first_panel.items()))
            example = repr(value) if isinstance(value, str) else setting(value) or "None"
            remedy = (
                f"Choose some values, as in where={{{key!r}: {example}}}, or draw lines for them "
                "with by."
            )
        raise InputError(
            f"This figure needs {count} panels, for {', '.join(first_panel) or 'the measures'}, "
            f"and there is room for {'one in ax' if self.layout.ax else _MOST_PANELS}. {remedy}"
        )

    def _grid(self, count: int, share_x: bool) -> tuple[Figure, np.ndarray]:
        """Make a figure with at least `count` axes, (rows, columns), or take the user's own."""
        layout = self.layout
        if layout.ax:
            return layout.ax.figure.figure, np.array([[layout.ax]])
        columns = self._columns
        rows = math.ceil(count / columns)
        width = layout.width or _MARGIN + _usual_panel_width(columns) * columns
        lowest, highest = (1.8, 2.6) if rows == 1 else (1.35, 1.75)
        panel_height = np.clip(0.75 * (width - _MARGIN) / columns, lowest, highest)
        height = layout.height or panel_height * rows + _LEGEND_AND_LABELS
        figure = style.Sheet(figsize=(width, height), layout="constrained")
        return figure, figure.subplots(rows, columns, squeeze=False, sharex=share_x)

    def _set_title(self, axes: Axes, values: dict[str, Any]) -> None:
        """Title a panel with its keys' values, one key to a line, wrapped to the panel's width."""
        lines = self.words.settings(values, "\n").splitlines()
        axes.set_title("\n".join(fill(line, self._letters) for line in lines))

    def _looks(self) -> style.Styles:
        """Choose a look for each line: its estimator's if that is all that tells lines apart."""
        by = self.layout.by
        lines = _groups(self._data, by)
        if self.layout.grey:
            looks = style.greys(len(lines))
        elif by == [ESTIMATOR]:
            styles = style.estimator_styles(self._data["label"].unique(), self.words.appearances)
            looks = style.variants([line.rows["label"].iloc[0] for line in lines], styles)
        else:
            is_ordered = len(by) == 1 and is_numeric(self._data[by[0]])
            looks = style.palette(len(lines), is_ordered)
        names = [self.words.settings(line.values) for line in lines]
        return dict(zip(names, looks, strict=True))


def _wrapped_columns(count: int, width: float | None) -> int:
    """Choose how many columns `count` panels wrap into, so that the rows are about equally full."""
    if width:
        most = max(1, int((width - _MARGIN) / _NARROWEST_IN_GIVEN_WIDTH))
    else:
        most = int((_WIDEST_PAGE - _MARGIN) / _NARROWEST)
    if count > 4:
        most = min(most, 3)
    rows = math.ceil(count / most)
    return math.ceil(count / rows)


def _usual_panel_width(columns: int) -> float:
    if columns == 1:
        return 3.4
    return 2.2 if columns < 4 else 1.75


def _groups(rows: pd.DataFrame, keys: Sequence[str]) -> list[_Group]:
    """Split rows by each combination of the keys' values that occurs, in order."""
    if not keys:
        return [_Group({}, rows)]
    grouped = rows.groupby([ranks_of(rows[key]) for key in keys])
    return [_Group({key: group[key].iloc[0] for key in keys}, group) for _, group in grouped]


def _having(rows: pd.DataFrame, values: dict[str, Any]) -> pd.DataFrame:
    """Keep the rows in which the keys have these values, of which NaN may be one."""
    for key, value in values.items():
        rows = rows[rows[key].isin([value])]
    return rows
