"""One look for all figures: legible in grey, with one colour and line for each estimator."""

import math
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

from simlab.report.appearances import Appearances, appearance_of
from simlab.report.words import Words

# The keywords that Matplotlib's `plot` takes for one line.
Look = dict[str, Any]
# The look of each line in a figure, by its name in the legend.
Styles = dict[str, Look]

GREY = "#666666"
# The colours of a confidence set that holds the truth, and of one that misses it.
GOOD = "#9DB8D2"
BAD = "#B2182B"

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
# The colours, line styles and markers that go in turn to estimators that declare none.
_SPARE_LOOKS = [
    ("#000000", (0, (5, 1, 1, 1, 1, 1)), "X"),
    ("#CC79A7", (0, (6, 2)), "P"),
    ("#E69F00", (0, (3, 1, 1, 1)), "v"),
    ("#56B4E9", (0, (1.5, 0.8)), "*"),
    ("#882255", (0, (8, 1.5, 2, 1.5)), "<"),
    ("#999933", (0, (2, 2)), ">"),
]
# The line styles and markers that tell lines apart where their colours do not.
_PATTERNS = [
    ("-", "o"),
    ("--", "s"),
    (":", "^"),
    ("-.", "D"),
    ((0, (7, 1.5)), "v"),
    ((0, (4, 1, 1, 1, 1, 1)), "P"),
    ((0, (2, 2)), "X"),
]
_GREYS = ("#000000", "#555555", "#888888")
_INCHES_PER_TITLE_LINE = 0.145
# The width of a legend's entry without its text.
_INCHES_PER_HANDLE = 0.55
_INCHES_PER_LETTER = 0.066


def journal() -> AbstractContextManager[None]:
    """Return the context inside which figures are made and saved, whatever the user's own style."""
    return style.context(["default", _RC])


class Sheet(Figure):
    """A figure that keeps its look wherever it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save the figure with simlab's Matplotlib settings in force."""
        with rc_context(_RC):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def estimator_styles(labels: Iterable[str], in_study: Appearances | None = None) -> Styles:
    """Return each estimator's look: its declared one if that has a colour, or the next spare."""
    spare = cycle(_SPARE_LOOKS)
    styles = {}
    for label in labels:
        declared = appearance_of(label, in_study)
        if declared and declared.color:
            styles[label] = _look(declared.color, declared.linestyle, declared.marker)
        else:
            styles[label] = _look(*next(spare))
    return styles


def variants(labels: Sequence[str], styles: Styles) -> list[Look]:
    """Return a look for each of several lines, whose estimators' labels may repeat.

    An estimator's first line has its look in `styles`. Further ones keep only its colour.
    """
    looks = []
    for position, label in enumerate(labels):
        look = styles[label]
        if earlier := labels[:position].count(label):
            unlike = [
                (line, marker)
                for line, marker in _PATTERNS
                if line != look["linestyle"] and marker != look["marker"]
            ]
            look = _hollow(_look(look["color"], *unlike[(earlier - 1) % len(unlike)]))
        looks.append(look)
    return looks


