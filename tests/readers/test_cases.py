"""Small made-up files, each like a published one that was once misread or refused.

The estimates are those of linearmodels on a dense G.
"""

import io
import shlex
import shutil
from pathlib import Path

import igraph
import pandas as pd
import pytest

import simlab
from tests.helpers import write

USUAL = 30, 67, 0.401253, 0.094314
UNDIRECTED = 30, 128, 0.274721, 0.189417
FILES = "--nodes nodes.csv --edges edges.csv"


def enter(case):
    shutil.copytree(Path(__file__).parent / "cases" / case, ".", dirs_exist_ok=True)


@pytest.fixture
def fit(command):
    def fit(words):
        model = "--outcome y --covariates x --format csv estimator=tsls"
        return command("fit", *shlex.split(f"{model} {words}"))

    return fit


def assert_right(result, expected):
    code, out, err = result
    assert code == 0, err
    assert f"{expected[0]} nodes in 1 network, {expected[1]} directed links" in err
    peer = pd.read_csv(io.StringIO(out)).query("parameter == 'peer'").iloc[0]
    assert (peer["estimate"], peer["std_error"]) == pytest.approx(expected[2:], abs=1e-6)


@pytest.mark.parametrize(
    ("case", "words", "expected"),
    [
        ("binary_formats", "--nodes nodes.csv --edges edges.csv.gz", USUAL),
        ("binary_formats", "--nodes nodes.sav --edges edges.csv", USUAL),
        ("binary_formats", "--nodes nodes.rds --edges edges.csv", USUAL),
        ("binary_formats", "--nodes nodes.csv --edges W.mat", USUAL),
        ("comment_with_to", "--nodes nodes.csv --edges edges.txt", USUAL),
        ("comment_with_to", "--nodes nodes.csv --edges plain.txt", USUAL),
        (
            "declared_missing_becomes_link",
            f"{FILES} --missing 9,10 --weights none",
            (30, 61, 0.438961, 0.113890),
        ),
        ("gephi_type_undirected", FILES, UNDIRECTED),
        ("gml_gexf", "--nodes nodes.csv --edges g.gml", USUAL),
        ("gml_gexf", "--nodes nodes.csv --edges g.gexf", USUAL),
        ("graphml_name_attribute", "--nodes nodes.csv --edges g.graphml", USUAL),
        ("headerless_word_pairs", "--nodes nodes.csv --edges edges.txt", USUAL),
        ("id_is_NA", FILES, USUAL),
        ("id_is_NA", "--nodes nodes.csv --edges matrix.csv", USUAL),
        ("matrix_prefixed_ids", "--nodes nodes.csv --edges matrix.csv", USUAL),
        ("mtx_symmetric", "--nodes nodes.csv --edges links.mtx", UNDIRECTED),
        ("mtx_symmetric", "--nodes nodes.csv --edges links.mtx --weights none", UNDIRECTED),
        ("mtx_symmetric", "--nodes nodes.csv --edges pattern.mtx", UNDIRECTED),
        ("other_groups_links_merged", f"{FILES} --group school", USUAL),
        ("placeholder_id_999", "--nodes survey.csv --nominations f* --missing=-97,999", USUAL),
    ],
)
def test_read_as_they_are(fit, case, words, expected):
    enter(case)
    assert_right(fit(words), expected)


@pytest.mark.parametrize(
    ("case", "words", "code", "remedy", "expected"),
    [
        ("dyad_rows_tie_zero", "--edges some_pairs.csv", 2, "--weights tie", USUAL),
        ("dyad_rows_tie_zero", "--edges all_pairs.csv", 2, "--weights tie", USUAL),
        (
            "matrix_larger_than_survey",
            "--edges adj.csv",
            2,
            "--match ids",
            (26, 51, 0.368821, 0.170876),
        ),
        (
            "missing_code_hits_variables",
            "--edges friends.dat",
            2,
            "--no-link 9,10",
            (30, 59, 0.489847, 0.166224),
        ),
        (
            "two_missing_codes_no_note",
            "--edges edges.csv",
            0,
            "--missing=-99,-97",
            (28, 61, 0.220273, 0.128763),
        ),
        (
            "zero_based_links_undetected",
            "--edges edges.txt",
            2,
            "--match plus_one",
            (30, 64, 0.347670, 0.163602),
        ),
    ],
)
def test_read_with_the_remedy_that_is_offered(fit, case, words, code, remedy, expected):
    enter(case)
    exit_code, _, err = fit(f"--nodes nodes.csv {words}")
    assert exit_code == code
    assert remedy in err
    assert_right(fit(f"--nodes nodes.csv {words} {remedy}"), expected)


def test_codes_of_the_links_do_not_drop_marks(fit):
    enter("missing_code_hits_variables")
    code, _, err = fit("--nodes nodes.csv --edges friends.dat --missing 9,10")
    assert code == 2
    assert "in y it looks like an ordinary value" in err
    assert "--no-link 9,10" in err
    both = fit("--nodes nodes.csv --edges friends.dat --missing 9,10 --no-link 9,10")
    assert "29 nodes in 1 network, 57 directed links" in both[2]


def test_a_node_table_without_a_header(fit):
    enter("headerless_node_table")
    words = "--nodes nodes.txt --edges edges.txt"
    for more in ("", "--id 1 --outcome 2.35 --covariates 0.9"):
        assert "seems to have no header" in fit(f"{words} {more}")[2]
    write("nodes.txt", "id\tx\ty\n" + Path("nodes.txt").read_text())
    assert_right(fit(words), USUAL)


def test_an_igraph_object():
    enter("igraph_object")
    graph = igraph.Graph.DataFrame(pd.read_csv("edges.csv").astype(str), use_vids=False)
    fit = simlab.fit(pd.read_csv("nodes.csv"), graph, "estimator=tsls", outcome="y", covariates="x")
    assert fit.table.query("parameter == 'peer'")["estimate"].item() == pytest.approx(
        USUAL[2], 1e-5
    )


@pytest.mark.parametrize(
    ("file", "offered", "given", "links"),
    [
        ("survey.csv", "network.nominations=[A,B,C]", "network.nominations=[f1,f2,f3]", 67),
        ("friends.dat", "network.no_link=[9,10]", "network.no_link=[9,10]", 59),
    ],
)
def test_a_list_in_a_remedy_is_no_sweep(command, file, offered, given, links):
    enter("list_option_becomes_sweep")
    words = f"run network=file network.edges={file} replications=2 jobs=1 report=false".split()
    assert offered in command(*words)[2]
    _, out, err = command(*words, "estimator=tsls", given)
    assert "1 cell" in err
    assert f"{links} directed links" in out + err


def test_ids_that_stata_rounded(fit):
    enter("stata_float_ids")
    code, _, err = fit("--nodes survey.dta --nominations friend*")
    assert code == 2
    assert "as floats, which round" in err


@pytest.mark.parametrize("name", ["unique", "repeated"])
def test_stata_labels_are_noted(fit, name):
    enter("stata_labels")
    said = fit(f"--nodes {name}.dta --edges edges.csv --covariates x,race")[2]
    assert "race: read as codes, not labels" in said


@pytest.mark.parametrize("more", [[], ["--weights", "none"]])
def test_a_time_in_the_first_column(command, more):
    enter("timestamp_first")
    words = "diagnose", "--edges", "tij.dat", *more
    code, _, err = command(*words)
    assert code == 2
    assert "--source 2 --target 3" in err
    assert "30 nodes in 1 network, 67 directed" in command(*words, "--source=2", "--target=3")[2]
