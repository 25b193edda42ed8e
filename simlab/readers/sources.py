"""Links from any source: a file of any format, or a Python object."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.errors import InputError, describe
from simlab.readers import link_tables, network_files
from simlab.readers.links import Links, from_graph, from_matrix, weighed
from simlab.readers.options import Reading
from simlab.readers.table import read_cells
from simlab.readers.text import read_text, require_readable

_FORMATS = {
    ".gal": ("GAL", network_files.gal),
    ".gwt": ("GWT", network_files.gwt),
    ".net": ("Pajek", network_files.pajek),
    ".paj": ("Pajek", network_files.pajek),
    ".dl": ("UCINET DL", network_files.ucinet),
}
_OPENINGS = {".dl": rb"(?i)\W*dl[\s,]+n\w*\s*=", ".net": rb"(?i)\W*\*(vertices|network)"}
_LARGEST_PARSED = 200_000_000


def read_links(source: Any, reading: Reading) -> Links:
    return weighed(_as_given(source, reading), reading)


def _as_given(source: Any, reading: Reading) -> Links:
    if hasattr(source, "is_directed"):
        return from_graph("the graph", source, reading)
    if isinstance(source, tuple) and len(source) == 2:
        return from_matrix("the matrix", *source)
    if isinstance(source, pd.DataFrame):
        if len(source) == source.shape[1] and set(source.index) == set(source.columns):
            ids = None if isinstance(source.columns, pd.RangeIndex) else source.columns
            return from_matrix("the matrix", source.loc[source.columns].to_numpy(float), ids)
    elif isinstance(source, str | Path):
        if links := _from_network_file(Path(source), reading):
            return links
    elif np.ndim(source) == 2:
        return from_matrix(
            "the matrix", source if hasattr(source, "shape") else np.array(source), None
        )
    else:
        raise InputError(
            "Links are a file's path, an edge table, a networkx graph, a matrix or (matrix, ids), "
            f"not {type(source).__name__}."
        )
    wanted = [reading.source, reading.target, *(n for p in link_tables.OTHER_HEADERS for n in p)]
    return link_tables.from_cells(read_cells(source, reading, wanted))


def _from_network_file(path: Path, reading: Reading) -> Links | None:
    require_readable(path)
    with path.open("rb") as file:
        opening = file.read(200)
    suffix = next((s for s, p in _OPENINGS.items() if re.match(p, opening)), path.suffix.lower())
    if suffix not in (*_FORMATS, ".graphml"):
        return None
    require_readable(path, _LARGEST_PARSED)
    kind, notes = _FORMATS[suffix][0] if suffix in _FORMATS else "GraphML", list[str]()
    try:
        if suffix == ".graphml":
            import networkx

            return from_graph(path.name, networkx.read_graphml(path), reading)
        links = _FORMATS[suffix][1](path.name, read_text(path, reading.encoding, notes), reading)
    except InputError:
        raise
    except Exception as error:
        reason = describe(error).removeprefix("ValueError: ")
        raise InputError(
            f"Cannot read {path.name} as {kind}: {reason}. Export one network again, or save it "
            "as an edge list."
        ) from error
    return replace(links, notes=notes)
