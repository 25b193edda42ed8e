"""The figures of tests: size and power along a sweep, and p-values against the uniform."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy.special import bdtrik

from simlab.measures.summary import ADJUSTED, REJECTION
from simlab.report import curves, style, tables
from simlab.report.content import Plot
from simlab.report.views import View, label, views
from simlab.store import Study

_MOST_TESTS = 6


def test_plots(study: Study, cells: dict[int, str], styles: style.Styles) -> Iterator[Plot]:
    """`cells` are those to look at closely, with their titles."""
    levels = {cell["configuration"]["level"] for cell in study.manifest["cells"]}
    size = 1 - levels.pop() if len(levels) == 1 else None
    for name in tables.tested(study)[:_MOST_TESTS]:
        rows, stem = study.table[study.table["parameter"] == name], tables.file_name(name)
        own = {k: v for k, v in styles.items() if rows.loc[rows["estimator"] == k, "tests"].any()}
        for view in views(rows, tables.naming_keys(study)):
            if view.keys:
                caption = (
                    f"Size and power of the test {name}. {view.fixed}{'. ' * bool(view.fixed)}"
                    f"{view.bands} The thin line is the nominal size. {tables.null_text(study)}"
                )
                yield Plot(f"rejections_{stem}", caption.strip(), _curves(view, own, size))
        yield Plot(
            f"p_values_{stem}",
            f"The p-values of the test {name}. Under the null they follow the diagonal, and at "
            "each size stay in the grey band 95% of the time. Above it, it rejects more often.",
            _against_the_uniform(study, name, cells, own),
        )


def _curves(view: View, styles: style.Styles, size: float | None) -> Figure:
    x, *rest = view.keys
    groups = [rows for _, rows in view.rows.groupby(rest, sort=False)] if rest else [view.rows]
    groups = groups[: curves.MOST_COLUMNS]
    measures = [name for name in (REJECTION, ADJUSTED) if name in view.rows]
    shape = (len(measures), len(groups)) if rest else (1, len(measures))
    figure, grid = style.panels(*shape, sharey=True)
    for axes, (measure, rows) in zip(
        grid.flat, ((m, g) for m in measures for g in groups), strict=True
    ):
        curves.draw_measure(axes, rows, x, measure, styles)
        style.reference_line(axes, y=size)
        axes.set(xlabel=x, ylabel=tables.TITLES[measure], ylim=(-0.03, 1.03))
        axes.set_title(label(rows.iloc[0], rest, "\n"))
    style.add_legend(figure, styles)
    return figure


def _against_the_uniform(
    study: Study, name: str, cells: dict[int, str], styles: style.Styles
) -> Figure:
    figure, grid = style.panels(1, len(cells), 2.2, 2.2, sharey=True)
    sizes = np.linspace(0, 1, 401)
    for axes, (cell, title) in zip(grid[0], cells.items(), strict=True):
        data, counts = study.replications["p_value"].sel(cell=cell, parameter=name), []
        for estimator, look in styles.items():
            if len(p := np.sort(data.sel(estimator=estimator).dropna("replication"))):
                axes.plot(sizes, p.searchsorted(sizes, "right") / len(p), **style.line_only(look))
                counts.append(len(p))
        if count := min(counts, default=0):
            low, high = (bdtrik(tail, count, sizes[1:-1]) / count for tail in (0.025, 0.975))
            style.band(axes, sizes[1:-1], low, high, {"color": style.GREY})
        axes.plot([0, 1], [0, 1], color="black", linewidth=0.6)
        axes.set(title=title, xlabel="Nominal size", xlim=(0, 1), ylim=(0, 1.02))
    grid[0, 0].set_ylabel("Share of p-values at or below it")
    style.add_legend(figure, styles, markers=False)
    return figure
