"""`study.plot`: the one way to draw a study, for users and for the reports."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.core.errors import InputError, suggest
from simlab.measures.summary import REJECTION
from simlab.report import style as looks
from simlab.report.plots import heat, lines, replications
from simlab.report.plots.canvas import Wishes
from simlab.report.selection import ESTIMATOR, Names, Selection, listed, usual_measures
from simlab.store import Study

_OF_REPLICATIONS = {
    "acceptance": replications.acceptance,
    "zip": replications.zips,
    "distribution": replications.distributions,
    "p_values": replications.p_values,
    "first_stage": replications.first_stages,
}
KINDS = ("line", "heatmap", *_OF_REPLICATIONS)
_ALIASES = dict.fromkeys(("heat", "heat_map", "heatmaps"), "heatmap") | {"curve": "line"}
_ALIASES |= {"lines": "line", "distributions": "distribution", "pvalues": "p_values"}
_STYLES = {"colour": False, "color": False, "grey": True, "gray": True}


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
    """See `Study.plot`."""
    kind, measures = _ALIASES.get(kind, kind), listed(measure)
    if kind == "line" and len(measures) == 1 and measures[0] in _OF_REPLICATIONS:
        kind = measures.pop()
    for name, value, known in (("kind", kind, KINDS), ("style", style, _STYLES)):
        if value not in known:
            raise InputError(f"There is no {name} {value}. {suggest(value, known)}")
    if not all(size is None or 1.5 <= size <= 50 for size in (width, height)):
        raise InputError("width and height are in inches, from 1.5 to 50. Try width=3.3 or 6.5.")
    if kind in _OF_REPLICATIONS:
        measures = [REJECTION] * (kind == "p_values")
    elif not measures:
        measures = usual_measures(study, parameter, ["coverage"])
    panels = listed(columns), listed(rows)
    # A key with panels of its own needs no lines too.
    lined = [key for key in listed(by) if key not in (*panels[0], *panels[1])]
    wishes = Wishes(lined, *panels, _STYLES[style], width, height, ax, bands)
    named = [*filter(None, (x, y)), *lined, *panels[0], *panels[1]]
    selection = Selection(study, parameter, where, named, labels, measures)
    with looks.journal():
        if kind in _OF_REPLICATIONS:
            return _OF_REPLICATIONS[kind](selection, wishes)
        if kind == "heatmap":
            return heat.heat_maps(selection, wishes, measures, x, y)
        return lines.lines(selection, wishes, measures, x)
