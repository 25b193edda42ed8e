"""Drawings of networks."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from simlab.core.arrays import Bools, Floats
from simlab.report import style

CAPTION = (
    "Up to four networks of a sample, or the 250 nodes nearest to the hub of a larger one. "
    "Directions are not drawn. Hollow nodes name nobody."
)
_NODE_COLOUR = "#0072B2"
# More links than this are drawn as pixels, which keeps a PDF small.
_MOST_VECTOR_LINKS = 2000


def drawings(graphs: list[tuple[str, Bools]]) -> Figure:
    """Draw a panel for each pair of a title and an adjacency matrix, (n, n) for n nodes."""
    inches = 2.2 if len(graphs) > 2 else 3.6
    figure, grid = style.panels(1, len(graphs), inches, inches)
    for axes, (title, adjacency) in zip(grid[0], graphs, strict=True):
        _draw(axes, adjacency)
        axes.set_title(title)
    style.make_room_for_titles(figure)
    return figure


def _draw(axes: Axes, adjacency: Bools) -> None:
    """Draw one graph. The more links and nodes it has, the fainter and smaller they are."""
    linked = adjacency | adjacency.T
    places = _layout(nx.from_numpy_array(linked))
    segments = places[np.argwhere(np.triu(linked, 1))]  # (links, 2 ends, 2 coordinates)
    links = LineCollection(
        list(segments),
        rasterized=len(segments) > _MOST_VECTOR_LINKS,
        color=style.GREY,
        linewidth=0.5,
        alpha=float(np.clip(250 / max(len(segments), 1), 0.012, 0.8)),
    )
    axes.add_collection(links)
    faces = np.where(adjacency.any(axis=1), _NODE_COLOUR, "white")
    area = float(np.clip(1200 / len(places), 6, 40))
    x, y = places.T
    axes.scatter(x, y, s=area, c=list(faces), edgecolors=_NODE_COLOUR, linewidths=0.5, zorder=3)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def _layout(graph: nx.Graph) -> Floats:
    """Return the nodes' positions, (n, 2).

    Each connected component gets a square that grows with its size, and the squares fill rows.
    """
    components = sorted(nx.connected_components(graph), key=len, reverse=True)
    sides = [len(component) ** 0.6 for component in components]
    row_width = max(sides[0], 1.15 * np.linalg.norm(sides))
    places = np.zeros((len(graph), 2))
    left = top = row_height = 0.0
    for component, side in zip(components, sides, strict=True):
        if left + side > row_width:
            top -= row_height
            left = row_height = 0.0
        piece = nx.Graph(graph.subgraph(component))
        centre = (left + side / 2, top - side / 2)
        layout = nx.spring_layout(piece, seed=0, center=centre, scale=0.43 * side, weight=None)
        places[list(layout)] = list(layout.values())
        left += side
        row_height = max(row_height, side)
    return places
