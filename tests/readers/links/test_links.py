"""Links in every form give the graph that they describe, or a refusal with its cause."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from simlab import InputError
from simlab.readers import read_data
from simlab.readers.options import Reading

EDGES = "source,target\na,b\nb,c\nc,a\na,c\nd,a\n"
LINKS = np.array([[0, 1, 1, 0], [0, 0, 1, 0], [1, 0, 0, 0], [1, 0, 0, 0]])


def read(edges, nodes=None, name="edges.csv", **options):
    if isinstance(edges, str):
        Path(name).write_text(edges)
        edges = Path(name)
    if isinstance(nodes, str):
        Path("nodes.csv").write_text(nodes)
        nodes = Path("nodes.csv")
    return read_data(nodes, edges, Reading(**options))


def matrix(*arguments, **options):
    return read(*arguments, **options).graph.adjacency.toarray()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("e.csv", EDGES),
        ("e.csv", EDGES.replace("source,target", "From,To")),
        ("e.txt", "# pairs of ids\n1 2\n2 3\n3 1\n1 3\n4 1\n"),
        ("e.csv", ",b,a,c,d\nd,0,1,0,0\na,1,0,1,0\nb,0,0,1,0\nc,0,1,0,0\n"),
        ("e.csv", '"","V1","V2","V3","V4"\n1,0,1,1,0\n2,0,0,1,0\n3,1,0,0,0\n4,1,0,0,0\n'),
        ("e.txt", '"a" "b" "c" "d"\n"a" NA 1 1 0\n"b" 0 NA 1 0\n"c" 1 0 NA 0\n"d" 1 0 0 NA\n'),
        ("e.csv", "a,b,c,d\n0,1,1,0\n0,0,1,0\n1,0,0,0\n1,0,0,0\n"),
        ("e.dat", "0 1 1 0\n0 0 1 0\n1 0 0 0\n1 0 0 0\n"),
        ("e.gal", "4\n1 2\n2 3\n2 1\n3\n3 1\n1\n4 1\n1\n"),
        ("e.GWT", "0 4 x id\n1 2 1\n1 3 1\n2 3 1\n3 1 1\n4 1 1\n"),
        ("e.net", '*Vertices 4\n1 "d"\n2 "b"\n3 "c"\n4 "a"\n*Arcs\n4 2\n2 3\n1 4\n*Edges\n4 3\n'),
        ("e.net", "% a comment\n*Vertices 4\n*Arcslist\n1 2 3\n2 3\n3 1\n4 1\n"),
    ],
)
def test_every_format_gives_the_same_graph(name, text):
    assert matrix(text, name=name).tolist() == LINKS.tolist()


def test_python_objects_are_matched_by_id():
    ids, order = np.array(list("abcd")), [2, 0, 3, 1]
    people, moved = pd.DataFrame({"id": list("dcba")}), LINKS[order][:, order]
    graph = nx.relabel_nodes(nx.DiGraph(moved), dict(enumerate(ids[order])))
    nx.write_graphml(graph, "e.graphml")
    sources = [
        graph,
        Path("e.graphml"),
        nx.to_pandas_edgelist(graph),
        (sparse.csr_array(moved), ids[order]),
        pd.DataFrame(moved, ids[order], ids[order]),
    ]
    for source in sources:
        assert matrix(source, people).tolist() == LINKS.tolist()
    by_index = pd.DataFrame({"y": np.arange(4) + 0.5}).iloc[order]
    assert matrix(sparse.csr_array(LINKS), by_index).tolist() == LINKS.tolist()
    with pytest.raises(InputError, match="never matched by row order"):
        read(sparse.csr_array(LINKS), people)
    with pytest.raises(InputError, match="from 0 and the other from 1"):
        read(nx.DiGraph(LINKS), pd.DataFrame({"id": [1, 2, 3, 4]}))


def test_unusable_links_are_dropped_and_counted():
    data = read(EDGES + "a,a\na,b\na,z\ne,\n", "id\ne\nd\nc\nb\na\n")
    assert data.graph.adjacency.toarray().tolist() == np.pad(LINKS, (0, 1)).tolist()
    counts = "1 to or from ids outside the node table; 1 from a node to itself; 1 repeated"
    assert counts in str(data.notes)
    assert "1 nodes that name nobody" in str(data.notes)


def test_ids_may_repeat_across_groups_and_carry_a_decimal():
    edges, nodes = "source,target,s\n1.0,2,A\n2,1,B\n3,1,B\n", "id,s\n1,A\n2,A\n1,B\n2,B\n3,B\n"
    blocks = read(edges, nodes, group="s").graph.blocks
    assert [g.toarray()[:, 0].tolist() for g in blocks] == [[0, 0], [0, 1, 1]]


def test_weights():
    edges = "source,target,weight,calls\na,b,3,1\na,c,0.5,2\nb,c,0,4\n"
    assert matrix(edges).tolist() == [[0, 3, 0.5], [0, 0, 0], [0, 0, 0]]
    assert matrix(edges, weights="none").sum() == 2
    assert matrix(edges, weights="calls", directed=False)[2].tolist() == [2, 4, 0]


def test_a_code_for_nobody_that_is_also_an_id():
    wide = "id,f1,f2,f3\n" + "".join(f"{k},{(k + 1) % 9},0,0\n" for k in range(9))
    with pytest.raises(InputError, match="--nobody 0"):
        read(wide, nominations="f*")
    assert matrix(wide, nominations="f*", nobody=0).sum() == 8


def test_doubts_are_noted():
    assert "such as 'about 2'" in str(read("source,target\n1,2\n2,3\nabout 2,1\n").notes)
    assert "--group group" in str(read("source,target,group\na,b,1\nc,d,2\n").notes)


@pytest.mark.parametrize(
    ("edges", "nodes", "options", "message"),
    [
        ("who,whom\na,b\n", None, {}, "no columns named source and target.*--source who"),
        ("source,target\na,b\n\n,b\n", None, {}, "line 4: source is missing"),
        ("source,target\n", None, {}, "no rows"),
        ("1,2,2001\n2,3,2002\n3,1,2002\n4,1,2001\n5,1,2003\n", None, {}, "third column"),
        ("source,target,weight\na,b,-1\n", None, {}, "line 2.*not negative"),
        ("source,target,weight\na,b,1\na,b,2\n", None, {}, "line 3.*another weight"),
        ("4\n1 2\n2 3\n2 1\n3\n", None, {"name": "e.gal"}, "says 4 nodes, and it lists 2"),
        ("<graphml", None, {"name": "e.graphml"}, "as GraphML"),
        (EDGES, "id\nx\ny\n", {}, "same ids"),
        (EDGES, "id,g\na,1\nb,1\nc,2\n", {"group": "g"}, "line 3: the link from b to c joins two"),
    ],
)
def test_bad_links_are_refused_with_the_cause(edges, nodes, options, message):
    with pytest.raises(InputError, match=message):
        read(edges, nodes, **options)


@pytest.fixture
def formats(shared_data):
    return shared_data.parent / "formats"


@pytest.mark.parametrize("suffix", ["csv", "dta"])
def test_nominations_equal_the_edge_list(shared_data, formats, suffix):
    wide = read(formats / f"kfamily_wide.{suffix}", group="village", nominations="net1*", nobody=0)
    files = (shared_data / "kfamily" / f"{name}.csv" for name in ("edges", "nodes"))
    assert (wide.graph.adjacency != read(*files, group="group").graph.adjacency).nnz == 0
    assert "382 to or from ids outside the node table; 3 from a node to itself" in wide.notes[-1]


def test_the_same_network_in_two_formats(shared_data, formats):
    assert (matrix(formats / "columbus.gal") == matrix(shared_data / "columbus/edges.csv")).all()
    for relation in ("SAMPLK1", "sampdes", "10"):
        net, dat = (matrix(formats / f"SAMPSON.{s}", relation=relation) for s in ("NET", "DAT"))
        assert (net == dat).all()
    coded = {"missing": [9, 10], "weights": "none"}
    net, dat = (matrix(formats / name, **coded) for name in ("s50_d1.net", "s50-network1.dat"))
    assert (net == dat).all()
    assert net.sum() == 113


@pytest.mark.parametrize(
    ("name", "options", "nodes", "links"),
    [
        ("ncCC89.gal", {}, 100, 394),
        ("s50-network3.dat", {}, 50, 122),
        ("miserables.graphml", {}, 77, 508),
        ("baltk4.GWT", {"weights": "none"}, 211, 844),
        ("stata_full.txt", {}, 56, 224),
    ],
)
def test_files_of_other_programs(formats, name, options, nodes, links):
    adjacency = matrix(formats / name, **options)
    assert (len(adjacency), np.count_nonzero(adjacency)) == (nodes, links)
    if name == "stata_full.txt":
        assert (adjacency == np.loadtxt(formats / name, skiprows=1)[:, 1:]).all()


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("SAMPSON.NET", "10 relations.*--relation"),
        ("SAMPSON.DAT", "10 relations.*--relation"),
        ("baltk4.GWT", "distances.*--weights none"),
        ("s50-network1.dat", "9,10,11.*--no-link"),
        ("s50_d1.net", "9,10,11.*--no-link"),
        ("kfamily_wide.dta", "--nominations"),
    ],
)
def test_traps_are_refused_with_the_remedy(formats, name, remedy):
    with pytest.raises(InputError, match=remedy):
        read(formats / name)


def test_labels_of_a_matrix_are_never_lost_or_read_as_values():
    labelled = pd.DataFrame(np.kron(np.eye(2), LINKS), range(1, 9), range(1, 9))
    expected, upside_down = labelled.to_numpy().tolist(), labelled[::-1].rename(columns=str)
    upside_down.to_parquet("m.parquet")
    upside_down.add_prefix("v").reset_index(names="id").to_stata("m.dta", write_index=False)
    padded = labelled.rename(columns="{:02}".format).to_csv()
    for source in (upside_down, (upside_down, range(8)), Path("m.parquet"), Path("m.dta"), padded):
        assert matrix(source).tolist() == expected
    with pytest.raises(InputError, match="different ids"):
        read(labelled.rename(columns={3: 33}).to_csv())


def test_a_header_behind_a_comment_sign():
    assert (
        matrix("# source target year\n1 2 3\n2 3 1\n3 1 1\n1 3 2\n4 1 2\n").tolist()
        == LINKS.tolist()
    )
    with pytest.raises(InputError, match="line 3 has too few fields"):
        read("source target year\n1 2 3\n2 3\n")


def test_an_index_is_not_taken_for_ids_that_a_column_may_hold():
    with pytest.raises(InputError, match="its index or pupil"):
        read(nx.DiGraph(LINKS), pd.DataFrame({"pupil": [3, 1, 0, 2]}))


def test_a_code_for_missing_values_removes_no_node_and_no_blank_weight():
    assert matrix("id,f\n8,9\n9,8\n", nominations="f", missing=9).sum() == 2
    edges = "source,target,weight\na,b,2\nb,a,-99\n"
    assert matrix(edges, missing=-99).sum() == 2
    with pytest.raises(InputError, match="--no-link=-99,NA"):
        read(edges + "b,c,\n", missing=-99)
    with pytest.raises(InputError, match="does not apply"):
        read(edges, relation="friends")


def test_a_column_named_directed_may_hold_gephis_words():
    links = matrix("source,target,directed\n1,2,Directed\n2,3,Undirected\n")
    assert links.tolist() == [[0, 1, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("values", [("strong", "weak"), ("2", "1")])
def test_na_can_mean_no_link_among_words_as_among_numbers(values):
    edges = "source,target,weight\n1,2,{}\n2,3,{}\n3,1,NA\n".format(*values)
    assert matrix(edges, weights="none", no_link="NA").sum() == 2
