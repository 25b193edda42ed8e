from pathlib import Path

import numpy as np
import pytest

from simlab import InputError
from simlab.readers.edge_list import read_network

EDGES = "source,target\na,b\nb,c\nc,a\na,c\n"
LINKS = [[0, 1, 1], [0, 0, 1], [1, 0, 0]]


def read(edges, nodes=None, encoding="utf-8", **options):
    Path("edges.csv").write_bytes(edges.encode(encoding))
    if nodes:
        Path("nodes.csv").write_text(nodes)
    return read_network(Path("edges.csv"), nodes and Path("nodes.csv"), **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (EDGES, "utf-8"),
        (EDGES, "utf-8-sig"),
        (EDGES, "utf-16"),
        (EDGES.replace(",", ";").replace("\n", "\r\n"), "utf-8"),
        (EDGES.replace(",", "\t"), "utf-8"),
        ("\n Source , TARGET\nc,a\n\nb , c\n,\na,c\na,b", "utf-8"),
    ],
)
def test_ordinary_forms_give_the_same_graph(text, encoding):
    assert read(text, encoding=encoding).graphs[0].toarray().tolist() == LINKS


def test_unusable_links_are_dropped_and_counted():
    observed = read(EDGES + "a,a\na,b\na,z\n", "id\nd\nc\nb\na\n")
    assert observed.graphs[0].toarray().tolist() == np.pad(LINKS, (0, 1)).tolist()
    assert "1 to or from ids outside the node table; 1 from a node to itself; 1 repeated" in str(
        observed.notes
    )


def test_ids_may_repeat_across_groups_and_carry_a_decimal():
    observed = read(
        "source,target,school\n1.0,2,A\n2,1,B\n3,1,B\n",
        "id,school\n1,A\n2,A\n1,B\n2,B\n3,B\n",
        group="school",
    )
    assert [g.toarray()[:, 0].tolist() for g in observed.graphs] == [[0, 0], [0, 1, 1]]


def test_undirected_links_go_both_ways():
    assert read(EDGES, directed=False).graphs[0].toarray().tolist() == (1 - np.eye(3)).tolist()


def test_a_stray_word_among_numeric_ids_is_pointed_out():
    assert "such as 'about 2'" in read("source,target\n1,2\n2,3\nabout 2,1\n").notes[1]


def test_unused_group_and_weight_columns_are_pointed_out():
    notes = " ".join(read("source,target,group,weight\na,b,1,3\n").notes)
    assert "network.group=group" in notes
    assert "weight of edges.csv is not used" in notes


@pytest.mark.parametrize(
    ("edges", "nodes", "options", "message"),
    [
        ("from,to\na,b\n", None, {}, "no column named source.*network.source=COLUMN"),
        ("source,target\na,b\n\nb,\n", None, {}, "line 4: target is missing"),
        ("source,target\na,b,c\n", None, {}, "not a table"),
        ("source,target\n#REF!,b\n", None, {}, "line 2: source is missing"),
        ("source,target\n", None, {}, "no rows"),
        ("source,target\né,b\n", None, {"encoding": "cp1252"}, "not UTF-8"),
        (EDGES, "id\na\nb\na\n", {}, "line 4: id a appears twice"),
        (EDGES, "id\nx\ny\n", {}, "same ids"),
        (EDGES, "id,g\na,1\nb,1\nc,2\n", {"group": "g"}, "line 3: a link joins two groups"),
    ],
)
def test_bad_files_are_refused_with_the_cause(edges, nodes, options, message):
    with pytest.raises(InputError, match=message):
        read(edges, nodes, **options)
