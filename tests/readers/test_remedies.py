"""Each option that a message offers is cut out of it and run, in each of the three spellings."""

import ast
import re
import shlex
from argparse import ArgumentParser
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import simlab
from simlab import InputError, readers
from simlab.applied.request import Request
from simlab.cli.data import add_model, request_of
from simlab.config import plan_study
from simlab.readers import data as reader
from simlab.readers.options import flag, spelling

PAIRS = [(1, 2), (2, 1), (2, 3), (3, 4), (4, 1), (4, 5), (5, 6), (6, 5), (6, 1), (3, 6), (5, 2)]
ALL = {(str(a), str(b)) for a, b in PAIRS}
BOTH_WAYS = ALL | {(b, a) for a, b in ALL}
NODES = "id\n1\n2\n3\n4\n5\n6\n"
TENS = NODES.replace("\n", "0\n").replace("id0", "id")


def lines(form, pairs=PAIRS, shift=0):
    return "".join(form.format(a + shift, b + shift) + "\n" for a, b in pairs)


def square(code=0):
    """Write the pairs as a matrix, with `code` as the entry from node 1 to node 6."""
    matrix = np.zeros((6, 6), object)
    matrix[tuple(np.array(PAIRS).T - 1)] = 1
    matrix[0, 5] = code
    return "".join(" ".join(map(str, row)) + "\n" for row in matrix)


def renamed(change):
    return {(str(change(a)), str(change(b))) for a, b in PAIRS}


def among(*ids):
    return {(a, b) for a, b in ALL if {int(a), int(b)} <= set(ids)}


def graphml(node="", edge=""):
    keys = '<key id="pupil" for="node"/><key id="calls" for="edge"/>'
    nodes = "".join(f'<node id="{k}">{node.format(7 - k)}</node>' for k in range(1, 7))
    edges = lines('<edge source="{0}" target="{1}">' + edge + "</edge>")
    return f'<graphml>{keys}<graph edgedefault="directed">{nodes}{edges}</graph></graphml>'


EDGES = "source,target\n" + lines("{},{}")
VALUED = "source,target,{}\n" + lines("{},{},1")
SCHOOLS = "id,school\n1,a\n2,a\n3,a\n4,a\n5,b\n6,b\n"
WIDE = "id,A,B,C\n" + "".join(f"{k},{(k + 1) % 9},0,0\n" for k in range(9))
RING = {(str(k), str((k + 1) % 9)) for k in range(9)}
RELATIONS = '*Vertices 6\n*Arcs :4 "a"\n' + lines("{} {}") + '*Arcs :7 "a"\n1 6\n'
NAMES = dict(enumerate(["Al", "Bo", "NA", "Di", "Ed", "Jo"], 1))
NAMED = "source,target\n" + "".join(f"{NAMES[a]},{NAMES[b]}\n" for a, b in PAIRS)


class Case(NamedTuple):
    """Files that, read with the options `given`, draw a message with the remedy `offered`.

    A user would put `filled` in place of the remedy's capitals, and should then get `links`.
    """

    offered: str
    edges: str | bytes
    nodes: str | None = NODES
    links: set = ALL
    given: str = ""
    filled: str = ""
    suffix: str = "csv"


