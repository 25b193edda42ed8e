"""Tables whose columns have types: those of Stata, SPSS, SAS, Parquet and Feather."""

import warnings
from collections.abc import Collection
from io import BytesIO

import pandas as pd

from simlab.readers.files import Opened
from simlab.readers.labels import folded

# The function of pyreadstat that reads each format.
_READSTAT = {"SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}


def read(file: Opened, wanted: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """Read a table. A column with value labels, such as 1 = "low", is read as its numbers.

    Also return those of the `wanted` columns, which the caller will use, that have value labels and
    more than two different values. The user may have meant them as categories.
    """
    with file.parsing(), warnings.catch_warnings(action="ignore"):
        if file.kind in _READSTAT:
            import pyreadstat

            frame, metadata = getattr(pyreadstat, _READSTAT[file.kind])(BytesIO(file.data))
            labelled = metadata.variable_value_labels
            return frame, [name for name in _many_valued(frame, wanted) if name in labelled]
        if file.kind == "Stata":
            frame = pd.read_stata(BytesIO(file.data), convert_categoricals=False)
            candidates = _many_valued(frame, wanted)
            return frame, [name for name in candidates if _has_stata_labels(file, name)]
        if file.kind == "Parquet":
            return pd.read_parquet(BytesIO(file.data)), []
        return pd.read_feather(BytesIO(file.data)), []


def _many_valued(frame: pd.DataFrame, wanted: Collection[str]) -> list[str]:
    """Return the wanted columns that have more than two different values."""
    names = set(map(folded, wanted))
    return [name for name in frame if folded(name) in names and frame[name].nunique() > 2]


def _has_stata_labels(file: Opened, name: str) -> bool:
    """Tell whether a column of a Stata file has value labels."""
    try:
        return pd.read_stata(BytesIO(file.data), columns=[name])[name].dtype == "category"
    except ValueError:  # two codes share a label
        return True
