"""One page over several reproductions."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from simlab.papers import PAPERS
from simlab.papers.comparison import FAIL, PASS, UNDECIDED, Comparison
from simlab.report.content import Link, Section, Table


def overview(comparisons: Mapping[str, Comparison]) -> Table:
    rows = []
    for name, comparison in comparisons.items():
        verdicts = [each.verdict for each in comparison.criteria]
        worst = next((each for each in (FAIL, UNDECIDED) if each in verdicts), PASS)
        rows.append((PAPERS[name], f"{verdicts.count(PASS)} of {len(verdicts)}", worst))
    return Table("papers", "All papers", ("Paper", "Criteria met", "Verdict"), rows, (1, 2))


def write_index(comparisons: Mapping[str, Comparison], folder: Path, command: str) -> Path:
    from simlab.report.page import write_page

    sections = [Section("Overview", [overview(comparisons), f"Made by: {command}"])]
    for name, comparison in comparisons.items():
        link = Link("The full report, with the tables and figures", f"{name}/report.html")
        verdicts = replace(comparison.verdicts(), name=name)
        sections.append(Section(PAPERS[name].partition(":")[0], [verdicts, link]))
    return write_page(folder / "index.html", "Reproductions", lambda: sections)
