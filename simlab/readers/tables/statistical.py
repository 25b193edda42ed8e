"""Tables whose columns have types: those of Stata, SPSS, SAS, Parquet and Feather."""

import warnings
from collections.abc import Collection
from io import BytesIO

import pandas as pd

from simlab.readers.files import Opened
from simlab.readers.labels import folded

_READSTAT = {"SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}


def read(file: Opened, wanted: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """The table, and those wanted columns of over two values whose codes have labels."""
    with file.parsing(), warnings.catch_warnings(action="ignore"):
        if file.kind in _READSTAT:
            import pyreadstat

            frame, about = getattr(pyreadstat, _READSTAT[file.kind])(BytesIO(file.data))
            return frame, [n for n in _varied(frame, wanted) if n in about.variable_value_labels]
        if file.kind == "Stata":
            frame = pd.read_stata(BytesIO(file.data), convert_categoricals=False)
            return frame, [name for name in _varied(frame, wanted) if _labelled(file, name)]
        return (pd.read_parquet if file.kind == "Parquet" else pd.read_feather)(
            BytesIO(file.data)
        ), []


def _varied(frame: pd.DataFrame, wanted: Collection[str]) -> list[str]:
    return [n for n in frame if folded(n) in map(folded, wanted) and frame[n].nunique() > 2]


def _labelled(file: Opened, name: str) -> bool:
    try:
        return pd.read_stata(BytesIO(file.data), columns=[name])[name].dtype == "category"
    except ValueError:  # two codes share a label
        return True
