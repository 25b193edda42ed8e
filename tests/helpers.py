"""Slow, literal versions of what the package does quickly."""

import json
from itertools import permutations
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import block_diag

from simlab.core.network import Network
from simlab.core.sample import Block, Networks
from simlab.readers import read_data
from simlab.readers.options import Reading

seeds = st.integers(0, 2**32 - 1)


def random_graph(rng, size, density, directed=True):
    links = (rng.random((size, size)) < density) & ~np.eye(size, dtype=bool)
    return links if directed else np.triu(links) | np.triu(links).T


def normalised(*graphs):
    links = block_diag(*graphs).astype(float)
    totals = links.sum(axis=1, keepdims=True)
    return links / np.where(totals > 0, totals, 1)


def literal_intransitivity(links):
    triads = permutations(range(len(links)), 3)
    open_ = [not links[i, k] for i, j, k in triads if links[i, j] and links[j, k]]
    return np.mean(open_) if open_ else np.nan


def block_of(graphs, y, x, names=None):
    """A block on one network, from y (R, n) and x (R, n, K)."""
    names = names or [f"x{k + 1}" for k in range(x.shape[2])]
    return Block(y, x, tuple(names), Networks([Network.from_graphs(graphs)] * len(y)))


def real_data(folder, edges="edges.csv"):
    """A folder of the shared data as a block of one, and its stored reference results."""
    reference = json.loads((folder / "reference.json").read_text())
    outcome, names = reference["specification"]["y"], reference["specification"]["X"]
    data = read_data(folder / "nodes.csv", folder / edges, Reading(group="group"), outcome, names)
    x = np.column_stack(list(data.x.values()))
    return block_of(data.graph.blocks, data.y[None], x[None], names), reference


def matrices(sample):
    """G, the exogenous regressors [1, X, GX], and G²X."""
    g, x = normalised(sample.adjacency.toarray()), sample.x
    return g, np.column_stack([np.ones(len(x)), x, g @ x]), g @ g @ x


def numbers(by_name):
    """An estimate's values or standard errors, in their order."""
    return np.ravel(list(by_name.values()))


def rows(study, parameter="peer", **where):
    """The summary's rows for a parameter."""
    table = study.table[study.table["parameter"] == parameter]
    for column, value in where.items():
        table = table[table[column] == value]
    assert len(table)
    return table


def row(study, parameter="peer", **where):
    [(_, only)] = rows(study, parameter, **where).iterrows()
    return only


def failed(study):
    """Its failures, without the warnings."""
    return study.failures[study.failures["status"] != "ok"]


def warned(study, text):
    """How many fits of each cell have a message with this text."""
    found = study.failures[study.failures["message"].str.contains(text, regex=False)]
    return [
        found.loc[found["cell"] == c, "count"].sum() for c in range(len(study.manifest["cells"]))
    ]


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")


def words(*lines):
    """Settings written as on a command line."""
    return " ".join(lines).split()
