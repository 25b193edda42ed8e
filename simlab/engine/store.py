"""A study's folder. No file in it holds code, and each is written whole or not at all."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, unquote

import numpy as np

from simlab.core.errors import InputError, RunError
from simlab.engine.record import Record

FORMAT = 1
MANIFEST = "manifest.json"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, renamed to `path` once written, so a failed write destroys nothing."""
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. What was written before is kept. "
            "Make room or mend the permissions, and repeat the command with the same out."
        ) from error
    finally:
        if temporary.exists():
            temporary.unlink()


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def create(cls, out: Path | None, name: str) -> Self:
        """The folder `out`, which may hold a study already, or a new one under outputs/."""
        try:
            if out is None:
                return cls(new_folder(name))
            out.mkdir(parents=True, exist_ok=True)
            foreign = [each for each in out.iterdir() if not each.name.startswith(".")]
            foreign = [each for each in foreign if each.name != "blocks"]
        except OSError as error:
            raise InputError(
                f"Cannot use {out or 'outputs/'} as a folder: {error.strerror}. Choose another out."
            ) from error
        if foreign and not (out / MANIFEST).is_file():
            raise InputError(f"out={out} holds files that are not a study. Choose a new folder.")
        return cls(out)

    def has_manifest(self) -> bool:
        return (self.folder / MANIFEST).is_file()

    def read_manifest(self) -> dict[str, Any]:
        try:
            manifest = json.loads((self.folder / MANIFEST).read_text(encoding="utf-8"))
            version, _ = int(manifest["format"]), manifest["cells"]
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
        with replacing(self.folder / MANIFEST) as path:
            path.write_text(json.dumps(manifest, indent=1, default=repr), encoding="utf-8")

    def has_part(self, name: str) -> bool:
        return self._part(name).is_file()

    def write_part(self, name: str, part: Any) -> None:
        with replacing(self._part(name)) as path:
            if name.endswith(".json"):
                path.write_text(json.dumps(part))
            else:
                fields = [(quote(key, safe=":[]"), column.dtype) for key, column in part.items()]
                np.save(path, np.asarray(np.rec.fromarrays(part.values(), dtype=fields)))

    def read_json(self, name: str) -> dict[str, Any]:
        with self._reading(name) as path:
            return json.loads(path.read_text())

    def read_record(self, name: str) -> Record:
        with self._reading(name) as path:
            table = np.load(path, allow_pickle=False, max_header_size=10_000_000)
        return {unquote(column): table[column] for column in table.dtype.names}

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        try:
            yield self._part(name)
        except (OSError, ValueError, EOFError) as error:
            raise InputError(
                f"{self._part(name)} is missing or damaged. Delete it if it is there, and repeat "
                f"the study's command with out={self.folder} to compute it again."
            ) from error

    def _part(self, name: str) -> Path:
        return self.folder / "blocks" / name


def new_folder(name: str) -> Path:
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{name}"
    for attempt in count(1):
        folder = Path("outputs", stem if attempt == 1 else f"{stem}_{attempt}")
        if not folder.exists():
            break
    folder.mkdir(parents=True)
    return folder
