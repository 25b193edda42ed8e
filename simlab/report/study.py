"""A study as users hold it: its results, and the ways to draw and tabulate them.

A swept key is a setting that differs between cells, such as `dgp.peer`. The plotting code is
imported on first use, so that a run without a report does not wait for Matplotlib.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from simlab import store
from simlab.core.console import printable
from simlab.core.errors import InputError
from simlab.core.text import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simlab.report.content import Table
    from simlab.report.tabulation import Tabulation

Names = str | Sequence[str] | None
# The most rows of a table that printing a study shows.
_MOST_ROWS = 20


class Study(store.Study):
    """The results of a Monte Carlo study, as `simlab.run` and `simlab.load` return them.

    `table` and `summary` hold the measures, `replications` every single result, and `failures` the
    failures and warnings. Printing a study shows its main table.

    Parameters
    ----------
    path
        The study's folder. Opening it runs no code from that folder.

    Examples
    --------
    >>> study = simlab.run(
    ...     "dgp.peer=0,0.5", "estimator=tsls,ols", replications=10, report=False, progress=False
    ... )
    >>> study.swept
    ['dgp.peer']
    >>> study.summary["coverage"].dims
    ('dgp.peer', 'estimator', 'parameter')
    >>> study.tabulate("dgp.peer", measures="bias").table.header
    ['Peer effect', '2SLS', 'OLS']
    >>> study.compare("tsls", "ols", "rmse")[["dgp.peer", "measure", "pairs"]]
       dgp.peer measure  pairs
    0       0.0    rmse     10
    1       0.5    rmse     10
    """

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
        """Plot one or more measures against a swept key, and return the Matplotlib figure.

        Parameters
        ----------
        measure
            A measure such as "bias", or a list of them. By default it is the coverage, or for a
            test its rejection rate.
        x
            A swept key, or a statistic of the graphs such as "density". By default it is the swept
            key that best suits an axis.
        y
            The second swept key of a heat map.
        by
            The keys whose values each get a line.
        columns, rows
            The keys whose values each get a column, or a row, of panels. Swept keys that are placed
            nowhere get columns too, unless `where` picks their values.
        parameter
            The parameter or test to show, or a list of them. By default it is the study's main one.
        kind
            "line" or "heatmap" for measures across cells. "acceptance", "zip", "distribution",
            "p_values" or "first_stage" for the replications within each cell.
        where
            The value, or a list of values, to keep for some keys, as in {"estimator": "tsls"}.
        labels
            Your own titles for keys, values, measures, estimators and parameters.
        style
            "colour" or "grey".
        width, height
            The figure's size in inches. By default it grows with the number of panels.
        bands
            With False, the 95% Monte Carlo bands and bars are left out.
        ax
            Your own Matplotlib axes to draw in, for a figure of one panel.

        Examples
        --------
        >>> study = simlab.run(
        ...     "dgp.peer=0,0.5", estimator="tsls", replications=10, report=False, progress=False
        ... )
        >>> figure = study.plot("coverage", x="dgp.peer", style="grey", width=3.3)
        >>> figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
        ('Peer effect', 'Coverage')
        >>> figure.savefig("coverage.pdf")
        """
        from simlab.report.plots import plot

        return plot(
            self,
            measure,
            x=x,
            y=y,
            by=by,
            columns=columns,
            rows=rows,
            parameter=parameter,
            kind=kind,
            where=where,
            labels=labels,
            style=style,
            width=width,
            height=height,
            bands=bands,
            ax=ax,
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
        """Make a table of measures, which gives a DataFrame as `.frame` and LaTeX from `.latex()`.

        Parameters
        ----------
        rows, columns
            The keys down the side and across the top: swept keys, "estimator", "parameter" or
            "measure". Swept keys that are placed nowhere join the rows, unless `where` picks their
            values.
        measures
            A measure, or a list of them. By default they are the bias, SD and coverage, or for a
            test its rejection rate.
        parameter
            The parameter or test to show, or a list of them. By default it is the study's main one.
        where
            The value, or a list of values, to keep for some keys, as in {"estimator": "tsls"}.
        labels
            Your own titles for keys, values, measures, estimators and parameters.
        digits
            The number of decimals, from 0 to 12.
        errors
            With True, each number is followed by its Monte Carlo error.

        Examples
        --------
        >>> study = simlab.run(
        ...     "dgp.peer=0,0.5", estimator="tsls", replications=10, report=False, progress=False
        ... )
        >>> table = study.tabulate("dgp.peer", measures=["bias", "coverage"])
        >>> table.frame.columns.tolist()
        [('tsls', 'bias'), ('tsls', 'coverage')]
        >>> "toprule" in table.latex()
        True
        """
        from simlab.report.tabulation import tabulate

        return tabulate(
            self,
            rows,
            columns,
            measures,
            parameter=parameter,
            where=where,
            labels=labels,
            digits=digits,
            errors=errors,
        )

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

        Parameters
        ----------
        first, second
            The labels of the two estimators.
        measures
            A measure, or a list of them. By default they are the bias, RMSE, median absolute error,
            coverage, median length and power, or for a test its rejection rate.
        parameter
            The parameter or test, or a list of them. By default it is the study's main one.
        where
            The value, or a list of values, to keep for some keys, as in {"network.size": 50}.

        Examples
        --------
        >>> study = simlab.run("estimator=tsls,ols", replications=10, report=False, progress=False)
        >>> study.compare("tsls", "ols", "bias").columns.tolist()
        ['cell', 'parameter', 'measure', 'first', 'second', 'difference', 'mcse', 'pairs']
        """
        from simlab.report.comparison import compare

        return compare(self, first, second, measures, parameter=parameter, where=where)

    def __repr__(self) -> str:
        from simlab.report.terminal import as_text

        parts = [
            part if isinstance(part, str) else as_text(part, _MOST_ROWS) for part in self._shown()
        ]
        return printable("\n".join(parts))

    def _repr_html_(self) -> str:
        from simlab.report.html import as_html
        from simlab.report.words import Words

        return as_html(self._shown(), _MOST_ROWS, Words(manifest=self.manifest))

    def _headlines(self) -> "list[Table | str]":
        """Return the main tables and the caveats. A subclass may show others."""
        from simlab.report.terminal import caveat_lines, headlines

        return [*headlines(self), *caveat_lines(self)]

    def _shown(self) -> "list[Table | str]":
        """Return a heading and the main tables, or a heading and the reason why there are none."""
        labels = ", ".join(self.manifest["estimators"])
        cells = counted(len(self.manifest["cells"]), "cell")
        heading = f"Study of {labels} in {cells}, stored in {self.path}"
        try:
            return [heading, *self._headlines()]
        except InputError as unfinished:
            return [heading, str(unfinished)]
