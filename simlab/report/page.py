"""Write a report: one self-contained page, with each figure and table also as a file."""

import base64
import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from joblib import cpu_count
from matplotlib.figure import Figure

from simlab.report.content import Link, Plot, Section, Table, worded
from simlab.report.html import template
from simlab.report.latex import as_latex
from simlab.report.references import references
from simlab.report.saving import save
from simlab.report.sections import sections
from simlab.report.style import journal
from simlab.store import Store, Study, replacing

_MOST_ROWS = 1500
_WRITTEN = ".written.json"


def write_report(
    study: Study, lead: Callable[[], Sequence[Section]] = tuple, usual: bool = True
) -> Path:
    """Returns the page's path. `lead` makes sections that precede, or replace, the usual ones."""
    manifest = study.manifest
    papers = Section("Papers whose methods were used", references(manifest))
    # While a run goes on, a report of it is written to a folder of its own, with its own lock.
    with Store(study.path).locked():
        return write_page(
            study.path / "report.html",
            "Partial results: " * study.partial + manifest["settings"]["title"],
            lambda: [*lead(), *(sections(study) if usual else ()), papers],
            manifest["settings"]["jobs"],
            manifest=manifest,
            configuration=_configuration(manifest),
        )


def write_page(
    destination: Path,
    title: str,
    content: Callable[[], Sequence[Section]],
    jobs: int | None = None,
    **about: Any,
) -> Path:
    """`content` is called with the figures' style in force. `about` describes a study."""
    files = _Files(destination.parent)
    with journal(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        rendered = [
            {"title": section.title, "parts": [files.add(item) for item in section.items]}
            for section in content()
            if section.items
        ]
        files.save_figures(jobs or cpu_count())
    files.remove_outdated()
    page = template("report.html").render(
        title=title, sections=rendered, most_rows=_MOST_ROWS, **about
    )
    with replacing(destination) as path:
        path.write_text(page, encoding="utf-8")
    return destination


class _Files:
    """Writes figures/ and tables/, and remembers which files there are ours."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._written: list[str] = []
        self._figures: list[tuple[Figure, Path, dict[str, Any]]] = []

    def add(self, item: str | Table | Plot | Link) -> dict[str, Any]:
        if isinstance(item, Link):
            return {"link": item}
        if isinstance(item, str):
            return {"text": item}
        if isinstance(item, Table):
            item = worded(item)
            with replacing(self._claim("tables", item.name, "tex")) as path:
                path.write_text(as_latex(item), encoding="utf-8")
            return {"table": item, "file": self._written[-1]}
        image = self._claim("figures", item.name, "png")
        self._claim("figures", image.stem, "pdf")
        width = round(item.figure.get_figwidth() * 118)
        part = {"caption": item.caption, "width": width, "file": self._written[-1]}
        self._figures.append((item.figure, image, part))
        return part

    def save_figures(self, jobs: int) -> None:
        """And give each one's part of the page its image."""
        save([(figure, path) for figure, path, _ in self._figures], jobs)
        for _, path, part in self._figures:
            part["image"] = base64.b64encode(path.read_bytes()).decode()

    def remove_outdated(self) -> None:
        """Delete what an earlier report wrote and this one did not, and nothing of the user's."""
        listing = self._folder / "figures" / _WRITTEN
        earlier = set(json.loads(listing.read_text())) if listing.is_file() else set()
        for file in [*self._folder.glob("figures/*"), *self._folder.glob("tables/*")]:
            if file.relative_to(self._folder).as_posix() in earlier - set(self._written):
                file.unlink()
        with replacing(listing) as path:
            path.write_text(json.dumps(self._written))

    def _claim(self, folder: str, stem: str, suffix: str) -> Path:
        while (name := f"{folder}/{stem}.{suffix}") in self._written:
            stem += "_"
        self._written.append(name)
        return self._folder / name


def _configuration(manifest: dict[str, Any]) -> dict[str, str]:
    """Each component's options, with `swept` for those that differ between cells."""
    found: dict[str, dict[str, set[str]]] = {}
    for cell in manifest["cells"]:
        configuration = dict(cell["configuration"])
        parts = {f"estimator {k}": v for k, v in configuration.pop("estimator").items()}
        for group in (each for each in ("network", "dgp", "observe") if each in configuration):
            options = dict(configuration.pop(group))
            parts[f"{group} {options.pop('_name_' if '_name_' in options else 'name')}"] = options
        parts |= {"sample": configuration.pop("sample"), "study": configuration}
        for title, options in parts.items():
            for key, value in options.items():
                text = value if isinstance(value, str) else json.dumps(value)
                found.setdefault(title, {}).setdefault(key, set()).add(text)
    return {
        title: "  ".join(
            f"{key}={next(iter(values)) if len(values) == 1 else '(swept)'}"
            for key, values in options.items()
        )
        for title, options in found.items()
    }
