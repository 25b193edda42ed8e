"""Files for workers that have another file system. A plugin's code travels with its `Target`."""

import shutil
from collections.abc import Iterable
from pathlib import Path


class Parcel:
    """The contents of some files, which can be pickled and written out on another machine."""

    def __init__(self, paths: Iterable[str]) -> None:
        # Each file keeps its name, which tells its format, in a numbered folder of its own.
        self._places = {
            path: f"{number}/{Path(path).name}" for number, path in enumerate(dict.fromkeys(paths))
        }
        self._contents = {place: Path(path).read_bytes() for path, place in self._places.items()}
        self._folder: Path | None = None

    def unpack(self, folder: Path) -> None:
        """Write a copy of each file into a folder."""
        self._folder = folder
        for place, content in self._contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(content)

    def copy_of(self, path: str) -> str:
        """Return where the unpacked copy of a file lies, given its original path."""
        assert self._folder is not None, "the parcel has not been unpacked"
        return str(self._folder / self._places[path])

    def discard(self) -> None:
        """Remove the folder that the files were unpacked into."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
