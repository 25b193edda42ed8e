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
from simlab.core.text import counted
from simlab.models.parameters import MULTIPLIER
from simlab.report.content import Table, worded
from simlab.report.failures import troubles
from simlab.report.latex import as_latex
from simlab.report.notes import notes
from simlab.report.selection import focus, reported
from simlab.report.tables import measures_table, tests_table
from simlab.store import Study, inert

# A table is never wrapped or cut to fit the terminal, which could make a number read as another.
_UNLIMITED_WIDTH = 10_000
_WIDEST_PARAGRAPH = 100
_MOST_ROWS = 60
_MOST_MESSAGES = 5
_HEADLINE_MEASURES = ("bias", "rmse", "coverage", "power")
# The statuses whose message may not show the cause, so that a command to replay the fit is added.
_WORTH_A_REPLAY = ("error", "non finite", "no data", "crashed", "timed out")


def print_table(table: Table, most_rows: int | None = None) -> None:
    """Print a table, or its first `most_rows` rows, and then an empty line."""
    _show(Console(width=_UNLIMITED_WIDTH), table, most_rows)
    print()


def as_text(table: Table, most_rows: int | None = None) -> str:
    """Write a table, or its first `most_rows` rows, as plain text."""
    text = StringIO()
    console = Console(file=text, width=_UNLIMITED_WIDTH, force_jupyter=False, force_terminal=False)
    _show(console, table, most_rows)
    return text.getvalue().rstrip()


def _show(console: Console, table: Table, most_rows: int | None) -> None:
    """Print a table's title, rows and note on a console."""
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    # A text that spans several columns stands above the first of them.
    above = [
        [text if k == 0 else "" for text, count in table.merged(line) for k in range(count)]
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
    """Print `table` in the form "table" or "latex", or `numbers` at full precision as "csv"."""
    if form != "table" and isinstance(sys.stdout, TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # a file is UTF-8, whatever the console is
    if form == "csv":
        print(inert(numbers).to_csv(index=False, lineterminator="\n"), end="")
    elif form == "latex":
        print(as_latex(worded(table)), end="")
    else:
        print_table(table)


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    """Print paragraphs, wrapped to the terminal's width, with an empty line after each."""
    print(*map(_wrapped, paragraphs), sep="\n\n", end="\n\n")


def _wrapped(text: str) -> str:
    columns = get_terminal_size((_WIDEST_PARAGRAPH, 0)).columns
    return fill(text, min(columns, _WIDEST_PARAGRAPH), break_on_hyphens=False)


def headlines(study: Study) -> list[Table]:
    """Return the tables that a run ends with: the main parameter, any multiplier, and the tests."""
    names = reported(study)
    tests = tests_table(study)
    parameters = [focus(study)] if names or not tests else []
    if MULTIPLIER in names and MULTIPLIER not in parameters:
        parameters.append(MULTIPLIER)
    tables = [measures_table(study, name, _HEADLINE_MEASURES) for name in parameters]
    if tests:
        tables.append(tests)
    return tables


def print_study(study: Study) -> None:
    """Print a study's main tables, its notes and its most frequent failures."""
    for table in headlines(study):
        print_table(table, _MOST_ROWS)
    print_caveats(study)


def print_caveats(study: Study, with_notes: bool = True) -> None:
    """Print a study's notes and its most frequent failures, if it has any."""
    if lines := caveat_lines(study, with_notes):
        print(*lines, sep="\n", end="\n\n")


def caveat_lines(study: Study, with_notes: bool = True) -> list[str]:
    """Return a study's notes, and then its most frequent failures and warnings, as lines."""
    lines = [headed(note) for note in notes(study)] if with_notes else []
    kinds = troubles(study)
    for kind in kinds[:_MOST_MESSAGES]:
        fits = counted(kind.fits, "fit")
        lines.append(f"{kind.estimators}: {kind.status} in {fits}. {kind.message}")
        if kind.replay and kind.status in _WORTH_A_REPLAY:
            lines.append(f"  To see why: {kind.replay}")
    if len(kinds) > _MOST_MESSAGES:
        lines.append(f"... and {counted(len(kinds) - _MOST_MESSAGES, 'other message')}.")
    return lines
