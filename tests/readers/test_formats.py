"""What a file says about its links is honoured, or refused by name."""

import gzip
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import io

from simlab import InputError
from simlab.readers import formats, read_data
from simlab.readers.options import Reading

R_FILES = Path(__file__).parent / "r_files"


def links(content, name="links", nodes=None, **options):
    """Read a file, and list its links as in a>b:2, with a, b and c for the first three ids."""
    if not isinstance(content, Path):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        content = Path(name)
    data = read_data(nodes, content, Reading(**options))
    entries = data.graph.adjacency.tocoo()
    listed = []
    for source, target, weight in zip(entries.row, entries.col, entries.data, strict=True):
        link = f"{'abc'[source]}>{'abc'[target]}"
        listed.append(link if weight == 1 else f"{link}:{weight:g}")
    return " ".join(sorted(listed))


def graphml(edges, default="directed", keys="", more=""):
    nodes = '<node id="a"/><node id="b"/><node id="c"/>'
    graph = f'<graph id="first" edgedefault="{default}">{nodes}{edges}</graph>'
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{graph}{more}</graphml>'


def gexf(edges, graph=""):
    nodes = '<nodes><node id="a"/><node id="b"/><node id="c"/></nodes>'
    body = f"<graph {graph}>{nodes}<edges>{edges}</edges></graph>"
    return f'<gexf xmlns="http://gexf.net/1.3" version="1.3">{body}</gexf>'


AB = '<edge source="a" target="b"{}/>'
BC = '<edge source="b" target="c"/>'
WEIGHT = '<key id="w" for="edge" attr.name="Weight" attr.type="double"><default>3</default></key>'
OWN_WEIGHT = '<edge source="a" target="b"><data key="w">2</data></edge>'
SECOND = '<graph id="second" edgedefault="directed"><node id="a"/><node id="b"/>{}</graph>'
TWO_GRAPHS = graphml(BC, more=SECOND.format(AB.format("")))
PAJEK = '*Vertices 3\n*Arcs :2 "likes"\n1 2\n*Arcs :1 "likes"\n2 3\n*Edges :2\n1 3\n'
MARKET = "%%MatrixMarket matrix coordinate {}\n3 3 2\n2 1{}\n3 2{}\n"
GML = "graph [ {} node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 {} ] ]"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (graphml(AB.format("") + BC, "undirected"), {}, "a>b b>a b>c c>b"),
        (graphml(AB.format(' directed="false"') + BC), {}, "a>b b>a b>c"),
        (graphml(AB.format(' directed="true"') + BC, "undirected"), {}, "a>b b>c c>b"),
        (graphml(OWN_WEIGHT + BC, keys=WEIGHT), {}, "a>b:2 b>c:3"),
        (TWO_GRAPHS, {"relation": "second"}, "a>b"),
        (TWO_GRAPHS, {"relation": "1"}, "b>c"),
        (gexf(AB.format(' weight="2"')), {}, "a>b:2 b>a:2"),
        (gexf(AB.format(' type="mutual"') + BC, 'defaultedgetype="directed"'), {}, "a>b b>a b>c"),
        (GML.format("", ""), {}, "a>b b>a"),
        (GML.format("directed 1", "Weight 2"), {}, "a>b:2"),
        (PAJEK, {"relation": "1"}, "b>c"),
        (PAJEK, {"relation": "2"}, "a>b a>c c>a"),
        ("*vertices 3\n*arcs\n1: 1 2\n2: 2 3 4\n", {"relation": "2"}, "b>c:4"),
        (MARKET.format("pattern general", "", ""), {}, "b>a c>b"),
        (MARKET.format("real symmetric", " 2", " 3"), {}, "a>b:2 b>a:2 b>c:3 c>b:3"),
        ("% sym unweighted\n% 2 3 3\n1 2\n2 3\n", {}, "a>b b>a b>c c>b"),
        ("% asym unweighted\n1 2\n2 3\n", {}, "a>b b>c"),
        ("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n", {}, "a>b b>a"),
        ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", {}, "a>b b>a b>c"),
        ("Source,Target,Type\na,b,UNDIRECTED.\nb,c,\n", {}, "a>b b>a b>c"),
        (gexf(BC).encode("utf-16"), {"name": "g.gexf"}, "b>c c>b"),
        (
            MARKET.format("pattern general", "", "").encode("utf-8-sig"),
            {"name": "m.mtx"},
            "b>a c>b",
        ),
        ("source,target,directed\na,b,false\nb,c,true\n", {}, "a>b b>a b>c"),
        ("a b {'weight': 2}\nb c {}\n", {}, "a>b:2 b>c"),
    ],
)
def test_what_a_file_says_is_honoured(text, options, expected):
    assert links(text, **options) == expected


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (TWO_GRAPHS, "g.xml", r"2 relations: first \(1\), second \(2\)"),
        (graphml("<hyperedge/>"), "g.graphml", "hyperedges"),
        (graphml('<node id="d"><graph/></node>'), "g.graphml", "nested"),
        (PAJEK, "g.net", r"likes \(2\), likes \(1\)"),
        ("*Vertices 4 2\n*Edges\n1 3\n", "g.net", "two-mode"),
        ("*Vertices 2\n*Edges\n1 2 1 [1-3]\n", "g.net", "over time"),
        (MARKET.format("real skew-symmetric", " 2", " 3"), "g.mtx", "not negative"),
        (MARKET.format("complex general", " 2 1", " 3 1"), "g.mtx", "complex"),
        ("Source,Target,Type\na,b,Undirected\nb,c,Undirectd\n", "e.csv", "line 3: Type is"),
        ("dl n=3 format=edgelist1\ndata:\n1 2\n", "g.dl", "it says edgelist1"),
        (b"MATLAB 7.3 MAT-file\0", "W.mat", "MATLAB 7.3.*-v7"),
        (b"\x80\x04\x95\0", "g.dat", "a pickle.*runs code"),
        ("digraph G {\n a -> b\n}", "g.txt", "Graphviz.*Export"),
        (b"\0\1\2" * 3 + b"abc" * 50, "g.bin", "not text.*Export it as CSV"),
        (b"\x1f\x8b\x08\0", "e.csv.gz", "cut short"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(content, name, message):
    with pytest.raises(InputError, match=message):
        links(content, name)


def test_several_matrices_of_matlab():
    cells = np.empty(2, object)
    cells[:] = [np.eye(3, k=1), np.eye(3, k=-1)]
    io.savemat("W.mat", {"W": cells, "y": np.ones((3, 1))})
    with pytest.raises(InputError, match=r"W\.1 \(1\), W\.2 \(2\)"):
        links(Path("W.mat"))
    assert links(Path("W.mat"), relation="W.2") == "b>a c>b"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("igraph", "a>b:2 c>a:3"),
        ("undirected", "a>b a>c b>a c>a"),
        ("matrix", "a>b:2 c>a:3"),
        ("sparse", "a>b:2 c>a:3"),
        ("symmetric", "a>b:2 a>c:3 b>a:2 c>a:3"),
        ("frame", "a>b:2 c>a:3"),
        ("pairs", "a>b c>a"),
        ("nb", "a>b a>c b>a c>a"),
        ("listw", "a>b:0.5 a>c:0.5 b>a c>a"),
    ],
)
def test_objects_of_r(name, expected):
    """r_files/write.R wrote them, with the nodes in the order c, a, b."""
    workspace = R_FILES / "all.RData"
    assert links(workspace, nodes=workspace, relation=name) == expected


