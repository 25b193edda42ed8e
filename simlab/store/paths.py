"""The paths in a manifest. They are relative, so that a study can move with the files it names."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

# A file that has moved is also looked for in this many folders above the study.
_LEVELS_SEARCHED = 3


def relative(path: str | Path, start: Path) -> str:
    """Return a path as seen from `start`, with forward slashes; absolute if on another drive."""
    real = Path(path).resolve()
    try:
        return Path(os.path.relpath(real, start.resolve())).as_posix()
    except ValueError:
        return real.as_posix()


def portable(path: str | Path, study: Path) -> str:
    """Return a path relative to the study if it is in its blocks/, else to the working folder."""
    inside = Path(path).resolve().is_relative_to(study.resolve() / "blocks")
    return relative(path, study if inside else Path.cwd())


def located(stored: str, study: Path, manifest: Mapping[str, Any]) -> Iterator[Path]:
    """Yield the files or folders that a stored path may mean, the likeliest first.

    The path is tried from the folder where the run started, from the study and from the working
    folder. Then its leading folders are dropped one by one (a/b/c, b/c, c), and each is tried from
    the study, the working folder and the folders above the study. Only those that exist are given.
    """
    study = study.resolve()
    homes = [study / manifest.get("working_folder", ""), study, Path.cwd()]
    candidates = [home / stored for home in homes]

    written = PureWindowsPath(stored)  # which reads either kind of slash
    parts = written.parts[1:] if written.anchor else written.parts
    nearby = [study, Path.cwd(), *study.parents[:_LEVELS_SEARCHED]]
    for first in range(len(parts)):
        candidates += [folder / Path(*parts[first:]) for folder in nearby]
    unique = dict.fromkeys(Path(os.path.normpath(path)) for path in candidates)
    return (path for path in unique if path.exists())
