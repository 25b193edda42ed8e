"""Figures 1, 2, 5 and 6: the wheel of five, its leave-one-out graphs, and Q₁ and Q₂.

The paper calls nodes agents, and writes H for G. Its instruments are Q₁x and Q₂x. Entry (i, j) of
Q_s is the probability that a walk of s steps from a random node ends at j, once i is deleted.
"""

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

# The ways in which the spokes may point. A figure has a row for each.
_SPOKES = ("both", "in", "out")
_AGENTS = 5
_HUB = 0
# Where each agent is drawn: the hub in the middle, and the others in order round it.
_PLACES = np.array([(0, 0), (-1, 1), (-1, -1), (1, -1), (1, 1)], dtype=float)
_LOOP_RADIUS = 0.14
# Smaller entries of a matrix are rounding errors, and get no arrow.
_NEGLIGIBLE = 1e-12
# Each figure's subject, and the titles of the matrices in its columns.
_FIGURES = {
    1: ("the wheel and its leave-one-out graphs", ["H", "H without 1", "H without 2"]),
    2: ("the wheel and the network of Q₁", ["H", "Q₁"]),
    5: ("two steps in the leave-one-out graphs", ["H", "(H without 1)²", "(H without 2)²"]),
    6: ("the wheel and the network of Q₂", ["H", "Q₂"]),
}


def matrices(spokes: str) -> dict[str, Floats]:
    """Return every matrix that the figures show, (5, 5), under its title.

    `spokes` says which way the wheel's spokes point. Titles number agents from 1.
    """
    links = Wheel.model_validate({"spokes": spokes}).graph(np.random.default_rng(0), _AGENTS)
    wheel = DenseStack(links[None])
    one_step, two_steps = weights(wheel, None, 2)[:, 0]
    by_title = {"H": wheel.weights[0], "Q₁": one_step, "Q₂": two_steps}
    for agent in (1, 2):
        others = np.arange(_AGENTS) != agent - 1
        without = DenseStack((links & np.outer(others, others))[None]).weights[0]
        by_title[f"H without {agent}"] = without
        by_title[f"(H without {agent})²"] = without @ without
    return by_title


def plots() -> list[Plot]:
    """Draw the four figures, each with a row for every direction of the spokes."""
    wheels = {spokes: matrices(spokes) for spokes in _SPOKES}
    drawn = []
    for number, (subject, titles) in _FIGURES.items():
        inches = 3.0 if len(titles) == 3 else 3.8
        figure, grid = style.panels(len(_SPOKES), len(titles), inches, inches)
        for row, spokes in zip(grid, _SPOKES, strict=True):
            for axes, title in zip(row, titles, strict=True):
                _draw_graph(axes, wheels[spokes][title])
                axes.set_title(f"{title}, spokes={spokes}")
        caption = (
            f"Figure {number}: {subject}. An arrow from i to j carries entry (i, j). The text does "
            "not say which way the spokes point, so each row shows one choice."
        )
        drawn.append(Plot(f"figure_{number}", caption, figure))
    return drawn


def _draw_graph(axes: Axes, matrix: Floats) -> None:
    """Draw the agents, and for each positive entry an arrow that shows it as a fraction."""
    for i, j in np.argwhere(matrix > _NEGLIGIBLE):
        text = str(Fraction(matrix[i, j]).limit_denominator(1000))
        is_spoke = _HUB in (i, j)
        if i == j:
            _draw_loop(axes, _PLACES[i], text)
        elif not is_spoke and abs(i - j) == 2:  # across the wheel: go round the outside
            _draw_arrow(axes, _PLACES[i], _PLACES[j], text, bend=1.4, label_at=0.36)
        elif matrix[j, i] > _NEGLIGIBLE:  # leave room for the arrow that comes back
            bend = 0.17 if is_spoke else 0.1
            _draw_arrow(axes, _PLACES[i], _PLACES[j], text, bend=bend, label_at=0.38)
        else:
            _draw_arrow(axes, _PLACES[i], _PLACES[j], text, bend=0, label_at=0.5)
    circle = {"boxstyle": "circle", "facecolor": "white", "edgecolor": "#0072B2"}
    for agent, (x, y) in enumerate(_PLACES, start=1):
        axes.text(x, y, str(agent), ha="center", va="center", bbox=circle, zorder=4)
    axes.set(xlim=(-1.8, 1.8), ylim=(-1.8, 1.8), aspect="equal")
    axes.set_axis_off()


def _draw_arrow(
    axes: Axes, start: Floats, end: Floats, text: str, bend: float, label_at: float
) -> None:
    """Draw a curved arrow, with its label the share `label_at` of the way along."""
    look: style.Look = {"arrowstyle": "-|>", "mutation_scale": 8, "shrinkA": 8, "shrinkB": 8}
    ends = (start[0], start[1]), (end[0], end[1])
    arc = f"arc3,rad={bend}"
    axes.add_patch(FancyArrowPatch(*ends, connectionstyle=arc, color=style.GREY, lw=0.7, **look))
    # Matplotlib's arc3 is the quadratic Bézier curve with this control point.
    control = (start + end) / 2 + bend * np.array([end[1] - start[1], start[0] - end[0]])
    t = label_at
    _draw_label(axes, (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end, text)


def _draw_loop(axes: Axes, node: Floats, text: str) -> None:
    """Draw a diagonal entry as a small circle beside its agent, on the side away from the hub."""
    outward = node / np.hypot(*node) if node.any() else np.array([0.0, 1.0])
    centre = node + 1.3 * _LOOP_RADIUS * outward
    angles = np.linspace(0, 2 * np.pi, 60)
    x = centre[0] + _LOOP_RADIUS * np.cos(angles)
    y = centre[1] + _LOOP_RADIUS * np.sin(angles)
    axes.plot(x, y, color=style.GREY, lw=0.7)
    _draw_label(axes, node + 2.3 * _LOOP_RADIUS * outward, text)


def _draw_label(axes: Axes, place: Floats, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    axes.text(place[0], place[1], text, ha="center", va="center", fontsize=7, bbox=box, zorder=3)
