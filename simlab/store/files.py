"""Write a file whole or not at all, and a table as CSV that is safe to open."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from simlab.core.errors import InputError, RunError

CLOSE_IT = "Close it if another program, such as Excel, has it open; or mend the permissions"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, renamed to `path` once written, so a failed write destroys nothing."""
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        _rename(temporary, path)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. What was written before is kept. "
            f"{CLOSE_IT if isinstance(error, PermissionError) else 'Make room'}, and "
            "repeat the command with the same out."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_all(paths: Iterable[Path]) -> None:
    """All of them or, if one is open in another program, none."""
    moved: dict[Path, Path] = {}
    for path in (path for path in paths if path.exists()):
        try:
            _rename(path, aside := path.with_name(f".{os.getpid()}.old.{path.name}"))
        except OSError as error:
            for original, aside in moved.items():
                aside.replace(original)
            raise InputError(
                f"Cannot replace {path}: {error.strerror}. Nothing was changed. {CLOSE_IT}, and "
                "repeat the command."
            ) from error
        moved[path] = aside
    for aside in moved.values():
        with suppress(OSError):
            aside.unlink()


def _rename(source: Path, destination: Path) -> None:
    """On Windows a virus scanner or a syncing service holds a new file for a moment."""
    for pause in (0.05, 0.2, 0.5):
        with suppress(PermissionError):
            source.replace(destination)
            return
        time.sleep(pause)
    source.replace(destination)


def write_csv(table: pd.DataFrame, destination: Path) -> None:
    with replacing(destination) as path:
        inert(table).to_csv(path, index=False)


def inert(table: pd.DataFrame) -> pd.DataFrame:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def quoted(value: Any) -> Any:
        risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if risky else value

    table = table.rename(columns=quoted)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(quoted)
    return table
