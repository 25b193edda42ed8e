"""What a network's structure says about the peer effects that can be identified on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import Any, Literal

import numpy as np
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from simlab.applied.arguments import reading_options_in, takes_reading_options
from simlab.applied.request import Codes, Names, Request, how_to_give_links
from simlab.core.arrays import Bools, Ints
from simlab.core.console import printable
from simlab.core.errors import InputError
from simlab.core.network import Network
from simlab.core.text import counted
from simlab.estimators.potential_iv import PotentialIv
from simlab.networks.description import piece_to_draw
from simlab.networks.identification import FixedEffects, why_not_identified
from simlab.readers import Graph
from simlab.readers.options import spelling
from simlab.report.content import Plot, Section, Table
from simlab.report.numbers import number
from simlab.report.references import cited
from simlab.report.terminal import as_text

# How the finding on each kind of fixed effects begins.
_OPENINGS: dict[FixedEffects, str] = {
    "none": "Without fixed effects",
    "global": "With an effect for each network, removed by global differences",
    "local": "With an effect for each network, removed by local differences",
}
# The width, in characters, to which printed findings are wrapped.
_LINE_WIDTH = 96

# Below this intransitivity, peers of peers add so little that instruments may be weak.
_LOW_INTRANSITIVITY = 0.2
# Networks count as dense only above this density.
_HIGH_DENSITY = 0.3
# Networks count as dense only above this mean degree, since small ones are dense with few peers.
_HIGH_DEGREE = 10
# Clustered standard errors are unreliable with fewer networks than this.
_ENOUGH_CLUSTERS = 20

# Packalen's conditions are costly, so they are checked only on networks of up to this size.
_LARGEST_CHECKED = 300
# The most networks on which Packalen's conditions are checked.
_MOST_CHECKED = 30
# About the most pairs of nodes, over all networks, on which Packalen's conditions are checked.
_PAIRS_CHECKED = 150_000


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """A description of a network, as `simlab.diagnose` returns it. Print it to read it.

    Parameters
    ----------
    statistics
        The numbers of nodes and links, the density, the intransitivity and so on, by name.
    identified
        Whether the network identifies the peer effect, for each kind of fixed effects: "none",
        "global" and "local".
    findings
        Sentences that explain this, and warn of what may make estimates imprecise.
    notes
        Sentences that say how the files were read.
    piece
        The adjacency matrix of the part of the network that `write` draws.
    """

    statistics: dict[str, float]
    identified: dict[str, bool]
    findings: list[str]
    notes: Sequence[str]
    piece: Bools

    def __repr__(self) -> str:
        paragraphs = [fill(finding, _LINE_WIDTH) for finding in self.findings]
        return printable("\n\n".join([as_text(self.table()), *paragraphs]))

    def table(self) -> Table:
        """Return the statistics as a table of text."""
        rows = [(_title(name), _as_text(value)) for name, value in self.statistics.items()]
        note = "Intransitivity is the share of peers' peers who are not one's own peers."
        return Table("structure", "The network", ("", "Value"), rows, numbers=(1, 2), note=note)

    def write(self, folder: str | Path) -> Path:
        """Write a page with the findings and a drawing of the network, and return its path.

        Parameters
        ----------
        folder
            Where to write report.html, with its figure and its table.
        """
        from simlab.report.drawing import CAPTION, drawings
        from simlab.report.page import write_page

        def sections() -> list[Section]:
            drawing = Plot("network", CAPTION, drawings([("", self.piece)]))
            return [
                Section("Identification", self.findings),
                Section("Structure", [drawing, self.table()]),
                Section("How the files were read", self.notes),
                Section("Papers whose methods were used", cited("tsls", "potential_iv")),
            ]

        return write_page(Path(folder) / "report.html", "Diagnosis of a network", sections)


@takes_reading_options
def diagnose(
    edges: Any,
    nodes: Any = None,
    *,
    id: str = "id",
    group: str | None = None,
    subgroup: str | None = None,
    source: str | int = "source",
    target: str | int = "target",
    weights: str = "auto",
    directed: bool = True,
    relation: str | None = None,
    nominations: Names = (),
    nobody: Codes = (),
    missing: Codes = (),
    no_link: Codes = (),
    real_ids: Codes = (),
    match: str = "auto",
    key: str | Path | None = None,
    across_groups: Literal["refuse", "drop"] = "refuse",
    decimal: Literal["auto", "point", "comma"] = "auto",
    encoding: str | None = None,
) -> Diagnosis:
    """Describe a network, and say whether it identifies the peer effect. No outcome is needed.

    Parameters
    ----------
    edges
        The links: a path, an edge table, a networkx graph, a matrix, or (matrix, ids).
    nodes
        A table with a row for each node, as a DataFrame or a path. Give it to include nodes that
        have no link, or to say which network each node is in.
    {reading options}

    Returns
    -------
    Diagnosis
        Print it to read the findings. Its `statistics` and `identified` are dictionaries, and its
        `write(folder)` makes a page with a drawing.

    Examples
    --------
    >>> import networkx as nx
    >>> two_classes = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(6))
    >>> simlab.diagnose(two_classes).statistics["components"]
    2
    >>> simlab.diagnose(nx.karate_club_graph(), weights="none").identified
    {'none': True, 'global': True, 'local': True}
    """
    request = Request(nodes, edges, reading=reading_options_in(locals()))
    with spelling(""):
        data = request.read()
        return diagnosis_of(data.graph, data.notes)


def diagnosis_of(graph: Graph, notes: Sequence[str]) -> Diagnosis:
    """Diagnose links that have been read. `notes` say how they were read."""
    if not graph.adjacency.nnz:
        raise InputError(f"There are no links. {how_to_give_links()}")
    with threadpool_limits(1):
        network = graph.network()
        statistics = _statistics(graph, network)
        identified: dict[str, bool] = {}
        findings = []
        for fixed_effects, opening in _OPENINGS.items():
            obstacle = why_not_identified(network, fixed_effects)
            identified[fixed_effects] = obstacle is None
            verdict = "identified." if obstacle is None else f"not identified: {obstacle}"
            findings.append(f"{opening}, the peer effect is {verdict}")
        findings += _findings_on_precision(statistics, identified["none"])
        findings.append(_finding_without_covariates(graph))
    return Diagnosis(statistics, identified, findings, notes, piece_to_draw(network))


def _statistics(graph: Graph, network: Network) -> dict[str, float]:
    """Return the numbers that describe the links, by name. Weights are ignored."""
    links = graph.adjacency.sign()
    component_sizes = np.bincount(connected_components(links, directed=False)[1])
    return {
        "nodes": network.n,
        "networks": len(network.sizes),
        "smallest_network": network.sizes.min(),
        "largest_network": network.sizes.max(),
        "directed_links": links.nnz,
        "share_returned": links.multiply(links.T).sum() / links.nnz,
        "mean_degree": links.nnz / network.n,
        "density": network.density,
        "intransitivity": network.intransitivity,
        "nodes_that_name_nobody": (network.out_degree == 0).sum(),
        "isolates": (component_sizes == 1).sum(),
        "components": len(component_sizes),
        "largest_component": component_sizes.max(),
    }


def _title(statistic: str) -> str:
    """Return the title of a statistic's row in the table."""
    if statistic == "isolates":
        return "Nodes with no link"
    return statistic.replace("_", " ").capitalize()


