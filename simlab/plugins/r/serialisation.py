"""Python values in R's own serialisation format, version 2, which R reads in one call.

Each item is a big-endian integer that holds its type and flags, and then its length and contents.
"""

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np


class _Type(IntEnum):
    """The numbers of R's types in the format."""

    SYMBOL = 1
    PAIR = 2
    TEXT = 9
    LOGICAL = 10
    INTEGER = 13
    REAL = 14
    TEXTS = 16
    LIST = 19
    NULL = 254


# The flag of an item that is followed by a list of attributes.
_HAS_ATTRIBUTES = 1 << 9
# The flag of a pair that has a name.
_HAS_TAG = 1 << 10
# The flag of text in UTF-8.
_UTF_8 = 1 << 15
# The format's version, the R that is said to write it (3.6.0), and the oldest to read it (2.3.0).
_VERSIONS = (2, 0x030600, 0x020300)


def serialised(value: Any) -> bytes:
    """Return a value for R: a mapping as a named list, None as NULL, and an array as a vector."""
    return b"X\n" + _integers(*_VERSIONS) + _item(value)


def _item(value: Any) -> bytes:
    """Serialise one value. A list of scalars becomes a vector, and a matrix goes by columns."""
    if value is None:
        return _integers(_Type.NULL)
    if isinstance(value, Mapping):
        return _named_list(value)
    if isinstance(value, list | tuple) and not (value and all(map(np.isscalar, value))):
        return b"".join([_integers(_Type.LIST, len(value)), *map(_item, value)])
    return _vector(np.ravel(value, order="F"))


def _named_list(mapping: Mapping[str, Any]) -> bytes:
    """Serialise a list of the values, whose only attribute is `names`."""
    head = _integers(_Type.LIST | _HAS_ATTRIBUTES, len(mapping))
    tag = _integers(_Type.PAIR | _HAS_TAG, _Type.SYMBOL) + _text("names")
    attributes = tag + _texts(list(mapping)) + _integers(_Type.NULL)
    return b"".join([head, *map(_item, mapping.values()), attributes])


def _vector(array: np.ndarray) -> bytes:
    """Serialise a flat array. R's integers have 32 bits, so all other numbers become doubles."""
    if array.dtype.kind in "USO":
        return _texts(array.tolist())
    if array.dtype.kind == "b":
        return _integers(_Type.LOGICAL, len(array)) + array.astype(">i4").tobytes()
    if array.dtype == np.int32:
        return _integers(_Type.INTEGER, len(array)) + array.astype(">i4").tobytes()
    return _integers(_Type.REAL, len(array)) + array.astype(">f8").tobytes()


def _texts(texts: list[Any]) -> bytes:
    return _integers(_Type.TEXTS, len(texts)) + b"".join(_text(str(each)) for each in texts)


def _text(text: str) -> bytes:
    encoded = text.replace("\0", "").encode()  # R's text cannot hold a null character
    return _integers(_Type.TEXT | _UTF_8, len(encoded)) + encoded


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)
