"""A figure's panels, its size, and the look of its lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.core.errors import InputError
from simlab.report import style
from simlab.report.selection import ESTIMATOR, Selection, is_numeric, levels_of

_MOST_PANELS = 96
# In inches: the usual width of a panel, the least, and the room for the labels at the left.
_USUAL, _NARROWEST, _MARGIN = 2.2, 1.25, 0.45
_WIDEST_PAGE = 7.5


@dataclass(frozen=True)
class Wishes:
    """The arguments of `plot` that every kind of figure takes."""

    by: list[str]
    columns: list[str]
    rows: list[str]
    grey: bool
    width: float | None
    height: float | None
    ax: Axes | None
    bands: bool


@dataclass(frozen=True)
class Panel:
    """`subject` is its measure, and `peers` are the rows of all the panels that share its scale."""

    axes: Axes
    subject: str
    rows: pd.DataFrame
    peers: pd.DataFrame


class Canvas:
    """A row of panels for each subject and value of `rows`, and a column for each of `columns`.

    Keys that nobody placed go to the columns. A single row or column is wrapped to suit the width.
    """

    def __init__(
        self,
        selection: Selection,
        wishes: Wishes,
        subjects: Sequence[str],
        placed: Sequence[str],
        data: pd.DataFrame | None = None,
        share_x: bool = True,
    ) -> None:
        self.words, self.wishes, self.swept = selection.words, wishes, selection.study.swept
        self._data = data = selection.rows if data is None else data
        given = [*placed, *wishes.by, *wishes.columns, *wishes.rows]
        across = _groups(data, [*wishes.columns, *selection.unplaced(given)])
        down = [(subject, *each) for subject in subjects for each in _groups(data, wishes.rows)]
        count = len(across) * len(down)
        if count > (1 if wishes.ax else _MOST_PANELS):
            keys = ", ".join(dict.fromkeys([*across[0][0], *down[0][1]])) or "the measures"
            raise InputError(
                f"This figure needs {count} panels, for {keys}, and there is room for "
                f"{'one in ax' if wishes.ax else _MOST_PANELS}. Choose some values, as in "
                "where={'dgp.peer': 0.5}, or draw lines for them with by."
            )
        wrapped = 1 in (len(across), len(down))
        self.figure, grid = self._grid(count, None if wrapped else len(across), share_x)
        self._letters = int(14.5 * (self.figure.get_figwidth() - _MARGIN) / grid.shape[1])
        self.panels: list[Panel] = []
        cells = ((row, column) for row in down for column in across)
        for axes, ((subject, side, _), (top, chosen)) in zip(grid.flat, cells, strict=False):
            rows = chosen[_having(chosen, side)]
            self.panels.append(Panel(axes, subject, rows, data))
            heading = top if wrapped or len(self.panels) <= len(across) else {}
            lines = self.words.settings(side | heading, "\n").splitlines()
            axes.set_title("\n".join(fill(line, self._letters) for line in lines))
        for axes in grid.flat[count:]:
            axes.remove()
        self._lowest, self._columns = list(grid.flat[:count])[-grid.shape[1] :], grid.shape[1]
        self.looks = self._looks()

    def lines(self, rows: pd.DataFrame) -> Iterator[tuple[style.Look, pd.DataFrame]]:
        for values, own in _groups(rows, self.wishes.by):
            yield self.looks[self._name(values)], own

    def label(self, x: str, y: dict[str, str]) -> None:
        """`y` is by subject. A panel beside one of the same subject repeats neither."""
        for k, panel in enumerate(self.panels):
            first = not k % self._columns or self.panels[k - 1].subject != panel.subject
            if first:
                panel.axes.set_ylabel(fill(y[panel.subject], 26))
            elif panel.axes.get_ylim() == self.panels[k - 1].axes.get_ylim():
                panel.axes.tick_params(labelleft=False)
            if panel.axes in self._lowest:
                panel.axes.set_xlabel(fill(x, self._letters))
                panel.axes.tick_params(labelbottom=True)

    def finish(self, markers: bool = True, legend: bool = True) -> Figure:
        if legend and self.wishes.by:
            style.add_legend(self.wishes.ax or self.figure, self.looks, markers)
        if not (self.wishes.ax or self.wishes.height):
            style.make_room_for_titles(self.figure)
        return self.figure

    def _grid(self, count: int, columns: int | None, share_x: bool) -> tuple[Figure, np.ndarray]:
        wishes = self.wishes
        if wishes.ax:
            return wishes.ax.figure.figure, np.array([[wishes.ax]])
        room = (wishes.width or _WIDEST_PAGE) - _MARGIN
        if columns is None:
            most = max(1, int(room / (_NARROWEST if wishes.width else 1.7)))
            most = min(most, 3) if count > 4 else most
            columns = -(-count // -(-count // most))
        usual = 3.4 if columns == 1 else _USUAL if columns < 4 else 1.75
        width, rows = wishes.width or _MARGIN + usual * columns, -(-count // columns)
        each = np.clip(
            0.75 * (width - _MARGIN) / columns, *((1.8, 2.6) if rows == 1 else (1.35, 1.75))
        )
        figure = style.Sheet(
            figsize=(width, wishes.height or each * rows + 0.65), layout="constrained"
        )
        return figure, figure.subplots(rows, columns, squeeze=False, sharex=share_x)

    def _name(self, values: dict[str, Any]) -> str:
        return self.words.settings(values)

    def _looks(self) -> style.Styles:
        groups, by = _groups(self._data, self.wishes.by), self.wishes.by
        names = [self._name(values) for values, _ in groups]
        if self.wishes.grey:
            return dict(zip(names, style.greys(len(names)), strict=True))
        if by == [ESTIMATOR]:
            labels = [rows["label"].iloc[0] for _, rows in groups]
            usual = self._data["label"].unique()
            return dict(zip(names, style.variants(labels, usual), strict=True))
        ordered = len(by) == 1 and is_numeric(self._data[by[0]])
        return dict(zip(names, style.palette(len(names), ordered), strict=True))


def _groups(rows: pd.DataFrame, keys: Sequence[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Each combination of the keys' values that occurs, in order, with its rows."""
    if not keys:
        return [({}, rows)]
    ranks = [pd.Index(levels_of(rows[key])).get_indexer(rows[key]) for key in keys]
    return [({key: own[key].iloc[0] for key in keys}, own) for _, own in rows.groupby(ranks)]


def _having(rows: pd.DataFrame, values: dict[str, Any]) -> np.ndarray:
    found = np.ones(len(rows), dtype=bool)
    for key, value in values.items():
        found &= rows[key].isin([value]).to_numpy()
    return found
