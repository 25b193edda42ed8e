"""Which format a file has, by its first bytes or else by its name, and how large it may be.

A format is known by its `kind`: the words that a message would use for it.
"""

import re
from collections.abc import Collection
from pathlib import PurePath
from typing import NamedTuple

from simlab.core.errors import InputError

# The kind of any file that is not recognised as something else.
TEXT = "text"
WORKBOOK = "a workbook"
R_DATA = "R data"
_OTHER_XML = "XML of another kind"

# The most bytes that any file may hold once it is unpacked.
LARGEST = 1_000_000_000
# Workbooks and the files of network software are parsed in Python, so their limits are lower.
_LARGEST_WORKBOOK = 50_000_000
_LARGEST_NETWORK_FILE = 200_000_000


class _Format(NamedTuple):
    """How to recognise a format: a pattern for its first bytes, and its space-separated suffixes.

    A format that simlab does not read has a `remedy`, which tells the user what to do instead.
    """

    opening: bytes | None
    suffixes: str
    remedy: str = ""


_TABLES = {
    WORKBOOK: _Format(None, ".xlsx .xlsm .xls .ods"),
    "Stata": _Format(rb"<stata_dta>", ".dta"),
    "SPSS": _Format(rb"\$FL[23]", ".sav .zsav"),
    "SAS": _Format(None, ".sas7bdat"),
    "SAS transport": _Format(rb"HEADER RECORD\*{7}", ".xpt"),
    "Parquet": _Format(rb"PAR1\x15", ".parquet .pq"),
    "Feather": _Format(rb"ARROW1", ".feather"),
    R_DATA: _Format(rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]", ".rds .rdata .rda"),
}
_NETWORKS = {
    "MATLAB": _Format(rb"MATLAB 5", ".mat"),
    "Matrix Market": _Format(rb"(?i)%%?MatrixMarket", ".mtx"),
    "NumPy": _Format(rb"\x93NUMPY", ".npy .npz"),
    "GraphML": _Format(rb"(?s)\W*<(\?xml.*<)?graphml", ".graphml .graphmlz"),
    "GEXF": _Format(rb"(?s)\W*<(\?xml.*<)?gexf", ".gexf"),
    "GML": _Format(rb"(\s*(Creator|Version|#).*\n)*\s*graph\s*\[", ".gml"),
    "node-link JSON": _Format(rb'\s*\{\s*"(directed|nodes)"', ".json"),
    "an adjacency list": _Format(rb"#.*\n# GMT ", ".adjlist"),
    "LGL": _Format(None, ".lgl"),
    "UCINET DL": _Format(rb"(?i)\W*dl[\s,]+(n\w*\s*=|format)", ".dl"),
    "Pajek": _Format(rb"(?i)\W*\*(vertices|network)", ".net .paj"),
    "GAL": _Format(None, ".gal"),
    "GWT": _Format(None, ".gwt"),
}
_EXPORT = "Export the links as CSV or GraphML."
_UNPACK = "Unpack it, and give the file inside."
# The formats that simlab recognises only to refuse them with advice.
_UNREAD = {
    "a MATLAB 7.3 file": _Format(
        rb"MATLAB 7\.3", "", "In MATLAB, run: save('links.mat', 'W', '-v7')"
    ),
    "an HDF5 file": _Format(rb"\x89HDF", ".h5 .hdf5", "Export the table as CSV."),
    "a pickle": _Format(
        rb"\x80[\x02-\x05]",
        ".pkl .pickle .gpickle",
        "Opening one runs code. If you trust it, load it in Python and pass the object to simlab.",
    ),
    "a tar archive": _Format(rb"(?s).{257}ustar(\0|  \0)", ".tar .tgz", _UNPACK),
    "an archive": _Format(
        rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|PK\x03\x04|\x1f\x8b", "", _UNPACK
    ),
    "a Gephi project": _Format(
        None, ".gephi", "In Gephi, choose File, Export, Graph file, and GEXF."
    ),
    "UCINET's own format": _Format(None, ".##h .##d", "In UCINET, choose Data, Export, DL."),
    "a shapefile": _Format(
        None, ".shp .dbf .shx", "Save its weights as GAL, and its table as CSV."
    ),
    "an SPSS portable file": _Format(None, ".por", "Save it as .sav."),
    "an SQLite database": _Format(rb"SQLite format", "", "Export the table as CSV."),
    "a PDF": _Format(rb"%PDF-", "", "Save the table as CSV."),
    "a Graphviz file": _Format(rb"(/\*.*\*/\s*)?(strict )?(di)?graph\b.*\{", ".dot .gv", _EXPORT),
    "a GDF file": _Format(rb"nodedef>", ".gdf", _EXPORT),
    "a VNA file": _Format(rb"(?i)\*node data", ".vna", _EXPORT),
    "a LEDA file": _Format(rb"LEDA\.GRAPH", "", _EXPORT),
    "a graph6 file": _Format(rb">>(graph|sparse)6<<", ".g6 .s6", _EXPORT),
    _OTHER_XML: _Format(rb"<\?xml", "", _EXPORT),
}
# A file has the first of these formats that fits it.
_FORMATS = _TABLES | _NETWORKS | _UNREAD


def kind_of(name: str, inner_name: str, opening: bytes) -> str:
    """Return a file's format, or refuse a format that simlab does not read.

    `inner_name` is the name of the file once it is unpacked, and `opening` its first bytes.
    """
    by_suffix = _kind_by_suffix(inner_name)
    kind = _kind_by_opening(opening) or by_suffix
    if kind == _OTHER_XML and by_suffix in _NETWORKS:
        return by_suffix
    if kind == "MATLAB" and b"\0" not in opening:  # written by save -ascii
        return TEXT
    if kind in _UNREAD:
        raise _refusal(name, kind)
    return kind


def kind_of_archive(name: str, members: Collection[str]) -> str | None:
    """Return the format of a zip file with these members, or None if it only packs other files."""
    if name.lower().endswith(".gephi"):
        raise _refusal(name, "a Gephi project")
    if "[Content_Types].xml" in members or "content.xml" in members:
        return WORKBOOK
    if members and all(member.endswith(".npy") for member in members):
        return "NumPy"
    return None


def holds_table(kind: str) -> bool:
    """Tell whether a format can hold a table, and not only a network."""
    return kind not in _NETWORKS


def size_limit(kind: str) -> int:
    """Return the most bytes that a file of this format may hold."""
    if kind == WORKBOOK:
        return _LARGEST_WORKBOOK
    return LARGEST if holds_table(kind) else _LARGEST_NETWORK_FILE


def _kind_by_opening(opening: bytes) -> str | None:
    for kind, signs in _FORMATS.items():
        if signs.opening and re.match(signs.opening, opening):
            return kind
    return None


def _kind_by_suffix(name: str) -> str:
    suffix = PurePath(name).suffix.lower()
    for kind, signs in _FORMATS.items():
        if suffix in signs.suffixes.split():
            return kind
    return TEXT


def _refusal(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind}, which simlab does not read. {_UNREAD[kind].remedy}")
