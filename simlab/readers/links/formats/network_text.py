"""The text formats of network software: GAL, GWT, LGL, Pajek and UCINET's DL.

networkx reads none but Pajek, and there merges a file's relations.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.files import Opened
from simlab.readers.labels import as_names
from simlab.readers.links.graphs import NUMBER
from simlab.readers.links.links import Links, from_matrix, one_relation
from simlab.readers.options import Reading

_Triple = tuple[str, str, float]
_MOST_NODES = 20_000_000
_OF_NODES = ("partition", "vector", "permutation", "cluster", "hierarchy")


def gal(file: Opened, text: str, reading: Reading) -> Links:
    """After the header: each node's id and number of neighbours, and then those."""
    count, body = _geoda_header(file, text)
    words, nodes, triples = iter(body.split()), [], list[_Triple]()
    for node in words:
        degree = _count(file, next(words, ""), f"the number of neighbours of {node}")
        peers = list(islice(words, degree))
        if len(peers) < degree:
            raise file.malformed(f"it ends within the neighbours of {node}")
        nodes.append(node)
        triples += [(node, peer, 1.0) for peer in peers]
    if not len(nodes) == len(set(nodes)) == count:
        raise file.malformed(f"its header says {count} nodes, and it lists {len(set(nodes))}")
    return _links(file, triples, nodes)


def gwt(file: Opened, text: str, reading: Reading) -> Links:
    """After the header: two ids and a value, which GeoDa fills with their distance."""
    rows = [line.split() for line in _geoda_header(file, text)[1].split("\n") if line.strip()]
    for row in (row for row in rows if len(row) != 3):
        raise file.malformed(f"the line '{' '.join(row)}' is not two ids and a value")
    links = _links(file, [(a, b, _number(file, value)) for a, b, value in rows], None)
    values = pd.Series(links.values)
    standardised = np.allclose(values.groupby(links.source.codes).sum(), 1, atol=1e-3)
    if reading.weights == "auto" and values.nunique() > 1 and not standardised:
        raise InputError(
            f"The third column of {file.name} may hold distances, which as weights would favour "
            "the farthest. Give --weights none to count all links the same, or --weights values."
        )
    # Two points in one place are neighbours at distance zero.
    return replace(links, values=None) if reading.weights == "none" else links


def lgl(file: Opened, text: str, reading: Reading) -> Links:
    """A line `# a`, and then one for each of a's peers, perhaps with a weight."""
    nodes, triples = list[str](), list[_Triple]()
    for row in filter(None, map(str.split, text.split("\n"))):
        if row[0] == "#" and len(row) == 2:
            nodes.append(row[1])
        elif nodes and row[0] != "#" and len(row) <= 2:
            triples.append((nodes[-1], row[0], _number(file, row[1]) if row[1:] else 1.0))
        else:
            raise file.malformed(f"the line '{' '.join(row)}' names no node")
    return _links(file, triples, list(dict.fromkeys([*nodes, *(each[1] for each in triples)])))


def pajek(file: Opened, text: str, reading: Reading) -> Links:
    """A project's partitions and vectors are passed over."""
    labels: dict[str, str] = {}
    relations: dict[str, list[_Triple]] = {}
    titles: dict[str, str] = {}
    aside = labelled = False
    for section in re.split(r"(?m)^\s*\*", text)[1:]:
        first, *lines = section.split("\n")
        kind, *more = _words(first) or [""]
        kind, rows = kind.lower(), [_words(line) for line in lines if _is_data(line)]
        if kind in (*_OF_NODES, "network"):
            aside = kind != "network"
        elif aside:
            continue
        elif kind == "vertices":
            if labels or len(more) > 1:
                raise file.malformed("it holds several networks, or a two-mode one")
            count = _count(file, "".join(more), "the number of vertices")
            labels = {str(k): str(k) for k in range(1, count + 1)}
            labels |= {_vertex(file, r[0], labels): r[1] for r in rows if len(r) > 1 and r[1]}
            labelled = any(len(row) > 1 for row in rows)
        else:
            key = more[0][1:] if more and more[0].startswith(":") else ""
            titles[key] = more[-1] if key and more[1:] else titles.get(key, "")
            if key or not rows:
                relations.setdefault(key, [])
            for own, triple in _pajek_links(file, kind, rows, labels):
                relations.setdefault(own or key, []).append(triple)
    if len(relations) > 1 and relations.get("") == []:
        del relations[""]
    named = [(titles.get(key, ""), each) for key, each in relations.items()] or [("", [])]
    numbers = [key or ("0" if len(relations) > 1 else "1") for key in relations]
    chosen = one_relation(file.name, named, reading.relation, numbers)
    if len(set(labels.values())) < len(labels):
        raise file.malformed("two vertices have the same label")
    links = _links(file, [(labels[a], labels[b], v) for a, b, v in chosen], list(labels.values()))
    numbered = all(k == label for k, label in labels.items())
    aliases = {} if numbered else {NUMBER: as_names(list(labels))}
    links = replace(links, numbered=numbered, numbers_are_ids=labelled)
    return replace(links, aliases=aliases, one_of_several=True)