def _as_text(value: float) -> str:
    """Write a whole number in full, and any other with three significant digits."""
    if np.isnan(value):
        return number(value)
    return f"{value:,.0f}" if value % 1 == 0 else f"{value:.3g}"


def _findings_on_precision(statistics: dict[str, float], identified: bool) -> list[str]:
    """List what may make estimates unreliable, even where the network identifies the effect."""
    findings = []
    if identified:
        findings.append(
            "These are the conditions of Bramoullé, Djebbari and Fortin (2009). They also need "
            "exogenous links, and a covariate with peer × own + context other than zero. They do "
            "not say that the instruments are strong: simlab calibrate measures that."
        )
    if identified and statistics["intransitivity"] < _LOW_INTRANSITIVITY:
        findings.append("Most peers of peers are peers too, so the instruments may well be weak.")
    if statistics["density"] > _HIGH_DENSITY and statistics["mean_degree"] > _HIGH_DEGREE:
        findings.append(
            "The networks are dense, so peers' means vary little, and estimates will be noisy."
        )
    if statistics["nodes_that_name_nobody"] > 0.1 * statistics["nodes"]:
        findings.append(
            "Over a tenth of the nodes name nobody. Their peers' means are taken to be zero, and "
            "local differences drop them."
        )
    if 1 < statistics["networks"] < _ENOUGH_CLUSTERS:
        findings.append(
            f"With fewer than {_ENOUGH_CLUSTERS} networks, clustered standard errors are "
            "unreliable."
        )
    return findings


def _finding_without_covariates(graph: Graph) -> str:
    """Say in how many networks Proposition 2 of Packalen (2010) identifies the peer effect."""
    opening = (
        "Without any covariate, by the conditions of Packalen (2010) with equal error variances"
    )
    checked = _networks_to_check(graph.sizes)
    count = len(checked)
    if not count:
        return f"{opening}: not checked, since no network has 3 to {_LARGEST_CHECKED} nodes."
    stops = np.cumsum(graph.sizes)[checked]
    starts = stops - graph.sizes[checked]
    spans = [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]
    network = Network.from_graphs([graph.adjacency[span, span] for span in spans])
    result = PotentialIv(sign_of_bias=False).prepare(network).diagnostics
    on_whole_range = round(count * result["share_point"])
    # "Type 2" is identification on some range of peer that holds zero, the whole one included.
    around_zero = round(count * result["share_partial_type_2"])

    text = (
        f"{opening}, peer is point identified from −0.99 to 0.99 in {on_whole_range} of "
        f"{counted(count, 'network')}"
    )
    if count < len(graph.sizes):
        text += " that were checked"
    if around_zero > on_whole_range:
        text += f", and on a shorter range around zero in {around_zero - on_whole_range}"
    if around_zero:
        text += f". The median range is {result['identified_from']:g} to "
        text += f"{result['identified_to']:g}"
    return f"{text}. The method, estimator=potential_iv, needs many networks for its test."


def _networks_to_check(sizes: Ints) -> Ints:
    """Return the numbers of some networks, spread evenly over those that are small enough."""
    small = np.flatnonzero((sizes > 2) & (sizes <= _LARGEST_CHECKED))
    if not len(small):
        return small
    count = min(len(small), _MOST_CHECKED, int(_PAIRS_CHECKED / np.mean(sizes[small] ** 2)))
    # Cut the list into `count` equal parts, and take the middle of each.
    return small[((np.arange(count) + 0.5) * len(small) / count).astype(int)]
