"""`study.plot`: the one way to draw a study, for users and for the reports."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.core.errors import InputError, suggest
from simlab.measures.summary import REJECTION
from simlab.report.plots import heat, lines, replications
from simlab.report.plots.canvas import Layout
from simlab.report.selection import ESTIMATOR, Names, Selection, listed, usual_measures
from simlab.report.style import journal
from simlab.store import Study

# The kinds of figure that are drawn from single replications, and not from a measure.
_OF_REPLICATIONS = {
    "acceptance": replications.acceptance,
    "zip": replications.zips,
    "distribution": replications.distributions,
    "p_values": replications.p_values,
    "first_stage": replications.first_stages,
}
KINDS = ("line", "heatmap", *_OF_REPLICATIONS)
# Other spellings of the kinds.
_ALIASES = {
    "heat": "heatmap",
    "heat_map": "heatmap",
    "heatmaps": "heatmap",
    "curve": "line",
    "lines": "line",
    "distributions": "distribution",
    "pvalues": "p_values",
}
_STYLE_IS_GREY = {"colour": False, "color": False, "grey": True, "gray": True}


def plot(
    study: Study,
    measure: Names = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: Names = ESTIMATOR,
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
    ax: Axes | None = None,
) -> Figure:
    """Draw a figure of a study. `Study.plot` describes the arguments."""
    kind = _ALIASES.get(kind, kind)
    measures = listed(measure)
    # A kind may stand in the place of the measure, as in plot("zip").
    if kind == "line" and len(measures) == 1 and measures[0] in _OF_REPLICATIONS:
        kind = measures.pop()
    _check(kind, style, width, height)
    if kind in _OF_REPLICATIONS:
        measures = [REJECTION] if kind == "p_values" else []
    elif not measures:
        measures = usual_measures(study, parameter, ["coverage"])
    with_panels = [*listed(columns), *listed(rows)]
    layout = Layout(
        # A key with panels of its own needs no lines too.
        by=[key for key in listed(by) if key not in with_panels],
        columns=listed(columns),
        rows=listed(rows),
        grey=_STYLE_IS_GREY[style],
        width=width,
        height=height,
        ax=ax,
        bands=bands,
    )
    # The keys (swept settings, "estimator" and so on) that get an axis, lines or panels.
    named = [key for key in (x, y) if key] + layout.keys
    selection = Selection(study, parameter, where, named, labels, measures)
    with journal():
        if kind in _OF_REPLICATIONS:
            return _OF_REPLICATIONS[kind](selection, layout)
        if kind == "heatmap":
            return heat.heat_maps(selection, layout, measures, x, y)
        return lines.lines(selection, layout, measures, x)


def _check(kind: str, style: str, width: float | None, height: float | None) -> None:
    """Refuse an unknown kind or style, and a size that cannot be meant in inches."""
    if kind not in KINDS:
        raise InputError(f"There is no kind {kind}. {suggest(kind, KINDS)}")
    if style not in _STYLE_IS_GREY:
        raise InputError(f"There is no style {style}. {suggest(style, _STYLE_IS_GREY)}")
    if not all(size is None or 1.5 <= size <= 50 for size in (width, height)):
        raise InputError("width and height are in inches, from 1.5 to 50. Try width=3.3 or 6.5.")