@pytest.mark.parametrize(
    ("name", "relation", "expected"),
    [("igraph.rds", None, "a>b:2 c>a:3"), ("waves.rds", "waves$second", "a>c:3 b>a:2")],
)
def test_one_object_of_r(name, relation, expected):
    assert links(R_FILES / name, relation=relation) == expected


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_a_code_with_decimals_in_a_float(suffix):
    table = pd.DataFrame({"id": [1, 2, 3, 4], "y": np.array([1, -9.9, 2, 4], "float32")})
    table.to_stata("n.dta")
    pyreadstat.write_sav(table, "n.sav")
    data = read_data(Path(f"n.{suffix}"), None, Reading(missing="-9.9"), "y")
    assert data.y.tolist() == [1, 2, 4]


def test_missing_values_that_spss_declares():
    table = pd.DataFrame({"id": [1, 2, 3, 4], "y": [1, 8, 2, 4]})
    pyreadstat.write_sav(table, "n.sav", missing_ranges={"y": [8]})
    assert read_data(Path("n.sav"), None, Reading(), "y").y.tolist() == [1, 2, 4]


def test_missing_values_in_columns_for_plugins_are_noted():
    table = pd.DataFrame({"id": [1, 2, 3], "y": [1, 8, 2], "z": [1, None, 3]})
    data = read_data(table, None, Reading(), "y", further=["z"])
    assert "z is missing in 1 of the rows" in str(data.notes)


@pytest.mark.parametrize("key", ["c\na\nb\n", "id\nc\na\nb\n", "n,id\n1,c\n2,a\n3,b\n", "c,a,b\n"])
@pytest.mark.parametrize("text", ["0 1 0\n0 0 1\n0 0 0\n", "1 2\n2 3\n", "0 1\n1 2\n"])
def test_a_key_names_the_rows(key, text):
    Path("key.csv").write_text(key)
    assert links(text, key=Path("key.csv")) == "a>b c>a"


@pytest.mark.parametrize(("key", "message"), [("a\nb\n", "lists 2 ids"), ("a\nb\nb\n", "twice")])
def test_a_key_that_does_not_fit(key, message):
    Path("key.csv").write_text(key)
    with pytest.raises(InputError, match=message):
        links("0 1 0\n0 0 1\n0 0 0\n", key=Path("key.csv"))


@pytest.mark.parametrize("name", ["e.csv.gz", "e.zip"])
def test_a_packed_file_past_the_limit_is_not_unpacked(name, monkeypatch):
    monkeypatch.setattr(formats, "LARGEST", 2_000_000)
    rows = b"1,2\n" * 10_000_000
    if name.endswith("gz"):
        Path(name).write_bytes(gzip.compress(rows, 1)[:-9])  # its end would be an error
    else:
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("e.csv", rows)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="more than 2 MB"):
            links(Path(name))
        assert tracemalloc.get_traced_memory()[1] < len(rows) / 4
    finally:
        tracemalloc.stop()
