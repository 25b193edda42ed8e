"""Figures 1, 2, 5 and 6: the wheel of five, its leave-one-out graphs, and Q₁ and Q₂."""

from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from simlab.core.arrays import Floats
from simlab.core.network import DenseStack
from simlab.estimators.leave_own_out.dense import weights
from simlab.networks.wheel import Wheel
from simlab.report import style
from simlab.report.content import Plot

_SPOKES = ("both", "in", "out")
_PLACES = np.array([(0, 0), (-1, 1), (-1, -1), (1, -1), (1, 1)], dtype=float)
_RADIUS = 0.14
_WHOLE = "H"
_FIGURES = {
    1: ("the wheel and its leave-one-out graphs", [_WHOLE, "H without 1", "H without 2"]),
    2: ("the wheel and the network of Q₁", [_WHOLE, "Q₁"]),
    5: ("two steps in the leave-one-out graphs", [_WHOLE, "(H without 1)²", "(H without 2)²"]),
    6: ("the wheel and the network of Q₂", [_WHOLE, "Q₂"]),
}


def matrices(spokes: str) -> dict[str, Floats]:
    """Every matrix that the figures show, by its title. Agents are numbered from 1."""
    links = Wheel.model_validate({"spokes": spokes}).graph(np.random.default_rng(0), 5)
    whole = DenseStack(links[None])
    first, second = weights(whole, None, 2)[:, 0]
    found = {_WHOLE: whole.weights[0], "Q₁": first, "Q₂": second}
    for agent in (1, 2):
        others = np.arange(5) != agent - 1
        rest = DenseStack((links & np.outer(others, others))[None]).weights[0]
        found |= {f"H without {agent}": rest, f"(H without {agent})²": rest @ rest}
    return found


def plots() -> list[Plot]:
    made, wheels = [], {spokes: matrices(spokes) for spokes in _SPOKES}
    for number, (subject, titles) in _FIGURES.items():
        side = 3.0 if len(titles) == 3 else 3.8
        figure, grid = style.panels(len(_SPOKES), len(titles), side, side)
        for row, spokes in zip(grid, _SPOKES, strict=True):
            for axes, title in zip(row, titles, strict=True):
                _draw(axes, wheels[spokes][title])
                axes.set_title(f"{title}, spokes={spokes}")
        caption = (
            f"Figure {number}: {subject}. An arrow from i to j carries entry (i, j). The text does "
            "not say which way the spokes point, so each row shows one choice."
        )
        made.append(Plot(f"figure_{number}", caption, figure))
    return made


def _draw(axes: Axes, matrix: Floats) -> None:
    for i, j in np.argwhere(matrix > 1e-12):
        text = str(Fraction(matrix[i, j]).limit_denominator(1000))
        if i == j:
            _loop(axes, _PLACES[i], text)
        elif 0 not in (i, j) and abs(i - j) == 2:  # across the wheel: go round the outside
            _arrow(axes, _PLACES[i], _PLACES[j], 1.4, 0.36, text)
        elif matrix[j, i] > 1e-12:
            _arrow(axes, _PLACES[i], _PLACES[j], 0.17 if 0 in (i, j) else 0.1, 0.38, text)
        else:
            _arrow(axes, _PLACES[i], _PLACES[j], 0, 0.5, text)
    for agent, (x, y) in enumerate(_PLACES, 1):
        node = {"boxstyle": "circle", "facecolor": "white", "edgecolor": "#0072B2"}
        axes.text(x, y, str(agent), ha="center", va="center", bbox=node, zorder=4)
    axes.set(xlim=(-1.8, 1.8), ylim=(-1.8, 1.8), aspect="equal")
    axes.set_axis_off()


def _arrow(axes: Axes, start: Floats, end: Floats, bend: float, place: float, text: str) -> None:
    """An arc with its label a share `place` of the way along."""
    look: style.Look = {"arrowstyle": "-|>", "mutation_scale": 8, "shrinkA": 8, "shrinkB": 8}
    ends = (start[0], start[1]), (end[0], end[1])
    arc = f"arc3,rad={bend}"
    axes.add_patch(FancyArrowPatch(*ends, connectionstyle=arc, color=style.GREY, lw=0.7, **look))
    control = (start + end) / 2 + bend * np.array([end[1] - start[1], start[0] - end[0]])
    _label(
        axes, (1 - place) ** 2 * start + 2 * place * (1 - place) * control + place**2 * end, text
    )


def _loop(axes: Axes, node: Floats, text: str) -> None:
    outward = node / np.hypot(*node) if node.any() else np.array([0.0, 1.0])
    angles = np.linspace(0, 2 * np.pi, 60)
    x, y = node + 1.3 * _RADIUS * outward
    axes.plot(x + _RADIUS * np.cos(angles), y + _RADIUS * np.sin(angles), color=style.GREY, lw=0.7)
    _label(axes, node + 2.3 * _RADIUS * outward, text)


def _label(axes: Axes, place: Floats, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    axes.text(place[0], place[1], text, ha="center", va="center", fontsize=7, bbox=box, zorder=3)
