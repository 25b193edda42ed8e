"""Results as terminal text."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from simlab.engine.study import Study
from simlab.report.content import Table
from simlab.report.notes import notes
from simlab.report.tables import failures_table, focus, measures_table

_MOST_ROWS = 60
_MOST_MESSAGES = 5


def print_table(table: Table, most_rows: int | None = None) -> None:
    """Never wrapped or cut to the terminal's width, which could make a number read as another."""
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for j, title in enumerate(table.header):
        shown.add_column(Text(title), justify="right" if table.is_number(j) else "left")
    for row in table.rows[:most_rows]:
        shown.add_row(*map(Text, row))
    console = Console(width=10_000)
    console.print(Text(table.title, style="bold"), shown, sep="\n")
    if most_rows and len(table.rows) > most_rows:
        print(f"... and {len(table.rows) - most_rows:,} more rows, in summary.csv.")
    if table.note:
        Console().print(Text(table.note, style="dim"))
    print()


def print_study(study: Study) -> None:
    measures = ("bias", "rmse", "coverage", "power")
    print_table(measures_table(study, focus(study), measures), _MOST_ROWS)
    print_caveats(study)


def print_caveats(study: Study) -> None:
    """The study's notes, and its most frequent failures."""
    lines = [f"Note: {note}" for note in notes(study)]
    if failures := failures_table(study):
        for estimators, status, fits, _, message in failures.rows[:_MOST_MESSAGES]:
            lines.append(f"{estimators}: {status} in {fits} fits. {message}")
        if len(failures.rows) > _MOST_MESSAGES:
            lines.append(f"... and {len(failures.rows) - _MOST_MESSAGES:,} other messages.")
    if lines:
        print(*lines, sep="\n", end="\n\n")
