"""A study's folder. No file in it holds code, and each is written whole or not at all.

A key is the name of a folder under blocks/, which holds one estimator's results on one design.
"""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from simlab.core.errors import InputError, RunError
from simlab.core.record import Record
from simlab.store import encoding
from simlab.store.files import replacing

# The version of the stored format. A study with a higher one is refused.
FORMAT = 1
MANIFEST = "manifest.json"
_LOCK = ".lock"
# The name of a block's file: its first replication, and the one after its last.
_BLOCK = re.compile(r"(\d+)-(\d+)\.npy")


class Busy(InputError):
    """The error that another process holds the folder's lock."""


class Store:
    """A study's folder: its manifest, and the files under blocks/, which go by their names there.

    `damaged` collects the names of the files that were there and could not be read.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: set[str] = set()

    @classmethod
    def create(cls, out: Path | None, name: str) -> Self:
        """Return the folder `out`, which may hold a study already but nothing else.

        Without `out`, make a new folder under outputs/, named after the time and `name`.
        """
        try:
            if out is None:
                return cls(new_folder(name))
            out.mkdir(parents=True, exist_ok=True)
            visible = {path.name for path in out.iterdir() if not path.name.startswith(".")}
        except OSError as error:
            raise InputError(
                f"Cannot use {out or 'outputs/'} as a folder: {error.strerror}. Choose another out."
            ) from error
        if visible - {"blocks"} and not (out / MANIFEST).is_file():
            raise InputError(f"out={out} holds files that are not a study. Choose a new folder.")
        return cls(out)

    def has_manifest(self) -> bool:
        return (self.folder / MANIFEST).is_file()

    def read_manifest(self) -> dict[str, Any]:
        """Return the manifest, or raise `InputError` if this is no study that we can read."""
        try:
            manifest = json.loads((self.folder / MANIFEST).read_text(encoding="utf-8"))
            version = int(manifest["format"])
            if "cells" not in manifest:
                raise KeyError("cells")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.folder} is not a study: it has no readable {MANIFEST}. "
                "Give the folder that a run wrote."
            ) from error
        if version > FORMAT:
            raise InputError(
                f"{self.folder} has format {version}, and this simlab reads up to {FORMAT}. "
                "Upgrade simlab."
            )
        return manifest

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        """Write the manifest through to the disk, as indented JSON with one line for each cell."""
        of_study = {key: value for key, value in manifest.items() if key != "cells"}
        head = json.dumps(of_study, indent=1, default=repr).removesuffix("\n}")
        cells = ",\n  ".join(json.dumps(cell, default=repr) for cell in manifest["cells"])
        with replacing(self.folder / MANIFEST) as path, path.open("w", encoding="utf-8") as file:
            file.write(f'{head},\n "cells": [\n  {cells}\n ]\n}}\n')
            file.flush()
            os.fsync(file.fileno())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the folder's only writer. The system lifts the lock however the process ends."""
        lock = FileLock(self.folder / _LOCK, blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise Busy(
                f"Another run is writing to {self.folder}. Wait for it, or choose another out."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot write to {self.folder}: {error.strerror}.") from error
        try:
            yield
        finally:
            lock.release()

    def remove_leftovers(self) -> None:
        """Remove the temporary files of a run that was killed."""
        for pattern in (".[0-9]*.*", "blocks/*/.[0-9]*.*", "figures/.[0-9]*", "tables/.[0-9]*"):
            for file in self.folder.glob(pattern):
                file.unlink(missing_ok=True)

    def ranges(self, key: str) -> list[range]:
        """Return the replications of each block under a key, in order. Some may be damaged."""
        matches = (_BLOCK.fullmatch(file.name) for file in self.folder.glob(f"blocks/{key}/*.npy"))
        ends = sorted((int(match[1]), int(match[2])) for match in matches if match)
        return [range(start, stop) for start, stop in ends]

    def write_json(self, name: str, content: Mapping[str, Any]) -> None:
        """Write a mapping as the JSON file blocks/NAME."""
        self.write_part(name, json.dumps(content).encode())

    def write_part(self, name: str, content: bytes) -> None:
        """Write the file blocks/NAME."""
        with replacing(self.folder / f"blocks/{name}") as path:
            path.write_bytes(content)

    def find_json(self, name: str) -> dict[str, Any] | None:
        """Return the mapping in blocks/NAME, or None if that is missing or damaged."""
        return self._find(name, json.loads)

    def find_record(self, name: str) -> Record | None:
        """Return the record in blocks/NAME, or None if that is missing or damaged."""
        return self._find(name, encoding.decode)

    def read_record(self, name: str) -> Record:
        """Return the record in blocks/NAME, or raise `RunError` if that is missing or damaged."""
        record = self.find_record(name)
        if record is None:
            raise RunError(
                f"blocks/{name} was removed or damaged during the run. Repeat the command with "
                f"out={self.folder} to compute it again."
            )
        return record

    def _find(self, name: str, decode: Callable[[bytes], Any]) -> Any:
        try:
            return decode((self.folder / f"blocks/{name}").read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            self.damaged.add(name)
            return None


def block_name(key: str, replications: range) -> str:
    """Return the name under blocks/ of the file that holds some replications of a key."""
    return f"{key}/{replications.start}-{replications.stop}.npy"


def new_folder(name: str) -> Path:
    """Make and return a folder under outputs/ that is named after the time and `name`."""
    Path("outputs").mkdir(exist_ok=True)
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{name.replace('/', '_')}"
    for attempt in count(1):
        folder = Path("outputs", stem if attempt == 1 else f"{stem}_{attempt}")
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder
