"""One look for all figures: legible in grey, with one colour and line for each estimator."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

GREY = "#666666"
GOOD, BAD = "#9DB8D2", "#B2182B"

_RC = {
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
    "simulated_gmm": ("#0072B2", "-", "P"),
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

Look = dict[str, Any]
Styles = dict[str, Look]


def journal() -> AbstractContextManager[None]:
    """Figures are made, and saved, inside this context."""
    return style.context(["default", _RC])


def estimator_styles(labels: Iterable[str]) -> Styles:
    styles, others = {}, 0
    for label in labels:
        color, line, marker = _BUILT_IN.get(label) or _OTHERS[others % len(_OTHERS)]
        others += label not in _BUILT_IN
        styles[label] = {"color": color, "linestyle": line, "marker": marker}
    return styles


def panels(
    rows: int, columns: int, width: float = 2.5, height: float = 2.1, **shared: Any
) -> tuple[Figure, np.ndarray]:
    size = (max(width * columns, 3.6) + 0.3, height * rows + 0.45)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def make_room_for_titles(figure: Figure) -> None:
    """Grow a figure by the extra lines of its longest title, which names a cell's keys."""
    lines = max((axes.get_title().count("\n") for axes in figure.axes), default=0)
    figure.set_figheight(figure.get_figheight() + 0.145 * lines)


def add_legend(figure: Figure, styles: Styles, markers: bool = True) -> None:
    handles = [Line2D([], [], **(s if markers else line_only(s))) for s in styles.values()]
    across = max(1, int(figure.get_figwidth() / (0.7 + 0.07 * max(map(len, styles)))))
    across = -(-len(styles) // -(-len(styles) // across))  # rows of even length
    figure.legend(handles, list(styles), loc="outside upper center", ncols=across)


def line_only(look: Look) -> Look:
    return look | {"marker": ""}


def band(axes: Axes, x: Any, low: Any, high: Any, look: Look) -> None:
    axes.fill_between(x, low, high, color=look["color"], alpha=0.16, linewidth=0)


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
