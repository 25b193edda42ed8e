"""The formats that networkx reads: GraphML, GEXF, GML, JSON, and its adjacency and edge lists.

networkx ignores or misreads some features of these, such as a mix of directed and undirected
edges. So each reader first rewrites those features, or refuses a file that has them.
"""

import json
import re
import warnings
from copy import deepcopy
from dataclasses import replace
from io import BytesIO
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from simlab.readers.files import ENCODING_BYTES, Opened
from simlab.readers.links.graphs import by_name, from_networkx
from simlab.readers.links.links import Links, one_relation
from simlab.readers.options import Reading

# The XML namespaces that every release of networkx knows.
_GEXF = "http://www.gexf.net/1.2draft"
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
# The line that opens a graph in GML.
_GML_GRAPH = re.compile(r"(?m)^(\s*graph\s*\[)")


def read_graphml(file: Opened, reading: Reading) -> Links:
    """Read one of the graphs in a GraphML file, with each edge's own direction."""
    with file.parsing(), warnings.catch_warnings(action="ignore"):
        root = _parse_xml(file, _GRAPHML, reading)
        element = _keep_one_graph(file, root, reading.relation)
        for key in root.findall("{*}key"):  # both attributes are optional, but not to networkx
            key.set("attr.name", key.get("attr.name", key.get("id", "")))
            if key.get("for", "all") == "all":
                key.set("for", "edge")
        default = "true" if element.get("edgedefault") == "directed" else "false"
        _make_edges_directed(element, "directed", default, both_ways=("false", "0"))
        element.set("edgedefault", "directed")
        graph = nx.read_graphml(BytesIO(ElementTree.tostring(root)), force_multigraph=True)
    links = from_networkx(file.name, graph, reading, graph.graph.get("edge_default", {}))
    return replace(links, one_of_several=True)


def read_gexf(file: Opened, reading: Reading) -> Links:
    """Read Gephi's GEXF, with each edge's own direction."""
    with file.parsing():
        root = _parse_xml(file, _GEXF, reading)
        [element] = root.findall("{*}graph")
        if element.find(".//{*}node/{*}nodes") is not None:
            raise file.malformed("it has graphs nested in nodes")
        if element.find(".//{*}edge//{*}attvalue[@start]") is not None:
            raise file.malformed("its links' values change over time")
        default = element.get("defaultedgetype", "undirected")
        _make_edges_directed(element, "type", default, both_ways=("undirected", "mutual"))
        element.set("defaultedgetype", "directed")
        graph = nx.read_gexf(BytesIO(ElementTree.tostring(root)))
    links = from_networkx(file.name, graph, reading, graph.graph.get("edge_default", {}))
    if element.get("mode") == "dynamic":
        links = links.noting(f"{file.name}: links of all periods are taken together.")
    if len({edge.get("kind") for edge in element.findall(".//{*}edge")}) > 1:
        links = links.noting(f"{file.name}: links of all kinds are taken together.")
    return links


def read_gml(file: Opened, text: str, reading: Reading) -> Links:
    """Read GML. The nodes' names or labels become their ids, if they have any."""
    if len(_GML_GRAPH.findall(text)) > 1:
        raise file.malformed("it holds several graphs")
    with file.parsing():
        # networkx takes a repeated link only in a multigraph, and only ASCII.
        text = re.sub(r"\bmultigraph\s+[01]\b", "", text)
        text = _GML_GRAPH.sub(r"\1 multigraph 1 ", text)
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    return by_name(from_networkx(file.name, graph, reading, {}))


def read_node_link(file: Opened, text: str, reading: Reading) -> Links:
    """Read JSON with lists of nodes and links. A node without an id gets its position, from 0."""
    with file.parsing():
        data = json.loads(text)
        key = "links" if "links" in data else "edges"
        if key not in data or "nodes" not in data:
            raise file.malformed("it has no lists of nodes and links")
        graph = nx.MultiDiGraph() if data.get("directed", True) else nx.MultiGraph()
        graph.add_nodes_from((node.pop("id", k), node) for k, node in enumerate(data["nodes"]))
        graph.add_edges_from((edge.pop("source"), edge.pop("target"), edge) for edge in data[key])
    return from_networkx(file.name, graph, reading, {})


def read_adjacency_list(file: Opened, text: str, reading: Reading) -> Links:
    """Read lines that each hold a node and then the peers whom it names."""
    if re.search(r"(?m)^[^#\n]* \{.*\}$", text):
        raise file.malformed("it is networkx's multiline kind")
    lines = filter(str.strip, text.split("\n"))
    with file.parsing():
        graph = nx.parse_adjlist(lines, create_using=nx.MultiDiGraph)
    return from_networkx(file.name, graph, reading, {})


def read_edges_with_attributes(file: Opened, text: str, reading: Reading) -> Links:
    """Read the edge list that networkx writes by default: two ids, and then a dictionary."""
    # NumPy's numbers are written as in np.float64(0.5), which networkx cannot read back.
    lines = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", text).split("\n")
    for number, line in enumerate(lines, 1):
        if line.strip() and not re.fullmatch(r"#.*|\S+\s\S+\s\{.*\}\s*", line):
            raise file.malformed(f"line {number} is not two ids without spaces, and then {{...}}")
    with file.parsing():
        graph = nx.parse_edgelist(lines, comments=None, create_using=nx.MultiDiGraph)
    return replace(from_networkx(file.name, graph, reading, {}), nodes=None)


def _parse_xml(file: Opened, namespace: str, reading: Reading) -> Any:
    """Return the root of an XML file, with its main namespace replaced by `namespace`."""
    # If the file was saved again in another encoding, its declaration is out of date.
    if reading.encoding or b"\0" in file.data[:ENCODING_BYTES]:
        root = ElementTree.fromstring(file.text(reading.encoding, []))
    else:
        root = ElementTree.fromstring(file.data)
    root_namespace = root.tag.rpartition("}")[0]
    for element in root.iter():
        element_namespace, _, name = element.tag.rpartition("}")
        if element_namespace == root_namespace:
            element.tag = f"{{{namespace}}}{name}"
    return root


def _keep_one_graph(file: Opened, root: Any, relation: str | None) -> Any:
    """Remove all but the chosen graph from a GraphML tree, and return that graph's element."""
    elements = root.findall("{*}graph")
    if not elements:
        raise file.malformed("it holds no graph")
    chosen = one_relation(file.name, [(each.get("id", ""), each) for each in elements], relation)
    if chosen.find(".//{*}hyperedge") is not None:
        raise file.malformed("it has hyperedges")
    # networkx does read the nested graphs that yEd writes for its groups of nodes.
    holders = chosen.findall(".//{*}node/{*}graph/..")
    if any("yfiles.foldertype" not in node.attrib for node in holders):
        raise file.malformed("it has graphs nested in nodes")
    for element in elements:
        if element is not chosen:
            root.remove(element)
    return chosen


def _make_edges_directed(
    graph: Any, attribute: str, default: str, both_ways: tuple[str, ...]
) -> None:
    """Replace each undirected edge of an XML graph by two directed ones.

    An edge is undirected if its `attribute`, or else the `default`, is among `both_ways`.
    """
    for parent in graph.findall(".//{*}edge/.."):
        for edge in parent.findall("{*}edge"):
            edge.attrib.pop("id", None)
            if edge.attrib.pop(attribute, default) in both_ways:
                reverse = deepcopy(edge)
                reverse.set("source", edge.get("target"))
                reverse.set("target", edge.get("source"))
                parent.append(reverse)
