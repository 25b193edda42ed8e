"""A file's contents and its format, however it was packed and in whatever encoding."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from simlab.core.errors import InputError
from simlab.readers import formats
from simlab.readers.labels import first_few
from simlab.readers.options import flag

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A pattern for the first bytes of each kind of compressed file, and the function that opens it.
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP_OPENING = b"PK\x03\x04"
# What the libraries raise for an archive that is cut short, damaged or has a password.
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
# The members of a zip file that are not data: macOS's extras, hidden files, a README and folders.
_CLUTTER = re.compile(r"(?i)(.*/)?(__MACOSX/.*|\..*|readme.*|)")
# A file's format is told from this many of its first bytes.
_OPENING_BYTES = 4096
# A file's encoding is told from this many of its first bytes.
ENCODING_BYTES = 200
# A compressed file is measured in pieces of this size.
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Opened:
    """A file in memory: its name for messages, its format as `formats` names it, and its bytes.

    The bytes of a compressed file are already unpacked.
    """

    name: str
    kind: str
    data: bytes

    def text(self, encoding: str | None, notes: list[str]) -> str:
        """Decode the file, with a line feed for every end of line.

        `encoding` is used only if the file is not Unicode. If it is None, Windows-1252 is assumed,
        and a note on that is added to `notes`.
        """
        try:
            text = self.data.decode(_unicode_encoding(self.data[:ENCODING_BYTES]))
        except UnicodeDecodeError:
            try:
                text = self.data.decode(encoding or "cp1252")
            except (UnicodeDecodeError, LookupError):
                raise self._not_text(encoding) from None
            if not encoding:
                notes.append(
                    f"{self.name} is not UTF-8, and was read as Windows-1252. If its names look "
                    f"wrong, give {flag('encoding', 'NAME')}."
                )
        if "\0" in text:
            raise self._not_text(encoding)
        text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
        return text.rstrip("\x1a")  # DOS's mark for the end of a file

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Turn any exception of a library's parser into an `InputError` that users can act on."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except ImportError as error:
            named = re.search("xlrd|odfpy", str(error))
            library = named[0] if named else "pyarrow"
            raise InputError(
                f"Reading {self.name} needs a further library. Run: pip install {library}"
            ) from error
        except Exception as error:
            raise self.malformed("it is cut short, damaged or of an unusual kind") from error

    def malformed(self, reason: str) -> InputError:
        """Return the error to raise when the file cannot be read in its format."""
        return InputError(
            f"Cannot read {self.name} as {self.kind}: {reason}. Export it again, or save it as CSV."
        )

    def _not_text(self, encoding: str | None) -> InputError:
        """Return the error for a file that is binary, or text in some other encoding."""
        if b"\0" in self.data and not encoding:
            return InputError(
                f"{self.name} is not text, nor in a format that simlab knows. Export it as CSV."
            )
        return InputError(
            f"{self.name} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. Save "
            f"it as 'CSV UTF-8', or give {flag('encoding', 'NAME')}, such as cp1251 or cp949."
        )


def _unicode_encoding(start: bytes) -> str:
    """Tell which Unicode encoding a text has from its first bytes. The default is UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of a Latin letter or a digit is zero.
    if start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def open_file(path: Path) -> Opened:
    """Read a file into memory, unpack it if it is compressed, and tell its format."""
    try:
        with path.open("rb") as file:
            opening = file.read(_OPENING_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        if opening.startswith(_ZIP_OPENING):
            return _open_zip(path)
        for pattern, open_compressed in _COMPRESSIONS.items():
            if re.match(pattern, opening):
                has_suffix = path.suffix.lower() in (".gz", ".bz2", ".xz")
                inner_name = path.stem if has_suffix else path.name
                return _unpack(path, inner_name, partial(open_compressed, path))
    except _UNPACKING_ERRORS as error:
        raise InputError(
            f"Cannot unpack {path}: it is cut short, damaged or has a password. Save it again."
        ) from error
    kind = formats.kind_of(path.name, path.name, opening)
    _refuse_if_too_large(path, path.stat().st_size, formats.size_limit(kind))
    return Opened(path.name, kind, path.read_bytes())


def _open_zip(path: Path) -> Opened:
    """Unpack the only file in a zip file. Workbooks and NumPy's archives are kept whole."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not _CLUTTER.fullmatch(name)]
        kind = formats.kind_of_archive(path.name, names)
        if kind:
            unpacked_size = sum(member.file_size for member in archive.infolist())
            _refuse_if_too_large(path, path.stat().st_size, formats.size_limit(kind))
            _refuse_if_too_large(path, unpacked_size, formats.LARGEST)
            return Opened(path.name, kind, path.read_bytes())
        if len(names) != 1:
            raise InputError(
                f"{path} holds {len(names)} files ({first_few(names)}). Unpack it, and give the "
                "one that you mean."
            )
        return _unpack(path, PurePosixPath(names[0]).name, partial(archive.open, names[0]))


def _unpack(path: Path, inner_name: str, open_stream: Callable[[], IO[bytes]]) -> Opened:
    """Read a compressed stream, after measuring it in pieces so that it cannot fill the memory."""
    with open_stream() as stream:
        opening = stream.read(_OPENING_BYTES)
        kind = formats.kind_of(path.name, inner_name, opening)
        size = len(opening)
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            _refuse_if_too_large(path, size, formats.size_limit(kind))
    with open_stream() as stream:
        return Opened(path.name, kind, stream.read())


def _refuse_if_too_large(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds more than {limit / 1e6:,.0f} MB, the limit for its format. Leave out "
            "columns or networks, or save it as Parquet."
        )
