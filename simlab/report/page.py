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
from simlab.report.design import Manifest, model_sentence, options_by_component
from simlab.report.html import template
from simlab.report.latex import as_latex
from simlab.report.references import references
from simlab.report.saving import save
from simlab.report.sections import sections
from simlab.report.style import journal
from simlab.report.words import Words
from simlab.store import Store, Study, replacing

# A longer table is cut on the page, but not in its file.
_MOST_ROWS = 1500
# The file in figures/ that lists what the last report wrote.
_WRITTEN = ".written.json"
# The scale at which the page shows a figure.
_PIXELS_PER_INCH = 118


def write_report(
    study: Study, lead: Callable[[], Sequence[Section]] = tuple, usual: bool = True
) -> Path:
    """Write a study's report.html, and return its path.

    `lead` makes sections that come before the usual ones, or in their place if `usual` is False.
    """
    manifest = study.manifest
    title = manifest["settings"]["title"]
    if study.partial:
        title = f"Partial results: {title}"

    def content() -> list[Section]:
        papers = Section("Papers whose methods were used", references(manifest))
        return [*lead(), *(sections(study) if usual else ()), papers]

    # While a run goes on, a report of it is written to a folder of its own, with its own lock.
    with Store(study.path).locked():
        jobs = manifest["settings"]["jobs"]
        return write_page(study.path / "report.html", title, content, jobs, manifest)


def write_page(
    destination: Path,
    title: str,
    content: Callable[[], Sequence[Section]],
    jobs: int | None = None,
    manifest: Manifest | None = None,
) -> Path:
    """Write a page of sections, with figures/ and tables/ beside it, and return its path.

    `content` is called with the figures' style in force, and `jobs` processes save the figures.
    With a study's `manifest`, the page also says how that study was made.
    """
    files = _Files(destination.parent, Words(manifest=manifest))
    with journal(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        rendered = [
            {"title": section.title, "parts": [files.add(item) for item in section.items]}
            for section in content()
            if section.items
        ]
        files.save_figures(jobs or cpu_count())
    files.remove_outdated()
    about: dict[str, Any] = {}
    if manifest:
        about["manifest"] = manifest
        about["model"] = model_sentence(manifest)
        about["configuration"] = options_by_component(manifest)
    page = template("report.html").render(
        title=title, sections=rendered, most_rows=_MOST_ROWS, **about
    )
    with replacing(destination) as path:
        path.write_text(page, encoding="utf-8")
    return destination


class _Files:
    """The writer of figures/ and tables/. It lists its files, so that outdated ones can go."""

    def __init__(self, folder: Path, words: Words) -> None:
        self._folder = folder
        self._words = words
        self._written: list[str] = []
        # Each figure that is still to be saved, with its PNG's path and what `add` returned for it.
        self._figures: list[tuple[Figure, Path, dict[str, Any]]] = []

    def add(self, item: str | Table | Plot | Link) -> dict[str, Any]:
        """Take in one item of a section, and return what the template needs to show it."""
        if isinstance(item, Link):
            return {"link": item}
        if isinstance(item, str):
            return {"text": item}
        if isinstance(item, Table):
            return self._add_table(worded(item, self._words))
        return self._add_plot(item)

    def save_figures(self, jobs: int) -> None:
        """Save the figures that were added, and put each image into what `add` returned."""
        save([(figure, path) for figure, path, _ in self._figures], jobs)
        for _, path, part in self._figures:
            part["image"] = base64.b64encode(path.read_bytes()).decode()

    def remove_outdated(self) -> None:
        """Delete what an earlier report wrote and this one did not, and nothing of the user's."""
        listing = self._folder / "figures" / _WRITTEN
        earlier = set(json.loads(listing.read_text())) if listing.is_file() else set()
        outdated = earlier - set(self._written)
        for file in [*self._folder.glob("figures/*"), *self._folder.glob("tables/*")]:
            if file.relative_to(self._folder).as_posix() in outdated:
                file.unlink()
        with replacing(listing) as path:
            path.write_text(json.dumps(self._written))

    def _add_table(self, table: Table) -> dict[str, Any]:
        """Write a table's LaTeX file, and return what the template needs to show the table."""
        file = self._claim("tables", table.name, "tex")
        with replacing(self._folder / file) as path:
            path.write_text(as_latex(table), encoding="utf-8")
        return {"table": table, "file": file}

    def _add_plot(self, plot: Plot) -> dict[str, Any]:
        """Queue a figure for `save_figures`, and return what the template needs but its image."""
        image = self._folder / self._claim("figures", plot.name, "png")
        part = {
            "caption": plot.caption,
            "width": round(plot.figure.get_figwidth() * _PIXELS_PER_INCH),
            "file": self._claim("figures", image.stem, "pdf"),
        }
        self._figures.append((plot.figure, image, part))
        return part

    def _claim(self, folder: str, stem: str, suffix: str) -> str:
        """Reserve a relative path that this report has not used yet, by adding underscores."""
        while f"{folder}/{stem}.{suffix}" in self._written:
            stem += "_"
        self._written.append(f"{folder}/{stem}.{suffix}")
        return self._written[-1]
