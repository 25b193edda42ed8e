"""What a network's structure says about the peer effects that can be identified on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from simlab.applied.request import Request
from simlab.core.arrays import Bools
from simlab.core.console import printable
from simlab.core.errors import InputError
from simlab.core.network import Network
from simlab.estimators.potential_iv import PotentialIv
from simlab.networks.description import piece_to_draw
from simlab.networks.identification import FixedEffects, why_not_identified
from simlab.readers import Graph
from simlab.readers.options import respelled, spelling
from simlab.report.content import Plot, Section, Table
from simlab.report.numbers import number
from simlab.report.references import cited
from simlab.report.terminal import as_text

_MODELS: dict[FixedEffects, str] = {
    "none": "Without fixed effects",
    "global": "With an effect for each network, removed by global differences",
    "local": "With an effect for each network, removed by local differences",
}
_LARGEST_CHECKED, _MOST_CHECKED, _PAIRS_CHECKED = 300, 30, 150_000


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """A description of a network, as `simlab.diagnose` returns it.

    `identified` says, for each kind of fixed effects, whether the network identifies the peer
    effect. `findings` explain that in sentences.
    """

    statistics: dict[str, float]
    identified: dict[str, bool]
    findings: list[str]
    notes: Sequence[str]
    piece: Bools

    def __repr__(self) -> str:
        parts = [as_text(self.table()), *(fill(each, 96) for each in self.findings)]
        return printable("\n\n".join(parts))

    def table(self) -> Table:
        rows = [
            (
                name.replace("isolates", "nodes with no link").replace("_", " ").capitalize(),
                f"{v:,.0f}" if v % 1 == 0 else f"{v:.3g}" if v == v else number(v),
            )
            for name, v in self.statistics.items()
        ]
        note = "Intransitivity is the share of peers' peers who are not one's own peers."
        return Table("structure", "The network", ("", "Value"), rows, (1, 2), note)

    def write(self, folder: str | Path) -> Path:
        """Write a page with a drawing, and return its path."""
        from simlab.report.drawing import CAPTION, drawings
        from simlab.report.page import write_page

        def sections() -> list[Section]:
            return [
                Section("Identification", self.findings),
                Section(
                    "Structure",
                    [Plot("network", CAPTION, drawings([("", self.piece)])), self.table()],
                ),
                Section("How the files were read", self.notes),
                Section("Papers whose methods were used", cited("Tsls", "PotentialIv")),
            ]

        return write_page(Path(folder) / "report.html", "Diagnosis of a network", sections)


def diagnose(edges: Any, nodes: Any = None, **reading: Any) -> Diagnosis:
    """Describe a network, and say whether it identifies the peer effect.

    `edges`, `nodes` and the options are as for `simlab.fit`.
    """
    with spelling(""):
        data = Request(nodes, edges, reading=reading).read()
        return diagnosis_of(data.graph, [respelled(note, "") for note in data.notes])


def diagnosis_of(graph: Graph, notes: Sequence[str]) -> Diagnosis:
    if not graph.adjacency.nnz:
        raise InputError("There are no links. Give --edges FILE, or --nominations A,B,C.")
    with threadpool_limits(1):
        network = graph.network()
        reasons = {kind: why_not_identified(network, kind) for kind in _MODELS}
        statistics = _statistics(graph, network)
        findings = [
            f"{_MODELS[kind]}, the peer effect is "
            + (f"not identified: {why}" if why else "identified.")
            for kind, why in reasons.items()
        ]
        findings += [*_strength(statistics, not reasons["none"]), _without_covariates(graph)]
    identified = {str(kind): why is None for kind, why in reasons.items()}
    return Diagnosis(statistics, identified, findings, notes, piece_to_draw(network))


def _statistics(graph: Graph, network: Network) -> dict[str, float]:
    links = graph.adjacency.sign()
    components = np.bincount(connected_components(links, directed=False)[1])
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
        "isolates": (components == 1).sum(),
        "components": len(components),
        "largest_component": components.max(),
    }


def _strength(statistics: dict[str, float], identified: bool) -> list[str]:
    found = {
        "These are the conditions of Bramoullé, Djebbari and Fortin (2009). They also need "
        "exogenous links, and a covariate with peer × own + context other than zero. They do not "
        "say that the instruments are strong: simlab calibrate measures that.": identified,
        "Most peers of peers are peers too, so the instruments may well be weak.": (
            statistics["intransitivity"] < 0.2 and identified
        ),
        "The networks are dense, so peers' means vary little, and estimates will be noisy.": (
            statistics["density"] > 0.3 and statistics["mean_degree"] > 10
        ),
        "Over a tenth of the nodes name nobody. Their peers' means are taken to be zero, and local "
        "differences drop them.": statistics["nodes_that_name_nobody"] > 0.1 * statistics["nodes"],
        "With fewer than 20 networks, clustered standard errors are unreliable.": (
            1 < statistics["networks"] < 20
        ),
    }
    return [text for text, applies in found.items() if applies]


def _without_covariates(graph: Graph) -> str:
    """Proposition 2 of Packalen (2010), on a spread of the networks that are small enough."""
    opening = (
        "Without any covariate, by the conditions of Packalen (2010) with equal error variances"
    )
    small = np.flatnonzero((graph.sizes > 2) & (graph.sizes <= _LARGEST_CHECKED))
    if not len(small):
        return f"{opening}: not checked, since no network has 3 to {_LARGEST_CHECKED} nodes."
    count = min(len(small), _MOST_CHECKED, int(_PAIRS_CHECKED / np.mean(graph.sizes[small] ** 2)))
    chosen = small[((np.arange(count) + 0.5) * len(small) / count).astype(int)]
    stops = np.cumsum(graph.sizes)[chosen]
    blocks = [
        graph.adjacency[a:b, a:b] for a, b in zip(stops - graph.sizes[chosen], stops, strict=True)
    ]
    row = PotentialIv(sign_of_bias=False).prepare(Network.from_graphs(blocks)).diagnostics
    point, partly = (round(count * row[f"share_{kind}"]) for kind in ("point", "partial_type_2"))
    text = f"{opening}, peer is point identified from −0.99 to 0.99 in {point} of "
    text += f"{count} network{'s' * (count > 1)}" + " that were checked" * (
        count < len(graph.sizes)
    )
    if partly > point:
        text += f", and on a shorter range around zero in {partly - point}"
    if partly:
        text += f". The median range is {row['identified_from']:g} to {row['identified_to']:g}"
    return f"{text}. The method, estimator=potential_iv, needs many networks for its test."
