"""The formats that networkx reads, with what it would pass over honoured or refused."""

import json
import re
import warnings
from copy import deepcopy
from dataclasses import replace
from io import BytesIO
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from simlab.readers.files import Opened
from simlab.readers.links.graphs import by_name, from_networkx
from simlab.readers.links.links import Links, one_relation
from simlab.readers.options import Reading

_GEXF = "http://www.gexf.net/1.2draft"
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"


def graphml(file: Opened, reading: Reading) -> Links:
    with file.parsing(), warnings.catch_warnings(action="ignore"):
        root = _tree(file, _GRAPHML, reading)
        graphs = root.findall("{*}graph")
        if not graphs:
            raise file.malformed("it holds no graph")
        named = [(each.get("id", ""), each) for each in graphs]
        graph = one_relation(file.name, named, reading.relation)
        if graph.find(".//{*}hyperedge") is not None:
            raise file.malformed("it has hyperedges")
        if any(
            "yfiles.foldertype" not in e.attrib for e in graph.findall(".//{*}node/{*}graph/..")
        ):
            raise file.malformed("it has graphs nested in nodes")
        for other in graphs:
            if other is not graph:
                root.remove(other)
        for key in root.findall("{*}key"):  # both are optional, but not to networkx
            key.set("attr.name", key.get("attr.name", key.get("id", "")))
            if key.get("for", "all") == "all":
                key.set("for", "edge")
        usual = "true" if graph.get("edgedefault") == "directed" else "false"
        _as_arcs(graph, "directed", usual, ("false", "0"))
        graph.set("edgedefault", "directed")
        found = nx.read_graphml(BytesIO(ElementTree.tostring(root)), force_multigraph=True)
    links = from_networkx(file.name, found, reading, found.graph.get("edge_default", {}))
    return replace(links, one_of_several=True)


def gexf(file: Opened, reading: Reading) -> Links:
    with file.parsing():
        root = _tree(file, _GEXF, reading)
        [graph] = root.findall("{*}graph")
        if graph.find(".//{*}node/{*}nodes") is not None:
            raise file.malformed("it has graphs nested in nodes")
        if graph.find(".//{*}edge//{*}attvalue[@start]") is not None:
            raise file.malformed("its links' values change over time")
        _as_arcs(
            graph, "type", graph.get("defaultedgetype", "undirected"), ("undirected", "mutual")
        )
        graph.set("defaultedgetype", "directed")
        found = nx.read_gexf(BytesIO(ElementTree.tostring(root)))
    links = from_networkx(file.name, found, reading, found.graph.get("edge_default", {}))
    kinds = {edge.get("kind") for edge in graph.findall(".//{*}edge")}
    mixed = {"periods": graph.get("mode") == "dynamic", "kinds": len(kinds) > 1}
    notes = [f"{file.name}: links of all {k} are taken together." for k in mixed if mixed[k]]
    return replace(links, notes=[*links.notes, *notes])


def gml(file: Opened, text: str, reading: Reading) -> Links:
    starts = re.compile(r"(?m)^(\s*graph\s*\[)")
    if len(starts.findall(text)) > 1:
        raise file.malformed("it holds several graphs")
    with file.parsing():  # networkx takes a repeated link only in a multigraph, and only ASCII
        text = starts.sub(r"\1 multigraph 1 ", re.sub(r"\bmultigraph\s+[01]\b", "", text))
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    return by_name(from_networkx(file.name, graph, reading, {}))


def node_link(file: Opened, text: str, reading: Reading) -> Links:
    with file.parsing():
        data = json.loads(text)
        key = next((key for key in ("links", "edges") if key in data), None)
        if key is None or "nodes" not in data:
            raise file.malformed("it has no lists of nodes and links")
        graph = nx.MultiDiGraph() if data.get("directed", True) else nx.MultiGraph()
        graph.add_nodes_from((node.pop("id", k), node) for k, node in enumerate(data["nodes"]))
        graph.add_edges_from((e.pop("source"), e.pop("target"), e) for e in data[key])
    return from_networkx(file.name, graph, reading, {})


def adjacency_list(file: Opened, text: str, reading: Reading) -> Links:
    if re.search(r"(?m)^[^#\n]* \{.*\}$", text):
        raise file.malformed("it is networkx's multiline kind")
    lines = filter(str.strip, text.split("\n"))
    with file.parsing():
        graph = nx.parse_adjlist(lines, create_using=nx.MultiDiGraph)
    return from_networkx(file.name, graph, reading, {})


def edges_with_attributes(file: Opened, text: str, reading: Reading) -> Links:
    """What networkx writes by default: two ids, and then a dictionary."""
    lines = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", text).split("\n")
    for number, line in enumerate(lines, 1):
        if line.strip() and not re.fullmatch(r"#.*|\S+\s\S+\s\{.*\}\s*", line):
            raise file.malformed(f"line {number} is not two ids without spaces, and then {{...}}")
    with file.parsing():
        graph = nx.parse_edgelist(lines, comments=None, create_using=nx.MultiDiGraph)
    return replace(from_networkx(file.name, graph, reading, {}), nodes=None)


def _tree(file: Opened, namespace: str, reading: Reading) -> Any:
    """With every element in the one namespace that all releases of networkx know."""
    recoded = reading.encoding or 0 in file.data[:200]  # its declaration may be out of date
    root = ElementTree.fromstring(file.text(reading.encoding, []) if recoded else file.data)
    own = root.tag.rpartition("}")[0]
    for element in root.iter():
        space, _, name = element.tag.rpartition("}")
        if space == own:
            element.tag = f"{{{namespace}}}{name}"
    return root


def _as_arcs(graph: Any, attribute: str, usual: str, both_ways: tuple[str, ...]) -> None:
    """Each edge may have a direction of its own. An undirected one becomes two directed ones."""
    for parent in graph.findall(".//{*}edge/.."):
        for edge in parent.findall("{*}edge"):
            edge.attrib.pop("id", None)
            if edge.attrib.pop(attribute, usual) in both_ways:
                parent.append(back := deepcopy(edge))
                back.set("source", edge.get("target"))
                back.set("target", edge.get("source"))
