"""The text formats of network software: GAL, GWT, Pajek and UCINET's DL.

networkx reads none but Pajek, and there merges a file's relations.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.links import Links, from_matrix, one_relation
from simlab.readers.options import Reading
from simlab.readers.table import as_text

_Triple = tuple[str, str, float]


def gal(name: str, text: str, reading: Reading) -> Links:
    """After the header: each node's id and number of neighbours, and then those."""
    count, body = _geoda_header(text)
    words, nodes, triples = iter(body.split()), [], list[_Triple]()
    for node in words:
        degree = int(next(words, ""))
        peers = list(islice(words, degree))
        if len(peers) < degree:
            raise ValueError(f"it ends within the neighbours of {node}")
        nodes.append(node)
        triples += [(node, peer, 1.0) for peer in peers]
    if len(nodes) != count:
        raise ValueError(f"its header says {count} nodes, and it lists {len(nodes)}")
    return _links(name, triples, nodes)


def gwt(name: str, text: str, reading: Reading) -> Links:
    """After the header: two ids and a value, which GeoDa fills with their distance."""
    rows = [line.split() for line in _geoda_header(text)[1].split("\n") if line.strip()]
    links = _links(name, [(a, b, float(value)) for a, b, value in rows], None)
    values = pd.Series(links.values)
    standardised = np.allclose(values.groupby(links.source.codes).sum(), 1, atol=1e-3)
    if reading.weights == "auto" and values.nunique() > 1 and not standardised:
        raise InputError(
            f"The third column of {name} may hold distances, which as weights would favour the "
            "farthest. Give --weights none to count all links the same, or --weights values."
        )
    # Two points in one place are neighbours at distance zero.
    return replace(links, values=None) if reading.weights == "none" else links


def pajek(name: str, text: str, reading: Reading) -> Links:
    labels: dict[str, str] = {}
    relations: dict[str, list[_Triple]] = {}
    titles: dict[str, str] = {}
    for section in re.split(r"(?m)^\s*\*", text)[1:]:
        (kind, *more), *rows = (_words(line) for line in section.split("\n") if _is_data(line))
        kind = kind.lower()
        if kind == "vertices":
            if labels or len(more) > 1:
                raise ValueError("it holds several networks, or a two-mode one")
            labels = {str(k): str(k) for k in range(1, int(more[0]) + 1)}
            labels |= {row[0]: row[1] for row in rows if len(row) > 1 and row[1]}
        elif kind != "network":
            key = more[0] if more and more[0].startswith(":") else ""
            titles.setdefault(key, more[-1] if key else "")
            relations.setdefault(key, []).extend(_pajek_links(kind, rows))
    chosen = one_relation(
        name, {titles[k]: v for k, v in relations.items()} or {"": []}, reading.relation
    )
    if len(set(labels.values())) < len(labels):
        raise ValueError("two vertices have the same label")
    links = _links(name, [(labels[a], labels[b], v) for a, b, v in chosen], list(labels.values()))
    return replace(links, numbered=all(k == label for k, label in labels.items()))


def ucinet(name: str, text: str, reading: Reading) -> Links:
    head, data = re.split(r"(?i)\bdata\s*:", text, maxsplit=1)
    settings, *lists = re.split(r"(?i)\b((?:row |column |col |level |matrix )?labels)\s*:", head)
    if re.search(r"(?i)edgelist|nodelist|half|absent|embedded|block|nr\s*=", settings):
        raise ValueError("of its formats only the square full matrix is read")
    [count] = map(int, re.findall(r"(?i)\bn\s*=\s*(\d+)", settings))
    labels = {
        kind.lower().removesuffix("labels").strip(): _words(words.replace(",", " "))
        for kind, words in zip(lists[::2], lists[1::2], strict=True)
    }
    ids = labels.get("row") or labels.get("")
    if labels.get("column", ids) != ids:
        raise ValueError("its rows and columns have different labels")
    matrices = np.array(data.split(), dtype=float).reshape(-1, count, count)
    levels = labels.get("level") or labels.get("matrix") or map(str, range(1, len(matrices) + 1))
    relations = dict(zip(levels, matrices, strict=True))
    return from_matrix(name, one_relation(name, relations, reading.relation), ids)


def _pajek_links(kind: str, rows: list[list[str]]) -> Iterator[_Triple]:
    for number, row in enumerate(rows, 1):
        if kind == "matrix":
            found = [(str(number), str(k), float(v)) for k, v in enumerate(row, 1) if float(v)]
        elif kind in ("arcslist", "edgeslist"):
            found = [(row[0], peer, 1.0) for peer in row[1:]]
        elif kind in ("arcs", "edges"):
            valued = len(row) > 2 and not row[2][0].isalpha()
            found = [(row[0], row[1], float(row[2]) if valued else 1.0)]
        else:
            raise ValueError(f"it has a section *{kind}")
        yield from found
        if kind.startswith("edges"):
            yield from ((b, a, value) for a, b, value in found)


def _geoda_header(text: str) -> tuple[int, str]:
    """The number of nodes, which stands alone or second, and the rest of the file."""
    header, _, body = text.lstrip().partition("\n")
    return int(header.split()[:2][-1]), body


def _is_data(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("%")


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def _links(name: str, triples: list[_Triple], nodes: list[str] | None) -> Links:
    source, target, values = [*zip(*triples, strict=True)] or [(), (), ()]
    declared = None if nodes is None else as_text(nodes)
    return Links(name, as_text(source), as_text(target), np.array(values), nodes=declared)
