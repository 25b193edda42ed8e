"""Random graphs through other libraries' writers, with their ids right and wrong."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from libpysal import graph as pysal_graph
from libpysal import weights

from simlab import InputError
from simlab.readers import read_data
from simlab.readers.options import Reading
from tests.readers.links.writers import BY_ROW, HALF, WHOLE, as_igraph

WRITERS = WHOLE | HALF | BY_ROW
SEEDS = st.integers(0, 2**32 - 1)
FEW = settings(max_examples=2, phases=[Phase.generate])  # a smaller seed is no simpler


def random_graph(rng, kind, name=""):
    """Draw a graph with one kind of id. Its nodes are in no order, and some have no link."""
    n = int(rng.integers(12, 30))
    ending = "e" if name.endswith(("ncol", "lgl")) else "é"  # igraph writes those in ASCII
    ids = {
        "counted": rng.permutation(n) + 1,
        "from 0": rng.permutation(n),
        "sparse": rng.choice(np.arange(100, 100 + 3 * n), n, replace=False),
        "text": np.array([f"{'pqr'[k % 3]}{k}{ending}" for k in rng.permutation(n)]),
    }[kind].tolist()
    graph = nx.gnm_random_graph(
        n, int(rng.integers(n, 3 * n)), rng.integers(1e9).item(), rng.random() < 0.6
    )
    return nx.relabel_nodes(graph, dict(enumerate(ids)))


def read(source, ids, **options):
    """Return the links as pairs of the table's ids, and the notes."""
    data = read_data(pd.DataFrame({"id": ids}), source, Reading(**options))
    named = np.array(ids)[data.graph.rows]
    source, target = data.graph.adjacency.nonzero()
    return set(zip(named[source].tolist(), named[target].tolist(), strict=True)), data.notes


def written(name, graph):
    """Write a graph in the format of `name`, and return the path and the options to read it."""
    WRITERS[name](graph, Path(name))
    options = {"directed": graph.is_directed()} if name in HALF else {}
    if name in BY_ROW:
        Path("key.csv").write_text("".join(f"{node}\n" for node in graph), encoding="utf-8")
        options = {"key": Path("key.csv")}
    return Path(name), options


@pytest.mark.parametrize("name", WRITERS)
@FEW
@given(seed=SEEDS)
def test_a_default_writer_gives_the_same_graph(name, seed):
    rng = np.random.default_rng(seed)
    for kind in ("counted", "sparse", "text"):
        graph = random_graph(rng, kind, name)
        path, options = written(name, graph)
        links, _ = read(path, rng.permutation(list(graph)).tolist(), **options)
        assert links == set(graph.to_directed().edges)


@settings(FEW, max_examples=5)
@given(seed=SEEDS, kind=st.sampled_from(["counted", "sparse", "text"]))
@pytest.mark.filterwarnings("ignore:The weights matrix is not fully connected")
def test_objects_of_igraph_and_libpysal(seed, kind):
    graph = random_graph(np.random.default_rng(seed), kind).to_directed()
    neighbours = {node: list(graph[node]) for node in graph}
    sources = as_igraph(graph), weights.W(neighbours), pysal_graph.Graph.from_dicts(neighbours)
    for source in sources:
        assert read(source, sorted(graph))[0] == set(graph.edges)


@pytest.mark.parametrize("name", HALF)
def test_half_of_an_undirected_graph_is_noticed(name):
    graph = nx.relabel_nodes(nx.karate_club_graph(), str)
    nx.set_edge_attributes(graph, 1, "weight")
    assert "--directed false" in str(read(written(name, graph)[0], list(graph))[1])


def wrong_ids(rng, graph):
    """List ways in which a file might get the ids wrong, except permuting, which cannot be seen."""
    ids = list(graph)
    changes = [{node: k + first for k, node in enumerate(ids)} for first in (0, 1)]
    if isinstance(ids[0], int):
        changes += [{node: node + step for node in ids} for step in (1, -1, 100)]
    others = rng.choice(np.arange(100, 100 + 3 * len(ids)), len(ids), replace=False).tolist()
    changes.append(dict(zip(ids, others, strict=True)))
    return [each for each in changes if set(each.values()) != set(ids) and -1 not in each.values()]


