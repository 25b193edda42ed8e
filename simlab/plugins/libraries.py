"""Which files are installed libraries, and which are the user's own."""

import sys
import sysconfig
from functools import lru_cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# The folders of simlab and of Python's standard library.
_STANDARD = [PACKAGE, *(Path(sysconfig.get_path(p)).resolve() for p in ("stdlib", "platstdlib"))]
# The names of the folders that pip and Debian install into.
_SITE_FOLDERS = frozenset({"site-packages", "dist-packages"})


def is_library(path: str | Path) -> bool:
    """Tell whether a file or folder is installed code, judged by where it really lies."""
    real = _resolved(Path(path).absolute())
    if any(map(real.is_relative_to, _STANDARD)) or not _SITE_FOLDERS.isdisjoint(real.parts):
        return True
    return any(map(real.is_relative_to, _installation_folders(tuple(sys.path))))


@lru_cache(maxsize=1024)
def _resolved(path: Path) -> Path:
    return path.resolve()


@lru_cache(maxsize=8)
def _installation_folders(import_path: tuple[str, ...]) -> list[Path]:
    """Return the folders of the import path that hold packages, as after `pip install --target`."""
    folders = (Path(entry).resolve() for entry in import_path if entry)
    return [folder for folder in folders if any(folder.glob("*.dist-info"))]
