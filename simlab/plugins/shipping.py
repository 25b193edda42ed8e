"""Files for workers that have another file system. A plugin's code travels with its `Target`."""

import shutil
from collections.abc import Iterable
from pathlib import Path


class Parcel:
    def __init__(self, paths: Iterable[str]) -> None:
        unique = dict.fromkeys(paths)
        self._places = {path: f"{k}/{Path(path).name}" for k, path in enumerate(unique)}
        self._contents = {place: Path(path).read_bytes() for path, place in self._places.items()}
        self._folder = Path()

    def unpack(self, folder: Path) -> None:
        self._folder = folder
        for place, content in self._contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(content)

    def copy_of(self, path: str) -> str:
        return str(self._folder / self._places[path])

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
