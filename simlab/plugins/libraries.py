"""Which files are installed libraries, and which are the user's own."""

import sys
import sysconfig
from functools import lru_cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_STANDARD = [PACKAGE, *(Path(sysconfig.get_path(p)).resolve() for p in ("stdlib", "platstdlib"))]


@lru_cache(maxsize=1024)
def _real(path: Path) -> Path:
    return path.resolve()


def is_library(path: str | Path) -> bool:
    """Judged by where it really lies, however the import path came to hold that place."""
    real = _real(Path(path).absolute())
    if any(map(real.is_relative_to, _STANDARD)) or {"site-packages", "dist-packages"} & {
        *real.parts
    }:
        return True
    return any(real.is_relative_to(each) for each in _installation_folders(tuple(sys.path)))


@lru_cache(maxsize=8)
def _installation_folders(import_path: tuple[str, ...]) -> list[Path]:
    """As `pip install --target` makes them."""
    folders = (Path(entry).resolve() for entry in import_path if entry)
    return [each for each in folders if next(each.glob("*.dist-info"), None)]
