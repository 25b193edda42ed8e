"""One page over several reproductions."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from simlab.papers import PAPERS
from simlab.papers.comparison import FAIL, PASS, UNDECIDED, Comparison
from simlab.report.content import Link, Section, Table


def overview(comparisons: Mapping[str, Comparison]) -> Table:
    """Tabulate, for each paper, how many of its criteria pass and the worst verdict among them."""
    rows = []
    for name, comparison in comparisons.items():
        verdicts = [criterion.verdict for criterion in comparison.criteria]
        passed = f"{verdicts.count(PASS)} of {len(verdicts)}"
        rows.append((PAPERS[name], passed, _worst(verdicts)))
    header = ("Paper", "Criteria met", "Verdict")
    return Table("papers", "All papers", header, rows, numbers=(1, 2))


def _worst(verdicts: list[str]) -> str:
    if FAIL in verdicts:
        return FAIL
    return UNDECIDED if UNDECIDED in verdicts else PASS


def write_index(comparisons: Mapping[str, Comparison], folder: Path, command: str) -> Path:
    """Write index.html, with each paper's verdicts and a link to its report. Return its path."""
    from simlab.report.page import write_page

    sections = [Section("Overview", [overview(comparisons), f"Made by: {command}"])]
    for name, comparison in comparisons.items():
        authors = PAPERS[name].partition(":")[0]
        verdicts = replace(comparison.verdicts(), name=name)
        link = Link("The full report, with the tables and figures", f"{name}/report.html")
        sections.append(Section(authors, [verdicts, link]))
    return write_page(folder / "index.html", "Reproductions", lambda: sections)
