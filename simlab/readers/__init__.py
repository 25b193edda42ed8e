"""Users' node tables and network files, as every command reads them.

`tables` reads a table, `links` reads links, and `ids` matches the two; each imports only those
before it. `data.read_data` runs the three in turn. The other modules serve them all.

The names below load on first use, so that a command's `--help` can show the descriptions in
`options` without waiting for pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simlab.readers.data import Data, read_data
    from simlab.readers.ids.graph import Graph
    from simlab.readers.tables.numbers import as_numbers
    from simlab.readers.tables.sources import read_table
    from simlab.readers.tables.table import Table
    from simlab.readers.tables.variables import first_collinear

__all__ = ["Data", "Graph", "Table", "as_numbers", "first_collinear", "read_data", "read_table"]

_HOMES = {
    "Data": "data",
    "Graph": "ids.graph",
    "Table": "tables.table",
    "as_numbers": "tables.numbers",
    "first_collinear": "tables.variables",
    "read_data": "data",
    "read_table": "tables.sources",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
