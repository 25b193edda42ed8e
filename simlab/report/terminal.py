"""Results as terminal text."""

import sys
from collections.abc import Iterable
from io import StringIO, TextIOWrapper
from shutil import get_terminal_size
from textwrap import fill

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from simlab.core.console import headed
from simlab.models.parameters import MULTIPLIER
from simlab.report.content import Table, worded
from simlab.report.latex import as_latex
from simlab.report.notes import notes
from simlab.report.selection import focus, reported
from simlab.report.tables import failures_table, measures_table, tests_table
from simlab.store import Study, inert

_MOST_ROWS = 60
_MOST_MESSAGES = 5
_WORTH_A_REPLAY = ("error", "non finite", "no data", "crashed", "timed out")


def print_table(table: Table, most_rows: int | None = None) -> None:
    _show(Console(width=10_000), table, most_rows)
    print()


def as_text(table: Table, most_rows: int | None = None) -> str:
    text = StringIO()
    _show(
        Console(file=text, width=10_000, force_jupyter=False, force_terminal=False),
        table,
        most_rows,
    )
    return text.getvalue().rstrip()


def _show(console: Console, table: Table, most_rows: int | None) -> None:
    """Never wrapped or cut to the terminal's width, which could make a number read as another."""
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    above = [
        [text if k == 0 else "" for text, n in table.merged(line) for k in range(n)]
        for line in table.spans
    ]
    for j, titles in enumerate(zip(*above, table.header, strict=True)):
        shown.add_column(Text("\n".join(titles)), justify="right" if table.is_number(j) else "left")
    for row in table.rows[:most_rows]:
        shown.add_row(*map(Text, row))
    console.print(Text(table.title, style="bold"), shown, sep="\n")
    if most_rows and len(table.rows) > most_rows:
        console.print(Text(f"... and {len(table.rows) - most_rows:,} more rows, in summary.csv."))
    if table.note:
        console.print(Text(_wrapped(table.note), style="dim"))


def print_as(form: str, table: Table, numbers: pd.DataFrame) -> None:
    """`table` for the terminal or for LaTeX, or `numbers` as CSV at full precision."""
    if form != "table" and isinstance(sys.stdout, TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # a file is UTF-8, whatever the console is
    if form == "csv":
        print(inert(numbers).to_csv(index=False, lineterminator="\n"), end="")
    elif form == "latex":
        print(as_latex(worded(table)), end="")
    else:
        print_table(table)


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    print(*map(_wrapped, paragraphs), sep="\n\n", end="\n\n")


def _wrapped(text: str) -> str:
    return fill(text, min(get_terminal_size((100, 0)).columns, 100), break_on_hyphens=False)


def headlines(study: Study) -> list[Table]:
    """What a run ends with."""
    measures = ("bias", "rmse", "coverage", "power")
    names, tests = reported(study), tests_table(study)
    shown = [focus(study)] if names or not tests else []
    shown += [MULTIPLIER] * (MULTIPLIER in names and MULTIPLIER not in shown)
    return [measures_table(study, name, measures) for name in shown] + ([tests] if tests else [])


def print_study(study: Study) -> None:
    for table in headlines(study):
        print_table(table, _MOST_ROWS)
    print_caveats(study)


def print_caveats(study: Study, with_notes: bool = True) -> None:
    if lines := caveat_lines(study, with_notes):
        print(*lines, sep="\n", end="\n\n")


def caveat_lines(study: Study, with_notes: bool = True) -> list[str]:
    """The study's notes, and its most frequent failures."""
    lines = [headed(note) for note in notes(study) if with_notes]
    if failures := failures_table(study):
        for estimators, status, fits, message, replay in failures.rows[:_MOST_MESSAGES]:
            lines.append(f"{estimators}: {status} in {fits} fit{'s' * (fits != '1')}. {message}")
            lines += [f"  To see why: {replay}"] * bool(replay and status in _WORTH_A_REPLAY)
        if (more := len(failures.rows) - _MOST_MESSAGES) > 0:
            lines.append(f"... and {more:,} other message{'s' * (more > 1)}.")
    return lines