@pytest.mark.parametrize(
    "name", [n for n in WRITERS if not re.search("z$|bz2|zip|xlsx|feather", n)]
)
@settings(FEW, max_examples=1)
@given(data=st.data())
def test_wrong_ids_never_pass_in_silence(name, data):
    rng = np.random.default_rng([data.draw(SEEDS), *name.encode()])
    for kind in ("counted", "from 0", "sparse", "text"):
        graph = random_graph(rng, kind, name)
        for change in wrong_ids(rng, graph):
            path, options = written(name, nx.relabel_nodes(graph, change))
            try:
                links, notes = read(path, list(graph), **options)
            except InputError:
                continue
            warned = any(note.startswith("Warning") for note in notes)
            assert warned or links == set(graph.to_directed().edges), (kind, change, notes)


@given(seed=SEEDS, share=st.sampled_from([0.6, 0.8, 0.9]), census=st.booleans())
def test_links_to_people_who_were_not_surveyed_keep_working(seed, share, census):
    rng = np.random.default_rng(seed)
    pairs = rng.integers(1, 101, (400, 2))
    ids = np.flatnonzero(rng.random(100) < share) + 1
    pairs = pairs if census else pairs[np.isin(pairs[:, 0], ids)]
    links, _ = read(pd.DataFrame(pairs, columns=["source", "target"]), ids.tolist())
    assert links == {(a, b) for a, b in pairs.tolist() if a != b and a in ids and b in ids}


SAMPLES = {
    "a.gal": "0 4 x id\n1 2\n2 3\n2 1\n3\n3 1\n1\n4 1\n1\n",
    "a.gwt": "0 4 x id\n1 2 1\n1 3 1\n2 3 1\n3 1 1\n4 1 1\n",
    "a.net": '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs :1 "x"\n1 2 1.5\n*Edgeslist :1\n2 3\n',
    "b.net": "*Network n\n*Vertices 3\n*Matrix\n0 1 0\n0 0 1\n1 0 0\n"
    "*Vector v\n*Vertices 3\n1\n2\n3\n",
    "a.dl": "DL N=3 NM=1\nLABELS:\na,b,c\nLEVEL LABELS:\nx\nDATA:\n0 1 0\n0 0 1\n1 0 0\n",
    "a.csv": 'Source,Target,Type,Weight\n"a",b,Directed,1\nb,"c",Undirected,2.5\nc,d,Directed,1\n',
    "b.csv": "0,1\n1,2\n2,3\n3,1\n4,1\n",
    "a.txt": "# from to\n1 2\n2 3\n3 1\n4 1\n",
}


@pytest.mark.parametrize("name", [*SAMPLES, *WRITERS])
def test_a_damaged_file_gives_a_result_or_a_plain_message(name):
    rng, path = np.random.default_rng(list(name.encode())), Path(name)
    if name in SAMPLES:
        path.write_text(SAMPLES[name])
    else:
        WRITERS[name](random_graph(rng, "counted"), path)
    read_data(None, path, Reading())
    whole = path.read_bytes()
    lines = whole.splitlines(keepends=True)
    count = 60 if name in SAMPLES else 6
    damaged = [whole[:k] for k in rng.permutation(len(whole))[:count]]
    for k in rng.permutation(len(lines))[:count]:
        damaged += [b"".join(lines[:k] + lines[k + 1 :]), b"".join(lines[: k + 1] + lines[k:])]
    for data in damaged:
        path.write_bytes(data)
        try:
            said = " ".join(read_data(None, path, Reading()).notes)
        except InputError as error:
            said = str(error)
        assert not re.search(r"Error|Exception|literal|unpack \(|index out|could not convert", said)
