"""Print a table of a study, as `study.tabulate` does in Python.

simlab table outputs/study --rows dgp.peer,network.density --measures bias,sd,coverage
simlab table outputs/study --format latex --out table.tex
"""

from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path

from simlab.cli.views import add_view, view_of

_FORMATS = {".tex": "latex", ".csv": "csv"}


def configure(parser: ArgumentParser) -> None:
    add_view(parser)
    parser.add_argument("--rows", metavar="A,B", help="swept keys, estimator, parameter or measure")
    parser.add_argument(
        "--columns", default="estimator", metavar="A,B", help="likewise (estimator)"
    )
    parser.add_argument("--measures", metavar="A,B", help="by default bias,sd,coverage")
    parser.add_argument("--digits", type=int, default=3, metavar="N", help="decimals (3)")
    parser.add_argument("--errors", action="store_true", help="show the Monte Carlo errors")
    parser.add_argument("--format", choices=("table", "csv", "latex"))
    parser.add_argument("--out", "-o", type=Path, metavar="FILE", help="in place of the terminal")


def execute(arguments: Namespace) -> int:
    from simlab.api import load
    from simlab.report.terminal import print_as
    from simlab.store import replacing

    layout = {k: vars(arguments)[k] for k in ("rows", "columns", "measures", "digits", "errors")}
    found, out = load(arguments.folder).tabulate(**layout, **view_of(arguments)), arguments.out
    names = [" ".join(map(str, each)) for each in found.frame.columns.to_frame().to_numpy(object)]
    numbers = found.frame.set_axis(names, axis=1).reset_index(drop=not any(found.frame.index.names))
    form = arguments.format or _FORMATS.get(out and out.suffix, "table")
    if out is None:
        print_as(form, found.table, numbers)
        return 0
    with (
        replacing(out.expanduser()) as path,
        path.open("w", encoding="utf-8") as file,
        redirect_stdout(file),
    ):
        print_as(form, found.table, numbers)
    print(f"Table: {out}")
    return 0
