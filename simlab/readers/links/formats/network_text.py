"""The text formats of network software that networkx does not read: GAL, GWT, LGL and DL."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.files import Opened
from simlab.readers.links.formats.words import (
    Triple,
    from_triples,
    parse_count,
    parse_number,
    split_words,
)
from simlab.readers.links.links import Links, from_matrix, one_relation
from simlab.readers.options import Reading, flag

# Values are row-standardised weights, and not distances, if each node's sum is this close to 1.
_STANDARDISED_WITHIN = 1e-3
# The heading of a list of labels in a DL file, such as "row labels:".
_DL_LABELS = r"(?i)\b((?:row |column |col |level |matrix )?labels)\s*:"
# The settings of a DL file that declare anything but a square, full matrix.
_DL_OTHER_LAYOUTS = r"(?i)\w*(edgelist|nodelist|half|absent|block)\w*|\bnr\b"


def read_gal(file: Opened, text: str, reading: Reading) -> Links:
    """Read GeoDa's GAL: each node's id, its number of neighbours, and then their ids."""
    count, body = _split_geoda_header(file, text)
    words = iter(body.split())
    nodes = []
    triples: list[Triple] = []
    for node in words:
        degree = parse_count(file, next(words, ""), f"the number of neighbours of {node}")
        peers = list(islice(words, degree))
        if len(peers) < degree:
            raise file.malformed(f"it ends within the neighbours of {node}")
        nodes.append(node)
        triples += [(node, peer, 1.0) for peer in peers]
    if not len(nodes) == len(set(nodes)) == count:
        raise file.malformed(f"its header says {count} nodes, and it lists {len(set(nodes))}")
    return from_triples(file, triples, nodes)


def read_gwt(file: Opened, text: str, reading: Reading) -> Links:
    """Read GeoDa's GWT, whose lines hold two ids and a value that is often their distance."""
    _, body = _split_geoda_header(file, text)
    rows = [line.split() for line in body.split("\n") if line.strip()]
    odd_rows = [row for row in rows if len(row) != 3]
    if odd_rows:
        raise file.malformed(f"the line '{' '.join(odd_rows[0])}' is not two ids and a value")
    triples = [(source, target, parse_number(file, value)) for source, target, value in rows]
    links = from_triples(file, triples, None)
    if reading.weights == "none":
        # The values are dropped, since two points in one place are neighbours at distance zero.
        return replace(links, values=None)

    values = pd.Series(links.values)
    sums = values.groupby(links.source.codes).sum()
    standardised = np.allclose(sums, 1, atol=_STANDARDISED_WITHIN)
    if reading.weights == "auto" and values.nunique() > 1 and not standardised:
        raise InputError(
            f"The third column of {file.name} may hold distances, which as weights would favour "
            f"the farthest. Give {flag('weights', 'none')} to count all links the same, or "
            f"{flag('weights', 'values')}."
        )
    return links


def read_lgl(file: Opened, text: str, reading: Reading) -> Links:
    """Read LGL: a line `# a`, and then a line for each of a's peers, perhaps with a weight."""
    sources: list[str] = []
    triples: list[Triple] = []
    for line in text.split("\n"):
        row = line.split()
        if not row:
            continue
        if row[0] == "#" and len(row) == 2:
            sources.append(row[1])
        elif sources and row[0] != "#" and len(row) <= 2:
            weight = parse_number(file, row[1]) if len(row) == 2 else 1.0
            triples.append((sources[-1], row[0], weight))
        else:
            raise file.malformed(f"the line '{' '.join(row)}' names no node")
    targets = [target for _, target, _ in triples]
    return from_triples(file, triples, list(dict.fromkeys([*sources, *targets])))


def read_ucinet(file: Opened, text: str, reading: Reading) -> Links:
    """Read one of the full matrices in UCINET's DL: settings, lists of labels, and then data."""
    head, *data = re.split(r"(?i)\bdata\s*:", text, maxsplit=1)
    settings, *label_lists = re.split(_DL_LABELS, head)
    unread = re.search(_DL_OTHER_LAYOUTS, settings) or re.search(
        r"(?i)labels\s*=?\s*embedded", head
    )
    if unread:
        raise file.malformed(f"it says {unread[0]}, and only the square full matrix is read")
    matrices = _dl_matrices(file, settings, "".join(data))

    # Each list's key is the start of its heading: row, col, lev, mat, or "" for plain "labels:".
    labels = {
        heading.lower().removesuffix("labels").strip()[:3]: split_words(words.replace(",", " "))
        for heading, words in zip(label_lists[::2], label_lists[1::2], strict=True)
    }
    ids = labels.get("row") or labels.get("") or labels.get("col")
    if labels.get("col", ids) != ids:
        raise file.malformed("its rows and columns have different labels")
    titles = labels.get("lev") or labels.get("mat") or [""] * len(matrices)
    if len(titles) != len(matrices):
        raise file.malformed(f"it names {len(titles)} relations, and holds {len(matrices)}")
    chosen = one_relation(file.name, list(zip(titles, matrices, strict=True)), reading.relation)
    return replace(from_matrix(file.name, chosen, ids), one_of_several=True)


def _dl_matrices(file: Opened, settings: str, data: str) -> np.ndarray:
    """Return a DL file's data as (NM, N, N), where its settings give NM matrices of N nodes."""
    size = parse_count(file, _dl_setting(settings, "n"), "the number of nodes, N,")
    values = np.array([parse_number(file, word) for word in data.split()])
    matrix_count = int(_dl_setting(settings, "nm") or 0)
    if size and not matrix_count:
        matrix_count = max(len(values) // size**2, 1)
    if not size or len(values) != matrix_count * size**2:
        raise file.malformed(f"its {len(values):,} values do not fill its matrices of {size} nodes")
    return values.reshape(matrix_count, size, size)


def _dl_setting(settings: str, name: str) -> str:
    """Return the digits of a setting such as N=30, or nothing if it is not there."""
    setting = re.search(rf"(?i)\b{name}\s*=?\s*(\d+)", settings)
    return setting[1] if setting else ""


def _split_geoda_header(file: Opened, text: str) -> tuple[int, str]:
    """Return the number of nodes, which stands alone or second in line 1, and the other lines."""
    header, _, body = text.lstrip().partition("\n")
    words = header.split()
    if len(words) == 3 and words[0] != "0":
        raise file.malformed("its first line is no header")
    count = words[1] if len(words) > 1 else header.strip()
    return parse_count(file, count, "the number of nodes in line 1"), body
