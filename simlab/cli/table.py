"""Print a table of a study, as `study.tabulate` does in Python.

simlab table outputs/study --rows dgp.peer,network.density --measures bias,sd,coverage
simlab table outputs/study --format latex --out table.tex
"""

from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from simlab.cli.views import add_view, view_of

if TYPE_CHECKING:
    import pandas as pd

_FORMAT_OF_SUFFIX = {".tex": "latex", ".csv": "csv"}


def configure(parser: ArgumentParser) -> None:
    """Add the arguments that choose the results to show, the table's layout and its format."""
    add_view(parser)
    parser.add_argument(
        "--rows",
        metavar="A,B",
        help="what runs down the rows: swept keys, estimator, parameter or measure; a swept key "
        "that has no other place joins them",
    )
    parser.add_argument(
        "--columns",
        default="estimator",
        metavar="A,B",
        help="what runs across the columns: swept keys, estimator, parameter or measure "
        "(default: estimator)",
    )
    parser.add_argument(
        "--measures", metavar="A,B", help="the measures to show (default: bias,sd,coverage)"
    )
    parser.add_argument(
        "--digits", type=int, default=3, metavar="N", help="the number of decimals (default: 3)"
    )
    parser.add_argument("--errors", action="store_true", help="show the Monte Carlo errors")
    parser.add_argument(
        "--format",
        choices=("table", "csv", "latex"),
        help="how to write the table (default: latex or csv if --out ends in .tex or .csv, and "
        "otherwise a table in plain text)",
    )
    parser.add_argument(
        "--out",
        "-o",
        type=Path,
        metavar="FILE",
        help="write the table to this file, and not to the terminal",
    )


def execute(arguments: Namespace) -> int:
    """Print the table, or write it to the file that --out names. Return 0."""
    from simlab.api import load
    from simlab.report.terminal import print_as
    from simlab.store import replacing

    tabulation = load(arguments.folder).tabulate(
        rows=arguments.rows,
        columns=arguments.columns,
        measures=arguments.measures,
        digits=arguments.digits,
        errors=arguments.errors,
        **view_of(arguments),
    )
    numbers = _flattened(tabulation.frame)
    out = arguments.out
    if out is None:
        print_as(arguments.format or "table", tabulation.table, numbers)
        return 0
    file_format = arguments.format or _FORMAT_OF_SUFFIX.get(out.suffix, "table")
    with (
        replacing(out.expanduser()) as path,
        path.open("w", encoding="utf-8") as file,
        redirect_stdout(file),
    ):
        print_as(file_format, tabulation.table, numbers)
    print(f"Table: {out}")
    return 0


def _flattened(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return a table as CSV needs it: with one line of headings, and row labels as columns."""
    levels_of_columns = frame.columns.to_frame().to_numpy(object)
    headings = [" ".join(map(str, levels)) for levels in levels_of_columns]
    has_row_labels = any(frame.index.names)
    return frame.set_axis(headings, axis=1).reset_index(drop=not has_row_labels)
