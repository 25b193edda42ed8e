"""A file's text, in whatever encoding it was saved."""

import codecs
from pathlib import Path

from simlab.core.errors import InputError

LARGEST_FILE = 1_000_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def require_readable(path: Path, limit: int = LARGEST_FILE) -> None:
    try:
        with path.open("rb"):
            size = path.stat().st_size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if size > limit:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, and the limit for its format is {limit / 1e6:,.0f}. "
            "Leave out columns or networks, or save it as Parquet."
        )


def read_text(path: Path, encoding: str | None, notes: list[str]) -> str:
    """With \\n for every end of line. An encoding that had to be guessed is added to `notes`."""
    require_readable(path)
    raw = path.read_bytes()
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if not marked and raw[:200].count(0) > len(raw[:200]) / 3:
        marked = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(marked or "utf-8")
    except UnicodeDecodeError:
        try:
            text = raw.decode(encoding or "cp1252")
        except (UnicodeDecodeError, LookupError):
            text = "\0"
        if not encoding:
            notes.append(
                f"{path.name} is not UTF-8, and was read as Windows-1252. If its names look wrong, "
                "give --encoding NAME."
            )
    if "\0" in text:
        raise InputError(
            f"{path} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. Save it as "
            "'CSV UTF-8', or give --encoding NAME, such as cp1251 or cp949."
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
