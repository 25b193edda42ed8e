"""One look for all figures: legible in grey, with one colour and line for each estimator."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from io import BytesIO
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, rc_context, style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simlab.report.words import ESTIMATORS

GREY = "#666666"
GOOD, BAD = "#9DB8D2", "#B2182B"

_RC: Any = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
    "text.parse_math": False,  # a $ in a user's label stays a $
}
_BUILT_IN = {
    "ols": ("#7F7F7F", ":", "s"),
    "tsls": ("#D55E00", "--", "^"),
    "g2sls": ("#0072B2", "-", "o"),
    "leave_own_out": ("#009E73", "-.", "D"),
    "potential_iv": ("#332288", "-", "h"),
    "qml": ("#AA4499", (0, (4, 1, 1, 1, 1, 1)), "p"),
    "gmm": ("#44AA99", (0, (7, 1.5)), "d"),
    "anderson_rubin": ("#8C510A", (0, (1, 2)), "8"),
    "subnetwork_bounds": ("#117733", "-", "o"),
    "simulated_gmm": ("#661100", (0, (5, 1.5)), "P"),
    "liml": ("#DDAA33", (0, (3, 1)), "v"),
    "control_function": ("#CC3311", (0, (6, 1, 1, 1)), ">"),
    "probit": ("#7F7F7F", ":", "s"),
}
_OTHERS = [
    ("#000000", (0, (5, 1, 1, 1, 1, 1)), "X"),
    ("#CC79A7", (0, (6, 2)), "P"),
    ("#E69F00", (0, (3, 1, 1, 1)), "v"),
    ("#56B4E9", (0, (1.5, 0.8)), "*"),
    ("#882255", (0, (8, 1.5, 2, 1.5)), "<"),
    ("#999933", (0, (2, 2)), ">"),
]

_LINES = [
    ("-", "o"),
    ("--", "s"),
    (":", "^"),
    ("-.", "D"),
    ((0, (7, 1.5)), "v"),
    ((0, (4, 1, 1, 1, 1, 1)), "P"),
    ((0, (2, 2)), "X"),
]

Look = dict[str, Any]
Styles = dict[str, Look]


def journal() -> AbstractContextManager[None]:
    """Figures are made, and saved, inside this context."""
    return style.context(["default", _RC])


class Sheet(Figure):
    """A figure that keeps its look wherever it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(_RC):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=130)
        return image.getvalue()


def estimator_styles(labels: Iterable[str]) -> Styles:
    styles, others = {}, 0
    for label in labels:
        color, line, marker = _BUILT_IN.get(label) or _OTHERS[others % len(_OTHERS)]
        others += label not in _BUILT_IN
        styles[label] = {"color": color, "linestyle": line, "marker": marker}
    return styles


def variants(labels: Sequence[str], everyone: Iterable[str]) -> list[Look]:
    """A label's first line has its estimator's look, and further ones its colour only."""
    styles, found = estimator_styles(everyone), []
    for k, label in enumerate(labels):
        earlier, own = labels[:k].count(label), styles[label]
        spare = [e for e in _LINES if e[0] != own["linestyle"] and e[1] != own["marker"]]
        line, marker = spare[(earlier - 1) % len(spare)]
        found.append(
            own | {"linestyle": line, "marker": marker, "mfc": "white"} if earlier else own
        )
    return found


def greys(count: int) -> list[Look]:
    """Markers are filled and hollow in turn."""
    shades = [("#000000", "#555555", "#888888")[k // 2 % 3] for k in range(count)]
    return [look | ({"mfc": "white"} if k % 2 else {}) for k, look in enumerate(_in(shades))]


def palette(count: int, ordered: bool) -> list[Look]:
    if ordered:
        return _in([colors.to_hex(c) for c in colormaps["viridis"](np.linspace(0, 0.8, count))])
    return _in([_OTHERS[k % len(_OTHERS)][0] for k in range(count)])


def _in(shades: Sequence[str]) -> list[Look]:
    pairs = zip(shades, cycle(_LINES), strict=False)
    return [{"color": shade, "linestyle": line, "marker": mark} for shade, (line, mark) in pairs]


def panels(
    rows: int, columns: int, width: float = 2.5, height: float = 2.1, **shared: Any
) -> tuple[Figure, np.ndarray]:
    size = (max(width * columns, 3.6) + 0.3, height * rows + 0.45)
    figure = Sheet(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def make_room_for_titles(figure: Figure) -> None:
    """Grow a figure by the lines of its titles, which name the keys of cells."""
    lines = max((axes.get_title().count("\n") for axes in figure.axes), default=0)
    rows = len({round(axes.get_position().y0, 2) for axes in figure.axes if axes.get_title()})
    figure.set_figheight(figure.get_figheight() + 0.145 * (lines * rows + max(rows - 1, 0)))


def add_legend(place: Figure | Axes, styles: Styles, markers: bool = True) -> None:
    """Above a figure, or inside a user's own axes."""
    handles = [Line2D([], [], **(s if markers else line_only(s))) for s in styles.values()]
    names = [ESTIMATORS.get(name, name) for name in styles]
    if isinstance(place, Axes):
        place.legend(handles, names)
        return
    across = max(1, int(place.get_figwidth() / (0.55 + 0.066 * max(map(len, names)))))
    rows = -(-len(names) // across)
    spacing = {"columnspacing": 1.2, "handletextpad": 0.5, "handlelength": 2.6}
    place.legend(
        handles, names, loc="outside upper center", ncols=-(-len(names) // rows), **spacing
    )


def line_only(look: Look) -> Look:
    return look | {"marker": ""}


def band(axes: Axes, x: Any, low: Any, high: Any, look: Look) -> None:
    dark = max(colors.to_rgb(look["color"])) < 0.4
    axes.fill_between(x, low, high, color=look["color"], alpha=0.09 if dark else 0.16, linewidth=0)


def reference_line(axes: Axes, y: float | None = None, x: float | None = None) -> None:
    if y is not None:
        axes.axhline(y, color="black", linewidth=0.6, zorder=1.9)
    if x is not None:
        axes.axvline(x, color="black", linewidth=0.6, zorder=1.9)


def spans_decades(values: Sequence[float] | np.ndarray, ratio: float = 25) -> bool:
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    return bool(len(finite) and finite.min() > 0 and finite.max() / finite.min() >= ratio)


def log_scale(axes: Axes, which: str, values: Sequence[float] | np.ndarray) -> None:
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    log_ticks(axes.xaxis if which == "x" else axes.yaxis, values)


def log_ticks(axis: Axis, values: Sequence[float] | np.ndarray) -> None:
    """Plain numbers at the decades, and between them if there are few."""
    steps = [1.0] if spans_decades(values, 300) else [1.0, 3.0]
    if not spans_decades(values, 20):
        steps = [1.0, 2.0, 5.0]
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.8g}"))
    axis.set_minor_locator(ticker.NullLocator())
