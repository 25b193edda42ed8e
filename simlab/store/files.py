"""Write a file whole or not at all, and a table as CSV that is safe to open."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from simlab.core.errors import RunError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, renamed to `path` once written, so a failed write destroys nothing."""
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. What was written before is kept. "
            "Make room or mend the permissions, and repeat the command with the same out."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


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
