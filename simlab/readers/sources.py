"""Links from any source: a file of any format, or a Python object."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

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
    links = _as_given(source, reading)
    if reading.relation and not links.one_of_several:
        raise InputError(
            f"{links.name} is no Pajek or UCINET file, so --relation NAME does not apply. Keep "
            "only the links that you mean."
        )
    named = reading.weights not in ("auto", "none", "values")
    if named and not (links.table or links.from_networkx):
        raise InputError(
            f"{links.name} has no named weights. Give --weights none or --weights values."
        )
    return weighed(links, reading)


def _as_given(source: Any, reading: Reading) -> Links:
    if hasattr(source, "is_directed"):
        return from_graph("the graph", source, reading)
    if isinstance(source, tuple) and len(source) == 2:
        matrix, ids = source
        if not isinstance(matrix, pd.DataFrame) or isinstance(matrix.columns, pd.RangeIndex):
            return from_matrix("the matrix", _as_matrix(matrix), ids)
        source = matrix  # its own labels say more
    if isinstance(source, pd.DataFrame):
        if isinstance(source.columns, pd.RangeIndex) and source.index.equals(source.columns):
            return from_matrix("the matrix", _as_matrix(source), None)
    elif isinstance(source, str | Path):
        if links := _from_network_file(Path(source), reading):
            return links
    elif np.ndim(source) == 2:
        return from_matrix("the matrix", _as_matrix(source), None)
    else:
        raise InputError(
            "Links are a file's path, an edge table, a networkx graph, a matrix or (matrix, ids), "
            f"not {type(source).__name__}."
        )
    wanted = [reading.source, reading.target, *(n for p in link_tables.OTHER_HEADERS for n in p)]
    return link_tables.from_cells(read_cells(source, reading, wanted))


def _as_matrix(source: Any) -> Any:
    try:
        return source if sparse.issparse(source) else np.array(source, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The matrix must hold numbers ({error}).") from error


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
    return replace(links, notes=notes, one_of_several=kind in ("Pajek", "UCINET DL"))