CASES = [
    Case("--source who --target whom", EDGES.replace("source,target", "who,whom")),
    Case("--source COLUMN --target COLUMN", "n,who,whom\n" + lines("x,{},{}"), filled="who whom"),
    Case("--source 1 --target 2", "a,b\nc,d\n", None, {("a", "b"), ("c", "d")}),
    Case("--source 2 --target 3", lines("{0}{1}00 {0} {1}")),
    Case("--source 1 --target 2", "7 1 1\n8 2 2\n9 3 3\n7 4 4\n7 5 5\n", None, None),
    Case("--source 0 --target 1", "0,1\n" + lines("{},{}") + "0,3\n", None, ALL | {("0", "3")}),
    Case("--nominations A,B,C", WIDE.replace(",0,0", ",,"), None, RING),
    Case("--nobody 0", WIDE, None, RING - {("8", "0")}, "--nominations A,B,C"),
    Case(
        "--nobody NA",
        WIDE,
        None,
        RING | {(str(k), "0") for k in range(1, 9)},
        "--nominations A,B,C",
    ),
    Case("--weights none", lines("{},{},2001")),
    Case("--weights values", lines("{},{},2") + "1,6,0\n"),
    Case("--weights tie", VALUED.format("tie") + "1,6,0\n"),
    Case("--weights none", VALUED.format("tie") + "1,6,0\n", links=ALL | {("1", "6")}),
    Case("--weights none", VALUED.format("weight").replace(",1\n", ",close\n")),
    Case("--weights none", VALUED.format("weight") + "1,2,3\n"),
    Case("--weights none", square(), given="--weights calls"),
    Case("--weights values", square(), given="--weights calls"),
    Case("--weights none", "0 6 x id\n" + lines("{0} {1} {0}.5"), suffix="gwt"),
    Case("--weights values", "0 6 x id\n" + lines("{0} {1} {0}.5"), suffix="gwt"),
    Case("--weights calls", graphml(edge='<data key="calls">{0}</data>')),
    Case(
        "--weights NAME",
        graphml(edge='<data key="calls">{0}</data>'),
        given="--weights call",
        filled="calls",
    ),
    Case("--no-link 9", square(9)),
    Case("--no-link=-1", square(-1)),
    Case("--no-link NA", square("NA")),
    Case("--no-link 8,9", square(9), given="--no-link 8"),
    Case("--weights none", square(9), links=ALL | {("1", "6")}),
    Case("--weights values", square(9), links=ALL | {("1", "6")}),
    Case("--relation 4", RELATIONS),
    Case("--relation 4", RELATIONS, given="--relation a"),
    Case(
        '--relation "asks advice"', "source,target,layer\n" + lines("{},{},asks advice") + "1,6,b\n"
    ),
    Case(
        "--directed false", "source,target\n" + lines("{},{}", map(sorted, PAIRS)), links=BOTH_WAYS
    ),
    Case("--across-groups drop", EDGES, SCHOOLS, among(1, 2, 3, 4) | among(5, 6), "--group school"),
    Case("--group group", "source,target,group\na,b,1\nc,d,2\n", None, {("a", "b"), ("c", "d")}),
    Case(
        "--group school",
        "source,target,school\n1,2,a\n2,1,a\n5,6,b\n6,5,b\n3,4,c\n",
        SCHOOLS,
        among(1, 2) | among(5, 6),
    ),
    Case(
        "--group COLUMN",
        "source,target,s\n1,2,a\n2,1,b\n",
        "id,s\n1,a\n2,a\n1,b\n2,b\n",
        among(1, 2),
        filled="s",
    ),
    Case("--id COLUMN", EDGES, NODES.replace("id", "pupil"), filled="pupil"),
    Case(
        "--id COLUMN",
        NAMED.replace("NA", "Cy"),
        "id,n\n1,Al\n2,Bo\n3,Cy\n4,Di\n5,Ed\n6,Jo\n",
        renamed((NAMES | {3: "Cy"}).get),
        filled="n",
    ),
    Case("--real-ids NA", NAMED, None, renamed(NAMES.get)),
    Case(
        "--real-ids NA",
        "source,target\nAl,NA\nAl,Bo\n",
        "id\nAl\nNA\nBo\n",
        {("Al", "NA"), ("Al", "Bo")},
    ),
    Case("--match plus_one", "source,target\n" + lines("{},{}", shift=-1)),
    Case("--match minus_one", "source,target\n" + lines("{},{}", shift=1)),
    Case(
        "--match ids",
        "source,target\n" + lines("{},{}", shift=1),
        links={(a, b) for a, b in renamed(lambda k: k + 1) if "7" not in (a, b)},
    ),
    Case("--match rows", EDGES, TENS, renamed(lambda k: 10 * k)),
    Case(
        "--match rows_from_0",
        "source,target\n" + lines("{},{}", shift=-1),
        TENS,
        renamed(lambda k: 10 * k),
    ),
    Case(
        "--match digits",
        "source,target\n" + lines("v{},v{}"),
        TENS.replace("0", "").replace("\n", "\np")[:-1],
        renamed("p{}".format),
    ),
    Case(
        "--match pupil",
        graphml(node='<data key="pupil">{}0</data>').replace('"6"', '"60"'),
        TENS,
        renamed(lambda k: 70 - 10 * k),
    ),
    Case("--match rows", square(), TENS, renamed(lambda k: 10 * k)),
    Case("--match ids", square(), "id\n1\n2\n3\n4\n", among(1, 2, 3, 4)),
    Case("--match minus_one", square(), "id\n0\n1\n", {("0", "1"), ("1", "0")}),
    Case("--key FILE", square(), TENS, renamed(lambda k: 70 - 10 * k), filled="key.txt"),
    Case(
        "--encoding NAME",
        "source,target\nЮля,Лиля\n".encode("cp1251"),
        None,
        {("Юля", "Лиля")},
        filled="cp1251",
    ),
    Case(
        "--encoding NAME",
        "source,target\nЃ,Б\n".encode("cp1251"),
        None,
        {("Ѓ", "Б")},
        filled="cp1251",
    ),
    Case("--decimal comma", "source;target;weight\n" + lines("{};{};1.200")),
    Case("--decimal point", "source;target;weight\n" + lines("{};{};1.200")),
    Case(
        "--nodes FILE",
        "source,target\n1,2\n5,6\n",
        None,
        {("1", "2"), ("5", "6")},
        "--group school",
        "schools.csv",
    ),
]


def by_command(words):
    parser = ArgumentParser()
    add_model(parser, "")
    arguments = parser.parse_args(["--nodes=", "--outcome=", *shlex.split(words)])
    arguments.nodes = arguments.nodes or None
    return request_of(arguments).read()


