"""A study as users hold it: its results, and the ways to draw and tabulate them.

What draws is imported on first use, so that a run without a report does not wait for Matplotlib.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from simlab import store
from simlab.core.console import printable
from simlab.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simlab.report.content import Table
    from simlab.report.tabulation import Tabulation

Names = str | Sequence[str] | None
_MOST_ROWS = 20


class Study(store.Study):
    """The results in the folder `path`. Opening them runs no code from that folder."""

    def plot(
        self,
        measure: Names = None,
        x: str | None = None,
        *,
        y: str | None = None,
        by: Names = "estimator",
        columns: Names = None,
        rows: Names = None,
        parameter: Names = None,
        kind: str = "line",
        where: Mapping[str, Any] | None = None,
        labels: Mapping[Any, str] | None = None,
        style: str = "colour",
        width: float | None = None,
        height: float | None = None,
        bands: bool = True,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot one or more measures against `x`, and return the figure.

        `x` is a swept key, or a statistic of the graphs such as `density`. There is a line for each
        value of `by`, and a panel for each value of `columns` and `rows`. Other swept keys get
        panels too, unless `where` picks their values.

        `kind` is "line", "heatmap" (over `x` and `y`), "acceptance", "zip", "distribution" or
        "p_values". `labels` renames keys, values, measures and estimators. `style` is "colour" or
        "grey", and `width` is in inches.

            study.plot("coverage", x="network.density", style="grey", width=3.3).savefig("a.pdf")
        """
        from simlab.report.plots import plot

        layout: dict[str, Any] = {"x": x, "y": y, "by": by, "columns": columns, "rows": rows}
        layout |= {"style": style, "width": width, "height": height, "bands": bands, "ax": ax}
        return plot(
            self, measure, parameter=parameter, kind=kind, where=where, labels=labels, **layout
        )

    def tabulate(
        self,
        rows: Names = None,
        columns: Names = "estimator",
        measures: Names = None,
        *,
        parameter: Names = None,
        where: Mapping[str, Any] | None = None,
        labels: Mapping[Any, str] | None = None,
        digits: int = 3,
        errors: bool = False,
    ) -> "Tabulation":
        """Make a table of measures, by default of bias, SD and coverage.

        The result gives a DataFrame as `.frame`, and LaTeX from `.latex()`.

        `rows` and `columns` are swept keys, "estimator", "parameter" or "measure". Other swept keys
        join the rows, unless `where` picks their values. `errors` shows the Monte Carlo errors.

            study.tabulate(["dgp.peer", "network.density"], measures=["bias", "coverage"]).latex()
        """
        from simlab.report.tabulation import tabulate

        more: dict[str, Any] = {
            "where": where,
            "labels": labels,
            "digits": digits,
            "errors": errors,
        }
        return tabulate(self, rows, columns, measures, parameter=parameter, **more)

    def compare(
        self,
        first: str,
        second: str,
        measures: Names = None,
        *,
        parameter: Names = None,
        where: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Subtract the `second` estimator's measures from those of the `first`.

        The result has a row for each cell and measure. Both estimators saw the same samples, so
        `difference` is a paired difference, and `mcse` is its Monte Carlo error. Only the
        replications in which both have a result are used, and `pairs` counts them.
        """
        from simlab.report.comparison import compare

        return compare(self, first, second, measures, parameter=parameter, where=where)

    def __repr__(self) -> str:
        from simlab.report.terminal import as_text

        parts = (e if isinstance(e, str) else as_text(e, _MOST_ROWS) for e in self._shown())
        return printable("\n".join(parts))

    def _repr_html_(self) -> str:
        from simlab.report.html import as_html

        return as_html(self._shown(), _MOST_ROWS)

    def _headlines(self) -> "list[Table | str]":
        from simlab.report.terminal import caveat_lines, headlines

        return [*headlines(self), *caveat_lines(self)]

    def _shown(self) -> "list[Table | str]":
        count, labels = len(self.manifest["cells"]), ", ".join(self.manifest["estimators"])
        head = f"Study of {labels} in {count:,} cell{'s' * (count > 1)}, stored in {self.path}"
        try:
            return [head, *self._headlines()]
        except InputError as unfinished:
            return [head, str(unfinished)]
