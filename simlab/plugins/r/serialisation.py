"""Python values in R's own serialisation format, version 2, which R reads in one call."""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

_SYMBOL, _PAIR, _TEXT, _LOGICAL, _INTEGER, _REAL, _TEXTS, _LIST, _NULL = (
    1,
    2,
    9,
    10,
    13,
    14,
    16,
    19,
    254,
)
_HAS_ATTRIBUTES, _HAS_TAG, _UTF_8 = 1 << 9, 1 << 10, 1 << 15


def serialised(value: Any) -> bytes:
    """A mapping becomes a named list, None becomes NULL, and anything else a vector."""
    return b"X\n" + _integers(2, 0x030600, 0x020300) + _item(value)


def _item(value: Any) -> bytes:
    if value is None:
        return _integers(_NULL)
    if isinstance(value, Mapping):
        head, items = _integers(_LIST | _HAS_ATTRIBUTES, len(value)), map(_item, value.values())
        names = _integers(_PAIR | _HAS_TAG, _SYMBOL) + _text("names") + _texts(list(value))
        return b"".join([head, *items, names, _integers(_NULL)])
    if isinstance(value, list | tuple) and (not value or not all(map(np.isscalar, value))):
        return b"".join([_integers(_LIST, len(value)), *map(_item, value)])
    array = np.ravel(value, order="F")
    if array.dtype.kind in "USO":
        return _texts(array.tolist())
    if array.dtype.kind == "b" or array.dtype == np.int32:
        kind = _LOGICAL if array.dtype.kind == "b" else _INTEGER
        return _integers(kind, len(array)) + array.astype(">i4").tobytes()
    return _integers(_REAL, len(array)) + array.astype(">f8").tobytes()


def _texts(texts: list[Any]) -> bytes:
    return _integers(_TEXTS, len(texts)) + b"".join(_text(str(each)) for each in texts)


def _text(text: str) -> bytes:
    encoded = text.replace("\0", "").encode()
    return _integers(_TEXT | _UTF_8, len(encoded)) + encoded


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)
