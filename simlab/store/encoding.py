"""A record as the bytes of a file: a NumPy array of rows, followed by a checksum."""

import io
import zlib
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np
from numpy.lib import format as npy

from simlab.core.record import Record

# NumPy's own limit on a header is too low for a record with many columns.
_LONGEST_HEADER = 10_000_000
# A .npy file begins with six bytes of magic and two of its version, and then the header's length.
_VERSION_AT = 6
_LENGTH_AT = 8


class _Layout(NamedTuple):
    """What a file's header says. `fields` has the array's field for each column of the record."""

    rows: int
    dtype: np.dtype
    fields: dict[str, str]


def encode(record: Record) -> bytes:
    """Return the content of a block's file, which `numpy.load` can also read."""
    rows = len(record["status"])
    header, dtype = _header(tuple((name, column.dtype) for name, column in record.items()), rows)
    table = np.empty(rows, dtype)
    for field, column in zip(dtype.names or (), record.values(), strict=True):
        table[field] = column
    content = header + table.tobytes()
    return content + _checksum(content)


def decode(content: bytes) -> Record:
    """Return the record in a block's file, which need not have a checksum.

    Raises `ValueError` if the content is cut short or altered.
    """
    is_version_1 = content[_VERSION_AT : _VERSION_AT + 1] == b"\x01"
    # The header's length takes two bytes in version 1 of the format, and four in later ones.
    header_at = _LENGTH_AT + (2 if is_version_1 else 4)
    start = header_at + int.from_bytes(content[_LENGTH_AT:header_at], "little")
    layout = _layout(content[:start])
    stop = start + layout.rows * layout.dtype.itemsize
    if len(content) < stop or content[stop:] not in (b"", _checksum(content[:stop])):
        raise ValueError("the block is damaged")
    table = np.frombuffer(content, layout.dtype, layout.rows, start)
    return {name: table[field] for name, field in layout.fields.items()}


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


@lru_cache(maxsize=256)
def _header(columns: tuple[tuple[str, np.dtype], ...], rows: int) -> tuple[bytes, np.dtype]:
    """Return the header and the dtype of a table. Names are quoted, as a header is in Latin-1."""
    dtype = np.dtype([(quote(name, safe=":[]"), kind) for name, kind in columns])
    file = io.BytesIO()
    about = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": (rows,)}
    npy.write_array_header_2_0(file, about)
    return file.getvalue(), dtype


@lru_cache(maxsize=256)
def _layout(header: bytes) -> _Layout:
    """Parse a header, or raise `ValueError`. That is slow, and most blocks share theirs."""
    file = io.BytesIO(header)
    try:
        is_version_1 = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        (rows,), _, dtype = read(file, max_header_size=_LONGEST_HEADER)
    except Exception as error:  # which kind depends on where the damage is
        raise ValueError("the block is damaged") from error
    return _Layout(rows, dtype, {unquote(field): field for field in dtype.names or ()})
