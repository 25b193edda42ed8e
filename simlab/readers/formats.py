"""Which format a file has, by how it opens or else by its name, and how large it may be."""

import re
from collections.abc import Collection
from pathlib import PurePath

from simlab.core.errors import InputError

TEXT, WORKBOOK = "text", "a workbook"
LARGEST = 1_000_000_000
_LARGEST_WORKBOOK, _LARGEST_PARSED = 50_000_000, 200_000_000

# For each format, a pattern for its first bytes and its suffixes.
_TABLES = {
    WORKBOOK: (None, ".xlsx .xlsm .xls .ods"),
    "Stata": (rb"<stata_dta>", ".dta"),
    "SPSS": (rb"\$FL[23]", ".sav .zsav"),
    "SAS": (None, ".sas7bdat"),
    "SAS transport": (rb"HEADER RECORD\*{7}", ".xpt"),
    "Parquet": (rb"PAR1\x15", ".parquet .pq"),
    "Feather": (rb"ARROW1", ".feather"),
    "R data": (rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]", ".rds .rdata .rda"),
}
_NETWORKS = {
    "MATLAB": (rb"MATLAB 5", ".mat"),
    "Matrix Market": (rb"(?i)%%?MatrixMarket", ".mtx"),
    "NumPy": (rb"\x93NUMPY", ".npy .npz"),
    "GraphML": (rb"(?s)\W*<(\?xml.*<)?graphml", ".graphml .graphmlz"),
    "GEXF": (rb"(?s)\W*<(\?xml.*<)?gexf", ".gexf"),
    "GML": (rb"(\s*(Creator|Version|#).*\n)*\s*graph\s*\[", ".gml"),
    "node-link JSON": (rb'\s*\{\s*"(directed|nodes)"', ".json"),
    "an adjacency list": (rb"#.*\n# GMT ", ".adjlist"),
    "LGL": (None, ".lgl"),
    "UCINET DL": (rb"(?i)\W*dl[\s,]+(n\w*\s*=|format)", ".dl"),
    "Pajek": (rb"(?i)\W*\*(vertices|network)", ".net .paj"),
    "GAL": (None, ".gal"),
    "GWT": (None, ".gwt"),
}
_EXPORT = "Export the links as CSV or GraphML."
_UNPACK = "Unpack it, and give the file inside."
# And for those that are not read, the way out.
_UNREAD = {
    "a MATLAB 7.3 file": (rb"MATLAB 7\.3", "", "In MATLAB, run: save('links.mat', 'W', '-v7')"),
    "an HDF5 file": (rb"\x89HDF", ".h5 .hdf5", "Export the table as CSV."),
    "a pickle": (
        rb"\x80[\x02-\x05]",
        ".pkl .pickle .gpickle",
        "Opening one runs code. If you trust it, load it in Python and pass the object to simlab.",
    ),
    "a tar archive": (rb"(?s).{257}ustar(\0|  \0)", ".tar .tgz", _UNPACK),
    "an archive": (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|PK\x03\x04|\x1f\x8b", "", _UNPACK),
    "a Gephi project": (None, ".gephi", "In Gephi, choose File, Export, Graph file, and GEXF."),
    "UCINET's own format": (None, ".##h .##d", "In UCINET, choose Data, Export, DL."),
    "a shapefile": (None, ".shp .dbf .shx", "Save its weights as GAL, and its table as CSV."),
    "an SPSS portable file": (None, ".por", "Save it as .sav."),
    "an SQLite database": (rb"SQLite format", "", "Export the table as CSV."),
    "a PDF": (rb"%PDF-", "", "Save the table as CSV."),
    "a Graphviz file": (rb"(/\*.*\*/\s*)?(strict )?(di)?graph\b.*\{", ".dot .gv", _EXPORT),
    "a GDF file": (rb"nodedef>", ".gdf", _EXPORT),
    "a VNA file": (rb"(?i)\*node data", ".vna", _EXPORT),
    "a LEDA file": (rb"LEDA\.GRAPH", "", _EXPORT),
    "a graph6 file": (rb">>(graph|sparse)6<<", ".g6 .s6", _EXPORT),
    "XML of another kind": (rb"<\?xml", "", _EXPORT),
}


def kind_of(name: str, inner: str, opening: bytes) -> str:
    """`inner` is the name of the file within a compressed one."""
    known = _TABLES | _NETWORKS | {kind: entry[:2] for kind, entry in _UNREAD.items()}
    suffix = PurePath(inner).suffix.lower()
    by_opening = (k for k, (pattern, _) in known.items() if pattern and re.match(pattern, opening))
    by_name = next((k for k, (_, suffixes) in known.items() if suffix in suffixes.split()), TEXT)
    kind = next(by_opening, by_name)
    if kind == "XML of another kind" and by_name in _NETWORKS:
        return by_name
    if kind == "MATLAB" and 0 not in opening:  # save -ascii
        return TEXT
    return _unless_unread(name, kind)


def kind_of_archive(name: str, members: Collection[str]) -> str | None:
    """None for a zip file that only packs others."""
    if name.lower().endswith(".gephi"):
        return _unless_unread(name, "a Gephi project")
    if {"[Content_Types].xml", "content.xml"}.intersection(members):
        return WORKBOOK
    return "NumPy" if members and all(each.endswith(".npy") for each in members) else None


def holds_table(kind: str) -> bool:
    return kind not in _NETWORKS


def limit(kind: str) -> int:
    if kind == WORKBOOK:
        return _LARGEST_WORKBOOK
    return LARGEST if holds_table(kind) else _LARGEST_PARSED


def _unless_unread(name: str, kind: str) -> str:
    if kind in _UNREAD:
        raise InputError(f"{name} is {kind}, which simlab does not read. {_UNREAD[kind][2]}")
    return kind
