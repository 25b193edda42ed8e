"""A node table gives the same variables however it was saved, or a refusal with its cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simlab import InputError
from simlab.readers import read_data
from simlab.readers.options import Reading
from simlab.readers.tables.numbers import as_numbers
from simlab.readers.tables.sources import read_table

NODES = """id,y,income,région
007,1.5,1200.25,nord
8,-2,950,sud
9,0.25,3100,nord
10,4,2000.5,est
11,3.5,1500,sud
12,1,1750,est
"""
EDGES = "source,target\n007,8\n8,9\n9,007\n007,9\n10,11\n12,10\n"


def read(nodes=NODES, edges=EDGES, covariates=("income", "région"), saved="utf-8", **options):
    if isinstance(nodes, str):
        Path("nodes.csv").write_bytes(nodes.encode(saved))
    Path("edges.csv").write_bytes(edges.encode(saved))
    nodes = Path("nodes.csv") if isinstance(nodes, str) else nodes
    more = options.pop("cat", ())
    return read_data(nodes, Path("edges.csv"), Reading(**options), "y", covariates, more)


def contents(data):
    x = {name: values.tolist() for name, values in data.x.items()}
    return data.graph.adjacency.toarray().tolist(), data.y.tolist(), x


def test_the_clean_files():
    links, y, x = contents(read())
    assert np.argwhere(links).tolist() == [[0, 1], [0, 2], [1, 2], [2, 0], [3, 4], [5, 3]]
    assert y == [1.5, -2, 0.25, 4, 3.5, 1]
    assert x == {
        "income": [1200.25, 950, 3100, 2000.5, 1500, 1750],
        "région:nord": [1, 0, 1, 0, 0, 0],
        "région:sud": [0, 1, 0, 0, 1, 0],
    }


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


SAVED = {
    "semicolons": lambda t: t.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "tabs": lambda t: t.replace(",", "\t"),
    "spaces": lambda t: t.replace(",", "  "),
    "old Mac": lambda t: t.replace("\n", "\r"),
    "title": lambda t: f"Survey, wave 1\nId and y of pupils,,,\n\n{t}",
    "separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "empty rows": lambda t: t.replace("\n", "\n\n,\n"),
    "headers": lambda t: t.replace("id,", " ID ,").replace("rég", "RÉG").replace("tar", " Tar"),
    "trailing commas": lambda t: t.replace("\n", ",\n"),
    "quotes": lambda t: "\n".join(f'"{line}"'.replace(",", '","') for line in t.splitlines()),
    "joined files": lambda t: t.replace("\n10,", f"\n{t.splitlines()[0]}\n10,"),
    "thousands": lambda t: t.replace("1200.25", '"1,200.25"'),
    "row order": reversed_rows,
}


@pytest.mark.parametrize("way", SAVED)
def test_ordinary_ways_of_saving(way):
    assert contents(read(SAVED[way](NODES), SAVED[way](EDGES))) == contents(read())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    data = read(saved=encoding)
    assert contents(data) == contents(read())
    assert ("Windows-1252" in str(data.notes)) == (encoding == "cp1252")


@pytest.mark.parametrize("suffix", ["xlsx", "dta", "parquet"])
def test_other_formats_lose_leading_zeros_and_still_match(suffix):
    expected = contents(read())
    frame, path = pd.read_csv("nodes.csv", dtype={"id": float}), Path(f"nodes.{suffix}")
    if suffix == "xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"about": ["a survey"]}).to_excel(book, sheet_name="notes")
            frame.to_excel(book, sheet_name="data", startrow=2, startcol=1, index=False)
    else:
        frame.to_stata(path, version=118) if suffix == "dta" else frame.to_parquet(path)
    assert contents(read(path)) == expected


def test_ids_that_differ_only_in_zeros_stay_apart():
    data = read(NODES.replace("\n8,", "\n7,"), "source,target\n7,9\n007,10\n")
    assert data.y[np.argwhere(data.graph.adjacency.toarray())].tolist() == [[1.5, 4], [-2, 0.25]]


def test_rows_with_missing_values_go_first_with_their_links():
    data = read(
        NODES.replace("950", "-99").replace("3.5", "NA"), covariates=["income"], missing=-99
    )
    assert data.y.tolist() == [1.5, 0.25, 4, 1]
    assert data.graph.network().lag(data.y).tolist() == [0.25, 1.5, 0, 4]
    assert "2 of 6 rows dropped for missing values: income 1, y 1." in data.notes


def test_a_likely_code_for_missing_is_pointed_out():
    assert "--missing=-99" in str(read(NODES.replace(",-2,", ",-99,")).notes)


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5), st.booleans())
def test_numbers_keep_every_bit(values, comma):
    texts = [f"{value:.17e}".replace(".", "," if comma else ".") for value in values]
    table = read_table(pd.DataFrame({"v": texts}), Reading(), [])
    assert as_numbers(table, "v", "outcome").tolist() == values


def test_a_dot_that_could_be_thousands_needs_the_option():
    nodes = "id;y;income\n7;1;1.200\n8;2;950\n9;7;3.100\n"
    with pytest.raises(InputError, match=r"line 2: income is '1.200'.*--decimal"):
        read(nodes, covariates=["income"])
    assert read(nodes, covariates=["income"], decimal="comma").x["income"][0] == 1200
    assert read(nodes.replace(";7;", ";7,5;"), covariates=["income"]).x["income"][0] == 1200


def test_numbers_become_dummies_on_request():
    nodes = NODES.replace("nord", "2").replace("sud", "10").replace("est", "1")
    assert list(read(nodes, cat=["région"]).x) == ["income", "région:2", "région:10"]


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        (NODES.replace("950", "about 950"), "line 3: income is 'about 950'"),
        (NODES.replace("950", "950,5"), "line 3 has more fields"),
        (NODES + "8,1,1,est\n", "line 8: id 8 appears twice"),
        (NODES + "Total,8,1,est\n", "line 8 is a summary"),
        (
            NODES.replace("007", "1.23457E+11"),
            "line 2: a spreadsheet or another program has rounded",
        ),
        (NODES.replace("income", "incom"), "no column named income. Did you mean incom"),
        (NODES.replace("sud", "nord").replace("est", "nord"), "région is constant"),
        (
            "id,y,income,région\n7,1,1,2\n8,5,2,4\n9,2,4,8\n10,0,3,6\n",
            "région is collinear with income",
        ),
        ("id,y,income,région\n", "no rows"),
        ("", "empty"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(nodes, message):
    with pytest.raises(InputError, match=message):
        read(nodes)