def spelt(words, prefix):
    """Write each option of a command line as a message would, within `spelling(prefix)`."""
    parts = shlex.split(re.sub(r"(--[a-z-]+)=", r"\1 ", words))
    with spelling(prefix):
        return [
            flag(name.removeprefix("--").replace("-", "_"), value)
            for name, value in zip(parts[::2], parts[1::2], strict=True)
        ]


def by_study(words):
    keys = shlex.split(" ".join(spelt(words, "network.")))
    [cell] = plan_study(["network=file", "estimator=tsls", *keys]).cells
    return cell.network.build().notes()


def by_python(words):
    pairs = [ast.parse(f"f({each})").body[0].value.keywords[0] for each in spelt(words, "")]
    return simlab.diagnose(**{pair.arg: ast.literal_eval(pair.value) for pair in pairs})


@pytest.fixture
def built(monkeypatch):
    """The links of each graph that is built, by their ids."""
    graphs = []
    build_graph = reader.build_graph

    def watched(nodes, *arguments):
        graph = build_graph(nodes, *arguments)
        ids = np.asarray(nodes.ids)[graph.rows]
        graphs.append({(ids[a], ids[b]) for a, b in zip(*graph.adjacency.nonzero(), strict=True)})
        return graph

    monkeypatch.setattr(reader, "build_graph", watched)
    return graphs


def said(words):
    """Return the notes on reading with these words of a command, or the refusal."""
    try:
        return " ".join(by_command(words).notes)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("case", CASES, ids=[case.offered for case in CASES])
def test_the_remedy_gives_the_network_that_it_promises(case, built, tmp_path):
    edges = f"{tmp_path.name}.{case.suffix}"  # a study remembers the files that it has read
    Path(edges).write_bytes(case.edges if isinstance(case.edges, bytes) else case.edges.encode())
    Path("nodes.csv").write_text(case.nodes or "")
    Path("key.txt").write_text("60\n50\n40\n30\n20\n10\n")
    Path("schools.csv").write_text(SCHOOLS)
    nodes = "--nodes nodes.csv" if case.nodes else ""
    words = f"--edges {edges} {nodes} {case.given}"
    assert case.offered in said(words)
    for prefix in ("", "network."):
        with spelling(prefix):
            message = said(words)
        assert " ".join(spelt(case.offered, prefix)) in message
        assert "--" not in message

    filled = iter(case.filled.split())
    words += " " + re.sub("COLUMN|NAME|FILE", lambda _: next(filled), case.offered)
    for read in (by_command, by_study, by_python):
        built.clear()
        read(words)
        assert built[-1] == case.links or (case.links is None and ("7", "1") in built[-1])


TABLE = "id,y,x\n1,1,{}\n2,5,2\n3,2,4\n4,0,3\n5,3,1\n6,9,2\n"
OF_VARIABLES = [
    ("--missing CODE", "refused", "--missing refused", 5, ["x"]),
    ("--missing=-99", "-99", "--missing=-99", 5, ["x"]),
    ("--categorical COLUMN", "5+", "--categorical x", 6, ["x:2", "x:3", "x:4", "x:5+"]),
]


@pytest.mark.parametrize(("offered", "value", "remedy", "rows", "names"), OF_VARIABLES)
def test_remedies_for_variables(offered, value, remedy, rows, names):
    Path("nodes.csv").write_text(TABLE.format(value))
    Path("edges.csv").write_text(EDGES)
    words = "--nodes nodes.csv --edges edges.csv --outcome y --covariates x"
    assert offered in said(words)
    data = by_command(f"{words} {remedy}")
    assert (len(data.y), list(data.x)) == (rows, names)


def test_the_index_or_a_column_as_ids(built):
    table = pd.DataFrame({"pupil": [3, 1, 2, 0]})
    edges = pd.DataFrame({"source": [0, 1, 2, 3], "target": [1, 0, 0, 1]})
    with pytest.raises(InputError) as caught:
        Request(table, edges).read()
    rows = {
        name: Request(table, edges, reading={"id": name}).read().graph.rows.tolist()
        for name in re.findall(r"--id (\w+)", str(caught.value))
    }
    assert rows == {"index": [0, 1, 2, 3], "pupil": [3, 1, 2, 0]}


def test_ids_in_floats_that_were_not_rounded(built):
    ids = np.array([2**24 + 2, 2**24 + 4], "float32")
    pd.DataFrame({"source": ids, "target": ids[::-1]}).to_stata("e.dta", write_index=False)
    assert "--match ids" in said("--edges e.dta")
    by_command("--edges e.dta --match ids")
    assert built[-1] == {("16777218", "16777220"), ("16777220", "16777218")}


def test_no_option_is_offered_that_is_not_run_here():
    source = "".join(p.read_text("utf-8") for p in Path(readers.__file__).parent.rglob("*.py"))
    offered = re.findall(r"""flag\(["'](\w+)""", source)
    run = " ".join([*(case[0] for case in [*CASES, *OF_VARIABLES]), "--edges"])
    assert {name.replace("_", "-") for name in offered} <= set(re.findall(r"--([a-z-]+)", run))
