"""A record as the bytes of a file: a NumPy array of rows, followed by a checksum."""

import io
import zlib
from functools import lru_cache
from urllib.parse import quote, unquote

import numpy as np
from numpy.lib import format as npy

from simlab.core.record import Record

_LONGEST_HEADER = 10_000_000


def encode(record: Record) -> bytes:
    fields = tuple((name, column.dtype) for name, column in record.items())
    header, dtype = _header(fields, len(record["status"]))
    table = np.empty(len(record["status"]), dtype)
    for name, column in zip(dtype.names or (), record.values(), strict=True):
        table[name] = column
    content = header + table.tobytes()
    return content + _checksum(content)


def decode(content: bytes) -> Record:
    """Raises `ValueError` if the content is cut short or altered. The checksum is optional."""
    width = 2 if content[6:7] == b"\x01" else 4
    start = 8 + width + int.from_bytes(content[8 : 8 + width], "little")
    count, dtype, names = _layout(content[:start])
    stop = start + count * dtype.itemsize
    if len(content) < stop or content[stop:] not in (b"", _checksum(content[:stop])):
        raise ValueError("the block is damaged")
    table = np.frombuffer(content, dtype, count, start)
    return {name: table[field] for name, field in names.items()}


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


@lru_cache(maxsize=256)
def _header(fields: tuple[tuple[str, np.dtype], ...], count: int) -> tuple[bytes, np.dtype]:
    dtype, file = np.dtype([(quote(name, safe=":[]"), kind) for name, kind in fields]), io.BytesIO()
    about = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": (count,)}
    npy.write_array_header_2_0(file, about)
    return file.getvalue(), dtype


@lru_cache(maxsize=256)
def _layout(header: bytes) -> tuple[int, np.dtype, dict[str, str]]:
    file = io.BytesIO(header)
    try:
        first = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        (count,), _, dtype = read(file, max_header_size=_LONGEST_HEADER)
    except Exception as error:  # which kind depends on where the damage is
        raise ValueError("the block is damaged") from error
    return count, dtype, {unquote(field): field for field in dtype.names or ()}
