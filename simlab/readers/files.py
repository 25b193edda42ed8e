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
from simlab.readers.options import some

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PACKED: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_CLUTTER = re.compile(r"(?i)(.*/)?(__MACOSX/.*|\..*|readme.*|)")
_OPENING, _CHUNK = 4096, 2**20


@dataclass(frozen=True)
class Opened:
    """`data` is unpacked. `kind` names its format, as the module `formats` does."""

    name: str
    kind: str
    data: bytes

    def text(self, encoding: str | None, notes: list[str]) -> str:
        """With \\n for every end of line. An encoding that had to be guessed goes to `notes`."""
        start = self.data[:200]
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        if not marked and start.count(0) > len(start) / 3:
            marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        try:
            text = self.data.decode(marked or "utf-8")
        except UnicodeDecodeError:
            try:
                text = self.data.decode(encoding or "cp1252")
            except (UnicodeDecodeError, LookupError):
                text = "\0"
            if not encoding:
                notes.append(
                    f"{self.name} is not UTF-8, and was read as Windows-1252. If its names look "
                    "wrong, give --encoding NAME."
                )
        if "\0" in text and 0 in self.data and not encoding:
            raise InputError(
                f"{self.name} is not text, nor in a format that simlab knows. Export it as CSV."
            )
        if "\0" in text:
            raise InputError(
                f"{self.name} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. Save "
                "it as 'CSV UTF-8', or give --encoding NAME, such as cp1251 or cp949."
            )
        return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Around a library's parser, whose exceptions would mean nothing to the user."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except ImportError as error:
            library = next(iter(re.findall("xlrd|odfpy", str(error))), "pyarrow")
            raise InputError(
                f"Reading {self.name} needs a further library. Run: pip install {library}"
            ) from error
        except Exception as error:
            raise self.malformed("it is cut short, damaged or of an unusual kind") from error

    def malformed(self, reason: str) -> InputError:
        return InputError(
            f"Cannot read {self.name} as {self.kind}: {reason}. Export it again, or save it as CSV."
        )


def opened(path: Path) -> Opened:
    try:
        with path.open("rb") as file:
            opening = file.read(_OPENING)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        if opening.startswith(b"PK\x03\x04"):
            return _from_zip(path)
        for mark, unpack in _PACKED.items():
            if re.match(mark, opening):
                packed = path.suffix.lower() in (".gz", ".bz2", ".xz")
                return _unpacked(path, path.stem if packed else path.name, partial(unpack, path))
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"Cannot unpack {path}: it is cut short, damaged or has a password. Save it again."
        ) from error
    kind = formats.kind_of(path.name, path.name, opening)
    _refuse_size(path, path.stat().st_size, formats.limit(kind))
    return Opened(path.name, kind, path.read_bytes())


def _from_zip(path: Path) -> Opened:
    """Workbooks and SciPy's matrices are zip files too."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not _CLUTTER.fullmatch(name)]
        if kind := formats.kind_of_archive(path.name, names):
            _refuse_size(path, path.stat().st_size, formats.limit(kind))
            _refuse_size(path, sum(each.file_size for each in archive.infolist()), formats.LARGEST)
            return Opened(path.name, kind, path.read_bytes())
        if len(names) != 1:
            raise InputError(
                f"{path} holds {len(names)} files ({some(names)}). Unpack it, and give the one "
                "that you mean."
            )
        return _unpacked(path, PurePosixPath(names[0]).name, partial(archive.open, names[0]))


def _unpacked(path: Path, inner: str, stream: Callable[[], IO[bytes]]) -> Opened:
    """It is measured first, and no further than its limit."""
    with stream() as file:
        opening = file.read(_OPENING)
        kind, size = formats.kind_of(path.name, inner, opening), len(opening)
        while chunk := file.read(_CHUNK):
            _refuse_size(path, size := size + len(chunk), formats.limit(kind))
    with stream() as file:
        return Opened(path.name, kind, file.read())


def _refuse_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds more than {limit / 1e6:,.0f} MB, the limit for its format. Leave out "
            "columns or networks, or save it as Parquet."
        )