def ucinet(file: Opened, text: str, reading: Reading) -> Links:
    head, *data = re.split(r"(?i)\bdata\s*:", text, maxsplit=1)
    settings, *lists = re.split(r"(?i)\b((?:row |column |col |level |matrix )?labels)\s*:", head)
    unread = r"(?i)\w*(edgelist|nodelist|half|absent|block)\w*|\bnr\b"
    if other := re.search(unread, settings) or re.search(r"(?i)labels\s*=?\s*embedded", head):
        raise file.malformed(f"it says {other[0]}, and only the square full matrix is read")
    sizes = re.findall(r"(?i)\bn\s*=?\s*(\d+)", settings)
    count = _count(file, "".join(sizes[:1]), "the number of nodes, N,")
    values = np.array([_number(file, word) for word in "".join(data).split()])
    stated = int(next(iter(re.findall(r"(?i)\bnm\s*=?\s*(\d+)", settings)), 0))
    if not count or len(values) != count**2 * (stated or max(len(values) // count**2, 1)):
        raise file.malformed(
            f"its {len(values):,} values do not fill its matrices of {count} nodes"
        )
    labels = {
        kind.lower().removesuffix("labels").strip()[:3]: _words(words.replace(",", " "))
        for kind, words in zip(lists[::2], lists[1::2], strict=True)
    }
    ids = labels.get("row") or labels.get("") or labels.get("col")
    if labels.get("col", ids) != ids:
        raise file.malformed("its rows and columns have different labels")
    matrices = values.reshape(-1, count, count)
    levels = labels.get("lev") or labels.get("mat") or [""] * len(matrices)
    if len(levels) != len(matrices):
        raise file.malformed(f"it names {len(levels)} relations, and holds {len(matrices)}")
    chosen = one_relation(file.name, list(zip(levels, matrices, strict=True)), reading.relation)
    return replace(from_matrix(file.name, chosen, ids), one_of_several=True)


def _pajek_links(
    file: Opened, kind: str, rows: list[list[str]], labels: dict[str, str]
) -> Iterator[tuple[str, _Triple]]:
    """Each link, with the relation that its line may name, as in `2: 1 3`."""
    if kind not in ("matrix", "arcs", "edges", "arcslist", "edgeslist"):
        raise file.malformed(f"it has a section *{kind}")
    if kind == "matrix" and {len(rows), *map(len, rows)} != {len(labels)}:
        raise file.malformed(f"its matrix is not {len(labels)} by {len(labels)}")
    for number, row in enumerate(rows, 1):
        own = row.pop(0)[:-1] if row[0].endswith(":") else ""
        if kind == "matrix":
            found = [
                (str(number), str(k), _number(file, v)) for k, v in enumerate(row, 1) if v != "0"
            ]
        elif kind.endswith("list"):
            found = [(row[0], peer.lstrip("-"), 1.0) for peer in row[1:]]
        elif len(row) < 2:
            raise file.malformed(f"the line '{' '.join(row)}' is not two vertices")
        elif any(word.startswith("[") for word in row):
            raise file.malformed("its links change over time")
        else:
            valued = len(row) > 2 and not row[2][:1].isalpha()
            found = [(row[0], row[1], _number(file, row[2]) if valued else 1.0)]
        for a, b, value in found:
            yield own, (_vertex(file, a, labels), _vertex(file, b, labels), value)
            if kind.startswith("edges"):
                yield own, (b, a, value)


def _vertex(file: Opened, number: str, labels: dict[str, str]) -> str:
    if number not in labels:
        raise file.malformed(f"it has {len(labels)} vertices, and {number} is not among them")
    return number


def _geoda_header(file: Opened, text: str) -> tuple[int, str]:
    """The number of nodes, which stands alone or second, and the rest of the file."""
    header, _, body = text.lstrip().partition("\n")
    if len(header.split()) == 3 and header.split()[0] != "0":
        raise file.malformed("its first line is no header")
    return _count(file, "".join(header.split()[:2][-1:]), "the number of nodes in line 1"), body


def _count(file: Opened, word: str, what: str) -> int:
    if not re.fullmatch("[0-9]{1,8}", word) or int(word) > _MOST_NODES:
        raise file.malformed(f"{what} is {repr(word) if word else 'missing'}")
    return int(word)


def _number(file: Opened, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise file.malformed(f"it has '{word}' where a number belongs") from None


def _is_data(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("%")


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def _links(file: Opened, triples: list[_Triple], nodes: list[str] | None) -> Links:
    source, target, values = [*zip(*triples, strict=True)] or [(), (), ()]
    declared = None if nodes is None else as_names(nodes)
    return Links(file.name, as_names(source), as_names(target), np.array(values), nodes=declared)
