"""What the text formats of network software share: words, counts, numbers and links in a list."""

import re
from typing import TypeAlias

import numpy as np

from simlab.readers.files import Opened
from simlab.readers.labels import as_names
from simlab.readers.links.links import MOST_NODES, Links

# One link: its source, its target and its value.
Triple: TypeAlias = tuple[str, str, float]


def split_words(line: str) -> list[str]:
    """Split a line at its spaces, except inside double quotes."""
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def parse_count(file: Opened, word: str, meaning: str) -> int:
    """Parse a number of nodes, or refuse the file. `meaning` is what the error calls the number."""
    if not re.fullmatch("[0-9]{1,8}", word) or int(word) > MOST_NODES:
        raise file.malformed(f"{meaning} is {repr(word) if word else 'missing'}")
    return int(word)


def parse_number(file: Opened, word: str) -> float:
    """Parse a link's value, or refuse the file."""
    try:
        return float(word)
    except ValueError:
        raise file.malformed(f"it has '{word}' where a number belongs") from None


def from_triples(file: Opened, triples: list[Triple], nodes: list[str] | None) -> Links:
    """Build links from a list of them. `nodes` are the ids that the file declares, if any."""
    source, target, values = zip(*triples, strict=True) if triples else ((), (), ())
    declared = None if nodes is None else as_names(nodes)
    return Links(file.name, as_names(source), as_names(target), np.array(values), nodes=declared)