def greys(count: int) -> list[Look]:
    """Return looks in shades of grey, with markers that are filled and hollow in turn."""
    shades = [_GREYS[k // 2 % len(_GREYS)] for k in range(count)]
    return [_hollow(look) if k % 2 else look for k, look in enumerate(_patterned(shades))]


def palette(count: int, ordered: bool) -> list[Look]:
    """Return looks in colours that run from dark to light if `ordered`, or else just differ."""
    if ordered:
        shades = colormaps["viridis"](np.linspace(0, 0.8, count))
        return _patterned([colors.to_hex(shade) for shade in shades])
    return _patterned([_SPARE_LOOKS[k % len(_SPARE_LOOKS)][0] for k in range(count)])


def line_only(look: Look) -> Look:
    """Return a look without its markers."""
    return look | {"marker": ""}


def _look(colour: str, line: Any, marker: str) -> Look:
    return {"color": colour, "linestyle": line, "marker": marker}


def _hollow(look: Look) -> Look:
    return look | {"mfc": "white"}


def _patterned(colours: Sequence[str]) -> list[Look]:
    """Give each colour the next line style and marker."""
    pairs = zip(colours, cycle(_PATTERNS), strict=False)
    return [_look(colour, *pattern) for colour, pattern in pairs]


def panels(
    rows: int, columns: int, width: float = 2.5, height: float = 2.1, **shared: Any
) -> tuple[Figure, np.ndarray]:
    """Make a figure and its axes, (rows, columns), each of about `width` by `height` inches.

    `shared` goes to Matplotlib's `subplots`, as `sharex=True` does.
    """
    size = (max(width * columns, 3.6) + 0.3, height * rows + 0.45)
    figure = Sheet(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def make_room_for_titles(figure: Figure) -> None:
    """Make a figure taller, by the height of the lines in its panels' titles."""
    breaks = max((axes.get_title().count("\n") for axes in figure.axes), default=0)
    rows = len({round(axes.get_position().y0, 2) for axes in figure.axes if axes.get_title()})
    # There is room already for the first line of the first row.
    lines = breaks * rows + max(rows - 1, 0)
    figure.set_figheight(figure.get_figheight() + _INCHES_PER_TITLE_LINE * lines)


def add_legend(place: Figure | Axes, styles: Styles, markers: bool = True) -> None:
    """Add a legend above a figure, or inside a user's own axes."""
    handles = [Line2D([], [], **(look if markers else line_only(look))) for look in styles.values()]
    words = Words()
    names = [words.estimator(name) if appearance_of(name) else name for name in styles]
    if isinstance(place, Axes):
        place.legend(handles, names)
        return
    inches_each = _INCHES_PER_HANDLE + _INCHES_PER_LETTER * max(map(len, names))
    most_in_a_row = max(1, int(place.get_figwidth() / inches_each))
    rows = math.ceil(len(names) / most_in_a_row)
    place.legend(
        handles,
        names,
        loc="outside upper center",
        ncols=math.ceil(len(names) / rows),
        columnspacing=1.2,
        handletextpad=0.5,
        handlelength=2.6,
    )


def band(axes: Axes, x: Any, low: Any, high: Any, look: Look) -> None:
    """Shade from `low` to `high` in a line's colour, and more faintly if that is dark."""
    is_dark = max(colors.to_rgb(look["color"])) < 0.4
    alpha = 0.09 if is_dark else 0.16
    axes.fill_between(x, low, high, color=look["color"], alpha=alpha, linewidth=0)


def reference_line(axes: Axes, y: float | None = None, x: float | None = None) -> None:
    """Draw a thin horizontal line at `y`, and a vertical one at `x`, behind the curves."""
    if y is not None:
        axes.axhline(y, color="black", linewidth=0.6, zorder=1.9)
    if x is not None:
        axes.axvline(x, color="black", linewidth=0.6, zorder=1.9)


def spans_decades(values: Sequence[float] | np.ndarray, ratio: float = 25) -> bool:
    """Tell whether the finite values are positive, and differ by a factor of `ratio` or more."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    return bool(len(finite) and finite.min() > 0 and finite.max() / finite.min() >= ratio)


def log_scale(axes: Axes, which: str, values: Sequence[float] | np.ndarray) -> None:
    """Make the axis "x" or "y" logarithmic, with ticks that suit these values."""
    if which == "x":
        axes.set_xscale("log")
        log_ticks(axes.xaxis, values)
    else:
        axes.set_yscale("log")
        log_ticks(axes.yaxis, values)


def log_ticks(axis: Axis, values: Sequence[float] | np.ndarray) -> None:
    """Put plain numbers at the decades of a logarithmic axis, and between them if there are few."""
    if spans_decades(values, 300):
        steps = [1.0]
    elif spans_decades(values, 20):
        steps = [1.0, 3.0]
    else:
        steps = [1.0, 2.0, 5.0]
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.8g}"))
    axis.set_minor_locator(ticker.NullLocator())
