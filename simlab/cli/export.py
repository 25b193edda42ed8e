"""Write all the samples of a study, for estimators in Stata, R or any other program.

  simlab export outputs/study samples

Bring the estimates back with simlab import. This runs the code that the study names.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.views import STUDY_HELP
from simlab.core.errors import InputError


def configure(parser: ArgumentParser) -> None:
    """Add the study's folder, the folder to write to, and the choice of formats and cells."""
    parser.add_argument("study", metavar="DIR", help=STUDY_HELP)
    parser.add_argument(
        "folder", metavar="FOLDER", help="a new or empty folder for the exported files"
    )
    parser.add_argument(
        "--format",
        default="csv,stata",
        metavar="A,B",
        help="the file formats to write: csv, stata, or both (default: csv,stata)",
    )
    parser.add_argument(
        "--cells",
        metavar="0,1",
        help="the numbers of the cells to export, counting from 0 (default: all)",
    )


def execute(arguments: Namespace) -> int:
    """Write the samples of the chosen cells, and say how to bring estimates back. Return 0."""
    from simlab.replays.export import export

    words = arguments.cells.split(",") if arguments.cells else []
    if not all(word.strip().isdecimal() for word in words):
        raise InputError(f"--cells {arguments.cells}: give their numbers, as in --cells 0,2.")
    cells = [int(word) for word in words] if words else None
    formats = arguments.format.split(",")
    paths = export(arguments.study, arguments.folder, formats=formats, cells=cells)
    print(f"Wrote {', '.join(map(str, paths))}")
    print(
        "Return a table of cell, replication, parameter, estimate and std_error to simlab import."
    )
    return 0
