"""Write a file whole or not at all, and a table as CSV that is safe to open."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from simlab.core.errors import InputError, RunError

_CLOSE_IT = "Close it if another program, such as Excel, has it open; or mend the permissions"
# The seconds to wait before each further try at renaming a file.
_PAUSES = (0.05, 0.2, 0.5)
# A spreadsheet runs text that begins with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and rename it to `path` once it is written.

    A failed write thus destroys nothing. It raises `RunError`.
    """
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        _rename(temporary, path)
    except OSError as error:
        remedy = _CLOSE_IT if isinstance(error, PermissionError) else "Make room"
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. What was written before is kept. "
            f"{remedy}, and repeat the command with the same out."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_all(paths: Iterable[Path]) -> None:
    """Remove all of some files or, if one is open in another program, none of them."""
    moved: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            continue
        aside = path.with_name(f".{os.getpid()}.old.{path.name}")
        try:
            _rename(path, aside)
        except OSError as error:
            for original, renamed in moved.items():
                renamed.replace(original)
            raise InputError(
                f"Cannot replace {path}: {error.strerror}. Nothing was changed. {_CLOSE_IT}, and "
                "repeat the command."
            ) from error
        moved[path] = aside
    for aside in moved.values():
        with suppress(OSError):
            aside.unlink()


def _rename(source: Path, destination: Path) -> None:
    """Rename a file, trying again if that is refused.

    On Windows a virus scanner or a syncing service holds a new file for a moment.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(destination)
            return
        time.sleep(pause)
    source.replace(destination)


def write_csv(table: pd.DataFrame, destination: Path) -> None:
    """Write a table without its index, so that a spreadsheet runs none of its text."""
    with replacing(destination) as path:
        inert(table).to_csv(path, index=False)


def inert(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with an apostrophe before any text that a spreadsheet would run."""

    def quoted(value: Any) -> Any:
        risky = isinstance(value, str) and value.startswith(_FORMULA_STARTS)
        return f"'{value}" if risky else value

    table = table.rename(columns=quoted)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(quoted)
    return table
