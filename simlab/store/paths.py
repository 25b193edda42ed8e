"""The paths in a manifest. They are relative, so that a study can move with the files it names."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

_LEVELS_SEARCHED = 3


def relative(path: str | Path, start: Path) -> str:
    """With forward slashes. Only a path on another drive stays absolute."""
    real = Path(path).resolve()
    try:
        return Path(os.path.relpath(real, start.resolve())).as_posix()
    except ValueError:
        return real.as_posix()


def portable(path: str | Path, study: Path) -> str:
    """From the study's folder if it lies in there, and otherwise from the working folder."""
    inside = Path(path).resolve().is_relative_to(study.resolve() / "blocks")
    return relative(path, study if inside else Path.cwd())


def located(stored: str, study: Path, manifest: Mapping[str, Any]) -> Iterator[Path]:
    """The files or folders that a stored path may mean, the likeliest first.

    It is tried from where the run started, from the study and from here. Then ever shorter ends of
    it are, also from the folders above the study.
    """
    study = study.resolve()
    homes = [study / manifest.get("working_folder", ""), study, Path.cwd()]
    parts = PureWindowsPath(stored).parts  # which reads either kind of slash
    nearby = [*homes[1:], *study.parents[:_LEVELS_SEARCHED]]
    ends = (Path(*parts[k:]) for k in range(len(parts)) if k or not PureWindowsPath(stored).anchor)
    tried = [*(home / stored for home in homes), *(home / end for end in ends for home in nearby)]
    return (
        path for path in dict.fromkeys(Path(os.path.normpath(p)) for p in tried) if path.exists()
    )
