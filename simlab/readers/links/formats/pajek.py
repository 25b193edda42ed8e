"""Pajek's networks and projects. networkx reads them too, but merges a file's relations.

A file is a series of sections, each under a heading such as `*Vertices 30` or `*Arcs :2 "advice"`.
The second holds links of relation 2, one of several kinds of link, whose title is advice. Links
give their ends by the vertices' numbers. Throughout, `labels` maps each such number to its label.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from simlab.readers.files import Opened
from simlab.readers.labels import as_names
from simlab.readers.links.formats.words import (
    Triple,
    from_triples,
    parse_count,
    parse_number,
    split_words,
)
from simlab.readers.links.graphs import NUMBER_ALIAS
from simlab.readers.links.links import Links, one_relation
from simlab.readers.options import Reading

# The parts of a project that describe its nodes. Each has a section *Vertices of its own.
_PARTS_ON_NODES = ("partition", "vector", "permutation", "cluster", "hierarchy")
# The sections that hold links. Arcs are directed, and edges go both ways.
_LINK_SECTIONS = ("matrix", "arcs", "edges", "arcslist", "edgeslist")


class _Section(NamedTuple):
    """A section: its heading's first word in lower case, the other words, and its lines' words."""

    kind: str
    arguments: list[str]
    rows: list[list[str]]


@dataclass
class _Relations:
    """A file's links and titles, under each relation's number. Links without one are under ""."""

    links: dict[str, list[Triple]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)

    def add(self, file: Opened, section: _Section, labels: dict[str, str]) -> None:
        """Add a section's links, each to the relation that its line names, or else its heading."""
        arguments = section.arguments
        number = arguments[0][1:] if arguments and arguments[0].startswith(":") else ""
        if number and len(arguments) > 1:
            self.titles[number] = arguments[-1]
        if number or not section.rows:
            self.links.setdefault(number, [])
        for number_on_line, triple in _links_of_section(file, section, labels):
            self.links.setdefault(number_on_line or number, []).append(triple)

    def pick(self, file: Opened, wanted: str | None) -> list[Triple]:
        """Return the links of the wanted or only relation."""
        links = dict(self.links)
        if len(links) > 1 and links.get("") == []:
            del links[""]
        titled = [(self.titles.get(number, ""), triples) for number, triples in links.items()]
        for_unnumbered = "0" if len(links) > 1 else "1"
        numbers = [number or for_unnumbered for number in links]
        return one_relation(file.name, titled or [("", [])], wanted, numbers)


def read_pajek(file: Opened, text: str, reading: Reading) -> Links:
    """Read one relation of a Pajek file, with the vertices' labels as ids where they have any."""
    labels: dict[str, str] = {}
    writes_labels = False
    relations = _Relations()
    for section in _network_sections(text):
        if section.kind != "vertices":
            relations.add(file, section, labels)
            continue
        if labels or len(section.arguments) > 1:
            raise file.malformed("it holds several networks, or a two-mode one")
        labels = _vertex_labels(file, section)
        writes_labels = any(len(row) > 1 for row in section.rows)

    chosen = relations.pick(file, reading.relation)
    if len(set(labels.values())) < len(labels):
        raise file.malformed("two vertices have the same label")
    triples = [(labels[source], labels[target], value) for source, target, value in chosen]
    numbered = all(number == label for number, label in labels.items())
    return replace(
        from_triples(file, triples, list(labels.values())),
        numbered=numbered,
        numbers_are_ids=writes_labels,
        aliases={} if numbered else {NUMBER_ALIAS: as_names(list(labels))},
        one_of_several=True,
    )


def _network_sections(text: str) -> Iterator[_Section]:
    """Yield the sections of vertices and links, and pass over a project's other parts."""
    in_network = True
    for section in re.split(r"(?m)^\s*\*", text)[1:]:
        heading, *lines = section.split("\n")
        kind, *arguments = split_words(heading) or [""]
        kind = kind.lower()
        if kind == "network":
            in_network = True
        elif kind in _PARTS_ON_NODES:
            in_network = False
        elif in_network:
            yield _Section(kind, arguments, [split_words(line) for line in lines if _is_data(line)])


def _is_data(line: str) -> bool:
    """Tell whether a line is neither blank nor a comment."""
    return bool(line.strip()) and not line.lstrip().startswith("%")


def _vertex_labels(file: Opened, section: _Section) -> dict[str, str]:
    """Map each vertex's number to its label, which is that number if it has no other."""
    count = parse_count(file, "".join(section.arguments), "the number of vertices")
    labels = {str(number): str(number) for number in range(1, count + 1)}
    for row in section.rows:
        if len(row) > 1 and row[1]:
            _check_vertex(file, row[0], labels)
            labels[row[0]] = row[1]
    return labels


def _check_vertex(file: Opened, number: str, labels: dict[str, str]) -> None:
    if number not in labels:
        raise file.malformed(f"it has {len(labels)} vertices, and {number} is not among them")


def _links_of_section(
    file: Opened, section: _Section, labels: dict[str, str]
) -> Iterator[tuple[str, Triple]]:
    """Yield (relation, link) for each link, with an undirected edge once in each direction.

    The relation is the number that starts a line such as `2: 1 3`, or else "".
    """
    kind, _, rows = section
    if kind not in _LINK_SECTIONS:
        raise file.malformed(f"it has a section *{kind}")
    if kind == "matrix" and {len(rows), *map(len, rows)} != {len(labels)}:
        raise file.malformed(f"its matrix is not {len(labels)} by {len(labels)}")
    for row_number, row in enumerate(rows, 1):
        relation = ""
        if row[0].endswith(":"):
            relation = row.pop(0).removesuffix(":")
        for source, target, value in _links_of_row(file, kind, row_number, row):
            _check_vertex(file, source, labels)
            _check_vertex(file, target, labels)
            yield relation, (source, target, value)
            if kind.startswith("edges"):
                yield relation, (target, source, value)


def _links_of_row(file: Opened, kind: str, row_number: int, row: list[str]) -> list[Triple]:
    """Return the links on one line: a matrix's row, a vertex with its peers, or a single link."""
    if kind == "matrix":
        return [
            (str(row_number), str(column), parse_number(file, entry))
            for column, entry in enumerate(row, 1)
            if entry != "0"
        ]
    if kind.endswith("list"):
        return [(row[0], peer.lstrip("-"), 1.0) for peer in row[1:]]
    if len(row) < 2:
        raise file.malformed(f"the line '{' '.join(row)}' is not two vertices")
    if any(word.startswith("[") for word in row):
        raise file.malformed("its links change over time")
    has_value = len(row) > 2 and not row[2][:1].isalpha()  # a word starts options for drawing
    return [(row[0], row[1], parse_number(file, row[2]) if has_value else 1.0)]
